//! Data that leaves this process for Spark, or comes from it.

use std::sync::Arc;

use serde::Deserialize;

use super::{Intake, Outcome, resolve_all, size_of_output};
use crate::{
    Job, Result,
    block::BlockWriter,
    registry::{self, Id, Resource},
    shuffle::{Arrivals, Parcels, Spread},
    sort::Bounds,
};

/// How the writers of a shuffle spread their keys.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SpreadSpec {
    partitions: u32,
    by_key: bool,
}

impl From<SpreadSpec> for Spread {
    fn from(SpreadSpec { partitions, by_key }: SpreadSpec) -> Self {
        Self::new(partitions, by_key)
    }
}

/// What a task with a `shuffle` sink wrote.
pub fn parcels_of(output: Id, spread: SpreadSpec) -> Result<Parcels> {
    Ok(Parcels::new(registry::get(output)?, spread.into()))
}

enum Contents {
    Records(BlockWriter),
    Parcels(Arrivals),
}

/// Takes in a block's records, or with a spread one partition's parcels.
pub struct Inbox {
    owner: Id,
    job: Arc<Job>,
    contents: Contents,
}

impl Inbox {
    pub fn new(job: Id, spread: Option<SpreadSpec>) -> Result<Self> {
        let contents = match spread {
            Some(spread) => Contents::Parcels(Arrivals::new(spread.into())),
            None => Contents::Records(BlockWriter::default()),
        };
        Ok(Self { owner: job, job: registry::get(job)?, contents })
    }

    pub fn add(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.contents {
            Contents::Records(writer) => writer.append_encoded(bytes, &self.job.store),
            Contents::Parcels(arrivals) => arrivals.add(bytes, &self.job),
        }
    }

    /// Records are not counted.
    pub fn finish(self) -> Result<Outcome> {
        let made: Resource = match self.contents {
            Contents::Records(writer) => Arc::new(writer.into_block(&self.job.store)?),
            Contents::Parcels(arrivals) => Arc::new(arrivals.seal()),
        };
        let bytes = size_of_output(&made);
        Ok(Outcome { output: Some(registry::insert(self.owner, made)?), bytes, records: 0, intake: Intake::default() })
    }
}

/// `samples` are the blocks of tasks with a `sample` sink.
pub fn bounds_from_samples(samples: &[Id], partitions: usize, ascending: bool) -> Result<Vec<u8>> {
    Ok(Bounds::from_samples(&resolve_all(samples)?, partitions, ascending)?.to_bytes())
}
