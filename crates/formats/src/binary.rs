//! Whole files as records, and records of one length.

use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Batch, Column, MAX_RECORD_BYTES, Val, tag::kind};

use crate::{
    Reader,
    opaque::opaque,
    split::OpenSplit,
    text::{Decoding, TextFile},
    window::Window,
};

/// One record: `[path, content]`.
pub struct WholeFileReader {
    path: String,
    window: Window,
    /// Absent when the content is to stay bytes.
    text: Option<TextFile>,
    is_done: bool,
}

impl WholeFileReader {
    pub fn open(split: OpenSplit, decoding: Option<&Decoding>) -> Result<Self> {
        let path = split.path().to_owned();
        if split.file_size() > MAX_RECORD_BYTES as u64 {
            return Err(too_large(&path));
        }
        let text = decoding.map(|decoding| TextFile::open(split.clone(), decoding)).transpose()?;
        let window = match &text {
            Some(text) => text.window()?,
            None => Window::new(split.read(0..u64::MAX), &path),
        };
        Ok(Self { path, window, text, is_done: false })
    }
}

fn too_large(path: &str) -> Error {
    Error::new(Code::TooLarge, format!("{path} holds more than the {} MiB that one record can", MAX_RECORD_BYTES >> 20))
}

impl Reader for WholeFileReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, _target_bytes: usize) -> Result<Option<Batch<'a>>> {
        if std::mem::replace(&mut self.is_done, true) {
            return Ok(None);
        }
        self.window.fill(MAX_RECORD_BYTES + 1)?;
        if !self.window.has_ended() {
            return Err(too_large(&self.path));
        }
        let (bytes, backing) = self.window.take(self.window.bytes().len());
        let content = match &self.text {
            Some(text) => Val::str(text.validate(bytes, 0, arena)?),
            None => opaque(kind::BUFFER, &[bytes], arena),
        };
        let [path, content] = [Val::str(&self.path), content].map(|value| Column::Vals(arena.alloc([value])));
        Ok(Some(Batch { len: 1, column: Column::pair(path, content, arena), backing }))
    }

    fn locate(&self, _ordinal: u64) -> Option<(String, u64)> {
        Some((self.path.clone(), 1))
    }
}

/// A `Buffer` for each `record_length` bytes.
pub struct FixedLengthReader {
    window: Window,
    record_length: usize,
    split: OpenSplit,
    start: u64,
}

impl FixedLengthReader {
    pub fn open(split: OpenSplit, record_length: usize) -> Self {
        let align = |offset: u64| offset.checked_next_multiple_of(record_length as u64).unwrap_or(u64::MAX);
        let (start, end) = (align(split.range().start), align(split.range().end));
        Self { window: Window::new(split.read(start..end), split.path()), record_length, split, start }
    }
}

impl Reader for FixedLengthReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize) -> Result<Option<Batch<'a>>> {
        self.window.fill(target_bytes.max(1).next_multiple_of(self.record_length))?;
        let len = self.window.bytes().len();
        if self.window.has_ended() && !len.is_multiple_of(self.record_length) {
            let (path, size) = (self.split.path(), self.start + self.window.offset() + len as u64);
            let message =
                format!("{path} has {size} bytes, which is not a whole number of records of {}", self.record_length);
            return Err(Error::new(Code::MalformedInput, message));
        }
        let records = self.window.take(len - len % self.record_length).0.chunks_exact(self.record_length);
        let rows = arena.alloc_slice_fill_iter(records.map(|bytes| opaque(kind::BUFFER, &[bytes], arena)));
        Ok((len > 0).then(|| Batch::of(rows)))
    }

    fn locate(&self, _ordinal: u64) -> Option<(String, u64)> {
        None
    }
}
