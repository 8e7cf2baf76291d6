//! Data that leaves this process for Spark, or comes from it.

use std::sync::Arc;

use serde::Deserialize;

use super::{InputMetrics, TaskResult, resolve_all, size_of_output};
use crate::{
    Job, Result,
    block::BlockWriter,
    registry::{self, Id, Resource},
    shuffle::{Bucketing, ReceivedBlocks, ShuffleBlocks},
    sort::Bounds,
};

/// How the writers of a shuffle spread their keys.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct BucketingSpec {
    partitions: u32,
    by_key: bool,
}

impl From<BucketingSpec> for Bucketing {
    fn from(BucketingSpec { partitions, by_key }: BucketingSpec) -> Self {
        Self::new(partitions, by_key)
    }
}

/// What a task with a `shuffle` sink wrote.
pub fn shuffle_blocks_of(output: Id, bucketing: BucketingSpec) -> Result<ShuffleBlocks> {
    Ok(ShuffleBlocks::new(registry::get(output)?, bucketing.into()))
}

enum Contents {
    Records(BlockWriter),
    ShuffleBlocks(ReceivedBlocks),
}

/// Takes in a block's records, or with a bucketing one partition's blocks.
pub struct BlockReceiver {
    owner: Id,
    job: Arc<Job>,
    contents: Contents,
}

impl BlockReceiver {
    pub fn new(job: Id, bucketing: Option<BucketingSpec>) -> Result<Self> {
        let contents = match bucketing {
            Some(bucketing) => Contents::ShuffleBlocks(ReceivedBlocks::new(bucketing.into())),
            None => Contents::Records(BlockWriter::default()),
        };
        Ok(Self { owner: job, job: registry::get(job)?, contents })
    }

    pub fn add(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.contents {
            Contents::Records(writer) => writer.append_encoded(bytes, &self.job.store),
            Contents::ShuffleBlocks(arrivals) => arrivals.add(bytes, &self.job),
        }
    }

    /// Records are not counted.
    pub fn finish(self) -> Result<TaskResult> {
        let made: Resource = match self.contents {
            Contents::Records(writer) => Arc::new(writer.into_block(&self.job.store)?),
            Contents::ShuffleBlocks(arrivals) => Arc::new(arrivals.commit()),
        };
        let bytes = size_of_output(&made);
        Ok(TaskResult {
            output: Some(registry::insert(self.owner, made)?),
            bytes,
            records: 0,
            sink_fell_back: 0,
            metrics: InputMetrics::default(),
        })
    }
}

/// `samples` are the blocks of tasks with a `sample` sink.
pub fn bounds_from_samples(samples: &[Id], partitions: usize, ascending: bool) -> Result<Vec<u8>> {
    Ok(Bounds::from_samples(&resolve_all(samples)?, partitions, ascending)?.to_bytes())
}
