//! The two ends of a task.

use pairdd_formats::ReadReport;
use pairdd_value::{Arena, Batch};

use crate::{Error, Result, context::Context, registry::Resource};

/// Rows in a batch that the engine makes itself: few enough that its columns stay in cache.
pub const BATCH_ROWS: usize = 2048;

/// The rows in a batch of about `target_bytes`, for a source that does not know the size of its records.
pub fn rows_for(target_bytes: usize) -> usize {
    (target_bytes / 32).clamp(1, BATCH_ROWS)
}

pub trait Source: Send {
    /// The next batch, which may be empty. A reader of files takes about `target_bytes` of input for it.
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize, context: Context) -> Result<Option<Batch<'a>>>;

    /// The file and line of the record with this ordinal.
    fn locate(&self, _ordinal: u64) -> Option<(String, u64)> {
        None
    }

    /// How many values a compiled fold has left to JavaScript.
    fn fell_back(&self) -> u64 {
        0
    }

    /// What a reader of files dropped or doubted. Asked once, after the last batch that is wanted.
    fn take_report(&mut self) -> ReadReport {
        ReadReport::default()
    }
}

pub trait Sink: Send {
    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, context: Context) -> Result<()>;

    /// As for a source.
    fn fell_back(&self) -> u64 {
        0
    }

    fn finish(self: Box<Self>, context: Context) -> Result<Option<Resource>>;
}

/// The keys and the values of a batch that must hold pairs.
pub fn pairs<'a>(batch: Batch<'a>, arena: &'a Arena) -> Result<(Batch<'a>, Batch<'a>)> {
    batch.split_pairs(arena).map_err(|row| Error::about(Error::NotAPair, batch.column.get(row, arena)))
}
