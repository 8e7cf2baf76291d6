//! File formats: splits, readers and writers.
//!
//! The driver plans splits and commits outputs through [`command`]. A task calls [`open`] on each of its splits, or
//! [`create`] for its part. A record belongs to the split that holds its first byte.

mod command;
mod format;
mod scan;
mod split;
mod text;
mod window;

pub use command::command;
pub use format::{ReadFormat, WriteFormat};
pub use pairdd_storage::Error;
use pairdd_storage::{Code, Result};
use pairdd_value::{Arena, Batch};
pub use split::Split;

use crate::format::ReadKind;

pub trait Reader: Send {
    /// The records in about `target_bytes` of input, or `None` at the split's end. A batch is never empty.
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize) -> Result<Option<Batch<'a>>>;
    /// The file and the line, from 1, of this split's record number `ordinal`, from 0. It may read the file again.
    fn locate(&self, ordinal: u64) -> Option<(String, u64)>;
}

pub trait Writer: Send {
    fn write<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<()>;
}

/// Reads one split. Given `fields`, a format of rows may leave every other top-level field out.
pub fn open(format: &ReadFormat, split: &Split, _fields: Option<&[String]>) -> Result<Box<dyn Reader>> {
    let file = split.open(&format.store)?;
    Ok(match &format.kind {
        ReadKind::Text(decoding) => Box::new(text::LineReader::open(file, decoding)?),
    })
}

/// Starts the file at `path`, in place of any that is there.
pub fn create(_format: &WriteFormat, path: &str) -> Result<Box<dyn Writer>> {
    Err(Error::new(Code::InvalidArgument, format!("There is no writer for {path}")))
}
