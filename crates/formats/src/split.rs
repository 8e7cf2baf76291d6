//! Cutting files into partitions, by Spark's rules.

use std::{
    io::Read,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
};

use pairdd_storage::{Bytes, Entry, Error, Kind, Result, Settings, Source, store_for};
use serde::{Deserialize, Serialize};

use crate::{archive::is_named_as_packed, format::ReadKind};

/// What Hadoop takes for the block of a store that has none.
const NOMINAL_BLOCK: u64 = 32 << 20;
/// A last split may be this much longer than the others.
const SLOP: f64 = 1.1;

/// A part of a file.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Split {
    pub path: String,
    pub start: u64,
    pub end: u64,
    /// Whether any cut of `start..end` gives two valid splits. If not, the split is the whole file.
    pub divisible: bool,
    size: u64,
    version: String,
    /// Tells one listing from the next, even of a file that changed too fast for its version to show it.
    listing: u32,
}

impl Split {
    fn of(file: &Entry, range: Range<u64>, divisible: bool) -> Self {
        let (path, version) = (file.path.clone(), file.version.clone());
        Self { path, start: range.start, end: range.end, divisible, size: file.size, version, listing: 0 }
    }

    fn whole(file: &Entry) -> Self {
        // A pipe should not pass for a job too small to repay workers.
        Self::of(file, 0..if file.kind == Kind::Stream { NOMINAL_BLOCK } else { file.size }, false)
    }

    pub(crate) fn open(&self, settings: &Settings) -> Result<OpenSplit> {
        let source = store_for(&self.path, settings)?.open(&self.path, self.size, &self.version)?;
        Ok(OpenSplit { source: source.into(), split: self.clone() })
    }
}

/// A split, and the file that it is part of.
#[derive(Clone)]
pub(crate) struct OpenSplit {
    source: Arc<dyn Source>,
    split: Split,
}

impl OpenSplit {
    pub fn path(&self) -> &str {
        &self.split.path
    }

    pub fn file_size(&self) -> u64 {
        self.split.size
    }

    /// A pipe's is not.
    pub fn known_size(&self) -> Option<u64> {
        Some(self.split.size).filter(|&size| size > 0)
    }

    pub fn source(&self) -> Arc<dyn Source> {
        self.source.clone()
    }

    /// The same for all the splits of one file in one RDD.
    pub fn identity(&self) -> String {
        format!("{} {} {}", self.split.listing, self.split.version, self.split.path)
    }

    /// The bytes in which this split's records start. The file's last split reaches to `u64::MAX`.
    pub fn range(&self) -> Range<u64> {
        let Split { start, end, size, divisible, .. } = self.split;
        match divisible {
            true if start >= end => start..start,
            true if end < size => start..end,
            true => start..u64::MAX,
            false => 0..u64::MAX,
        }
    }

    pub fn read(&self, range: Range<u64>) -> Bytes {
        self.source.read(range)
    }

    /// Up to `len` bytes from `offset`, in place of what `buffer` held.
    pub fn read_at(&self, offset: u64, len: usize, buffer: &mut Vec<u8>) -> Result<()> {
        buffer.clear();
        buffer.reserve(len);
        let read = self.read(offset..offset + len as u64).read_to_end(buffer);
        read.map(drop).map_err(|error| Error::from_io("read", self.path(), error))
    }
}

/// The splits of each partition. `min_split`, in bytes, outranks `min_partitions` and the size of a block.
pub(crate) fn plan(kind: &ReadKind, files: &[Entry], min_partitions: u64, min_split: u64) -> Vec<Vec<Split>> {
    static LISTINGS: AtomicU32 = AtomicU32::new(0);
    let listing = LISTINGS.fetch_add(1, Ordering::Relaxed);
    let total: u64 = files.iter().map(|file| file.size).sum();
    if matches!(kind, ReadKind::WholeText {} | ReadKind::Binary {}) {
        return pack(files, total.div_ceil(min_partitions.max(1)));
    }
    let goal = (total / min_partitions.max(1)).max(1);
    let splits = files.iter().flat_map(|file| {
        if file.kind == Kind::Stream || file.size == 0 || (kind.has_lines() && is_named_as_packed(&file.path)) {
            return vec![Split::whole(file)];
        }
        let is_raised = min_split > goal.min(file.block_size.unwrap_or(NOMINAL_BLOCK));
        let cuts = if is_raised { steps(file.size, min_split) } else { cuts(file.size, goal, file.block_size) };
        cuts.windows(2).map(|cut| Split::of(file, cut[0]..cut[1], true)).collect()
    });
    splits.map(|split| vec![Split { listing, ..split }]).collect()
}

/// Whole files, in order. A partition is closed by the file that takes it to `goal` bytes.
fn pack(files: &[Entry], goal: u64) -> Vec<Vec<Split>> {
    let mut size = 0;
    let closes = |file: &Entry| {
        size = if size + file.size >= goal.max(1) { 0 } else { size + file.size };
        size == 0 && file.size > 0
    };
    files.split_inclusive(closes).map(|files| files.iter().map(Split::whole).collect()).collect()
}

/// The offsets between a file's splits, with 0 and its size.
fn cuts(size: u64, goal: u64, block_size: Option<u64>) -> Vec<u64> {
    let block = block_size.unwrap_or(NOMINAL_BLOCK).max(1);
    let step = goal.min(block);
    let mut count = count_of(size, step);
    if block_size.is_some() {
        count = count.max(size.div_ceil(block));
    }
    // With no real blocks to follow, equal splits keep the cores busy to the end.
    let step = if block_size.is_none() && goal >= block { size.div_ceil(count) } else { step };
    (0..count).map(|index| index * step).chain([size]).collect()
}

/// The same, every `step` bytes wherever the blocks lie.
fn steps(size: u64, step: u64) -> Vec<u64> {
    (0..count_of(size, step)).map(|index| index * step).chain([size]).collect()
}

fn count_of(size: u64, step: u64) -> u64 {
    (size as f64 / step as f64 - SLOP).ceil().max(0.0) as u64 + 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_last_split_may_run_a_tenth_over() {
        assert_eq!(cuts(53, 26, None), [0, 26, 53]);
        assert_eq!(cuts(110, 100, None), [0, 110]);
        assert_eq!(cuts(111, 100, None), [0, 100, 111]);
    }

    #[test]
    fn large_local_files_are_cut_evenly() {
        assert_eq!(cuts(75 << 20, 40 << 20, None), [0, 25 << 20, 50 << 20, 75 << 20]);
    }

    #[test]
    fn every_real_block_gets_a_split() {
        assert_eq!(cuts(201, 1000, Some(100)), [0, 100, 200, 201]);
    }
}
