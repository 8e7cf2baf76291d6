//! What every store can do.

use std::{
    io::{Read, Write},
    ops::Range,
};

use crate::Result;

pub type Bytes = Box<dyn Read + Send>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    File,
    Directory,
    /// A pipe or a device: its size is not known, and it is read from its start.
    Stream,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub path: String,
    pub kind: Kind,
    pub size: u64,
    /// Differs once the content has changed: a time of modification or an entity tag.
    pub version: String,
    /// The size of the blocks that the file is stored in, where it has any.
    pub block_size: Option<u64>,
}

pub trait Store: Send + Sync {
    /// What is at `path`, if anything.
    fn stat(&self, path: &str) -> Result<Option<Entry>>;
    /// The children of a directory, in any order.
    fn list(&self, directory: &str) -> Result<Vec<Entry>>;
    /// Opens a file, which must still have the size and the version that it was listed with.
    fn open(&self, path: &str, size: u64, version: &str) -> Result<Box<dyn Source>>;
    /// Creates a file, or replaces one.
    fn create(&self, path: &str) -> Result<Box<dyn Sink>>;
    /// Creates a directory and its parents.
    fn create_directory(&self, path: &str) -> Result<()>;
    /// Moves a file or a directory to a path that is free. No reader may mistake half a move for the whole.
    fn rename(&self, from: &str, to: &str) -> Result<()>;
    /// Removes a file or a whole directory, if it is there.
    fn remove(&self, path: &str) -> Result<()>;
}

/// An open file.
pub trait Source: Send + Sync {
    /// All the bytes of `range` that lie within the file, or an error: never fewer.
    fn read(&self, range: Range<u64>) -> Bytes;
}

/// A file being written. One that is dropped unfinished may hold any part of its bytes.
pub trait Sink: Write + Send {
    fn finish(self: Box<Self>) -> Result<()>;
}
