//! An object for each row.

use pairdd_storage::{Code, Result};
use pairdd_value::{Arena, Batch};

use super::{
    CsvOptions, MAX_ROW_BYTES,
    columns::{Columns, Mismatch, Rows, is_near},
    edges,
    layout::{self, Layout},
    remedy,
    row::{Beyond, Doubt},
    table::Table,
};
use crate::{
    records::{Chunk, Findings, Mode, Parsed, Parser, Scan, Spans},
    report::WarningKind,
    text::{Input, Lines, TextFile},
};

struct CsvParser {
    layout: Layout,
    columns: Columns,
    table: Table,
    /// How much of the window is title and header, and has yet to be consumed.
    to_skip: usize,
}

pub fn open(file: &mut TextFile, options: &CsvOptions, scan: Scan, findings: &mut Findings) -> Result<Box<dyn Parser>> {
    let stored = file.stored_utf8().map(|(split, start)| (split.clone(), start));
    if stored.is_none() {
        file.narrow_to_first_split();
    }
    let fails_fast = scan.format.mode == Mode::FailFast;
    let head = Input::new(if stored.is_some() { file.unmended() } else { file.clone() }, !fails_fast);
    let Some(layout) = layout::detect(head, options, !file.replaces_invalid(), findings)? else {
        return Ok(Box::new(NoRows(Lines::default())));
    };
    let (columns, mismatches) = Columns::new(&layout, options, scan);
    for mismatch in mismatches {
        match mismatch {
            Mismatch::Missing(column) => {
                let message = explain_missing(&column.name, &layout, scan);
                return Err(pairdd_storage::Error::new(Code::MalformedInput, format!("{}, {message}", file.path())));
            }
            Mismatch::Near(column, near) => findings.warn(
                WarningKind::MisspelledColumn,
                format!(
                    "{} has no column {:?}, so it is null. Should columns name {near:?}?",
                    file.path(),
                    column.name
                ),
            ),
        }
    }
    let mut to_skip = layout.data_start as usize;
    if let Some((split, start)) = stored {
        (file.range, to_skip) = (edges::owned_rows(&split, &layout, start + layout.data_start, fails_fast)?, 0);
    }
    Ok(Box::new(CsvParser { table: Table::new(&layout), layout, columns, to_skip }))
}

fn explain_missing(name: &str, layout: &Layout, scan: Scan) -> String {
    let names = &layout.names;
    let is_folder = !scan.format.hive_partitioning;
    let remedy = match (names.iter().find(|other| is_near(name, other)), layout.hints.better_header) {
        (Some(near), _) => format!("Name it {near:?} in columns"),
        (None, Some(lines)) => format!("If the table starts at line {}, pass {{ skipLines: {lines} }}", lines + 1),
        (None, None) if names.len() == 1 && names[0].contains(name) => {
            let after = names[0].split_once(name).map(|(before, after)| if after.is_empty() { before } else { after });
            let mark = after.unwrap_or_default().split(char::is_alphanumeric).find(|mark| !mark.is_empty());
            format!("Name the delimiter, as in {{ delimiter: {} }}", remedy::literal(mark.unwrap_or(" ")))
        }
        (None, None) => format!(
            "If only some files have it, end its type with ? to read it as null in the rest. If the file has no header, \
             pass the names as {{ header }}{}",
            if is_folder { ". If it is a folder's key, pass { hivePartitioning: true }" } else { "" }
        ),
    };
    let line = layout.header_line;
    format!("line {line}: there is no column {name:?} among {:?}. {remedy}", &names[..names.len().min(50)])
}

impl Parser for CsvParser {
    fn fill(&mut self, input: &mut Input, target_bytes: usize) -> Result<usize> {
        if self.to_skip > 0 {
            input.fill(self.to_skip)?;
            input.skip(std::mem::take(&mut self.to_skip).min(input.bytes().len()));
        }
        let (mut wanted, quote) = (target_bytes.clamp(2, MAX_ROW_BYTES), self.layout.dialect.quote);
        loop {
            let (len, is_last) = input.whole_lines(wanted, MAX_ROW_BYTES)?;
            let may_close = |text: &[u8]| quote.is_some_and(|quote| text.contains(&quote));
            let is_in_half_line = is_last && may_close(&input.bytes()[len..]);
            let is_cut = is_last && input.is_cut(|appended| is_in_half_line || may_close(appended.as_bytes()))?;
            let beyond = match is_last {
                true if is_cut => Beyond::Unread,
                true => Beyond::Nothing,
                false if wanted == MAX_ROW_BYTES => Beyond::TooMuch,
                false => Beyond::More,
            };
            match self.table.parse(&input.bytes()[..len], &self.layout, beyond) {
                0 if !is_last => wanted = (2 * wanted.max(len)).min(MAX_ROW_BYTES),
                len => return Ok(len),
            }
        }
    }

    fn parse<'a>(&'a mut self, chunk: Chunk<'a>, arena: &'a Arena, findings: &mut Findings) -> Parsed<'a> {
        let Self { layout, columns, table, .. } = &*self;
        for &(row, problem) in &table.problems {
            let span = table.span(row);
            let rest = &chunk.text.as_bytes()[span.start..];
            findings.reject(row, |wants| remedy::explain(layout, problem, rest, span.len(), span.start, wants));
        }
        for &(at, doubt) in &table.doubts {
            let (kind, message) = warning(doubt);
            findings.warn_at(kind, at, || message.to_owned());
        }
        let column = columns.build(Rows { table, chunk, layout }, arena, findings);
        Parsed { batch: Batch::new(table.rows(), column), spans: table }
    }

    fn spans(&self) -> &dyn Spans {
        &self.table
    }
}

fn warning(doubt: Doubt) -> (WarningKind, &'static str) {
    match doubt {
        Doubt::HeaderAgain => (
            WarningKind::RepeatedHeader,
            "the header comes again, as in files that were joined, and is skipped. If such rows are data, give the \
             names as { header } with { skipLines: 0 }, and leave the first row out yourself",
        ),
        Doubt::LikeHeader => (
            WarningKind::LikeHeader,
            "this row has the names of the header, but is read as data. If files were joined here, read them as a \
             directory or an array of paths instead, so that each has its own header",
        ),
        Doubt::StrayQuote => (
            WarningKind::StrayQuote,
            "a quoted field runs over several lines, each of which looks like a row. If quotes are plain text in this \
             file, pass { quote: '' }; { quote: '\"' } confirms that they are not",
        ),
    }
}

/// For a file with no header. It reads to the end, so that damage is still met.
struct NoRows(Lines);

impl Parser for NoRows {
    fn fill(&mut self, input: &mut Input, target_bytes: usize) -> Result<usize> {
        self.0.fill(input, target_bytes)
    }

    fn parse<'a>(&'a mut self, _: Chunk<'a>, _: &'a Arena, _: &mut Findings) -> Parsed<'a> {
        Parsed { batch: Batch::of(&[]), spans: &self.0 }
    }

    fn spans(&self) -> &dyn Spans {
        &self.0
    }
}
