//! A remote file as a stream. Requests for a long range start small, for a reader that wants only a header, and
//! grow; once they have, the next one is under way while the last is being read.

use std::{
    io::{self, Read},
    ops::Range,
    sync::Arc,
};

use bytes::Buf;
use tokio::task::JoinHandle;

use super::RUNTIME;
use crate::{Bytes, Error, Result, Source};

const FIRST_REQUEST: u64 = 128 << 10;
const LARGEST_REQUEST: u64 = 8 << 20;

pub trait RemoteFile: Send + Sync + 'static {
    fn fetch(&self, range: Range<u64>) -> impl Future<Output = Result<bytes::Bytes>> + Send;
    /// See [`Source::appended`].
    fn appended(&self) -> impl Future<Output = Result<bytes::Bytes>> {
        async { Ok(bytes::Bytes::new()) }
    }
}

struct Shared<F> {
    file: F,
    path: String,
    size: u64,
}

pub fn source(file: impl RemoteFile, path: &str, size: u64) -> Box<dyn Source> {
    Box::new(Arc::new(Shared { file, path: path.to_owned(), size }))
}

impl<F: RemoteFile> Source for Arc<Shared<F>> {
    fn read(&self, range: Range<u64>) -> Bytes {
        let (shared, unasked) = (self.clone(), range.start..range.end.min(self.size));
        let request_len =
            if range.end <= range.start.saturating_add(LARGEST_REQUEST) { LARGEST_REQUEST } else { FIRST_REQUEST };
        Box::new(Ranges { shared, unasked, request_len, ahead: None, current: Ok(bytes::Bytes::new()) })
    }

    fn appended(&self) -> Result<Vec<u8>> {
        RUNTIME.block_on(self.file.appended()).map(Vec::from)
    }
}

struct Ranges<F> {
    shared: Arc<Shared<F>>,
    unasked: Range<u64>,
    request_len: u64,
    ahead: Option<JoinHandle<Result<bytes::Bytes>>>,
    /// A failure stays, so that no later read can pass over the gap.
    current: Result<bytes::Bytes>,
}

impl<F: RemoteFile> Ranges<F> {
    fn request(&mut self) -> Option<JoinHandle<Result<bytes::Bytes>>> {
        if self.unasked.is_empty() {
            return None;
        }
        let (start, len) = (self.unasked.start, self.request_len.min(self.unasked.end - self.unasked.start));
        self.unasked.start += len;
        self.request_len = (4 * self.request_len).min(LARGEST_REQUEST);
        let shared = self.shared.clone();
        Some(RUNTIME.spawn(async move {
            match shared.file.fetch(start..start + len).await? {
                bytes if bytes.len() as u64 == len => Ok(bytes),
                bytes => Err(Error::io("read", &shared.path, format!("the store sent {} bytes of {len}", bytes.len()))),
            }
        }))
    }
}

impl<F: RemoteFile> Read for Ranges<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.as_ref().is_ok_and(bytes::Bytes::is_empty)
            && let Some(request) = self.ahead.take().or_else(|| self.request())
        {
            if self.request_len == LARGEST_REQUEST {
                self.ahead = self.request();
            }
            let panicked = |error| Err(Error::io("read", &self.shared.path, error));
            self.current = RUNTIME.block_on(request).unwrap_or_else(panicked);
        }
        let current = self.current.as_mut().map_err(|error| error.clone())?;
        let count = buffer.len().min(current.len());
        current.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }
}

impl<F> Drop for Ranges<F> {
    fn drop(&mut self) {
        self.ahead.iter().for_each(JoinHandle::abort);
    }
}
