//! The engine: tasks, shuffle, combine, join, sort and spill. It knows nothing of Node.
//!
//! A task is a straight line, `source -> compiled steps -> sink`, that moves one batch at a time. Whatever needs a
//! user's function as JavaScript goes through a [`Host`]. Scheduling is the caller's.

mod block;
mod combine;
mod context;
mod engine;
mod error;
mod gather;
mod host;
mod key;
mod memory;
mod partitioning;
pub mod registry;
mod shuffle;
mod sort;
mod stream;
mod summary;
mod task;

pub use block::Block;
pub use combine::fold_projection;
pub use engine::{Engine, EngineSettings, Job, Usage};
pub use error::{Error, Result, catch_panic};
pub use host::{Host, HostFailed, Request};
pub use pairdd_formats::command as files_command;
pub use partitioning::{hash_partition, range_partition, sort_key};
pub use shuffle::ShuffleBlocks;
pub use task::{
    BlockReceiver, SourcePipeline, TaskResult, TaskSink, TaskSpec, bounds_from_samples, commit, parse_deep,
    prepare_bounds, prepare_fold, prepare_steps, run, shuffle_blocks_of,
};
