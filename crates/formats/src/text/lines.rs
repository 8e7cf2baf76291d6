//! A record for each line. `\n`, `\r\n` and `\r` each end one.

use bumpalo::collections::Vec as ArenaVec;
use memchr::{memchr, memrchr2};
use pairdd_storage::{Code, Result};
use pairdd_value::{Arena, Batch, MAX_RECORD_BYTES, Val};

use super::{Decoding, TextFile};
use crate::{Reader, scan, split::OpenSplit, window::Window};

pub struct LineReader {
    file: TextFile,
    window: Window,
    ends: Vec<u32>,
}

impl LineReader {
    pub fn open(split: OpenSplit, decoding: &Decoding) -> Result<Self> {
        let mut file = TextFile::open(split, decoding)?;
        file.narrow_to_lines()?;
        Ok(Self { window: file.window()?, file, ends: Vec::new() })
    }
}

impl Reader for LineReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize) -> Result<Option<Batch<'a>>> {
        let len = fill_lines(&self.file, &mut self.window, target_bytes, MAX_RECORD_BYTES)?;
        if len == 0 {
            return Ok(None);
        }
        let offset = self.window.offset();
        let (bytes, backing) = self.window.take(len);
        let text = self.file.validate(bytes, offset, arena)?;
        Ok(Some(Batch { backing, ..Batch::of(split_lines(text, &mut self.ends, arena)) }))
    }

    fn locate(&self, ordinal: u64) -> Option<(String, u64)> {
        Some((self.file.path().to_owned(), self.file.line_at(0).ok()? + ordinal))
    }
}

/// Reads until the window starts with whole lines, and gives their length: 0 at the end of the input.
pub fn fill_lines(file: &TextFile, window: &mut Window, target_bytes: usize, max_line: usize) -> Result<usize> {
    let limit = max_line + "\r\n".len();
    let (mut wanted, mut searched) = (target_bytes.clamp(2, limit), 0);
    loop {
        window.fill(wanted)?;
        let bytes = window.bytes();
        if window.has_ended() && bytes.len() <= wanted {
            return Ok(bytes.len());
        }
        // A `\r` in the last place may be half of a `\r\n`.
        let known = &bytes[..wanted - usize::from(bytes[wanted - 1] == b'\r')];
        if let Some(end) = memrchr2(b'\n', b'\r', &known[searched..]) {
            return Ok(searched + end + 1 + usize::from(bytes[searched + end..].starts_with(b"\r\n")));
        }
        if wanted == limit {
            let cause = format_args!("the line is longer than the limit of {} MiB", max_line >> 20);
            return Err(file.error(Code::TooLarge, window.offset(), cause));
        }
        (searched, wanted) = (known.len(), (wanted + wanted.min(1 << 20)).min(limit));
    }
}

/// The lines of `text`, as strings that point into it.
pub fn split_lines<'a>(text: &'a str, ends: &mut Vec<u32>, arena: &'a Arena) -> &'a [Val<'a>] {
    let bytes = text.as_bytes();
    let has_returns = memchr(b'\r', bytes).is_some();
    if has_returns {
        scan::positions(bytes, *b"\n\r", ends)
    } else {
        scan::positions(bytes, *b"\n", ends)
    }
    if !text.ends_with(['\n', '\r']) {
        ends.push(text.len() as u32);
    }
    // SAFETY: each line runs from the text's start or just after an ASCII byte, up to a later one or the text's end.
    let line = |start: usize, end: usize| Val::str(unsafe { text.get_unchecked(start..end) });
    let mut start = 0;
    if !has_returns {
        return arena.alloc_slice_fill_iter(ends.iter().map(|&end| {
            let end = end as usize;
            line(std::mem::replace(&mut start, end + 1), end)
        }));
    }
    let mut lines = ArenaVec::with_capacity_in(ends.len(), arena);
    for end in ends.iter().map(|&end| end as usize) {
        if end >= start {
            lines.push(line(start, end));
            start = end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 };
        }
    }
    lines.into_bump_slice()
}
