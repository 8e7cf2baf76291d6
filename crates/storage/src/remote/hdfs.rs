//! HDFS, by its own protocol.

use std::{
    io::{self, Write},
    ops::Range,
    pin::pin,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use bytes::{Bytes, BytesMut};
use futures_util::StreamExt;
use hdfs_native::{
    Client, ClientBuilder, HdfsError, WriteOptions,
    client::FileStatus,
    file::{FileReader, FileWriter},
};

use super::{
    Patience, RUNTIME,
    ranges::{self, RemoteFile},
};
use crate::{Entry, Error, Kind, Result, Settings, Sink, Source, Store, location::hadoop_user};

const DEFAULT_PORT: u16 = 8020;
const DIRECTORY_MODE: u32 = 0o755;

type Attempt<T> = std::result::Result<T, HdfsError>;

#[derive(Clone)]
pub struct Hdfs {
    client: Client,
    root: String,
    patience: Patience,
    /// For new files. The NameNode has defaults for what is not set.
    write_options: WriteOptions,
}

impl Hdfs {
    pub fn connect(root: &str, authority: &str, settings: &Settings, patience: Patience) -> Result<Self> {
        let is_name_service = settings.get(&format!("dfs.ha.namenodes.{authority}")).is_some();
        let url =
            if is_name_service || authority.contains(':') { root.to_owned() } else { format!("{root}:{DEFAULT_PORT}") };
        let mut config = settings.0.clone();
        // Retries are ours, except that only the client can turn to another NameNode.
        config
            .entry("dfs.client.failover.max.attempts".into())
            .or_insert(if is_name_service { "4" } else { "0" }.into());
        let mut builder =
            ClientBuilder::new().with_url(url).with_config(config).with_io_runtime(RUNTIME.handle().clone());
        if !settings.get("hadoop.security.authentication").is_some_and(|method| method.eq_ignore_ascii_case("kerberos"))
        {
            builder = builder.with_user(hadoop_user(settings));
        }
        let write_options = WriteOptions {
            block_size: settings.get("dfs.blocksize").and_then(byte_count),
            replication: settings.get("dfs.replication").and_then(|count| count.parse().ok()),
            overwrite: true,
            // A task that outlives its failed job must not bring the staging directory back.
            create_parent: false,
            ..WriteOptions::default()
        };
        let client = builder.build().map_err(|error| Error::io("reach", root, error))?;
        Ok(Self { client, root: root.to_owned(), patience, write_options })
    }

    fn inner<'a>(&self, path: &'a str) -> &'a str {
        &path[self.root.len()..]
    }

    fn entry(&self, status: FileStatus) -> Entry {
        Entry {
            path: format!("{}{}", self.root, status.path),
            kind: if status.isdir { Kind::Directory } else { Kind::File },
            size: status.length as u64,
            version: status.modification_time.to_string(),
            block_size: status.blocksize.filter(|&size| size > 0),
        }
    }

    async fn in_time<T>(&self, step: impl Future<Output = Attempt<T>>) -> Attempt<T> {
        let timeout = self.patience.timeout;
        let silence = |_| Err(io::Error::new(io::ErrorKind::TimedOut, format!("no answer in {timeout:?}")).into());
        tokio::time::timeout(timeout, step).await.unwrap_or_else(silence)
    }

    async fn retried<T, F: Future<Output = Attempt<T>>>(&self, attempt: impl Fn() -> F) -> Attempt<T> {
        for retry in 0..self.patience.retries {
            match attempt().await {
                Err(error) if is_transient(&error) => {
                    tokio::time::sleep(Duration::from_millis(100 << retry.min(6))).await
                }
                settled => return settled,
            }
        }
        attempt().await
    }

    /// Makes a request that is safe to repeat.
    fn ask<T, F: Future<Output = Attempt<T>>>(&self, request: impl Fn() -> F) -> Attempt<T> {
        RUNTIME.block_on(self.retried(|| self.in_time(request())))
    }
}

/// Hadoop's sizes, such as `128m`.
fn byte_count(text: &str) -> Option<u64> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let power = ["", "k", "m", "g"].iter().position(|known| unit.eq_ignore_ascii_case(known))?;
    digits.parse::<u64>().ok()?.checked_mul(1 << (10 * power))
}

fn is_transient(error: &HdfsError) -> bool {
    match error {
        HdfsError::IOError(_) | HdfsError::DataTransferError(_) | HdfsError::ChecksumError => true,
        HdfsError::RPCError(class, _) => ["Standby", "Retriable", "SafeMode"].iter().any(|kind| class.contains(kind)),
        _ => false,
    }
}

fn failure(verb: &str, path: &str, error: HdfsError) -> Error {
    // A Java stack trace follows the first line.
    let cause = error.to_string();
    Error::io(verb, path, format_args!("{:.600}", cause.lines().next().unwrap_or_default()))
}

impl Store for Hdfs {
    fn stat(&self, path: &str) -> Result<Option<Entry>> {
        match self.ask(|| self.client.get_file_info(self.inner(path))) {
            Ok(status) => Ok(Some(Entry { path: path.to_owned(), ..self.entry(status) })),
            Err(HdfsError::FileNotFound(_)) => Ok(None),
            // No file can have such a name, but a glob or a list of URLs can.
            Err(HdfsError::RPCError(class, _)) if class.ends_with("InvalidPathException") => Ok(None),
            Err(error) => Err(failure("read", path, error)),
        }
    }

    fn list(&self, directory: &str) -> Result<Vec<Entry>> {
        let listing = RUNTIME.block_on(self.retried(|| async {
            let (pages, mut entries) = (self.client.list_status_iter(self.inner(directory), false), Vec::new());
            while let Some(status) = self.in_time(async { pages.next().await.transpose() }).await? {
                entries.push(self.entry(status));
            }
            Ok(entries)
        }));
        listing.map_err(|error| failure("list", directory, error))
    }

    fn open(&self, path: &str, size: u64, version: &str) -> Result<Box<dyn Source>> {
        let (hdfs, version) = (self.clone(), version.to_owned());
        let file = HdfsFile { hdfs, path: path.to_owned(), size, version, reader: Mutex::default() };
        Ok(ranges::source(file, path, size))
    }

    fn create(&self, path: &str) -> Result<Box<dyn Sink>> {
        let writer = self.ask(|| self.client.create(self.inner(path), &self.write_options));
        let writer = writer.map_err(|error| failure("create", path, error))?;
        Ok(Box::new(NewFile { hdfs: self.clone(), writer, path: path.to_owned() }))
    }

    fn create_directory(&self, path: &str) -> Result<()> {
        let created = self.ask(|| self.client.mkdirs(self.inner(path), DIRECTORY_MODE, true));
        created.map_err(|error| failure("create", path, error))
    }

    fn rename(&self, from: &str, to: &str) -> Result<()> {
        let moved = RUNTIME.block_on(self.in_time(self.client.rename(self.inner(from), self.inner(to), false)));
        match moved {
            // Only the answer was lost.
            Err(error)
                if is_transient(&error) && matches!((self.stat(from), self.stat(to)), (Ok(None), Ok(Some(_)))) =>
            {
                Ok(())
            }
            moved => moved.map_err(|error| failure(&format!("move {from} to"), to, error)),
        }
    }

    fn remove(&self, path: &str) -> Result<()> {
        self.ask(|| self.client.delete(self.inner(path), true))
            .map(drop)
            .map_err(|error| failure("remove", path, error))
    }
}

struct HdfsFile {
    hdfs: Hdfs,
    path: String,
    size: u64,
    version: String,
    /// Knows where the blocks are. It is let go after a failure, since it would never try the same DataNode again.
    reader: Mutex<Option<Arc<FileReader>>>,
}

impl HdfsFile {
    /// `None` if the file is no longer the one that was listed.
    async fn locate_blocks(&self) -> Attempt<Option<Arc<FileReader>>> {
        let (client, path) = (&self.hdfs.client, self.hdfs.inner(&self.path));
        let is_same = |status: FileStatus| {
            status.length as u64 == self.size && status.modification_time.to_string() == self.version
        };
        let reader = client.read(path).await;
        match client.get_file_info(path).await.map(is_same) {
            Ok(true) => Ok(Some(Arc::new(reader?)).filter(|reader| reader.file_length() as u64 >= self.size)),
            Ok(false) | Err(HdfsError::FileNotFound(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    async fn try_fetch(&self, range: Range<u64>) -> Attempt<Option<Bytes>> {
        let kept = || self.reader.lock().unwrap_or_else(PoisonError::into_inner);
        let mut reader = kept().take();
        if reader.is_none() {
            reader = self.hdfs.in_time(self.locate_blocks()).await?;
        }
        let Some(reader) = reader else { return Ok(None) };
        let len = (range.end - range.start) as usize;
        let (mut packets, mut bytes) =
            (pin!(reader.read_range_stream(range.start as usize, len)), BytesMut::with_capacity(len));
        while let Some(packet) = self.hdfs.in_time(async { packets.next().await.transpose() }).await? {
            bytes.extend_from_slice(&packet);
        }
        *kept() = Some(reader.clone());
        Ok(Some(bytes.freeze()))
    }
}

impl RemoteFile for HdfsFile {
    async fn fetch(&self, range: Range<u64>) -> Result<Bytes> {
        let fetched = self.hdfs.retried(|| self.try_fetch(range.clone())).await;
        fetched.map_err(|error| failure("read", &self.path, error))?.ok_or_else(|| Error::changed(&self.path))
    }
}

struct NewFile {
    hdfs: Hdfs,
    writer: FileWriter,
    path: String,
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = Bytes::copy_from_slice(&bytes[..bytes.len().min(1 << 20)]);
        let written = RUNTIME.block_on(self.hdfs.in_time(self.writer.write_bytes(piece)));
        Ok(written.map_err(|error| failure("write", &self.path, error))?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for NewFile {
    fn finish(mut self: Box<Self>) -> Result<()> {
        RUNTIME.block_on(self.hdfs.in_time(self.writer.close())).map_err(|error| failure("write", &self.path, error))
    }
}
