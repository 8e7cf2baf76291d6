//! What a context owns: threads and a memory budget. And a job, which shares them and can be cancelled.

use std::{
    path::PathBuf,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
};

use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};

use crate::{Error, Result, memory::Store};

const STACK_BYTES: usize = 8 << 20;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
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
    /// How much of the work given to `spawn` is still being done.
    busy: Arc<AtomicUsize>,
    store: Arc<Store>,
}

impl Engine {
    pub fn new(settings: EngineSettings) -> Self {
        let store = Store::new(settings.memory, settings.threads, settings.spill_directory);
        Self { threads: settings.threads, pool: OnceLock::new(), busy: Arc::default(), store }
    }

    /// The engine's threads, which start on first use and end when it is dropped.
    fn pool(&self) -> Result<&ThreadPool> {
        let pool = self.pool.get_or_init(|| {
            let builder = ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES);
            builder.thread_name(|index| format!("pairdd-{index}")).build().map_err(|error| error.to_string())
        });
        pool.as_ref().map_err(Error::internal)
    }

    /// Starts `work` at once, and hands its result to `done`. The scheduler limits how much runs, and may let a job that
    /// would starve exceed the number of threads; its work then gets a thread of its own.
    pub fn spawn<T>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
        done: impl FnOnce(T) + Send + 'static,
    ) -> Result<()> {
        let (pool, busy) = (self.pool()?, self.busy.clone());
        let run = move || {
            let result = work();
            busy.fetch_sub(1, Ordering::Relaxed);
            done(result);
        };
        if self.busy.fetch_add(1, Ordering::Relaxed) < self.threads {
            pool.spawn_fifo(run);
        } else if let Err(error) = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(run) {
            self.busy.fetch_sub(1, Ordering::Relaxed);
            return Err(Error::internal(error));
        }
        Ok(())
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
    pub(crate) cancelled: AtomicBool,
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
