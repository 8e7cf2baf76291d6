//! Reading a file up to its listed length, even while it is being written.

use std::{
    ops::Range,
    pin::pin,
    sync::{Arc, Mutex, PoisonError},
};

use bytes::{Bytes, BytesMut};
use futures_util::StreamExt;
use hdfs_native::{HdfsError, client::FileStatus, file::FileReader};

use super::{
    Hdfs, failure,
    namenodes::{Attempt, Connection},
    wire,
};
use crate::{Error, Result, remote::ranges::RemoteFile};

/// How many of a block's DataNodes may be silent in turn, each twice, before the read is retried.
const SILENT_REPLICAS: u32 = 4;
const APPENDED_BYTES: u64 = 4 << 10;

/// The library does not show a file's id. Its access time stands in: that is set when the file is made, and not by appends.
pub fn version_of(status: &FileStatus) -> String {
    format!("{}/{}", status.modification_time, status.access_time)
}

/// Where the complete blocks are, and the client that said so.
type Located = (Arc<FileReader>, Connection);

pub struct HdfsFile {
    hdfs: Hdfs,
    path: String,
    size: u64,
    version: String,
    /// It is let go after a failure, since it would never try the same DataNode again.
    located: Mutex<Option<Located>>,
}

impl HdfsFile {
    pub fn new(hdfs: Hdfs, path: &str, size: u64, version: &str) -> Self {
        Self { hdfs, path: path.to_owned(), size, version: version.to_owned(), located: Mutex::default() }
    }

    /// The file's status, if it is the one that was listed or that one with more at its end.
    async fn status(&self, connection: &Connection) -> Attempt<Option<FileStatus>> {
        let (modified, accessed) = self.version.split_once('/').unwrap_or_default();
        let is_listed = |status: &FileStatus| {
            // A writer's close sets the time of modification, perhaps after its last byte was counted.
            let is_appended = status.access_time != 0
                && status.access_time.to_string() == accessed
                && modified.parse().is_ok_and(|listed: u64| listed < status.modification_time);
            status.length as u64 >= self.size && (status.modification_time.to_string() == modified || is_appended)
        };
        match self
            .hdfs
            .namenodes
            .in_time(connection, connection.client.get_file_info(self.hdfs.inner(&self.path)))
            .await
        {
            Err(HdfsError::FileNotFound(_)) => Ok(None),
            status => Ok(Some(status?).filter(is_listed)),
        }
    }

    /// `None` if the file is no longer the one that was listed.
    async fn try_fetch(&self, connection: Connection, range: Range<u64>) -> Attempt<Option<Bytes>> {
        let (namenodes, path) = (&self.hdfs.namenodes, self.hdfs.inner(&self.path));
        let kept = || self.located.lock().unwrap_or_else(PoisonError::into_inner);
        let known = kept().clone();
        let (reader, locator) = match known {
            Some(located) => located,
            None => {
                let reader = match namenodes.in_time(&connection, connection.client.read(path)).await {
                    Err(error) if super::namenodes::is_transient(&error) => return Err(error),
                    reader => reader,
                };
                if self.status(&connection).await?.is_none() {
                    return Ok(None);
                }
                let located = (Arc::new(reader?), connection.clone());
                kept().insert(located).clone()
            }
        };
        let mut bytes = BytesMut::with_capacity((range.end - range.start) as usize);
        let complete = range.start..range.end.min(reader.file_length() as u64);
        if !complete.is_empty() {
            let mut packets =
                pin!(reader.read_range_stream(complete.start as usize, (complete.end - complete.start) as usize));
            let limit = namenodes.socket_timeout * 2 * SILENT_REPLICAS;
            while let Some(packet) = namenodes
                .with_datanodes(&locator, limit, async { packets.next().await.transpose() })
                .await
                .inspect_err(|_| *kept() = None)?
            {
                bytes.extend_from_slice(&packet);
            }
        }
        while range.start + (bytes.len() as u64) < range.end {
            let more = self.read_open_block(range.start + bytes.len() as u64..range.end).await?;
            if more.is_empty() || self.status(&connection).await?.is_none() {
                return Ok(None);
            }
            bytes.extend_from_slice(&more);
        }
        Ok(Some(bytes.freeze()))
    }

    /// The library sees only complete blocks.
    async fn read_open_block(&self, range: Range<u64>) -> Attempt<Vec<u8>> {
        let Hdfs { namenodes, by_host_name, .. } = &self.hdfs;
        let unsupported = "under Kerberos, reading a file that is open for writing. Read it once it is closed";
        let user = namenodes.user().ok_or_else(|| HdfsError::UnsupportedFeature(unsupported.into()))?;
        wire::read(namenodes, user, self.hdfs.inner(&self.path), range, *by_host_name).await
    }

    async fn try_appended(&self, connection: Connection) -> Attempt<Option<Bytes>> {
        let Some(status) = self.status(&connection).await? else { return Ok(Some(Bytes::new())) };
        let wanted = self.size..self.size + APPENDED_BYTES;
        if status.length as u64 > self.size {
            *self.located.lock().unwrap_or_else(PoisonError::into_inner) = None;
            return self.try_fetch(connection, wanted.start..wanted.end.min(status.length as u64)).await;
        }
        // The listed length of an open file ends with its last full block, which may be in the middle of a record.
        let may_be_open = status.blocksize.is_some_and(|block| self.size.is_multiple_of(block));
        let can_tell = may_be_open && self.hdfs.namenodes.user().is_some();
        Ok(Some(if can_tell { self.read_open_block(wanted).await?.into() } else { Bytes::new() }))
    }

    fn settled(&self, fetched: Attempt<Option<Bytes>>) -> Result<Bytes> {
        fetched.map_err(|error| failure("read", &self.path, error))?.ok_or_else(|| Error::changed(&self.path))
    }
}

impl RemoteFile for HdfsFile {
    async fn fetch(&self, range: Range<u64>) -> Result<Bytes> {
        self.settled(self.hdfs.namenodes.retried(|connection| self.try_fetch(connection, range.clone())).await)
    }

    async fn appended(&self) -> Result<Bytes> {
        self.settled(self.hdfs.namenodes.retried(|connection| self.try_appended(connection)).await)
    }
}
