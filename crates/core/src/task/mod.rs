//! Running a task that the scheduler described. `ts/native/specs.ts` holds the JSON's other side.
//!
//! [`run`] does all of a task. When JavaScript has steps in the middle, it pulls from a [`SourcePipeline`] and pushes to a
//! [`TaskSink`] instead.

mod commit;
mod pipeline;
mod sinks;
mod sources;
mod transport;

use std::sync::Arc;

use pairdd_expr::{Program, StepSpec};
use pairdd_value::{Arena, Batch, Decoder};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Block, Error, Host, Job, Result,
    combine::{Aggregator, Fold},
    context::Context,
    registry::{self, Id, Resource},
    shuffle::MapOutput,
    sort::{Bounds, SortOutput},
    stream::{BATCH_ROWS, Sink},
};
pub use commit::commit;
pub use pipeline::{InputMetrics, SourcePipeline};
use sinks::SinkSpec;
use sources::SourceSpec;
pub use transport::{BlockReceiver, bounds_from_samples, shuffle_blocks_of};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TaskSpec {
    job: Id,
    /// Read one after another.
    sources: Vec<SourceSpec>,
    /// The compiled steps.
    program: Option<Id>,
    sink: SinkSpec,
    /// The most records to give the sink.
    limit: Option<u64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct AggregatorSpec {
    fold: Option<Id>,
    is_reduce: bool,
    #[serde(default)]
    always_folds: bool,
}

impl AggregatorSpec {
    fn resolve(&self) -> Result<Aggregator> {
        Ok(Aggregator {
            fold: self.fold.map(registry::get).transpose()?,
            is_reduce: self.is_reduce,
            always_folds: self.always_folds,
        })
    }
}

/// What a task left behind. The job owns `output`.
#[derive(Serialize)]
pub struct TaskResult {
    pub output: Option<Id>,
    pub bytes: usize,
    pub records: u64,
    /// How many values the sink's compiled fold left to JavaScript.
    #[serde(rename = "sinkFellBack")]
    pub sink_fell_back: u64,
    #[serde(flatten)]
    pub metrics: InputMetrics,
}

/// A task's sink.
pub struct TaskSink {
    owner: Id,
    job: Arc<Job>,
    sink: Box<dyn Sink>,
    records: u64,
    arena: Arena,
}

impl TaskSink {
    pub fn new(spec: &TaskSpec) -> Result<Self> {
        Ok(Self {
            owner: spec.job,
            job: registry::get(spec.job)?,
            sink: spec.sink.open()?,
            records: 0,
            arena: Arena::new(),
        })
    }

    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, host: &dyn Host) -> Result<()> {
        self.job.check()?;
        self.records += batch.len as u64;
        if batch.len == 0 { Ok(()) } else { self.sink.push(batch, arena, Context { job: &self.job, host }) }
    }

    pub fn push_encoded(&mut self, records: &[u8], host: &dyn Host) -> Result<()> {
        let mut arena = std::mem::take(&mut self.arena);
        let mut rest = records;
        while !rest.is_empty() {
            arena.reset();
            let mut decoder = Decoder::new(rest);
            self.push(decoder.batch(&arena, BATCH_ROWS)?, &arena, host)?;
            rest = &rest[decoder.position()..];
        }
        self.arena = arena;
        Ok(())
    }

    pub fn finish(self, host: &dyn Host) -> Result<TaskResult> {
        let sink_fell_back = self.sink.fell_back();
        let resource = self.sink.finish(Context { job: &self.job, host })?;
        let bytes = resource.as_ref().map_or(0, size_of_output);
        let output = resource.map(|made| registry::insert(self.owner, made)).transpose()?;
        Ok(TaskResult { output, bytes, records: self.records, sink_fell_back, metrics: InputMetrics::default() })
    }
}

fn size_of_output(output: &Resource) -> usize {
    let block = output.downcast_ref().map(Block::bytes);
    let shuffled = || output.downcast_ref().map(MapOutput::bytes);
    block.or_else(shuffled).or_else(|| output.downcast_ref().map(SortOutput::bytes)).unwrap_or(0)
}

pub fn run(spec: TaskSpec, host: &dyn Host) -> Result<TaskResult> {
    let mut sink = TaskSink::new(&spec)?;
    let limit = spec.limit.unwrap_or(u64::MAX);
    let mut feed = SourcePipeline::new(spec)?;
    while sink.records < limit {
        let wanted = usize::try_from(limit - sink.records).unwrap_or(usize::MAX);
        let push =
            |batch: Batch<'_>, arena: &Arena| sink.push(Batch { len: batch.len.min(wanted), ..batch }, arena, host);
        if !feed.advance(host, wanted, false, push)? {
            break;
        }
    }
    Ok(TaskResult { metrics: feed.take_metrics(), ..sink.finish(host)? })
}

/// Parses a compiled function, which nests as deeply as the compiler allows.
pub fn parse_deep<T: DeserializeOwned>(json: &str) -> Result<T> {
    let mut parser = serde_json::Deserializer::from_str(json);
    parser.disable_recursion_limit();
    T::deserialize(&mut parser).map_err(Error::internal)
}

/// Builds compiled steps for a job's tasks to share. With `only_counted`, nothing looks inside their output.
pub fn prepare_steps(job: Id, json: &str, only_counted: bool) -> Result<Id> {
    let steps: Vec<StepSpec> = parse_deep(json)?;
    registry::insert(job, Arc::new(Program::new(&steps, only_counted).map_err(Error::internal)?))
}

pub fn prepare_fold(job: Id, json: &str) -> Result<Id> {
    registry::insert(job, Arc::new(Fold::from_json(json)?))
}

fn resolve_all<T: Send + Sync + 'static>(ids: &[Id]) -> Result<Vec<Arc<T>>> {
    ids.iter().map(|id| registry::get(*id)).collect()
}

/// Makes a range partitioner's bounds available to a job's tasks.
pub fn prepare_bounds(job: Id, bounds: &[u8]) -> Result<Id> {
    registry::insert(job, Arc::new(Bounds::from_bytes(bounds)?))
}
