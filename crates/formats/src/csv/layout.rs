//! What the head of a file says: its delimiter, its header, and where its rows begin. Every split works this out
//! from the same bytes, and so gets the same answer.

use std::{cmp::Reverse, collections::HashSet};

use memchr::memchr2;
use pairdd_storage::{Code, Error, Result};
use pairdd_value::Arena;

use super::{
    CsvOptions, DELIMITERS, MAX_ROW_BYTES,
    row::{self, Row, Unreadable, is_blank, unquote},
};
use crate::text::TextFile;

const SAMPLE_ROWS: usize = 40;
/// The head is read further until it has this many rows.
const ENOUGH_ROWS: usize = 12;
const MAX_COLUMNS: usize = 100_000;
const MAX_TITLE_ROWS: usize = 10;

#[derive(Default)]
pub struct Layout {
    pub delimiter: u8,
    pub names: Vec<String>,
    /// How many fields a row may have. Any past the names are the empty columns that spreadsheets leave.
    pub width: usize,
    /// Whether the header has a space after each delimiter, so that such spaces are no part of a field.
    pub is_spaced: bool,
    /// Where the first row after the header starts, in the decoded text.
    pub data_start: u64,
}

struct SampleRow<'a> {
    row: Row<'a>,
    start: usize,
    follows_blank: bool,
}

/// The first rows that are not blank, as one delimiter would have them.
struct Sample<'a> {
    delimiter: u8,
    rows: Vec<SampleRow<'a>>,
    /// Where reading stopped short, and why.
    stop: Option<(usize, Unreadable)>,
    /// How many rows stand above the header.
    titles: usize,
}

/// `None` for a file with no rows at all.
pub fn detect(file: &TextFile, options: &CsvOptions) -> Result<Option<Layout>> {
    let (mut window, mut wanted) = (file.window()?, 8 << 10);
    loop {
        window.fill(wanted)?;
        let (head, is_all) = (window.bytes(), window.has_ended());
        let mut start = (0..options.skip_lines.unwrap_or(0)).fold(0, |at, _| next_line(head, at));
        let mut given = options.delimiter.map(|delimiter| delimiter as u8);
        // Excel's way to name the delimiter.
        if let [b's', b'e', b'p', b'=', named @ ..0x80, b'\r' | b'\n', ..] = head[start..]
            && !b"\"\r\n".contains(&named)
        {
            (start, given) = (next_line(head, start), given.or(Some(named)));
        }
        let seeks_title = options.skip_lines.is_none() && options.header.is_none();
        let delimiters = if given.is_some() { given.as_slice() } else { &DELIMITERS };
        let samples: Vec<Sample> =
            delimiters.iter().map(|&delimiter| Sample::take(head, start, delimiter, is_all, seeks_title)).collect();
        let wants_more = |sample: &Sample| {
            sample.rows.len() < ENOUGH_ROWS && matches!(sample.stop, Some((_, Unreadable::Incomplete)))
        };
        if is_all || wanted > MAX_ROW_BYTES || !samples.iter().any(wants_more) {
            return choose(samples, file, options)?.layout(head, start, file, options);
        }
        wanted = (wanted * 4).min(MAX_ROW_BYTES + 2);
    }
}

fn next_line(bytes: &[u8], from: usize) -> usize {
    let end = memchr2(b'\n', b'\r', &bytes[from..]).map(|at| from + at);
    end.map_or(bytes.len(), |end| end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 })
}

/// How well a delimiter makes a table of the rows, with what counts most first.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
struct Fit {
    is_exact: bool,
    has_no_title: bool,
    misfits: Reverse<usize>,
    has_no_stray_quote: bool,
}

/// The delimiter that fits the rows best.
fn choose<'a>(mut samples: Vec<Sample<'a>>, file: &TextFile, options: &CsvOptions) -> Result<Sample<'a>> {
    let rank = |sample: &Sample| {
        let (misfits, rows) = (sample.misfits(options), sample.rows.len() - sample.titles);
        let is_table = sample.width(options) > 1 && (sample.titles == 0 || 2 * misfits < rows);
        is_table.then(|| Fit {
            is_exact: misfits == 0,
            has_no_title: sample.titles == 0,
            misfits: Reverse(misfits),
            has_no_stray_quote: !sample.has_stray_quote(),
        })
    };
    samples.sort_by_key(|sample| Reverse(rank(sample)));
    if let [best, second, ..] = &samples[..]
        && rank(best) == rank(second)
        && rank(best).is_some_and(|fit| fit.is_exact)
    {
        let [one, other] = [best, second].map(|sample| sample.delimiter as char);
        let cause = format!("the delimiter may be {one:?} or {other:?}; say which, as in {{ delimiter: {one:?} }}");
        return Err(file.error(Code::MalformedInput, best.rows.first().map_or(0, |row| row.start as u64), cause));
    }
    let mut best = samples.swap_remove(0);
    if rank(&best).is_none() {
        best.titles = 0;
    }
    Ok(best)
}

/// Whether a field is a number or a date, and so not a name.
fn is_numeric(field: &[u8]) -> bool {
    field.iter().any(u8::is_ascii_digit) && field.iter().all(|byte| b"0123456789+-.,:/%$\"' ".contains(byte))
}

impl<'a> Sample<'a> {
    fn take(head: &'a [u8], mut start: usize, delimiter: u8, is_all: bool, seeks_title: bool) -> Self {
        let (mut rows, mut stop, mut follows_blank) = (Vec::new(), None, false);
        while rows.len() < SAMPLE_ROWS && stop.is_none() && !(is_all && start == head.len()) {
            match row::parse(&head[start..], delimiter, is_all) {
                Err(problem) => stop = Some((start, problem)),
                Ok(row) => {
                    let (len, is_empty) = (row.len, row.fields.iter().all(|field| is_blank(field, delimiter)));
                    rows.extend((!is_empty).then_some(SampleRow { row, start, follows_blank }));
                    (start, follows_blank) = (start + len, is_empty);
                }
            }
        }
        // A title fills one cell at most, and a comment may hold anything.
        let is_title = |SampleRow { row, .. }: &&SampleRow| {
            row.fields[1..].iter().all(|field| is_blank(field, delimiter))
                || (row.fields[0].starts_with(b"# ")
                    && rows.last().is_some_and(|last| last.row.fields.len() != row.fields.len()))
        };
        let titles = rows.iter().take_while(is_title).count();
        let titles = if seeks_title && titles < rows.len() && titles <= MAX_TITLE_ROWS { titles } else { 0 };
        Self { delimiter, rows, stop, titles }
    }

    fn width(&self, options: &CsvOptions) -> usize {
        match &options.header {
            Some(names) => names.len(),
            None => self.rows.get(self.titles).map_or(0, |header| header.row.fields.len()),
        }
    }

    fn misfits(&self, options: &CsvOptions) -> usize {
        let ragged = self.rows[self.titles..].iter().filter(|sampled| sampled.row.fields.len() != self.width(options));
        ragged.count() + if matches!(self.stop, Some((_, Unreadable::TextAfterQuote))) { SAMPLE_ROWS } else { 0 }
    }

    fn has_stray_quote(&self) -> bool {
        let mut fields = self.rows.iter().flat_map(|sampled| &sampled.row.fields);
        fields.any(|field| field.contains(&b'"') && !field.starts_with(b"\""))
    }

    /// Whether a row holds no number, above a column that does.
    fn stands_over_numbers(&self, index: usize) -> bool {
        let has_number = |sampled: &SampleRow| sampled.row.fields.iter().any(|field| is_numeric(field));
        let (row, below) = (&self.rows[index], &self.rows[index + 1..]);
        !has_number(row) && !below.is_empty() && below.iter().all(has_number)
    }

    /// Whether the header could as well be another row.
    fn is_doubtful(&self) -> bool {
        let header = &self.rows[self.titles];
        if self.titles == 0 {
            // `Sales, 2024` has the shape of a header for two columns.
            let is_set_apart = self.rows.len() > 2 && self.rows[1].follows_blank && !self.rows[2].follows_blank;
            // Merged cells leave gaps in a row that groups the real names.
            let names = &header.row.fields;
            let has_gap =
                self.rows.len() > 2 && names[1..].windows(2).any(|pair| pair[0].is_empty() && !pair[1].is_empty());
            return (is_set_apart || has_gap) && names.len() > 1 && self.stands_over_numbers(1);
        }
        // One column with stray delimiters has the shape of a title over a table.
        let (title, names) = (&self.rows[0].row.fields, &header.row.fields);
        let is_bare_word = title.len() == 1 && !title[0].contains(&b' ') && !title[0].starts_with(b"#");
        let may_be_data = names.iter().any(|name| is_numeric(name) || name.starts_with(b" "));
        let is_last = self.titles + 1 == self.rows.len();
        !header.follows_blank && !self.stands_over_numbers(self.titles) && (is_bare_word || may_be_data || is_last)
    }

    fn layout(self, head: &[u8], start: usize, file: &TextFile, options: &CsvOptions) -> Result<Option<Layout>> {
        let delimiter = self.delimiter;
        if let Some(names) = options.header.clone() {
            return Ok(Some(Layout {
                delimiter,
                width: names.len(),
                names,
                is_spaced: false,
                data_start: start as u64,
            }));
        }
        let fail = |at: usize, cause: &str| -> Error { file.error(Code::MalformedInput, at as u64, cause) };
        let Some(SampleRow { row: header, start, .. }) = self.rows.get(self.titles) else {
            return match self.stop {
                None => Ok(None),
                Some((at, Unreadable::Incomplete)) => {
                    Err(fail(at, "the header has a quote that is never closed, or no end"))
                }
                Some((at, Unreadable::TextAfterQuote)) => Err(fail(at, "text follows a closing quote in the header")),
            };
        };
        if header.fields.len() > MAX_COLUMNS {
            return Err(file.error(
                Code::TooLarge,
                *start as u64,
                format!("the header has over {MAX_COLUMNS} columns"),
            ));
        }
        let (arena, data_start) = (Arena::new(), start + header.len);
        file.validate(&head[..data_start], 0, &arena)?;
        if options.skip_lines.is_none() && self.is_doubtful() {
            let cause = "this may be the header or a title above it; say how many lines stand above the header, \
                         as in { skipLines: 0 } or { skipLines: 1 }";
            return Err(fail(self.rows[0].start, cause));
        }
        let mut names: Vec<String> =
            header.fields.iter().map(|field| unquote(String::from_utf8_lossy(field).trim()).into_owned()).collect();
        names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(1, |last| last + 1));
        for (index, name) in names.iter_mut().enumerate().filter(|(_, name)| name.is_empty()) {
            *name = format!("_c{index}");
        }
        let mut seen = HashSet::new();
        if let Some(twice) = names.iter().find(|name| !seen.insert(*name)) {
            let cause = format!(
                "the header has {twice:.80?} twice; name the columns yourself, as in {{ header: [...], skipLines: 1 }}"
            );
            return Err(fail(*start, &cause));
        }
        let is_spaced = names.len() > 1 && header.fields[1..names.len()].iter().all(|name| name.starts_with(b" "));
        Ok(Some(Layout { delimiter, names, is_spaced, width: header.fields.len(), data_start: data_start as u64 }))
    }
}
