//! A reused buffer that slides along a stream.

use std::io::ErrorKind;

use pairdd_storage::{Bytes, Error, Result};

/// A kernel may read this far past the last record.
const PADDING: usize = 64;
/// A small file needs only a small buffer.
const FIRST_READ: usize = 1 << 10;
/// The buffer grows by no more than this past the bytes that have really come, whatever a length field claims.
const MAX_GROWTH: usize = 1 << 20;

pub struct Window {
    input: Bytes,
    path: String,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    offset: u64,
    has_ended: bool,
}

impl Window {
    pub fn new(input: Bytes, path: &str) -> Self {
        Self { input, path: path.to_owned(), buffer: vec![0; PADDING], start: 0, end: 0, offset: 0, has_ended: false }
    }

    /// The bytes that have been read and not yet consumed.
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.buffer[self.start..self.end]
    }

    /// How many bytes have been consumed.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Whether the stream has nothing beyond [`Window::bytes`].
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Reads until it holds `len` bytes, or the stream ends.
    pub fn fill(&mut self, len: usize) -> Result<()> {
        if self.end - self.start >= len || self.has_ended {
            return Ok(());
        }
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while self.end < len && !self.has_ended {
            let limit =
                len.min((4 * self.end).max(self.buffer.len() - PADDING).max(FIRST_READ)).min(self.end + MAX_GROWTH);
            if self.buffer.len() < limit + PADDING {
                self.buffer.resize(limit + PADDING, 0);
            }
            match self.input.read(&mut self.buffer[self.end..limit]) {
                Ok(0) => self.has_ended = true,
                Ok(count) => self.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::from_io("read", &self.path, error)),
            }
        }
        Ok(())
    }

    /// Consumes `len` bytes. Gives them, and the same bytes with padding after them.
    pub fn take(&mut self, len: usize) -> (&[u8], &[u8]) {
        assert!(len <= self.end - self.start, "only bytes that have been read can be consumed");
        let padded = &self.buffer[self.start..self.start + len + PADDING];
        self.start += len;
        self.offset += len as u64;
        (&padded[..len], padded)
    }
}
