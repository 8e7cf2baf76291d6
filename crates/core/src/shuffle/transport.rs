//! A shuffle between machines. Spark carries it as blocks, each the part of one run that goes to one partition:
//!
//! ```text
//! partition  input  run  combined  sections  (bucket, length) for each  the sections' bytes
//! ```
//! The numbers are big-endian and four bytes each; Spark's side reads the first. Blocks may arrive in any order.

use std::{sync::Arc, vec};

use pairdd_value::Corrupt;

use super::{Bucketing, MapOutput, Run, Shuffle};
use crate::{Job, Result};

/// What one task wrote, as blocks.
pub struct ShuffleBlocks {
    output: Arc<MapOutput>,
    buckets: u32,
    next_run: usize,
    /// The `(bucket, section)` still to go of the run before that, in the order of their buckets.
    rest: vec::IntoIter<(u32, usize)>,
}

impl ShuffleBlocks {
    pub fn new(output: Arc<MapOutput>, bucketing: Bucketing) -> Self {
        Self { output, buckets: bucketing.buckets, next_run: 0, rest: vec::IntoIter::default() }
    }

    /// Appends the next block to `out`. Says whether there was one.
    pub fn write_next(&mut self, out: &mut Vec<u8>) -> Result<bool> {
        while self.rest.len() == 0 {
            let Some((_, buckets)) = self.output.runs.get(self.next_run) else { return Ok(false) };
            let mut sections: Vec<_> = buckets.iter().copied().zip(0..).collect();
            sections.sort_unstable();
            (self.rest, self.next_run) = (sections.into_iter(), self.next_run + 1);
        }
        let (run, _) = &self.output.runs[self.next_run - 1];
        let partition = self.rest.as_slice()[0].0 / self.buckets;
        let count = self.rest.as_slice().partition_point(|(bucket, _)| bucket / self.buckets == partition);
        let mut header = vec![partition, run.input, self.next_run as u32, run.combined.into(), count as u32];
        let mut sections = Vec::with_capacity(count);
        for (bucket, section) in self.rest.by_ref().take(count) {
            let section = run.read(section)?;
            header.extend([bucket % self.buckets, section.len() as u32]);
            sections.push(section);
        }
        out.extend(header.into_iter().flat_map(u32::to_be_bytes));
        sections.iter().for_each(|section| out.extend_from_slice(section));
        Ok(true)
    }
}

/// The blocks of one partition, which become a shuffle with that partition alone.
pub struct ReceivedBlocks {
    buckets: u32,
    /// Each after its place in its input.
    runs: Vec<(u32, Run, Vec<u32>)>,
}

impl ReceivedBlocks {
    pub fn new(bucketing: Bucketing) -> Self {
        Self { buckets: bucketing.buckets, runs: Vec::new() }
    }

    pub fn add(&mut self, mut block: &[u8], job: &Job) -> Result<()> {
        let mut number = || {
            let (bytes, rest) = block.split_first_chunk().ok_or(Corrupt)?;
            block = rest;
            Ok::<_, Corrupt>(u32::from_be_bytes(*bytes))
        };
        let [_, input, place, combined, count] = [number()?, number()?, number()?, number()?, number()?];
        let (mut buckets, mut ends, mut end) = (Vec::new(), Vec::new(), 0);
        for _ in 0..count {
            buckets.push(number()?);
            end += number()? as usize;
            ends.push(end);
        }
        if end != block.len() || buckets.iter().any(|bucket| *bucket >= self.buckets) {
            return Err(Corrupt.into());
        }
        let blob = job.store.put(block.to_vec(), ends)?;
        self.runs.push((place, Run { blob, input, combined: combined != 0 }, buckets));
        Ok(())
    }

    pub fn commit(mut self) -> Shuffle {
        self.runs.sort_unstable_by_key(|(place, run, _)| (run.input, *place));
        let runs = self.runs.into_iter().map(|(_, run, buckets)| (run, buckets)).collect();
        Shuffle::commit(Bucketing { partitions: 1, buckets: self.buckets }, &[Arc::new(MapOutput { runs })])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Engine, EngineSettings};

    const BUCKETING: Bucketing = Bucketing { partitions: 2, buckets: 2 };

    fn job() -> Job {
        Engine::new(EngineSettings { threads: 1, memory: 1 << 20, spill_directory: std::env::temp_dir() }).job()
    }

    /// Each run is its buckets, with one byte in each.
    fn shuffle_blocks_of(job: &Job, input: u32, runs: &[&[(u32, u8)]]) -> Vec<Vec<u8>> {
        let run = |sections: &&[(u32, u8)]| {
            let (buckets, bytes): (Vec<_>, Vec<_>) = sections.iter().copied().unzip();
            (Run { blob: job.store.put(bytes, (1..=buckets.len()).collect()).unwrap(), input, combined: true }, buckets)
        };
        let mut blocks = ShuffleBlocks::new(Arc::new(MapOutput { runs: runs.iter().map(run).collect() }), BUCKETING);
        let next = || {
            let mut block = Vec::new();
            blocks.write_next(&mut block).unwrap().then_some(block)
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn a_partition_reads_in_input_order_however_its_blocks_arrive() {
        let job = job();
        let first = shuffle_blocks_of(&job, 0, &[&[(3, b'c'), (0, b'x'), (2, b'a')], &[(3, b'd')]]);
        let second = shuffle_blocks_of(&job, 1, &[&[(3, b'e'), (1, b'y'), (2, b'b')]]);
        let mut received = ReceivedBlocks::new(BUCKETING);
        for block in first.iter().chain(&second).rev().filter(|block| block[..4] == 1u32.to_be_bytes()) {
            received.add(block, &job).unwrap();
        }

        let shuffle = received.commit();

        let read: Vec<u8> = shuffle.sections(0..2).map(|number| shuffle.read(number).unwrap().1[0]).collect();
        assert_eq!(read, b"abcde");
    }

    #[test]
    fn a_block_that_was_cut_short_is_refused() {
        let job = job();
        let block = shuffle_blocks_of(&job, 0, &[&[(0, b'x')]]).remove(0);

        for length in 0..block.len() {
            assert!(ReceivedBlocks::new(BUCKETING).add(&block[..length], &job).is_err());
        }
    }
}
