//! Records of several lines, such as log entries with their stack traces. A line that matches a pattern starts one.

use std::ops::Range;

use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Batch, MAX_RECORD_BYTES, Val};
use regress::Regex;
use serde::{Deserialize, Serialize};

use super::{Input, Lines, MAX_STORED_RECORD_BYTES, TextFile, line_end, line_start};
use crate::{
    records::{Chunk, Findings, Parsed, Parser, Spans},
    split::OpenSplit,
    window::Window,
};

/// A JavaScript regular expression.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Pattern {
    source: String,
    flags: String,
}

pub struct Multiline {
    start: Regex,
    lines: Lines,
    spans: Vec<Range<usize>>,
}

impl Multiline {
    pub fn open(file: &mut TextFile, Pattern { source, flags }: &Pattern) -> Result<Self> {
        let start = Regex::with_flags(source, flags.as_str())
            .map_err(|error| Error::new(Code::InvalidArgument, format!("recordStart cannot be /{source}/: {error}")))?;
        let parser = Self { start, lines: Lines::default(), spans: Vec::new() };
        if file.stored_utf8().is_some() {
            file.narrow(|split, offset, limit| parser.record_start(split, offset, limit))?;
        } else {
            file.narrow_to_first_split();
        }
        Ok(parser)
    }

    fn is_start(&self, line: &[u8]) -> bool {
        match simdutf8::basic::from_utf8(line) {
            Ok(line) => self.start.find(line).is_some(),
            Err(_) => self.start.find(&String::from_utf8_lossy(line)).is_some(),
        }
    }

    fn record_start(&self, split: &OpenSplit, offset: u64, limit: u64) -> Result<u64> {
        let first = line_start(split, offset, limit)?;
        let limit = limit.min(offset + MAX_STORED_RECORD_BYTES);
        let mut window = Window::new(split.read(first..u64::MAX), split.path());
        while first.saturating_add(window.offset()) < limit && window.bytes().len() <= MAX_RECORD_BYTES {
            let bytes = window.bytes();
            let (end, next) = line_end(bytes, 0);
            if next == bytes.len() && !window.has_ended() {
                window.fill((2 * bytes.len()).max(4 << 10))?;
            } else if bytes.is_empty() || (end == bytes.len() && !split.source().appended()?.is_empty()) {
                // Half a line cannot be judged, so it stays with the record before it.
                break;
            } else if self.is_start(&bytes[..end]) {
                return Ok(first + window.offset());
            } else {
                window.take(next);
            }
        }
        Ok(u64::MAX)
    }
}

impl Parser for Multiline {
    fn fill(&mut self, input: &mut Input, target_bytes: usize) -> Result<usize> {
        let (mut wanted, mut searched) = (target_bytes.clamp(2, MAX_RECORD_BYTES), 0);
        self.spans.clear();
        loop {
            let (len, is_last) = input.whole_lines(wanted, MAX_RECORD_BYTES)?;
            let bytes = input.bytes();
            self.lines.find(&bytes[searched..len]);
            for line in self.lines.spans().map(|line| searched + line.start..searched + line.end) {
                let is_start = self.is_start(&bytes[line.clone()]);
                match self.spans.last_mut() {
                    Some(record) if !is_start => record.end = line.end,
                    _ => self.spans.push(line),
                }
            }
            if is_last {
                let half_line = bytes[len..].to_vec();
                let goes_on = |appended: &str| {
                    let next = [&half_line, appended.as_bytes()].concat();
                    // The appended text may start with the end of the last line.
                    let from =
                        if next.starts_with(b"\n") || next.starts_with(b"\r") { line_end(&next, 0).1 } else { 0 };
                    from < next.len() && !self.is_start(&next[from..line_end(&next, from).0])
                };
                let is_whole = (input.damage.is_some() && self.is_start(&half_line)) || !input.is_cut(goes_on)?;
                if is_whole || self.spans.is_empty() {
                    return Ok(len);
                }
            }
            if is_last || self.spans.len() > 1 {
                return Ok(self.spans.pop().map_or(0, |unfinished| unfinished.start));
            }
            if wanted == MAX_RECORD_BYTES {
                return Err(input.too_large("record, which no line that matches recordStart ends,", MAX_RECORD_BYTES));
            }
            (searched, wanted) = (len, (2 * wanted.max(len)).min(MAX_RECORD_BYTES));
        }
    }

    fn parse<'a>(&'a mut self, Chunk { text, .. }: Chunk<'a>, arena: &'a Arena, _: &mut Findings) -> Parsed<'a> {
        let has_returns = memchr::memchr(b'\r', text.as_bytes()).is_some();
        let record = |span: &Range<usize>| match &text[span.clone()] {
            lines if has_returns && lines.contains('\r') => {
                Val::str(arena.alloc_str(&lines.replace("\r\n", "\n").replace('\r', "\n")))
            }
            lines => Val::str(lines),
        };
        Parsed { batch: Batch::of(arena.alloc_slice_fill_iter(self.spans.iter().map(record))), spans: &self.spans }
    }

    fn spans(&self) -> &dyn Spans {
        &self.spans
    }
}
