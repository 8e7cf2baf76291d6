//! File formats: splits, readers and writers.
//!
//! The driver plans splits and commits outputs through [`command`]. A task calls [`open`] on each of its splits, or
//! [`create`] for its part. A record belongs to the split that holds its first byte.

mod archive;
mod binary;
mod calendar;
mod command;
mod compression;
mod csv;
mod format;
mod json;
mod marked;
mod memo;
mod object;
mod opaque;
mod part;
mod plan;
mod records;
mod report;
mod scan;
mod schema;
mod sequence;
mod split;
mod stringify;
#[cfg(test)]
mod tests;
mod text;
mod types;
mod window;

pub use command::command;
pub use csv::{AlignRequest, align_headers};
pub use format::{ReadFormat, WriteFormat};
pub use pairdd_storage::Error;
use pairdd_storage::Result;
use pairdd_value::{Arena, Batch};
pub use plan::{PlanRequest, plan};
pub use report::{ReadReport, Warning, WarningKind};
pub use split::Split;

use crate::format::{ReadKind, WriteKind};

pub trait Reader: Send {
    /// The records in about `target_bytes` of input, or `None` at the split's end. A batch may be empty.
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize) -> Result<Option<Batch<'a>>>;
    /// The file and the line, from 1, of this split's record number `ordinal`, from 0, which must be in the last batch.
    /// It may read the file again.
    fn locate(&self, ordinal: u64) -> Option<(String, u64)>;
    /// What was dropped or seemed doubtful so far. Ask once, after the last batch that is wanted.
    fn take_report(&mut self) -> ReadReport {
        ReadReport::default()
    }
}

pub trait Writer: Send {
    fn write<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<()>;
}

/// Reads one split. Given `fields`, a format of rows may leave every other top-level field out.
pub fn open(format: &ReadFormat, split: &Split, fields: Option<&[String]>) -> Result<Box<dyn Reader>> {
    let file = split.open(&format.store)?;
    Ok(match &format.kind {
        ReadKind::Text(_) | ReadKind::Csv(_) | ReadKind::Json(_) => {
            Box::new(records::RecordReader::new(format, file, fields))
        }
        ReadKind::WholeText {} => Box::new(binary::WholeTextReader::new(file, format)),
        ReadKind::Binary {} => Box::new(binary::WholeFileReader::open(file)?),
        ReadKind::BinaryRecords { record_length } => {
            Box::new(binary::FixedLengthReader::open(file, record_length.get()))
        }
        ReadKind::Sequence { bigint } => Box::new(sequence::SequenceReader::open(file, *bigint == Some(true))?),
        ReadKind::Object {} => Box::new(object::ObjectReader::open(file)?),
    })
}

/// Starts the file at `path`, in place of any that is there.
pub fn create(format: &WriteFormat, path: &str) -> Result<Box<dyn Writer>> {
    let store = &format.store;
    match &format.kind {
        WriteKind::Text { compression } => part::create(text::LineSerializer::Text, *compression, path, store),
        WriteKind::Json { compression } => part::create(text::LineSerializer::Json, *compression, path, store),
        WriteKind::Csv(options) => {
            let notes = format.notes.clone().map(|directory| csv::Notes { directory, settings: store.clone() });
            part::create(csv::CsvSerializer::new(options, notes), options.compression, path, store)
        }
        WriteKind::Sequence(options) => part::create(sequence::SequenceSerializer::new(options), None, path, store),
        WriteKind::Object {} => part::create(object::ObjectSerializer::new(), None, path, store),
    }
}
