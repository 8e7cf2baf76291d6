//! The commit protocol of a store that renames a directory in one step: local files and HDFS.

use std::collections::HashSet;

use super::{Committer, Output, SUCCESS, already_exists, staging_stem};
use crate::{
    Code, Error, Kind, Result, Settings, Store, file_name, glob,
    location::{Url, join},
};

pub struct RenameCommitter<'a> {
    store: &'a dyn Store,
    /// Hadoop's umask, for local files. HDFS applies it to all that it creates.
    umask: Option<u32>,
}

impl<'a> RenameCommitter<'a> {
    pub fn new(store: &'a dyn Store, target: &str, settings: &Settings) -> Result<Self> {
        Ok(Self { store, umask: settings.umask()?.filter(|_| Url::parse(target).is_none()) })
    }

    /// Gathers the paths of the files at any depth below `directory`, and applies the umask on the way.
    fn finish_files(&self, directory: &str, files: &mut HashSet<String>) -> Result<()> {
        for entry in self.store.list(directory)? {
            self.restrict(&entry.path, entry.kind)?;
            match entry.kind {
                Kind::Directory => self.finish_files(&entry.path, files)?,
                _ => drop(files.insert(entry.path)),
            }
        }
        Ok(())
    }

    #[cfg(unix)]
    fn restrict(&self, path: &str, kind: Kind) -> Result<()> {
        use std::{fs, os::unix::fs::PermissionsExt};
        let Some(umask) = self.umask else { return Ok(()) };
        let set = fs::metadata(path).and_then(|found| {
            // A directory keeps the set-group-id bit that it inherited.
            let full = if kind == Kind::Directory { 0o777 | found.permissions().mode() & 0o2000 } else { 0o666 };
            fs::set_permissions(path, fs::Permissions::from_mode(full & !umask))
        });
        set.map_err(|error| Error::io("set the permissions of", path, error))
    }

    /// Windows has no modes, so it cannot keep anyone from reading.
    #[cfg(not(unix))]
    fn restrict(&self, _path: &str, _kind: Kind) -> Result<()> {
        match self.umask {
            Some(umask) if umask & 0o444 != 0 => Err(crate::settings::unsupported_setting("fs.permissions.umask-mode")),
            _ => Ok(()),
        }
    }

    fn replace(&self, Output { target, staging, backup, .. }: &Output) -> Result<()> {
        let swapped = self.store.rename(target, backup).and_then(|()| self.store.rename(staging, target));
        if let Err(error) = swapped {
            // A rename may have been made although its answer was lost, so the store is asked what is where.
            let put_back = match self.store.stat(backup) {
                Ok(None) => return Err(error),
                Ok(Some(_)) => self.store.rename(backup, target),
                Err(unknown) => Err(unknown),
            };
            let advice = format!("If {backup} exists, it is the old data: rename it to {target} to have that back");
            return Err(
                put_back.map_or_else(|_| Error::new(Code::IoFailed, format!("{error}. {advice}")), |()| error.clone())
            );
        }
        // The save has succeeded, even if the old data lingers under its hidden name.
        let _ = self.store.remove(backup);
        Ok(())
    }
}

impl Committer for RenameCommitter<'_> {
    fn begin(&self, output: &mut Output) -> Result<()> {
        if !output.overwrite && self.store.stat(&output.target)?.is_some() {
            return Err(already_exists(&output.target));
        }
        let staging = std::path::Path::new(&output.staging);
        let is_new = |directory: &&std::path::Path| self.umask.is_some() && !directory.exists();
        let created: Vec<_> = staging.ancestors().take_while(is_new).collect();
        self.store.create_directory(&output.staging)?;
        let restricted =
            created.iter().try_for_each(|directory| self.restrict(&directory.to_string_lossy(), Kind::Directory));
        restricted.and_then(|()| self.store.check_writable(&output.staging)).inspect_err(|_| drop(self.abort(output)))
    }

    fn commit(&self, output: &Output, parts: &[String]) -> Result<()> {
        self.store.create(&join(&output.staging, SUCCESS))?.finish()?;
        let mut files = HashSet::new();
        self.finish_files(&output.staging, &mut files)?;
        if let Some(part) = parts.iter().find(|part| !files.contains(&join(&output.staging, part))) {
            return Err(output.missing_part(part));
        }
        match self.store.stat(&output.target)? {
            None => self.store.rename(&output.staging, &output.target),
            Some(_) if output.overwrite => self.replace(output),
            Some(_) => Err(already_exists(&output.target)),
        }
    }

    fn abort(&self, output: &Output) -> Result<()> {
        self.store.remove(&output.staging)
    }
}

/// A sentence to follow the news that `path` is missing, if an overwrite stopped between its two renames. Otherwise empty.
pub fn recovery_advice(store: &dyn Store, path: &str) -> String {
    let is_literal = |name: &&str| !glob::is_pattern(name) && !name.contains('{');
    let target = path.split('/').take_while(is_literal).collect::<Vec<_>>().join("/");
    let name = file_name(&target);
    if store.committer().is_some() || name.is_empty() || !matches!(store.stat(&target), Ok(None)) {
        return String::new();
    }
    let (stem, siblings) =
        (staging_stem(&target), store.list(&target[..target.len() - name.len()]).unwrap_or_default());
    let backup = siblings.iter().find(|entry| entry.path.starts_with(&stem) && entry.path.ends_with("-old"));
    backup.map_or_else(String::new, |backup| {
        format!(". An overwrite of it has not finished: if that has stopped, rename {} to {target} to have the old data back", backup.path)
    })
}
