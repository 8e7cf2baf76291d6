//! Stores across a network. Their clients are asynchronous, and share a runtime that starts when first needed.

mod hdfs;
mod ranges;
mod s3;
mod s3_client;

use std::{
    sync::{Arc, LazyLock, Mutex, PoisonError},
    time::Duration,
};

use tokio::runtime::{Builder, Runtime};

use crate::{Code, Error, Result, Settings, Store, location::Url};

const CLIENTS_KEPT: usize = 16;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    let threads = std::thread::available_parallelism().map_or(2, |cores| cores.get().div_ceil(4).max(2));
    let runtime = Builder::new_multi_thread().worker_threads(threads).thread_name("pairdd-io").enable_all().build();
    runtime.expect("the system has threads to spare")
});

/// How patient to be with a store.
#[derive(Clone, Copy)]
struct Patience {
    retries: u32,
    /// How long the store may stay silent.
    timeout: Duration,
}

impl Patience {
    fn new(settings: &Settings) -> Result<Self> {
        let number = |key: &str, default: f64, min: f64, max: f64| {
            let value = settings.get(key).map_or(Some(default), |text| text.parse().ok());
            let invalid = || Error::new(Code::InvalidArgument, format!("{key} must be a number from {min} to {max}"));
            value.filter(|value| (min..=max).contains(value)).ok_or_else(invalid)
        };
        Ok(Self {
            retries: number("fs.client.retries", 3.0, 0.0, 100.0)? as u32,
            timeout: Duration::from_secs_f64(number("fs.client.timeoutSeconds", 30.0, 0.01, 86_400.0)?),
        })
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
    let patience = Patience::new(settings)?;
    let store: Arc<dyn Store> = match url.scheme {
        "hdfs" => Arc::new(hdfs::Hdfs::connect(&root, url.authority, settings, patience)?),
        _ => Arc::new(s3::S3::new(s3_client::connect(&root, url.authority, settings, patience)?)),
    };
    recent.insert(0, (root, settings.clone(), store.clone()));
    recent.truncate(CLIENTS_KEPT);
    Ok(store)
}
