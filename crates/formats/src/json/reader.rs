//! A value for each line, or for each item of the file's one array.

use bumpalo::collections::{CollectIn, Vec as ArenaVec};
use memchr::memchr2;
use pairdd_expr::JsonParser;
use pairdd_storage::{Result, file_name};
use pairdd_value::{Arena, Batch, Column, MAX_RECORD_BYTES, Val};
use serde::{Deserialize, Serialize};

use super::{
    array::{Items, is_space, skip_space},
    exact,
};
use crate::{
    Reader,
    split::OpenSplit,
    text::{Decoding, TextFile, fill_lines, split_lines},
    window::Window,
};

/// A file that opens an array and has no line end within this many bytes is told by its name alone.
const FIRST_LINE_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Layout {
    Lines,
    Array,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct JsonOptions {
    #[serde(flatten)]
    decoding: Decoding,
    layout: Option<Layout>,
}

pub struct JsonReader {
    texts: Texts,
    parser: JsonParser,
}

impl JsonReader {
    pub fn open(split: OpenSplit, options: &JsonOptions, fields: Option<&[String]>) -> Result<Self> {
        let mut file = TextFile::open(split, &options.decoding)?;
        let layout = options.layout.map_or_else(|| detect(&file), Ok)?;
        match layout {
            Layout::Lines => file.narrow_to_lines()?,
            Layout::Array => file.narrow_to_first_split(),
        }
        Ok(Self { texts: Texts::new(file, layout)?, parser: JsonParser::new(fields) })
    }
}

fn detect(file: &TextFile) -> Result<Layout> {
    // Only its name tells a part that holds one pair from an array of two records.
    let name = file_name(file.path());
    let is_named_for_lines =
        name.starts_with("part-") || name.split('.').skip(1).any(|extension| matches!(extension, "jsonl" | "ndjson"));
    let by_name = if is_named_for_lines { Layout::Lines } else { Layout::Array };
    let mut window = file.window()?;
    if skip_space(&mut window)? != Some(b'[') {
        return Ok(Layout::Lines);
    }
    let line_end = |window: &Window| memchr2(b'\n', b'\r', window.bytes());
    if line_end(&window).is_none() {
        window.fill(FIRST_LINE_BYTES)?;
    }
    let Some(end) = line_end(&window) else { return Ok(by_name) };
    if exact::parse(&String::from_utf8_lossy(window.take(end).0), &Arena::new()).is_err() {
        return Ok(Layout::Array);
    }
    Ok(if skip_space(&mut window)?.is_some() { Layout::Lines } else { by_name })
}

/// Cuts a file into the texts of its records.
struct Texts {
    file: TextFile,
    layout: Layout,
    window: Window,
    items: Items,
    line_ends: Vec<u32>,
}

struct Chunk<'a> {
    file: &'a TextFile,
    /// Where `text` starts in the file's window.
    offset: u64,
    text: &'a str,
    /// Strings that point into `text`.
    records: Batch<'a>,
}

impl Texts {
    fn new(file: TextFile, layout: Layout) -> Result<Self> {
        Ok(Self { window: file.window()?, file, layout, items: Items::default(), line_ends: Vec::new() })
    }

    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize) -> Result<Option<Chunk<'a>>> {
        let Self { file, layout, window, items, line_ends } = self;
        let len = loop {
            if *layout == Layout::Array {
                break items.fill(file, window, target_bytes)?;
            }
            match fill_lines(file, window, target_bytes, MAX_RECORD_BYTES)? {
                len if len > 0 && window.bytes()[..len].iter().all(is_space) => window.take(len),
                len => break len,
            };
        };
        if len == 0 {
            return Ok(None);
        }
        let offset = window.offset();
        let (bytes, backing) = window.take(len);
        let text = file.validate(bytes, offset, arena)?;
        let records = match layout {
            Layout::Lines => without_blanks(split_lines(text, line_ends, arena), arena),
            Layout::Array => items.texts(text, arena),
        };
        Ok(Some(Chunk { file, offset, text, records: Batch { backing, ..Batch::of(records) } }))
    }
}

fn without_blanks<'a>(lines: &'a [Val<'a>], arena: &'a Arena) -> &'a [Val<'a>] {
    let has_text = |line: &Val| matches!(line, Val::Str(text) if !text.get().as_bytes().iter().all(is_space));
    if lines.iter().all(has_text) {
        return lines;
    }
    lines.iter().copied().filter(has_text).collect_in::<ArenaVec<_>>(arena).into_bump_slice()
}

impl<'a> Chunk<'a> {
    fn record(&self, row: usize, arena: &'a Arena) -> &'a str {
        let Val::Str(record) = self.records.column.get(row, arena) else { unreachable!("a record's text is a string") };
        record.get()
    }

    /// The chunk's text up to `offset` bytes into `record`.
    fn before(&self, record: &str, offset: usize) -> &'a str {
        &self.text[..record.as_ptr().addr() - self.text.as_ptr().addr() + offset]
    }

    fn parse_exactly(&self, row: usize, layout: Layout, arena: &'a Arena) -> Result<Val<'a>> {
        let record = self.record(row, arena);
        exact::parse(record, arena).map_err(|exact::Fault { code, at, cause }| {
            let is_spread = layout == Layout::Lines && at == record.len();
            let hint = if is_spread { ". A file must hold a whole value on each line, or one array" } else { "" };
            self.file.error_after(code, self.offset, self.before(record, at), cause + hint)
        })
    }
}

impl Reader for JsonReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize) -> Result<Option<Batch<'a>>> {
        let layout = self.texts.layout;
        let Some(chunk) = self.texts.next(arena, target_bytes)? else { return Ok(None) };
        let mut column = if exact::may_hold_too_many(chunk.text) {
            Column::Vals(arena.alloc_slice_fill_copy(chunk.records.len, Val::Bail))
        } else {
            self.parser.parse(chunk.records, arena)
        };
        if let Column::Vals(rows) = column
            && rows.iter().any(|row| matches!(row, Val::Bail))
        {
            column = Column::Vals(arena.alloc_slice_try_fill_with(rows.len(), |row| match rows[row] {
                Val::Bail => chunk.parse_exactly(row, layout, arena),
                parsed => Ok(parsed),
            })?);
        }
        Ok(Some(chunk.records.with(column)))
    }

    fn locate(&self, ordinal: u64) -> Option<(String, u64)> {
        let mut texts = Texts::new(self.texts.file.lenient(), self.texts.layout).ok()?;
        let mut row = ordinal as usize;
        loop {
            let arena = Arena::new();
            let chunk = texts.next(&arena, 64 << 10).ok()??;
            if row < chunk.records.len {
                let record = chunk.record(row, &arena);
                let before = chunk.before(record, record.len() - record.trim_start().len());
                return Some((chunk.file.path().to_owned(), chunk.file.line_after(chunk.offset, before).ok()?));
            }
            row -= chunk.records.len;
        }
    }
}
