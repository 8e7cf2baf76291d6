//! An external merge sort that reads its input once.
//!
//! Writers sort a few megabytes at a time into runs. The runs together say where any rank lies, so partitions are cut
//! at exact quantiles with no sampling pass, and each reader merges its range of keys from every run:
//!
//! ```text
//! run 0   a c f | k m q | t z          a reader of (e, m] seeks each run by the
//! run 1   b e   | g l r | s            first keys of its sections: f g k l m
//! ```
//! Runs stand in input order and ties go to the earlier, so the sort is stable.

mod bounds;
mod merge;
mod run;
mod sample;
mod top;
mod writer;

use std::sync::Arc;

use pairdd_value::{Arena, Batch, Decoder};
use rayon::prelude::*;

use crate::{
    Job, Result,
    context::Context,
    stream::{BATCH_ROWS, Source},
};
pub use bounds::Bounds;
use merge::Merge;
use run::{Run, RunBuilder};
pub use sample::KeySample;
pub use top::Top;
pub use writer::{SortOutput, SortWriter};

/// A reader holds a section of every run, and every reader seeks in all of them.
const MOST_RUNS: usize = 256;

pub struct Sorted {
    runs: Vec<Arc<Run>>,
    /// Every section as `(run, section)`, in the order of their first keys.
    sparse_index: Vec<(usize, usize)>,
    pub bounds: Bounds,
}

impl Sorted {
    /// `outputs` are in input order. Without `bounds`, the records are cut into equal partitions.
    pub fn commit(outputs: &[Arc<SortOutput>], partitions: usize, bounds: Option<Bounds>, job: &Job) -> Result<Self> {
        let mut runs: Vec<_> = outputs.iter().flat_map(|output| output.runs.iter().cloned()).collect();
        while runs.len() > MOST_RUNS {
            runs = merge_neighbours(&runs, job)?;
        }
        let mut sparse_index: Vec<_> =
            (0..runs.len()).flat_map(|run| (0..runs[run].sections()).map(move |section| (run, section))).collect();
        sparse_index.sort_by_key(|&(run, section)| runs[run].first_key(section));
        let bounds = match bounds {
            Some(bounds) => bounds,
            None => Bounds::at_quantiles(&runs, &sparse_index, partitions, job)?,
        };
        Ok(Self { runs, sparse_index, bounds })
    }

    pub fn bytes(&self) -> usize {
        self.runs.iter().map(|run| run.bytes()).sum()
    }

    fn key_at(&self, (run, section): (usize, usize)) -> &[u8] {
        self.runs[run].first_key(section)
    }

    /// Morsel `index` of `count` of a partition.
    pub fn reader(&self, partition: usize, [index, count]: [u32; 2]) -> Result<SortedReader> {
        let (after, through) = self.bounds.range(partition);
        let position = |key: &[u8]| self.sparse_index.partition_point(|entry| self.key_at(*entry) <= key);
        let inside = &self.sparse_index[after.map_or(0, position)..through.map_or(self.sparse_index.len(), position)];
        let edge = |index: u32| match index {
            0 => after,
            _ if index == count || inside.is_empty() => through,
            _ => Some(self.key_at(inside[inside.len() * index as usize / count as usize])),
        };
        let runs = if index > 0 && inside.is_empty() { &[] } else { &self.runs[..] };
        let merge = Merge::after(runs, edge(index))?;
        Ok(SortedReader { merge, through: edge(index + 1).map(<[u8]>::to_vec), records: Vec::new() })
    }
}

/// Merges just enough runs to come under the limit, or one level's worth if that cannot.
fn merge_neighbours(runs: &[Arc<Run>], job: &Job) -> Result<Vec<Arc<Run>>> {
    const FAN_IN: usize = 64;
    let merged = ((runs.len() - MOST_RUNS).div_ceil(FAN_IN - 1) * FAN_IN).min(runs.len());
    let merge_group = |group: &[Arc<Run>]| {
        let (mut merge, mut builder) = (Merge::after(group, None)?, RunBuilder::default());
        while let Some(entry) = merge.peek() {
            job.check()?;
            builder.push(entry, &job.store)?;
            merge.advance()?;
        }
        builder.finish(&job.store).map(Arc::new)
    };
    let mut fewer: Vec<_> = runs[..merged].par_chunks(FAN_IN).map(merge_group).collect::<Result<_>>()?;
    fewer.extend_from_slice(&runs[merged..]);
    Ok(fewer)
}

pub struct SortedReader {
    merge: Merge,
    through: Option<Vec<u8>>,
    records: Vec<u8>,
}

impl Source for SortedReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize, _: Context) -> Result<Option<Batch<'a>>> {
        self.records.clear();
        let last_prefix = self.through.as_deref().map_or(u128::MAX, merge::prefix_of);
        let mut rows = 0;
        while rows < BATCH_ROWS
            && self.records.len() < target_bytes
            && let Some(entry) = self.merge.peek()
            && (self.merge.prefix() < last_prefix || self.through.as_deref().is_none_or(|last| entry.key <= last))
        {
            self.records.extend_from_slice(entry.record);
            self.merge.advance()?;
            rows += 1;
        }
        Ok((rows > 0).then(|| Decoder::new(&self.records).batch(arena, rows)).transpose()?)
    }
}
