//! A record for each line. `\n`, `\r\n` and `\r` each end one.

use std::ops::Range;

use memchr::memchr;
use pairdd_storage::Result;
use pairdd_value::{Arena, Batch, MAX_RECORD_BYTES, Val};

use super::{Input, TextFile, after_line_end, line_start};
use crate::{
    records::{Chunk, Findings, Parsed, Parser, Spans},
    scan,
};

/// The lines of a chunk.
#[derive(Default)]
pub struct Lines {
    ends: Vec<u32>,
    /// Empty if each line starts one byte after the last one's end.
    starts: Vec<u32>,
}

impl Lines {
    pub fn open(file: &mut TextFile) -> Result<Self> {
        file.narrow(line_start).map(|()| Self::default())
    }

    pub fn find(&mut self, bytes: &[u8]) {
        let Self { ends, starts } = self;
        let has_returns = memchr(b'\r', bytes).is_some();
        if has_returns {
            scan::positions(bytes, *b"\n\r", ends)
        } else {
            scan::positions(bytes, *b"\n", ends)
        }
        if !matches!(bytes.last(), None | Some(b'\n' | b'\r')) {
            ends.push(bytes.len() as u32);
        }
        starts.clear();
        if has_returns {
            let mut start = 0;
            ends.retain(|&end| {
                let is_new = end >= start;
                if is_new {
                    starts.push(std::mem::replace(&mut start, after_line_end(bytes, end as usize) as u32));
                }
                is_new
            });
        }
    }

    /// Finds the lines of `text`, and gives each as a string, having shown it to `inspect`.
    #[inline(always)]
    pub fn split<'a>(&mut self, text: &'a str, arena: &'a Arena, mut inspect: impl FnMut(&str)) -> &'a [Val<'a>] {
        self.find(text.as_bytes());
        let mut line = |start: u32, end: u32| {
            // SAFETY: a line runs from the text's start or just after an ASCII byte, up to a later one or the text's end.
            let line = unsafe { text.get_unchecked(start as usize..end as usize) };
            inspect(line);
            Val::str(line)
        };
        if !self.starts.is_empty() {
            return arena
                .alloc_slice_fill_iter(self.starts.iter().zip(&self.ends).map(|(&start, &end)| line(start, end)));
        }
        let mut start = 0;
        arena.alloc_slice_fill_iter(self.ends.iter().map(|&end| line(std::mem::replace(&mut start, end + 1), end)))
    }

    #[inline(always)]
    pub fn spans(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        let mut after = 0;
        self.ends.iter().enumerate().map(move |(row, &end)| {
            let start = self.starts.get(row).copied().unwrap_or(after);
            after = end + 1;
            start as usize..end as usize
        })
    }
}

impl Spans for Lines {
    fn span(&self, row: usize) -> Range<usize> {
        let after = row.checked_sub(1).map_or(0, |before| self.ends[before] + 1);
        self.starts.get(row).copied().unwrap_or(after) as usize..self.ends[row] as usize
    }
}

impl Parser for Lines {
    fn fill(&mut self, input: &mut Input, target_bytes: usize) -> Result<usize> {
        Ok(input.whole_lines(target_bytes, MAX_RECORD_BYTES)?.0)
    }

    fn parse<'a>(&'a mut self, Chunk { text, .. }: Chunk<'a>, arena: &'a Arena, _: &mut Findings) -> Parsed<'a> {
        Parsed { batch: Batch::of(self.split(text, arena, |_| ())), spans: self }
    }

    fn spans(&self) -> &dyn Spans {
        self
    }
}
