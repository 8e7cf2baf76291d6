//! A stream that can only be read forwards, as a [`Source`].
//!
//! Readers look at the head of a file a few times before they read it through, so the head is kept. To go back any
//! further, as finding the line of an error does, the stream is started again.

use std::{
    io::{self, ErrorKind, Read},
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use pairdd_storage::{Bytes, Error, Result, Source};

const KEPT_BYTES: usize = 2 << 20;

pub struct Replay(Arc<Mutex<State>>);

struct State {
    path: String,
    start: Box<dyn Fn() -> Result<Bytes> + Send>,
    stream: Option<Bytes>,
    position: u64,
    kept: Vec<u8>,
    kept_start: u64,
    /// Where the stream failed, and how. No decoder is asked to go on after that.
    failure: Option<(u64, Error)>,
}

impl Replay {
    pub fn new(path: &str, start: impl Fn() -> Result<Bytes> + Send + 'static) -> Arc<Self> {
        let (path, start) = (path.to_owned(), Box::new(start));
        let state = State { path, start, stream: None, position: 0, kept: Vec::new(), kept_start: 0, failure: None };
        Arc::new(Self(Arc::new(Mutex::new(state))))
    }

    /// Keeps the bytes from `offset` on, in place of those before it.
    pub fn keep_from(&self, offset: u64) {
        let mut state = lock(&self.0);
        let stale = offset.saturating_sub(state.kept_start).min(state.kept.len() as u64);
        state.kept.drain(..stale as usize);
        state.kept_start = offset.max(state.kept_start);
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> Result<usize> {
        if let Some(at) = offset.checked_sub(self.kept_start).filter(|&at| at < self.kept.len() as u64) {
            let count = buffer.len().min(self.kept.len() - at as usize);
            buffer[..count].copy_from_slice(&self.kept[at as usize..][..count]);
            return Ok(count);
        }
        if let Some((_, error)) = self.failure.as_ref().filter(|(at, _)| offset >= *at) {
            return Err(error.clone());
        }
        if offset < self.position {
            (self.stream, self.position) = (None, 0);
        }
        let mut skipped = vec![0; (offset - self.position).min(64 << 10) as usize];
        while self.position < offset {
            let len = skipped.len().min((offset - self.position) as usize);
            if self.advance(&mut skipped[..len])? == 0 {
                return Ok(0);
            }
        }
        let count = self.advance(buffer)?;
        if offset == self.kept_start + self.kept.len() as u64 && self.kept.len() < KEPT_BYTES {
            self.kept.extend_from_slice(&buffer[..count]);
        }
        Ok(count)
    }

    fn advance(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let read = self.stream.take().map_or_else(&self.start, Ok).and_then(|stream| {
            let stream = self.stream.insert(stream);
            loop {
                match stream.read(buffer) {
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    read => return read.map_err(|error| Error::from_io("read", &self.path, error)),
                }
            }
        });
        match &read {
            Ok(count) => self.position += *count as u64,
            Err(error) => self.failure = Some((self.position, error.clone())),
        }
        read
    }
}

impl Source for Replay {
    fn read(&self, range: Range<u64>) -> Bytes {
        Box::new(Cursor { state: self.0.clone(), offset: range.start }.take(range.end.saturating_sub(range.start)))
    }
}

struct Cursor {
    state: Arc<Mutex<State>>,
    offset: u64,
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if buffer.is_empty() { 0 } else { lock(&self.state).read_at(buffer, self.offset)? };
        self.offset += count as u64;
        Ok(count)
    }
}

/// A file of which nothing can be read.
#[derive(Clone)]
pub struct Failed(pub Error);

impl Source for Failed {
    fn read(&self, _range: Range<u64>) -> Bytes {
        Box::new(self.clone())
    }
}

impl Read for Failed {
    fn read(&mut self, _buffer: &mut [u8]) -> io::Result<usize> {
        Err(self.0.clone().into())
    }
}
