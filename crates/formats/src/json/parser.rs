//! A record for each value of a file, or for each item of its one array.

use std::ops::Range;

use pairdd_expr::JsonParser as FastParser;
use pairdd_storage::{Result, file_name};
use pairdd_value::{Arena, Batch, Val};

use super::{
    JsonOptions,
    array::Items,
    exact::{self, Invalid},
    layout::{self, Layout},
    recover, sequence,
};
use crate::{
    opaque::integer,
    records::{Chunk, Fault, Findings, Mode, Parsed, Parser, Scan, Spans},
    report::WarningKind,
    text::{Input, Lines, TextFile},
};

enum Cutter {
    Sequence(Lines),
    Array(Items),
}

struct JsonParser {
    cutter: Cutter,
    /// Empty if they are just the lines.
    records: Vec<Range<usize>>,
    fast: FastParser,
    bigint: bool,
    is_named_as_csv: bool,
}

pub fn open(file: &mut TextFile, options: &JsonOptions, scan: Scan) -> Result<Box<dyn Parser>> {
    // Most files show their layout in their first byte.
    let is_plainly_lines = file.stored_utf8().is_some() && file.head().starts_with(b"{");
    let detect = || layout::detect(Input::new(file.clone(), scan.format.mode != Mode::FailFast));
    let cutter = match options.layout.or(is_plainly_lines.then_some(Layout::Lines)).map_or_else(detect, Ok)? {
        Layout::Lines => file.narrow(sequence::record_start).map(|()| Cutter::Sequence(Lines::default()))?,
        Layout::Array => {
            file.narrow_to_first_split();
            Cutter::Array(Items::default())
        }
    };
    let fast = FastParser::new(scan.fields);
    let fast = if options.bigint { fast.with_big_integers(integer) } else { fast };
    let is_named_as_csv = file_name(file.path()).split('.').skip(1).any(|extension| matches!(extension, "csv" | "tsv"));
    Ok(Box::new(JsonParser { cutter, records: Vec::new(), fast, bigint: options.bigint, is_named_as_csv }))
}

impl Parser for JsonParser {
    fn fill(&mut self, input: &mut Input, target_bytes: usize) -> Result<usize> {
        match &mut self.cutter {
            Cutter::Sequence(_) => sequence::fill(input, target_bytes),
            Cutter::Array(items) => items.fill(input, target_bytes),
        }
    }

    fn parse<'a>(&'a mut self, chunk: Chunk<'a>, arena: &'a Arena, findings: &mut Findings) -> Parsed<'a> {
        let (Self { cutter, records, fast, bigint, is_named_as_csv }, text) = (self, chunk.text);
        records.clear();
        let (mut attempt, lines) = match cutter {
            Cutter::Sequence(lines) => (Attempt::of_lines(fast, chunk, lines, records, arena), Some(&*lines)),
            Cutter::Array(items) => {
                items.cut(text.as_bytes(), records);
                (Attempt::new(fast, chunk, records, arena), None)
            }
        };
        if lines.is_some() && attempt.split_invalid(text, records) {
            attempt = Attempt::new(fast, chunk, records, arena);
        }
        if let Some(numeral) = attempt.rounded {
            findings.warn_at(WarningKind::RoundedInteger, numeral.as_ptr().addr().saturating_sub(text.as_ptr().addr()).min(text.len()), || {
                format!("the integer {numeral:.40} is past 2^53 and was rounded, so ids may merge. Pass {{ bigint: true }} to keep it exact")
            });
        }
        let mut odd = Vec::new();
        for (row, checked) in attempt.too_large {
            let (start, record) = (records[row].start, &text[records[row].clone()]);
            match checked.and_then(|()| exact::parse(record, *bigint, arena)) {
                Ok(value) => odd.push((row, value)),
                Err(invalid) => findings.reject(row, |wants_remedy| {
                    let remedy = if wants_remedy { remedy(record, invalid, *is_named_as_csv) } else { "" };
                    Fault { code: invalid.code(), ..Fault::new(start + invalid.at, invalid.cause(record), remedy) }
                }),
            }
        }
        let mut batch = attempt.batch;
        if !odd.is_empty() {
            let values = arena.alloc_slice_copy(batch.rows(arena));
            odd.into_iter().for_each(|(row, value)| values[row] = value);
            batch = Batch::of(values);
        }
        Parsed { batch, spans: spans(lines, records) }
    }

    fn spans(&self) -> &dyn Spans {
        spans(if let Cutter::Sequence(lines) = &self.cutter { Some(lines) } else { None }, &self.records)
    }

    fn unfinished(&self) -> Option<Fault> {
        if let Cutter::Array(items) = &self.cutter { items.fault.clone() } else { None }
    }
}

fn spans<'a>(lines: Option<&'a Lines>, records: &'a Vec<Range<usize>>) -> &'a dyn Spans {
    lines.filter(|_| records.is_empty()).map_or(records, |lines| lines)
}

#[inline(always)]
fn record(chunk: Chunk<'_>, span: Range<usize>) -> &str {
    // SAFETY: every line and record starts and ends at an end of the text, or beside an ASCII byte.
    unsafe { chunk.text.get_unchecked(span) }
}

/// What the evaluator's parser makes of a chunk.
struct Attempt<'a> {
    batch: Batch<'a>,
    /// The rows that it left to the exact parser, each with whether it is valid.
    too_large: Vec<(usize, std::result::Result<(), Invalid>)>,
    rounded: Option<&'a str>,
}

impl<'a> Attempt<'a> {
    fn new(fast: &'a FastParser, chunk: Chunk<'a>, records: &[Range<usize>], arena: &'a Arena) -> Self {
        let texts = arena.alloc_slice_fill_iter(records.iter().map(|span| Val::str(record(chunk, span.clone()))));
        Self::of_texts(fast, chunk, texts, arena)
    }

    /// Leaves `records` empty if the lines are the records, and all were parsed.
    fn of_lines(
        fast: &'a FastParser,
        chunk: Chunk<'a>,
        lines: &mut Lines,
        records: &mut Vec<Range<usize>>,
        arena: &'a Arena,
    ) -> Self {
        let mut is_plain = true;
        let texts = lines.split(chunk.text, arena, |line| is_plain &= sequence::is_plain(line.as_bytes()));
        if !is_plain {
            sequence::cut(chunk.text, lines, records);
            return Self::new(fast, chunk, records, arena);
        }
        let attempt = Self::of_texts(fast, chunk, texts, arena);
        if !attempt.too_large.is_empty() {
            records.extend(lines.spans());
        }
        attempt
    }

    fn of_texts(fast: &'a FastParser, chunk: Chunk<'a>, texts: &'a [Val<'a>], arena: &'a Arena) -> Self {
        let check = |row: usize| match texts[row] {
            Val::Str(text) => (row, exact::check(text.get())),
            _ => unreachable!("a record's text is a string"),
        };
        let batch = Batch { backing: chunk.padded, ..Batch::of(texts) };
        if exact::may_hold_too_many(chunk.text) {
            return Self { batch, too_large: (0..texts.len()).map(check).collect(), rounded: None };
        }
        let parsed = fast.parse(batch, arena);
        let fallen_back =
            parsed.fallen_back.iter().enumerate().filter_map(|(row, &fell_back)| fell_back.then_some(row));
        Self { batch: batch.with(parsed.column), too_large: fallen_back.map(check).collect(), rounded: parsed.rounded }
    }

    /// Replaces each invalid record with its parts, and says whether that changed any.
    fn split_invalid(&self, text: &str, records: &mut Vec<Range<usize>>) -> bool {
        let (mut all, mut parts, mut copied) = (Vec::new(), Vec::new(), 0);
        for &(row, _) in self.too_large.iter().filter(|(_, checked)| checked.is_err()) {
            parts.clear();
            recover::split(text, records[row].clone(), &mut parts);
            if parts[0] != records[row] {
                all.extend_from_slice(&records[std::mem::replace(&mut copied, row + 1)..row]);
                all.append(&mut parts);
            }
        }
        records.splice(..copied, all);
        copied > 0
    }
}

fn remedy(record: &str, invalid: Invalid, is_named_as_csv: bool) -> &'static str {
    let rest = &record[invalid.at..];
    let starts_with = |marks: &[&str]| marks.iter().any(|mark| rest.starts_with(mark));
    if is_named_as_csv {
        "If the file is CSV, read it with csvFile"
    } else if starts_with(&["NaN", "Infinity", "None", "True", "False", "'", "//", "/*", "}", "]"]) || rest == "," {
        "To mend such text yourself, read it with textFile or wholeTextFiles and call JSON.parse"
    } else {
        ""
    }
}
