//! Pairs, grouped by where they are going.
//!
//! Each partition is cut into buckets by a stable hash of the key, so that a reader needs a table for only one small
//! bucket at a time. A writer fills all buckets at once, and every few megabytes lays them end to end as a run:
//!
//! ```text
//!                 bucket 0   bucket 1   bucket 2 ...
//! input 0, run 0  [a1 c1]    [b1]       [d1]
//! input 0, run 1  [a2]                  [d2 d3]       a reader goes down one column
//! input 1, run 0  [c2 a3]    [b2]
//! ```
//! A column is in input order wherever runs were cut and whether or not they spilled, which is why results repeat.

mod transport;
mod writer;

use std::{ops::Range, sync::Arc};

use crate::{
    Result,
    memory::{Blob, Section},
};
pub use transport::{ReceivedBlocks, ShuffleBlocks};
pub use writer::ShuffleWriter;

/// How keys are spread. The number of buckets depends on nothing but the number of partitions.
#[derive(Clone, Copy)]
pub struct Bucketing {
    pub partitions: u32,
    /// For each partition; a power of two.
    pub buckets: u32,
}

impl Bucketing {
    /// Without `by_key`, a partition is one bucket and keeps its records in input order.
    pub fn new(partitions: u32, by_key: bool) -> Self {
        Self { partitions, buckets: if by_key { (256 / partitions.max(1)).next_power_of_two().max(4) } else { 1 } }
    }

    fn total(self) -> usize {
        self.partitions as usize * self.buckets as usize
    }

    /// The buckets of morsel `index` when a partition is read in `count` morsels.
    pub fn morsel(self, partition: u32, [index, count]: [u32; 2]) -> Range<usize> {
        let edge = |index: u32| (partition * self.buckets + index * self.buckets / count) as usize;
        edge(index)..edge(index + 1)
    }
}

#[derive(Clone)]
pub struct Run {
    blob: Arc<Blob>,
    /// The partition that wrote it.
    pub input: u32,
    /// Whether its values are an aggregator's states.
    pub combined: bool,
}

impl Run {
    pub fn read(&self, section: usize) -> Result<Section> {
        self.blob.read(section)
    }
}

/// What one task wrote: runs, each with the bucket of each of its sections.
pub struct MapOutput {
    runs: Vec<(Run, Vec<u32>)>,
}

impl MapOutput {
    pub fn bytes(&self) -> usize {
        self.runs.iter().map(|(run, _)| run.blob.bytes()).sum()
    }
}

pub struct Shuffle {
    pub bucketing: Bucketing,
    runs: Vec<Run>,
    /// Bucket `b` is `sections[starts[b]..starts[b + 1]]`. Only sections that exist are listed, so many small
    /// inputs and outputs cost their sum and not their product.
    starts: Vec<usize>,
    /// `(run, section)`
    sections: Vec<(u32, u32)>,
}

impl Shuffle {
    /// `outputs` are in input order.
    pub fn commit(bucketing: Bucketing, outputs: &[Arc<MapOutput>]) -> Self {
        let written = || outputs.iter().flat_map(|output| &output.runs);
        let mut starts = vec![0; bucketing.total() + 2];
        written().flat_map(|(_, buckets)| buckets).for_each(|&bucket| starts[bucket as usize + 2] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut sections = vec![(0, 0); starts[bucketing.total() + 1]];
        for (run, (_, buckets)) in (0..).zip(written()) {
            for (section, &bucket) in (0..).zip(buckets) {
                let next = &mut starts[bucket as usize + 1];
                sections[*next] = (run, section);
                *next += 1;
            }
        }
        Self { bucketing, runs: written().map(|(run, _)| run.clone()).collect(), starts, sections }
    }

    pub fn bytes(&self) -> usize {
        self.runs.iter().map(|run| run.blob.bytes()).sum()
    }

    pub fn is_all_combined(&self) -> bool {
        self.runs.iter().all(|run| run.combined)
    }

    /// The numbers of the sections of some buckets, in reading order.
    pub fn sections(&self, buckets: Range<usize>) -> Range<usize> {
        self.starts[buckets.start]..self.starts[buckets.end]
    }

    pub fn read(&self, number: usize) -> Result<(&Run, Section)> {
        let (run, section) = self.sections[number];
        let run = &self.runs[run as usize];
        Ok((run, run.read(section as usize)?))
    }
}
