//! Where a sorted whole is cut into partitions.

use std::sync::Arc;

use pairdd_value::Corrupt;

use super::{merge::Merge, run::Run};
use crate::{Job, Result};

/// The greatest sort key of each partition but the last.
pub struct Bounds(pub(super) Vec<Vec<u8>>);

impl Bounds {
    /// For sort keys that begin with their partition's number.
    pub fn by_number(partitions: usize) -> Self {
        Self((1..partitions as u32).map(|next| next.to_be_bytes().to_vec()).collect())
    }

    /// The keys at equally spaced ranks. Being exact, they do not depend on how the records fell into runs.
    pub(super) fn at_quantiles(
        runs: &[Arc<Run>],
        sparse_index: &[(usize, usize)],
        partitions: usize,
        job: &Job,
    ) -> Result<Self> {
        let mut total = 0;
        let mut most_before = Vec::with_capacity(sparse_index.len());
        for &(run, section) in sparse_index {
            most_before.push(total);
            total += runs[run].rank(section + 1) - runs[run].rank(section);
        }
        // Seeking scans about a section of each run, so anything nearer is quicker to walk to.
        let walking_distance = total * runs.len() as u64 / sparse_index.len().max(1) as u64;
        let mut merge = Merge::after(runs, None)?;
        let mut keys = Vec::new();
        let mut passed = Vec::new();
        for next in 1..partitions as u128 {
            job.check()?;
            let rank = ((next * u128::from(total)).div_ceil(partitions as u128) as u64).saturating_sub(1);
            if rank > merge.rank + walking_distance {
                let (run, section) = sparse_index[most_before.partition_point(|before| *before <= rank) - 1];
                passed = runs[run].first_key(section).to_vec();
                merge = Merge::after(runs, Some(&passed))?;
            }
            while merge.rank < rank {
                merge.advance()?;
            }
            // A seek that went past the rank skipped only copies of the key that it was given.
            keys.push(merge.peek().filter(|_| merge.rank == rank).map_or(&passed[..], |entry| entry.key).to_vec());
        }
        Ok(Self(keys))
    }

    /// A key equal to a bound falls on the earlier side.
    pub fn partition_of(&self, key: &[u8]) -> usize {
        self.0.partition_point(|bound| bound[..] < *key)
    }

    /// A partition holds the keys above the first, up to and including the second.
    pub fn range(&self, partition: usize) -> (Option<&[u8]>, Option<&[u8]>) {
        (partition.checked_sub(1).map(|before| &self.0[before][..]), self.0.get(partition).map(Vec::as_slice))
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.iter().flat_map(|key| (key.len() as u32).to_le_bytes().into_iter().chain(key.iter().copied())).collect()
    }

    pub fn from_bytes(mut bytes: &[u8]) -> Result<Self, Corrupt> {
        let mut keys = Vec::new();
        while let Some((len, rest)) = bytes.split_first_chunk() {
            let (key, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize).ok_or(Corrupt)?;
            keys.push(key.to_vec());
            bytes = rest;
        }
        Ok(Self(keys))
    }
}
