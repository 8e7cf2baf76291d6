//! Whole files as records, and records of one length.

use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Batch, Column, MAX_RECORD_BYTES, Val, tag::kind};

use crate::{
    ReadFormat, ReadReport, Reader,
    archive::Contents,
    opaque::opaque,
    records::{Findings, open_text},
    split::OpenSplit,
    window::Window,
};

/// All that is left in `window`, and the same with padding.
fn read_whole<'a>(window: &'a mut Window, path: &str) -> Result<(&'a [u8], &'a [u8])> {
    window.fill(MAX_RECORD_BYTES + 1)?;
    if window.has_ended() { Ok(window.take(window.bytes().len())) } else { Err(too_large(path)) }
}

fn too_large(path: &str) -> Error {
    Error::new(Code::TooLarge, format!("{path} holds more than the {} MiB that one record can", MAX_RECORD_BYTES >> 20))
}

fn path_and_content<'a>(path: &'a str, content: Val<'a>, backing: &'a [u8], arena: &'a Arena) -> Batch<'a> {
    let [path, content] = [Val::str(path), content].map(|value| Column::Vals(arena.alloc([value])));
    Batch { len: 1, column: Column::pair(path, content, arena), backing }
}

/// One record: `[path, bytes]`, as they are stored.
pub struct WholeFileReader {
    path: String,
    window: Window,
}

impl WholeFileReader {
    pub fn open(split: OpenSplit) -> Result<Self> {
        if split.file_size() > MAX_RECORD_BYTES as u64 {
            return Err(too_large(split.path()));
        }
        Ok(Self { path: split.path().to_owned(), window: Window::new(split.read(0..u64::MAX), split.path()) })
    }
}

impl Reader for WholeFileReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, _target_bytes: usize) -> Result<Option<Batch<'a>>> {
        if self.window.has_ended() {
            return Ok(None);
        }
        let (bytes, backing) = read_whole(&mut self.window, &self.path)?;
        Ok(Some(path_and_content(&self.path, opaque(kind::BUFFER, &[bytes], arena), backing, arena)))
    }

    fn locate(&self, _ordinal: u64) -> Option<(String, u64)> {
        Some((self.path.clone(), 1))
    }
}

/// `[path, text]` for a file, or for each member of an archive.
pub struct WholeTextReader {
    format: ReadFormat,
    contents: Contents,
    current: Option<(String, Window)>,
    findings: Findings,
}

impl WholeTextReader {
    pub fn new(split: OpenSplit, format: &ReadFormat) -> Self {
        Self { format: format.clone(), contents: Contents::new(split), current: None, findings: Findings::default() }
    }
}

impl Reader for WholeTextReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, _target_bytes: usize) -> Result<Option<Batch<'a>>> {
        let Some(content) = self.contents.next()? else { return Ok(None) };
        if content.split.as_ref().is_some_and(|split| split.file_size() > MAX_RECORD_BYTES as u64) {
            return Err(too_large(&content.path));
        }
        let file = open_text(content, &self.format, &mut self.findings)?;
        let (path, window) = self.current.insert((file.path().to_owned(), file.window()));
        let (bytes, backing) = read_whole(window, path)?;
        Ok(Some(path_and_content(path, Val::str(file.validate(bytes)?), backing, arena)))
    }

    fn locate(&self, _ordinal: u64) -> Option<(String, u64)> {
        Some((self.current.as_ref()?.0.clone(), 1))
    }

    fn take_report(&mut self) -> ReadReport {
        ReadReport { dropped: 0, warnings: std::mem::take(&mut self.findings).into_warnings().collect() }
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
