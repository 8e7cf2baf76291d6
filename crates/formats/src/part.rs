//! One file of an output, whatever its format.

use pairdd_storage::{Error, Result, Settings, Sink, store_for};
use pairdd_value::{Arena, Batch, Val};

use crate::{Writer, compression::Compression};

const FLUSH_BYTES: usize = 256 << 10;

/// Turns records into the bytes of a format.
pub trait Serializer: Send {
    fn record<'a>(&mut self, record: Val<'a>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()>;

    /// Adds what is still held back, and whatever ends a file.
    fn end(&mut self, _out: &mut Vec<u8>) -> Result<()> {
        Ok(())
    }
}

struct Part<S> {
    serializer: S,
    pending: Vec<u8>,
    sink: Box<dyn Sink>,
    path: String,
}

pub fn create(
    serializer: impl Serializer + 'static,
    compression: Option<Compression>,
    path: &str,
    settings: &Settings,
) -> Result<Box<dyn Writer>> {
    let mut sink = store_for(path, settings)?.create(path)?;
    if let Some(compression) = compression {
        sink = compression.encoder(sink, path)?;
    }
    Ok(Box::new(Part { serializer, pending: Vec::new(), sink, path: path.to_owned() }))
}

impl<S> Part<S> {
    fn flush(&mut self) -> Result<()> {
        self.sink.write_all(&self.pending).map_err(|error| Error::from_io("write", &self.path, error))?;
        self.pending.clear();
        Ok(())
    }
}

impl<S: Serializer> Writer for Part<S> {
    fn write<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena) -> Result<()> {
        for &record in batch.rows(arena) {
            self.serializer.record(record, arena, &mut self.pending)?;
            if self.pending.len() >= FLUSH_BYTES {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.serializer.end(&mut self.pending)?;
        self.flush()?;
        self.sink.finish()
    }
}
