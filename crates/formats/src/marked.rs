//! Files that can be entered at any of their sync marks: SequenceFiles and object files.
//!
//! What follows a mark, up to the next, belongs to the split in which the mark starts. A reader stops only at a mark
//! that it has checked, so a damaged one is an error and never a gap.

use std::{
    fmt::Display,
    hash::{BuildHasher, RandomState},
};

use memchr::memmem::Finder;
use pairdd_storage::{Code, Error, Result};

use crate::{split::OpenSplit, window::Window};

/// Random bytes that no data is likely to hold.
pub fn new_mark() -> [u8; 16] {
    let state = RandomState::new();
    (u128::from(state.hash_one(0)) << 64 | u128::from(state.hash_one(1))).to_le_bytes()
}

pub struct MarkedFile {
    split: OpenSplit,
    format: &'static str,
    window: Window,
    /// Where in the file the window began.
    base: u64,
}

impl MarkedFile {
    /// Stands at the file's header.
    pub fn open(split: OpenSplit, format: &'static str) -> Self {
        Self { window: Window::new(split.read(0..u64::MAX), split.path()), split, format, base: 0 }
    }

    pub fn path(&self) -> &str {
        self.split.path()
    }

    fn position(&self) -> u64 {
        self.base + self.window.offset()
    }

    /// Moves from the header's end to the split's first record. Gives `false` if the split has none.
    pub fn enter(&mut self, mark: &[u8]) -> Result<bool> {
        let range = self.split.range();
        if range.start == 0 || range.is_empty() {
            return Ok(!range.is_empty());
        }
        self.base = range.start.max(self.position());
        self.window = Window::new(self.split.read(self.base..u64::MAX), self.split.path());
        let finder = Finder::new(mark);
        while !self.is_past_split() && !self.window.has_ended() {
            self.window.fill(64 << 10)?;
            if let Some(at) = finder.find(self.window.bytes()) {
                self.window.take(at);
                return Ok(!self.is_past_split());
            }
            self.window.take(self.window.bytes().len().saturating_sub(mark.len() - 1));
        }
        Ok(false)
    }

    pub fn is_past_split(&self) -> bool {
        self.position() >= self.split.range().end
    }

    /// The next `len` bytes, or fewer at the file's end.
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        if self.window.bytes().len() < len {
            self.window.fill(len.max(32 << 10))?;
        }
        Ok(&self.window.bytes()[..len.min(self.window.bytes().len())])
    }

    pub fn take(&mut self, len: usize) -> Result<&[u8]> {
        if self.peek(len)?.len() < len {
            return Err(self.damaged("it ends too soon"));
        }
        Ok(self.window.take(len).0)
    }

    pub fn fixed<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(N)?.try_into().expect("take gives the length asked for"))
    }

    pub fn damaged(&self, cause: impl Display) -> Error {
        let (path, format, position) = (self.path(), self.format, self.position());
        Error::new(Code::MalformedInput, format!("{path} is a damaged {format}: near byte {position}, {cause}"))
    }
}
