//! Where bytes live, and how they are compressed.
//!
//! A path here is always complete: `/data/a.txt`, `hdfs://host:9000/data/a.txt` or `s3://bucket/data/a.txt`.
//! [`resolve`] makes one from what a user typed, and [`store_for`] gives the [`Store`] that serves it.

mod compression;
mod error;
mod glob;
mod listing;
mod local;
mod location;
mod output;
#[cfg(feature = "remote")]
mod remote;
mod spool;
mod store;

pub use compression::Compression;
pub use error::{Code, Error, Result};
pub use listing::find_files;
pub use location::{Settings, file_name, resolve, store_for};
pub use output::Output;
pub use store::{Bytes, Entry, Kind, Sink, Source, Store};
