//! An object for each row, built a column at a time, and only for the columns that are read.

use std::borrow::Cow;

use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Batch, Column, Text, Val};
use serde::{Deserialize, Serialize};

use super::{
    MAX_ROW_BYTES, edges,
    layout::{self, Layout},
    row::unquote,
    table::{Problem, Table},
    types::ColumnType,
};
use crate::{
    Reader,
    opaque::field_rank,
    split::OpenSplit,
    text::{Decoding, TextFile, fill_lines},
    window::Window,
};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct CsvOptions {
    #[serde(flatten)]
    decoding: Decoding,
    #[serde(default)]
    columns: Vec<ColumnType>,
    pub(super) delimiter: Option<char>,
    pub(super) header: Option<Vec<String>>,
    pub(super) skip_lines: Option<usize>,
}

/// A column that must be looked at.
struct Wanted {
    index: usize,
    column_type: Option<ColumnType>,
    /// If not, it is only checked, so that a job fails on the same files whichever fields it reads.
    is_read: bool,
}

pub struct CsvReader {
    file: TextFile,
    layout: Layout,
    wanted: Vec<Wanted>,
    /// How much of the file's window is title and header.
    skipped: usize,
    window: Window,
    table: Table,
}

impl CsvReader {
    pub fn open(split: OpenSplit, options: &CsvOptions, fields: Option<&[String]>) -> Result<Self> {
        let mut file = TextFile::open(split, &options.decoding)?;
        let stored_start = file.stored_utf8_start();
        if stored_start.is_none() {
            file.narrow_to_first_split();
        }
        let (layout, wanted, skipped) = match layout::detect(&file, options)? {
            Some(layout) => {
                let wanted = wanted_columns(&file, &layout, options, fields)?;
                if let Some(start) = stored_start {
                    file.range = edges::owned_rows(&file, layout.delimiter, start + layout.data_start)?;
                }
                let skipped = if stored_start.is_some() { 0 } else { layout.data_start as usize };
                (layout, wanted, skipped)
            }
            None => {
                file.range = 0..0;
                (Layout::default(), Vec::new(), 0)
            }
        };
        Ok(Self { window: rows_window(&file, skipped)?, file, layout, wanted, skipped, table: Table::default() })
    }
}

fn rows_window(file: &TextFile, skipped: usize) -> Result<Window> {
    let mut window = file.window()?;
    window.fill(skipped)?;
    window.take(skipped.min(window.bytes().len()));
    Ok(window)
}

fn wanted_columns(
    file: &TextFile,
    layout: &Layout,
    options: &CsvOptions,
    fields: Option<&[String]>,
) -> Result<Vec<Wanted>> {
    let names = &layout.names;
    if let Some(missing) = options.columns.iter().find(|column| !names.contains(&column.name)) {
        let cause = format!("there is no column {:?} among {:?}", missing.name, &names[..names.len().min(50)]);
        return Err(file.error(Code::MalformedInput, layout.data_start.saturating_sub(2), cause));
    }
    let column = |(index, name): (usize, &String)| Wanted {
        index,
        column_type: options.columns.iter().find(|column| column.name == *name).cloned(),
        is_read: fields.is_none_or(|fields| fields.contains(name)),
    };
    let mut wanted: Vec<Wanted> = names.iter().enumerate().map(column).collect();
    wanted.retain(|column| column.is_read || column.column_type.is_some());
    wanted.sort_by_key(|column| field_rank(&names[column.index]));
    Ok(wanted)
}

/// Parses the next whole rows of the window into `table`, and gives their length: 0 at the end of the input.
fn fill_rows(file: &TextFile, layout: &Layout, window: &mut Window, table: &mut Table, target: usize) -> Result<usize> {
    let mut wanted = target.clamp(2, MAX_ROW_BYTES);
    loop {
        let len = fill_lines(file, window, wanted, MAX_ROW_BYTES)?;
        let is_all = window.has_ended() && len == window.bytes().len();
        match table.parse(&window.bytes()[..len], layout, is_all) {
            Ok(0) if len > 0 && wanted < MAX_ROW_BYTES => wanted = (2 * wanted).min(MAX_ROW_BYTES),
            Ok(0) if len > 0 => {
                let limit = MAX_ROW_BYTES >> 20;
                let cause = format!("a quote is never closed, or the row is longer than the limit of {limit} MiB");
                return Err(file.error(Code::TooLarge, window.offset(), cause));
            }
            Ok(len) => return Ok(len),
            Err((at, problem)) => {
                file.validate(&window.bytes()[..len], window.offset(), &Arena::new())?;
                return Err(malformed(file, layout, window.offset() + at as u64, problem));
            }
        }
    }
}

fn malformed(file: &TextFile, layout: &Layout, offset: u64, problem: Problem) -> Error {
    let cause = match problem {
        Problem::Ragged { fields } => format!(
            "the row has {fields} field{}, but the header has {}, with {:?} as the delimiter. Quote a field that \
             holds the delimiter; pass {{ delimiter }} or {{ skipLines }} if the file's layout was misjudged",
            if fields == 1 { "" } else { "s" },
            layout.names.len(),
            layout.delimiter as char
        ),
        Problem::UnnamedField => "the row has a value in a column that the header does not name".to_owned(),
        Problem::TextAfterQuote => {
            "text follows a field's closing quote; inside quotes, write a quote as \"\"".to_owned()
        }
        Problem::UnclosedQuote => "a quote opens a field and is never closed".to_owned(),
    };
    file.error(Code::MalformedInput, offset, cause)
}

#[inline(always)]
fn field_text<'a>(
    table: &Table,
    is_spaced: bool,
    text: &'a str,
    row: usize,
    column: usize,
    arena: &'a Arena,
) -> &'a str {
    // SAFETY: the table was parsed from `text`, and each of its bounds is an ASCII byte or an end of the text.
    let field = unsafe { text.get_unchecked(table.field(row, column)) };
    if !table.has_quotes && !is_spaced {
        return field;
    }
    match unquote(if is_spaced { field.trim_start_matches(' ') } else { field }) {
        Cow::Borrowed(inner) => inner,
        Cow::Owned(unescaped) => arena.alloc_str(&unescaped),
    }
}

impl Reader for CsvReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize) -> Result<Option<Batch<'a>>> {
        let Self { file, layout, wanted, window, table, .. } = self;
        let len = loop {
            match fill_rows(file, layout, window, table, target_bytes)? {
                0 => return Ok(None),
                len if table.rows == 0 => window.take(len),
                len => break len,
            };
        };
        let offset = window.offset();
        let (bytes, backing) = window.take(len);
        let text = file.validate(bytes, offset, arena)?;
        if text.len() != bytes.len() {
            // Bad bytes were replaced, which moves the fields but changes none of the marks between them.
            table
                .parse(text.as_bytes(), layout, true)
                .map_err(|(_, problem)| malformed(file, layout, offset, problem))?;
        }
        let mut columns = bumpalo::collections::Vec::with_capacity_in(wanted.len(), arena);
        for Wanted { index, column_type, is_read } in wanted.iter() {
            let field = |row| field_text(table, layout.is_spaced, text, row, *index, arena);
            let values = match column_type {
                None => arena.alloc_slice_fill_with(table.rows, |row| Val::str(field(row))),
                Some(column_type) => arena
                    .alloc_slice_try_fill_with(table.rows, |row| column_type.parse(field(row), arena).ok_or(row))
                    .map_err(|row| {
                        let before = &text[..table.field(row, *index).start];
                        file.error_after(Code::MalformedInput, offset, before, column_type.explain(field(row)))
                    })?,
            };
            columns.extend(is_read.then(|| (Text::new(&layout.names[*index]), Column::Vals(values))));
        }
        Ok(Some(Batch { len: table.rows, column: Column::Record(columns.into_bump_slice()), backing }))
    }

    fn locate(&self, ordinal: u64) -> Option<(String, u64)> {
        let (mut window, mut table) = (rows_window(&self.file, self.skipped).ok()?, Table::default());
        let (mut row, mut target) = (ordinal as usize, 64 << 10);
        loop {
            let len = match fill_rows(&self.file, &self.layout, &mut window, &mut table, target) {
                Ok(len) if len > 0 => len,
                // A malformed row later in the chunk must not hide this one.
                Err(_) if target > 2 => {
                    target = 2;
                    continue;
                }
                _ => return None,
            };
            if row < table.rows {
                let line = self.file.line_at(window.offset() + table.field(row, 0).start as u64).ok()?;
                return Some((self.file.path().to_owned(), line));
            }
            row -= table.rows;
            window.take(len);
        }
    }
}
