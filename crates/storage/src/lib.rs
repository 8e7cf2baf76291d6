//! Where bytes live.
//!
//! A path here is always complete: `/data/a.txt`, `hdfs://host:9000/data/a.txt` or `s3://bucket/data/a.txt`.
//! [`resolve`] makes one from what a user typed, and [`store_for`] gives the [`Store`] that serves it.

mod error;
mod glob;
mod listing;
mod local;
mod location;
mod output;
#[cfg(feature = "remote")]
mod remote;
mod settings;
mod site;
mod spool;
mod store;

pub use error::{Code, Error, Result};
pub use listing::*;
pub use location::{file_name, for_executors, resolve, store_for};
pub use output::{Committer, Output, recovery_advice, unfinished};
pub use settings::Settings;
pub use site::Site;
pub use store::{Bytes, Entry, Kind, Sink, Source, Store};
