//! What a context owns: threads and a memory budget. And a job, which shares them and can be cancelled.

use std::{
    path::PathBuf,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
};

use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};

use crate::{Error, Result, memory::Store};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct EngineSettings {
    pub threads: usize,
    pub memory: usize,
    pub spill_directory: PathBuf,
}

/// Bytes of shuffled and cached data.
#[derive(Serialize)]
pub struct Usage {
    pub resident: usize,
    /// All that was ever written to disk.
    pub spilled: u64,
}

pub struct Engine {
    threads: usize,
    pool: OnceLock<Result<ThreadPool, String>>,
    store: Arc<Store>,
}

impl Engine {
    pub fn new(settings: EngineSettings) -> Self {
        let store = Store::new(settings.memory, settings.threads, settings.spill_directory);
        Self { threads: settings.threads, pool: OnceLock::new(), store }
    }

    /// The engine's threads, which start on first use and end when it is dropped.
    pub fn pool(&self) -> Result<&ThreadPool> {
        let pool = self.pool.get_or_init(|| {
            let builder = ThreadPoolBuilder::new().num_threads(self.threads).stack_size(8 << 20);
            builder.thread_name(|index| format!("pairdd-{index}")).build().map_err(|error| error.to_string())
        });
        pool.as_ref().map_err(Error::internal)
    }

    pub fn job(&self) -> Job {
        Job { store: self.store.clone(), cancelled: AtomicBool::new(false) }
    }

    pub fn usage(&self) -> Usage {
        Usage { resident: self.store.resident(), spilled: self.store.spilled() }
    }
}

pub struct Job {
    pub(crate) store: Arc<Store>,
    cancelled: AtomicBool,
}

impl Job {
    /// Every task of the job fails at its next batch.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}
