//! Saving a directory all at once. Tasks write their parts to a hidden staging directory, and a [`Committer`] makes
//! them the target only when every part is whole.

mod rename;

use std::{
    hash::{BuildHasher, RandomState},
    io::Read,
    path::Path,
};

use serde::{Deserialize, Serialize};

use crate::{
    Code, Entry, Error, Result, Settings, Store, file_name,
    location::{Url, join},
    resolve,
    spool::STANDARD_INPUT,
    store_for,
};
use rename::RenameCommitter;
pub use rename::recovery_advice;

/// Marks a directory that holds a mixture of old and new data. Its text says where the old data is.
pub const INCOMPLETE: &str = "_INCOMPLETE";
pub const SUCCESS: &str = "_SUCCESS";
/// Begins the name of every directory that a save keeps for itself.
pub const STAGING_PREFIX: &str = ".pairdd-";

/// One save. The driver holds it between `begin` and `commit` or `abort`.
#[derive(Debug, Deserialize, Serialize)]
pub struct Output {
    pub(crate) target: String,
    /// Where the parts are to be written.
    pub staging: String,
    /// Where the data that is replaced waits until the save has succeeded.
    pub(crate) backup: String,
    pub(crate) overwrite: bool,
    /// The version of the [`INCOMPLETE`] marker that the target had at the start, if it had one.
    pub(crate) stale_marker: Option<String>,
}

/// A commit protocol.
pub trait Committer {
    /// Refuses a target that exists, unless the save may overwrite it, and readies the staging directory.
    fn begin(&self, output: &mut Output) -> Result<()>;
    /// Makes the staged files the target, or else leaves the target as it was. `parts` must all be among them: they
    /// are paths below the staging directory, at any depth.
    fn commit(&self, output: &Output, parts: &[String]) -> Result<()>;
    /// Removes the staged files. It never removes the backup.
    fn abort(&self, output: &Output) -> Result<()>;
}

impl Output {
    pub fn begin(typed: &str, overwrite: bool, settings: &Settings) -> Result<Self> {
        let mut target = resolve(typed, settings)?;
        if overwrite && Url::parse(&target).is_none() && target != STANDARD_INPUT && Path::new(&target).exists() {
            target = replaceable(&target)?;
        }
        let name = file_name(&target);
        if matches!(name, "" | "..") || target == STANDARD_INPUT {
            return Err(match target != STANDARD_INPUT && !overwrite {
                true => already_exists(&target),
                false => Error::new(Code::InvalidArgument, format!("Cannot save to {target}: name a new directory")),
            });
        }
        let staging = format!("{}{:016x}", staging_stem(&target), RandomState::new().hash_one(()));
        let mut output = Self { target, backup: format!("{staging}-old"), staging, overwrite, stale_marker: None };
        with_committer(&output.target.clone(), settings, |committer| committer.begin(&mut output))?;
        Ok(output)
    }

    pub fn commit(&self, parts: &[String], settings: &Settings) -> Result<()> {
        with_committer(&self.target, settings, |committer| committer.commit(self, parts))
    }

    pub fn abort(&self, settings: &Settings) -> Result<()> {
        with_committer(&self.target, settings, |committer| committer.abort(self))
    }

    pub(crate) fn missing_part(&self, part: &str) -> Error {
        Error::io("save", &self.target, format!("{} was written, and is no longer there", join(&self.staging, part)))
    }
}

fn with_committer(target: &str, settings: &Settings, step: impl FnOnce(&dyn Committer) -> Result<()>) -> Result<()> {
    let store = store_for(target, settings)?;
    match store.committer() {
        Some(committer) => step(committer),
        None => step(&RenameCommitter::new(&*store, target, settings)?),
    }
}

/// How the staging directories beside `target` begin. A checksum of its name tells them from those of its siblings.
fn staging_stem(target: &str) -> String {
    let name = file_name(target);
    format!("{}{STAGING_PREFIX}{:08x}", &target[..target.len() - name.len()], crc32fast::hash(name.as_bytes()))
}

pub fn already_exists(target: &str) -> Error {
    Error::new(
        Code::PathExists,
        format!("The output path {target} already exists; pass {{ overwrite: true }} to replace it"),
    )
}

/// The error for reading a `directory` that holds an [`INCOMPLETE`] `marker`.
pub fn unfinished(store: &dyn Store, directory: &str, marker: &Entry) -> Error {
    let mut note = String::new();
    if let Ok(source) = store.open(&marker.path, marker.size, &marker.version) {
        // The advice stands without the note.
        let _ = source.read(0..2048).read_to_string(&mut note);
    }
    let problem = format!("{directory} is the output of a save that has not finished: it holds {INCOMPLETE}");
    let message = format!("{problem}. If that save has stopped, save again with {{ overwrite: true }}. {note}");
    Error::new(Code::MalformedInput, message.trim_end())
}

/// Where a local target really is, unless replacing it would take the current or the home directory with it.
fn replaceable(target: &str) -> Result<String> {
    let real = Path::new(target).canonicalize().map_err(|error| Error::io("replace", target, error))?;
    let mut precious = [std::env::current_dir().ok(), std::env::home_dir()].into_iter().flatten();
    if precious.any(|directory| directory.canonicalize().is_ok_and(|directory| directory.starts_with(&real))) {
        let message = format!("Cannot overwrite {target}: it holds the current directory or the home directory");
        return Err(Error::new(Code::InvalidArgument, message));
    }
    resolve(&real.to_string_lossy(), &Settings::default())
}
