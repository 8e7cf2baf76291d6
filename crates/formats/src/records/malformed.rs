//! What becomes of malformed records: they fail the job, are left out, or are described in their place.

use bumpalo::collections::Vec as ArenaVec;
use pairdd_storage::Result;
use pairdd_value::{Arena, Batch, Column, Text, Val};
use serde::{Deserialize, Serialize};

use super::{
    Spans,
    findings::{Fault, Findings, Rejected},
};
use crate::{
    ReadReport, Warning, memo,
    report::WarningKind,
    text::{Input, LineCounter, TextFile},
};

/// The fields of the record that stands for a malformed one.
const DESCRIPTION: [&str; 4] = ["_corrupt_record", "_file", "_line", "_reason"];

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Mode {
    #[default]
    FailFast,
    DropMalformed,
    Permissive,
}

/// Where a batch came from.
pub struct Origin<'a> {
    pub file: &'a TextFile,
    /// Where the chunk starts in the file's window, and the lines before that which no chunk held.
    pub offset: u64,
    pub skipped_lines: u64,
    pub bytes: &'a [u8],
    /// What stood at some offsets before they were made valid.
    pub bad_bytes: &'a [(usize, u8)],
    pub spans: &'a dyn Spans,
}

pub struct Sieve {
    mode: Mode,
    /// Which fields of [`DESCRIPTION`] are read.
    is_read: [bool; 4],
    /// Whether fields are only read by name, so that one which is undefined is as good as absent.
    is_projected: bool,
    report: ReadReport,
    /// The rows of the last batch that were left out.
    dropped_rows: Vec<usize>,
    /// Before the window of the current file, once that is known.
    lines_before: Option<u64>,
    /// In the current file's chunks. They are counted only if `_line` is read.
    lines: LineCounter,
}

impl Sieve {
    pub fn new(mode: Mode, fields: Option<&[String]>) -> Self {
        let is_read = DESCRIPTION.map(|name| fields.is_none_or(|fields| fields.iter().any(|field| field == name)));
        let (is_projected, report) = (fields.is_some(), ReadReport::default());
        Self {
            mode,
            is_read,
            is_projected,
            report,
            dropped_rows: Vec::new(),
            lines_before: None,
            lines: LineCounter::default(),
        }
    }

    fn counts_lines(&self) -> bool {
        self.mode == Mode::Permissive && self.is_read[2]
    }

    /// Empty findings that ask for no more words than are needed.
    pub fn findings(&self) -> Findings {
        let mut findings = Findings::default();
        findings.explains_first = self.mode != Mode::Permissive && !self.report.has(WarningKind::Dropped);
        findings.explains_all = self.mode == Mode::Permissive && self.is_read[3];
        findings.warned = self.report.warnings.iter().map(|warning| warning.kind).collect();
        findings
    }

    pub fn begin_file(&mut self, findings: Findings) {
        (self.lines_before, self.lines) = (None, LineCounter::default());
        self.report.warnings.extend(findings.into_warnings());
    }

    /// Spares the next split from counting these lines again.
    pub fn end_file(&self, input: &Input) {
        if let (Some(before), Some(split)) = (self.lines_before, input.file.seekable()) {
            let lines = before + input.skipped_lines.count + self.lines.count;
            memo::with(split, |memo| memo.lines_before.insert(input.file.range.end, lines));
        }
    }

    pub fn take_report(&mut self) -> ReadReport {
        std::mem::take(&mut self.report)
    }

    /// The parser's number for a row of the last batch.
    pub fn parsed_row(&self, row: usize) -> usize {
        self.dropped_rows.iter().fold(row, |row, &dropped| row + usize::from(dropped <= row))
    }

    pub fn sift<'a>(&mut self, batch: Batch<'a>, found: Findings, from: Origin, arena: &'a Arena) -> Result<Batch<'a>> {
        let Findings { mut rejected, warnings, .. } = found;
        self.dropped_rows.clear();
        for (kind, at, message) in warnings {
            self.warn(kind, &from, at.unwrap_or(0), &message)?;
        }
        rejected.sort_by_key(|rejected| rejected.row);
        rejected.dedup_by_key(|rejected| rejected.row);
        let first = rejected.first().and_then(|first| first.fault.as_deref());
        match self.mode {
            Mode::FailFast => match first {
                Some(fault) => Err(from.file.error(fault.code, from.offset + fault.at as u64, refusal(fault))),
                None => Ok(batch),
            },
            _ if rejected.is_empty() => {
                self.count_lines(from.bytes);
                Ok(batch)
            }
            Mode::DropMalformed => {
                if let Some(Fault { at, cause, remedy, .. }) = first {
                    let message = if remedy.is_empty() { cause.clone() } else { format!("{cause}. {remedy}") };
                    self.warn(WarningKind::Dropped, &from, *at, &message)?;
                }
                self.report.dropped += rejected.len() as u64;
                self.dropped_rows.extend(rejected.iter().map(|rejected| rejected.row));
                let column = without(batch.column, batch.len, &self.dropped_rows, arena);
                Ok(Batch { len: batch.len - rejected.len(), column, ..batch })
            }
            Mode::Permissive => self.describe(batch, &rejected, &from, arena),
        }
    }

    fn count_lines(&mut self, bytes: &[u8]) {
        if self.counts_lines() {
            self.lines.add(bytes);
        }
    }

    /// Finding a line reads the file up to it. The driver shows only the earliest warning, so later ones spare that.
    fn warn(&mut self, kind: WarningKind, from: &Origin, at: usize, message: &str) -> Result<()> {
        let (file, offset) = (from.file, from.offset + at as u64);
        let start = file.range.start;
        let earliest = file.seekable().map_or(start, |split| {
            memo::with(split, |memo| *memo.earliest.entry(kind).and_modify(|at| *at = start.min(*at)).or_insert(start))
        });
        let place = if earliest == start {
            format!("line {}", file.line_at(offset)?)
        } else {
            format!("byte {}", start + offset)
        };
        self.report.warnings.push(Warning { kind, message: format!("{}, {place}: {message}", file.path()) });
        Ok(())
    }

    fn describe<'a>(
        &mut self,
        batch: Batch<'a>,
        bad: &[Rejected],
        from: &Origin,
        arena: &'a Arena,
    ) -> Result<Batch<'a>> {
        if self.counts_lines() && self.lines_before.is_none() {
            self.lines_before = Some(from.file.lines_before_range()?);
        }
        let (path, mut counted) = (&*arena.alloc_str(from.file.path()), 0);
        let descriptions = bad.iter().map(|Rejected { row, fault }| {
            let span = from.spans.span(*row);
            self.count_lines(&from.bytes[std::mem::replace(&mut counted, span.start)..span.start]);
            let line = 1 + self.lines_before.unwrap_or(0) + from.skipped_lines + self.lines.count;
            let written = arena.alloc_slice_copy(&from.bytes[span.clone()]);
            let bad_bytes = &from.bad_bytes[from.bad_bytes.partition_point(|&(at, _)| at < span.start)..];
            bad_bytes
                .iter()
                .take_while(|(at, _)| *at < span.end)
                .for_each(|(at, byte)| written[at - span.start] = *byte);
            let text = arena.alloc_str(&String::from_utf8_lossy(written));
            let reason = arena.alloc_str(fault.as_ref().map_or("", |fault| &fault.cause));
            (*row, [Val::str(text), Val::str(path), Val::Num(line as f64), Val::str(reason)])
        });
        let descriptions: Vec<(usize, [Val; 4])> = descriptions.collect();
        self.count_lines(&from.bytes[counted..]);
        let replaced = |column: Column<'a>, value: &dyn Fn([Val<'a>; 4]) -> Val<'a>| {
            let values = arena.alloc_slice_copy(column.vals(batch.len, arena));
            descriptions.iter().for_each(|&(row, description)| values[row] = value(description));
            Column::Vals(values)
        };
        let Some(Column::Record(fields)) = Some(batch.column).filter(|_| self.is_projected) else {
            let object = |values: [Val<'a>; 4]| {
                Val::object(arena.alloc_slice_fill_with(4, |at| (Text::new(DESCRIPTION[at]), values[at])))
            };
            return Ok(batch.with(replaced(batch.column, &object)));
        };
        // The batch stays in columns, which a few bad records then hardly slow.
        let is_missing = |name: &&str| fields.iter().all(|(field, _)| field.get() != *name);
        let extra = DESCRIPTION.into_iter().zip(self.is_read).filter_map(|(name, is_read)| is_read.then_some(name));
        let extra = extra.filter(is_missing).map(|name| (Text::new(name), Column::Const(Val::Undefined)));
        let fields = fields.iter().copied().chain(extra).map(|(name, column)| {
            let at = DESCRIPTION.iter().position(|field| *field == name.get());
            (name, replaced(column, &|values| at.map_or(Val::Undefined, |at| values[at])))
        });
        Ok(batch.with(Column::Record(ArenaVec::from_iter_in(fields, arena).into_bump_slice())))
    }
}

fn refusal(Fault { cause, remedy, .. }: &Fault) -> String {
    let lenient = "{ mode: 'dropMalformed' } to leave such records out, or { mode: 'permissive' } to see each of them";
    match remedy.as_str() {
        "" => format!("{cause}. Pass {lenient}"),
        _ if remedy.contains("dropMalformed") => format!("{cause}. {remedy}"),
        _ => format!("{cause}. {remedy}. If the record is damaged, pass {lenient}"),
    }
}

/// The `len` rows of `column`, but for `rows`, which are in order.
fn without<'a>(column: Column<'a>, len: usize, rows: &[usize], arena: &'a Arena) -> Column<'a> {
    match column {
        Column::Const(_) => column,
        Column::Tuple(parts) => {
            Column::Tuple(arena.alloc_slice_fill_iter(parts.iter().map(|part| without(*part, len, rows, arena))))
        }
        Column::Record(fields) => Column::Record(
            arena.alloc_slice_fill_iter(fields.iter().map(|&(name, part)| (name, without(part, len, rows, arena)))),
        ),
        _ => {
            let (values, mut kept, mut start) = (column.vals(len, arena), ArenaVec::with_capacity_in(len, arena), 0);
            for &row in rows.iter().chain([&len]) {
                kept.extend_from_slice_copy(&values[std::mem::replace(&mut start, row + 1)..row]);
            }
            Column::Vals(kept.into_bump_slice())
        }
    }
}
