//! Records that end with a string of the user's choice.
//!
//! Separators are matched from the left and never overlap, so in `\n\n\n` only the first two bytes are a `\n\n`. A
//! split cannot tell that from the middle of a run. It starts after a separator that no earlier one overlaps.

use std::ops::Range;

use memchr::memmem::Finder;
use pairdd_storage::Result;
use pairdd_value::{Arena, Batch, MAX_RECORD_BYTES, Val};

use super::{Input, MAX_STORED_RECORD_BYTES, TextFile};
use crate::{
    records::{Chunk, Findings, Parsed, Parser, Spans},
    split::OpenSplit,
};

const SEARCH_BYTES: usize = 64 << 10;

pub struct Separated {
    separator: Finder<'static>,
    spans: Vec<Range<usize>>,
}

impl Separated {
    pub fn open(file: &mut TextFile, separator: &str) -> Result<Self> {
        let parser = Self { separator: Finder::new(separator).into_owned(), spans: Vec::new() };
        if file.stored_utf8().is_some() {
            file.narrow(|split, offset, limit| parser.record_start(split, offset, limit))?;
        } else {
            file.narrow_to_first_split();
        }
        Ok(parser)
    }

    fn record_start(&self, split: &OpenSplit, offset: u64, limit: u64) -> Result<u64> {
        let (len, mut bytes) = (self.separator.needle().len(), Vec::new());
        let mut from = offset.saturating_sub(len as u64);
        while from < limit.min(offset + MAX_STORED_RECORD_BYTES) {
            let context = from.min(len as u64 - 1) as usize;
            let base = from - context as u64;
            split.read_at(base, context + SEARCH_BYTES + len - 1, &mut bytes)?;
            let (mut search, mut clear) = (0, context);
            while let Some(at) = self.separator.find(&bytes[search..]).map(|at| search + at) {
                if at >= clear {
                    return Ok(Some(base + (at + len) as u64).filter(|&start| start < limit).unwrap_or(u64::MAX));
                }
                (search, clear) = (at + 1, at + len);
            }
            if bytes.len() < context + SEARCH_BYTES {
                break;
            }
            from += SEARCH_BYTES as u64;
        }
        Ok(u64::MAX)
    }
}

impl Parser for Separated {
    fn fill(&mut self, input: &mut Input, target_bytes: usize) -> Result<usize> {
        let separator = self.separator.needle();
        let limit = MAX_RECORD_BYTES + separator.len();
        let mut wanted = target_bytes.clamp(1, limit);
        self.spans.clear();
        loop {
            let is_last = input.fill(wanted)?;
            let (len, mut start) = (wanted.min(input.bytes().len()), 0);
            for end in self.separator.find_iter(&input.bytes()[..len]) {
                self.spans.push(std::mem::replace(&mut start, end + separator.len())..end);
            }
            if is_last && start < len {
                // In a file that has grown, the last record is whole only if its separator starts by the listed end.
                let (rest, mut end) = (input.bytes()[start..].to_vec(), Some(len));
                let is_cut = input.is_cut(|appended| {
                    let found = self.separator.find(&[&rest, appended.as_bytes()].concat());
                    end = found.map(|at| start + at).filter(|&end| end <= len);
                    end.is_none()
                })?;
                self.spans.extend(end.filter(|_| !is_cut).map(|end| std::mem::replace(&mut start, len)..end));
            }
            if start > 0 || is_last {
                return Ok(start);
            }
            if wanted == limit {
                return Err(input.too_large("record", MAX_RECORD_BYTES));
            }
            wanted = (2 * wanted).min(limit);
        }
    }

    fn parse<'a>(&'a mut self, Chunk { text, .. }: Chunk<'a>, arena: &'a Arena, _: &mut Findings) -> Parsed<'a> {
        let records = arena.alloc_slice_fill_iter(self.spans.iter().map(|span| Val::str(&text[span.clone()])));
        Parsed { batch: Batch::of(records), spans: &self.spans }
    }

    fn spans(&self) -> &dyn Spans {
        &self.spans
    }
}
