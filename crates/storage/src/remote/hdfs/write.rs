//! A new file.
//!
//! The library mends a pipeline that breaks, but not one that it cannot set up, and a writer cannot move to another
//! NameNode. So the bytes are kept on this machine, and after such a failure the file is written again from its start.

use std::{
    io::{self, Read, Seek, Write},
    time::Duration,
};

use bytes::Bytes;
use hdfs_native::file::FileWriter;
use tempfile::SpooledTempFile;

use super::{
    Hdfs, failure,
    namenodes::{Attempt, Connection, Failures},
};
use crate::{Result, Sink, remote::RUNTIME};

const PIECE_BYTES: usize = 1 << 20;
const REPLAY_IN_MEMORY: usize = 1 << 20;
/// A file that has grown past this is not written again.
const REPLAY_BYTES: u64 = 1 << 30;
/// How long the library waits for a pipeline's acknowledgement before it drops a DataNode. It has no setting for this.
const ACK_TIMEOUT: Duration = Duration::from_secs(60);

pub struct NewFile {
    hdfs: Hdfs,
    path: String,
    writer: FileWriter,
    connection: Connection,
    /// All that has been written, unless there was no room for it.
    replay: Option<SpooledTempFile>,
    size: u64,
    failures: Failures,
}

async fn open(hdfs: &Hdfs, path: &str, connection: Connection) -> Attempt<(FileWriter, Connection)> {
    let writer =
        hdfs.namenodes.in_time(&connection, connection.client.create(hdfs.inner(path), &hdfs.write_options)).await?;
    Ok((writer, connection))
}

impl NewFile {
    pub fn create(hdfs: Hdfs, path: &str) -> Result<Self> {
        let opened = RUNTIME.block_on(hdfs.namenodes.retried(|connection| open(&hdfs, path, connection)));
        let (writer, connection) = opened.map_err(|error| failure("create", path, error))?;
        let replay = Some(SpooledTempFile::new_in(REPLAY_IN_MEMORY, &hdfs.local_directory));
        Ok(Self { hdfs, path: path.to_owned(), writer, connection, replay, size: 0, failures: Failures::default() })
    }

    /// Sends a piece, or with none closes the file.
    async fn step(&mut self, piece: Option<Bytes>) -> Attempt<()> {
        let Self { hdfs: Hdfs { namenodes, .. }, connection, writer, .. } = self;
        let step = async {
            match piece {
                Some(piece) => writer.write_bytes(piece).await.map(drop),
                None => writer.close().await,
            }
        };
        namenodes.with_datanodes(connection, ACK_TIMEOUT + 2 * namenodes.socket_timeout, step).await
    }

    async fn start_over(&mut self, replay: &mut SpooledTempFile) -> Attempt<()> {
        (self.writer, self.connection) = open(&self.hdfs, &self.path, self.hdfs.namenodes.connection()).await?;
        replay.rewind()?;
        for start in (0..self.size).step_by(PIECE_BYTES) {
            let mut piece = vec![0; PIECE_BYTES.min((self.size - start) as usize)];
            replay.read_exact(&mut piece)?;
            self.step(Some(piece.into())).await?;
        }
        Ok(())
    }

    /// After an error the file cannot be finished.
    async fn step_or_start_over(&mut self, piece: Option<Bytes>) -> Result<()> {
        let mut outcome = self.step(piece.clone()).await;
        while let Err(error) = outcome {
            let mut replay = match self.replay.take() {
                Some(replay) if self.hdfs.namenodes.back_off(&error, &mut self.failures).await => replay,
                _ => return Err(failure("write", &self.path, error)),
            };
            outcome = async {
                self.start_over(&mut replay).await?;
                self.step(piece.clone()).await
            }
            .await;
            self.replay = Some(replay);
        }
        Ok(())
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = &bytes[..bytes.len().min(PIECE_BYTES)];
        RUNTIME.block_on(self.step_or_start_over(Some(Bytes::copy_from_slice(piece))))?;
        self.size += piece.len() as u64;
        // A full disk here costs only the chance to start over.
        self.replay.take_if(|replay| self.size > REPLAY_BYTES || replay.write_all(piece).is_err());
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for NewFile {
    fn finish(mut self: Box<Self>) -> Result<()> {
        RUNTIME.block_on(self.step_or_start_over(None))
    }
}
