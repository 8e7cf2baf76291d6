//! What every store can do.

use std::{
    io::{Read, Write},
    ops::Range,
};

use crate::{Result, output::Committer};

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
    /// Moves a file or a directory, in one step, to a path that is free.
    fn rename(&self, from: &str, to: &str) -> Result<()>;
    /// Removes a file or a whole directory, if it is there.
    fn remove(&self, path: &str) -> Result<()>;
    /// Fails if files written in this directory would not be stored soundly.
    fn check_writable(&self, _directory: &str) -> Result<()> {
        Ok(())
    }
    /// How a save takes effect, in a store that cannot rename.
    fn committer(&self) -> Option<&dyn Committer> {
        None
    }
}

/// An open file.
pub trait Source: Send + Sync {
    /// All the bytes of `range` that lie within the file, or an error: never fewer.
    fn read(&self, range: Range<u64>) -> Bytes;
    /// The first few kilobytes that have been written past the listed size, where a store lets a listed file grow.
    fn appended(&self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }
}

/// A file being written. One that is dropped unfinished may hold any part of its bytes.
pub trait Sink: Write + Send {
    fn finish(self: Box<Self>) -> Result<()>;
}
