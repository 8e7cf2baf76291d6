//! Stores across a network. Their clients are asynchronous, and share a runtime that starts when first needed.

mod hdfs;
mod ranges;
mod s3;

use std::{
    hash::{BuildHasher, RandomState},
    sync::{Arc, LazyLock, Mutex, PoisonError},
    time::Duration,
};

use tokio::runtime::{Builder, Runtime};

use crate::{Result, Settings, Store, location::Url};
pub use s3::for_executors;

const CLIENTS_KEPT: usize = 16;
const LONGEST_PAUSE: Duration = Duration::from_secs(6);

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    let threads = std::thread::available_parallelism().map_or(2, |cores| cores.get().div_ceil(4).max(2));
    let runtime = Builder::new_multi_thread().worker_threads(threads).thread_name("pairdd-io").enable_all().build();
    runtime.expect("the system has threads to spare")
});

/// When to try a request again.
#[derive(Clone, Copy)]
struct RetryPolicy {
    retries: u32,
    /// The first pause. Each later one is twice as long, up to [`LONGEST_PAUSE`].
    interval: Duration,
}

impl RetryPolicy {
    /// `self` holds the defaults. The setting `limit_key` outranks `fs.client.retries`.
    fn configured(self, settings: &Settings, limit_key: &str, interval_key: &str) -> Result<Self> {
        let limit = settings.number(limit_key, 0.0..=1000.0)?.or(settings.number("fs.client.retries", 0.0..=100.0)?);
        let interval = settings.duration(interval_key)?.unwrap_or(self.interval);
        Ok(Self { retries: limit.map_or(self.retries, |limit| limit as u32), interval })
    }

    /// Counts a failure. Pauses and gives `true` if another try is due.
    async fn back_off(&self, failures: &mut u32) -> bool {
        if *failures >= self.retries {
            return false;
        }
        let pause = self.interval.saturating_mul(1 << (*failures).min(16)).min(LONGEST_PAUSE.max(self.interval));
        // Jitter keeps the tasks that failed together from returning together.
        let jitter = f64::from(RandomState::new().hash_one(()) as u8) / 1024.0;
        tokio::time::sleep(pause.mul_f64(1.0 + jitter)).await;
        *failures += 1;
        true
    }
}

/// A client for the URL's host or bucket. Clients are kept, so that tasks share their connections.
pub fn store_for(url: &Url, settings: &Settings) -> Result<Arc<dyn Store>> {
    type Kept = (String, Settings, Arc<dyn Store>);
    static RECENT: Mutex<Vec<Kept>> = Mutex::new(Vec::new());
    let root = format!("{}://{}", url.scheme, url.authority);
    let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((.., store)) = recent.iter().find(|(known, with, _)| *known == root && with == settings) {
        return Ok(store.clone());
    }
    // How long the store may stay silent.
    let timeout =
        Duration::from_secs_f64(settings.number("fs.client.timeoutSeconds", 0.01..=86_400.0)?.unwrap_or(30.0));
    let store: Arc<dyn Store> = match url.scheme {
        "hdfs" => Arc::new(hdfs::Hdfs::connect(&root, url.authority, settings, timeout)?),
        _ => Arc::new(s3::S3::connect(&root, url.authority, settings, timeout)?),
    };
    recent.insert(0, (root, settings.clone(), store.clone()));
    recent.truncate(CLIENTS_KEPT);
    Ok(store)
}
