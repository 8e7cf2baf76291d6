//! Saving a directory all at once. Tasks write to a hidden directory beside the target, which takes the target's
//! name only when every part is whole.

use std::{
    hash::{BuildHasher, RandomState},
    path::Path,
};

use serde::{Deserialize, Serialize};

use crate::{
    Code, Error, Result, Settings, Store, file_name,
    location::{Url, join},
    resolve,
    spool::STANDARD_INPUT,
    store_for,
};

/// Marks a directory that a store without atomic moves is still filling or emptying.
pub const INCOMPLETE: &str = "_INCOMPLETE";

#[derive(Debug, Deserialize, Serialize)]
pub struct Output {
    target: String,
    /// Where the parts are to be written.
    pub staging: String,
    overwrite: bool,
}

impl Output {
    pub fn begin(typed: &str, overwrite: bool, settings: &Settings) -> Result<Self> {
        let mut target = resolve(typed, settings)?;
        let store = store_for(&target, settings)?;
        let is_local = Url::parse(&target).is_none();
        if target != STANDARD_INPUT && store.stat(&target)?.is_some() {
            if !overwrite {
                return Err(already_exists(&target));
            }
            if is_local {
                target = replaceable(&target)?;
            }
        }
        let name = file_name(&target);
        if matches!(name, "" | "..") || target == STANDARD_INPUT {
            return Err(Error::new(Code::InvalidArgument, format!("Cannot save to {target}: name a new directory")));
        }
        let (parent, unique) = (&target[..target.len() - name.len()], RandomState::new().hash_one(()));
        let staging = format!("{parent}.pairdd-{unique:016x}");
        store.create_directory(&staging)?;
        Ok(Self { target, staging, overwrite })
    }

    pub fn commit(&self, settings: &Settings) -> Result<()> {
        let store = store_for(&self.target, settings)?;
        store.create(&join(&self.staging, "_SUCCESS"))?.finish()?;
        match store.stat(&self.target)? {
            None => store.rename(&self.staging, &self.target),
            Some(_) if self.overwrite => self.replace(&*store),
            Some(_) => Err(already_exists(&self.target)),
        }
    }

    fn replace(&self, store: &dyn Store) -> Result<()> {
        let old = format!("{}-old", self.staging);
        store.rename(&self.target, &old)?;
        if let Err(error) = store.rename(&self.staging, &self.target) {
            return Err(match store.rename(&old, &self.target) {
                Ok(()) => error,
                Err(_) => Error::new(Code::IoFailed, format!("{error}. The old data is kept in {old}")),
            });
        }
        // The save has succeeded, even if the old data lingers under its hidden name.
        let _ = store.remove(&old);
        Ok(())
    }

    pub fn abort(&self, settings: &Settings) -> Result<()> {
        store_for(&self.staging, settings)?.remove(&self.staging)
    }
}

fn already_exists(target: &str) -> Error {
    Error::new(
        Code::PathExists,
        format!("The output path {target} already exists; pass {{ overwrite: true }} to replace it"),
    )
}

/// Where a local target really is, unless replacing it would take the current or the home directory with it.
fn replaceable(target: &str) -> Result<String> {
    let real = Path::new(target).canonicalize().map_err(|error| Error::io("replace", target, error))?;
    let mut precious = [std::env::current_dir().ok(), std::env::home_dir()].into_iter().flatten();
    if precious.any(|directory| directory.canonicalize().is_ok_and(|directory| directory.starts_with(&real))) {
        let message = format!("Cannot overwrite {target}: it holds the current directory or the home directory");
        return Err(Error::new(Code::InvalidArgument, message));
    }
    Ok(real.to_string_lossy().into_owned())
}
