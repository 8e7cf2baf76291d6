//! A new object. A small one is sent whole. A large one goes in parts, one of which is on its way while the next fills.

use std::{
    io::{self, Write},
    sync::Arc,
};

use tokio::task::JoinHandle;

use super::{
    bucket::{Bucket, Upload},
    http::{Attempt, Failure},
};
use crate::{Result, Sink, remote::RUNTIME};

/// Parts grow by this much for each thousand, since an object may have only ten thousand.
const PART_BYTES: usize = 8 << 20;

pub struct NewObject {
    bucket: Arc<Bucket>,
    key: String,
    path: String,
    buffer: Vec<u8>,
    upload: Option<Arc<Upload>>,
    sending: Option<JoinHandle<Attempt<String>>>,
    /// Of the parts that have arrived.
    etags: Vec<String>,
    size: u64,
}

impl NewObject {
    pub fn new(bucket: Arc<Bucket>, key: &str, path: &str) -> Self {
        let (key, path) = (key.to_owned(), path.to_owned());
        Self { bucket, key, path, buffer: Vec::new(), upload: None, sending: None, etags: Vec::new(), size: 0 }
    }

    fn part_bytes(&self) -> usize {
        PART_BYTES * (1 + self.etags.len() / 1000)
    }

    async fn await_part(&mut self) -> Attempt<()> {
        if let Some(part) = self.sending.take() {
            self.etags.push(part.await.map_err(|panic| Failure::Transport(panic.to_string()))??);
        }
        Ok(())
    }

    async fn send_part(&mut self) -> Attempt<Arc<Upload>> {
        self.await_part().await?;
        let upload = match &self.upload {
            Some(upload) => upload.clone(),
            None => self.upload.insert(Arc::new(self.bucket.start_upload(&self.key, false).await?)).clone(),
        };
        let (bucket, within, number) = (self.bucket.clone(), upload.clone(), self.etags.len() + 1);
        let body = std::mem::take(&mut self.buffer).into();
        self.sending = Some(RUNTIME.spawn(async move { bucket.put_part(&within, number, body).await }));
        Ok(upload)
    }

    async fn complete(&mut self) -> Attempt<()> {
        if self.upload.is_none() {
            return self.bucket.put(&self.key, std::mem::take(&mut self.buffer).into()).await;
        }
        let upload = self.send_part().await?;
        self.await_part().await?;
        self.bucket.complete_upload(&upload, &self.etags, self.size).await?;
        self.upload = None;
        Ok(())
    }

    fn settled<T>(&self, outcome: Attempt<T>) -> Result<T> {
        outcome.map_err(|failure| self.bucket.transport.error("write", &self.path, failure))
    }
}

impl Write for NewObject {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() == self.part_bytes() && !bytes.is_empty() {
            let sent = RUNTIME.block_on(self.send_part());
            self.settled(sent)?;
        }
        let count = bytes.len().min(self.part_bytes() - self.buffer.len());
        self.buffer.extend_from_slice(&bytes[..count]);
        self.size += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for NewObject {
    fn finish(mut self: Box<Self>) -> Result<()> {
        let completed = RUNTIME.block_on(self.complete());
        self.settled(completed)
    }
}

impl Drop for NewObject {
    fn drop(&mut self) {
        self.sending.iter().for_each(JoinHandle::abort);
        if let Some(upload) = &self.upload {
            RUNTIME.block_on(self.bucket.abort_upload(upload));
        }
    }
}
