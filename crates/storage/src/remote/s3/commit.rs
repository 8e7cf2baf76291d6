//! The commit protocol of a store that can only copy. A save keeps its own files inside the target, so that a role
//! needs no rights outside it:
//!
//! ```text
//! out/part-00000                  the data that readers see
//! out/.pairdd-ID/new/part-00000   staging
//! out/.pairdd-ID/old/part-00000   the backup
//! out/_INCOMPLETE                 the marker
//! ```
//!
//! | step                                                              | a reader gets            |
//! | ----------------------------------------------------------------- | ------------------------ |
//! | 1. copy the target to the backup, and verify that                 | the old data             |
//! | 2. put the marker, which names the backup                         | an error with the remedy |
//! | 3. copy staging over the target, verify, delete what else is left | the same                 |
//! | 4. delete the marker                                              | the new data             |
//! | 5. delete staging and the backup                                  | the new data             |
//!
//! After a failure in steps 2 to 4, steps 3 and 4 run again with the backup in place of staging.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use futures_util::{StreamExt, stream};

use super::{
    S3,
    bucket::{Depth, Object},
    is_staged,
};
use crate::{
    Code, Error, Result, Store, file_name,
    location::join,
    output::{Committer, INCOMPLETE, Output, SUCCESS, already_exists},
};

const CONCURRENT_COPIES: usize = 16;

/// The objects at and below a path, by what follows it in their keys: `/part-00000`, or nothing for the path itself.
type Tree = BTreeMap<String, Object>;

/// What is at the target.
struct Snapshot {
    data: Tree,
    marker: Option<Object>,
    /// The keys of staging directories and backups: this save's, and any that killed saves left.
    staged: Vec<String>,
}

fn success() -> String {
    format!("/{SUCCESS}")
}

impl Committer for S3 {
    fn begin(&self, output: &mut Output) -> Result<()> {
        let (target, key) = (&output.target, self.key(&output.target));
        let (object, is_directory) = self.ask("read", target, async {
            Ok((self.object_at(key).await?.unwrap_or(None), self.is_directory(key).await?))
        })?;
        if (object.is_some() || is_directory) && !output.overwrite {
            return Err(already_exists(target));
        }
        if is_directory {
            let marker = self.ask("read", target, self.object_at(&join(key, INCOMPLETE)))?;
            output.stale_marker = marker.unwrap_or(None).map(|marker| marker.etag);
        }
        // Some stores hide the keys below an object's name.
        let scratch = if object.is_some() { output.staging.clone() } else { join(target, file_name(&output.staging)) };
        (output.staging, output.backup) = (join(&scratch, "new"), join(&scratch, "old"));
        Ok(())
    }

    fn commit(&self, output: &Output, parts: &[String]) -> Result<()> {
        self.create(&join(&output.staging, SUCCESS))?.finish()?;
        let commit = Commit { s3: self, output, marker: join(&output.target, INCOMPLETE) };
        let before = commit.snapshot()?;
        if !output.overwrite && !before.data.is_empty() {
            return Err(already_exists(&output.target));
        }
        let new = self.tree(&output.staging)?;
        if let Some(part) =
            parts.iter().map(String::as_str).chain([SUCCESS]).find(|part| !new.contains_key(&format!("/{part}")))
        {
            return Err(output.missing_part(part));
        }
        match &before.marker {
            None => commit.replace(&before.data, &new)?,
            // An earlier save died here. Its marker and its backup serve until this one has succeeded.
            Some(marker) if output.stale_marker.as_ref() == Some(&marker.etag) => {
                commit.install(&new, &before.data).and_then(|()| commit.unmark())?;
            }
            Some(_) => return Err(commit.conflict()),
        }
        // The save has succeeded, even if hidden files linger.
        let leftovers = before.staged.iter().map(String::as_str).chain(new.values().map(|object| &*object.key));
        let mut leftovers: Vec<&str> = leftovers.collect();
        leftovers.sort_unstable();
        leftovers.dedup();
        let _ = self.ask("remove", &output.staging, self.0.delete(&leftovers));
        commit.discard_backup(&before.data);
        Ok(())
    }

    fn abort(&self, output: &Output) -> Result<()> {
        self.remove(&output.staging)
    }
}

impl S3 {
    /// Without the object at `path` itself.
    fn tree(&self, path: &str) -> Result<Tree> {
        let objects = self.ask("list", path, self.0.list(&self.prefix(path), Depth::All))?.objects;
        Ok(objects
            .into_iter()
            .filter_map(|object| Some((object.key.strip_prefix(self.key(path))?.to_owned(), object)))
            .collect())
    }

    fn whole_tree(&self, path: &str) -> Result<Tree> {
        let (mut tree, itself) = (self.tree(path)?, self.ask("read", path, self.object_at(self.key(path)))?);
        tree.extend(itself.unwrap_or(None).map(|object| (String::new(), object)));
        Ok(tree)
    }

    /// Copies each source to its name below `path`. Gives what the store said that it made.
    fn copy_all<'a>(
        &self,
        sources: impl Iterator<Item = (&'a String, &'a Object)>,
        path: &str,
        is_lasting: bool,
    ) -> Result<Tree> {
        let has_failed = AtomicBool::new(false);
        let copy = async |(name, source): (&String, &Object)| {
            let key = format!("{}{name}", self.key(path));
            let etag = self.0.copy(source, &key, is_lasting).await.inspect_err(|_| has_failed.store(true, Relaxed))?;
            Ok((name.clone(), Object { key, size: source.size, etag }))
        };
        // Every copy that has started settles before a failure is reported, or a late one could land after the rollback.
        let copies = stream::iter(sources.take_while(|_| !has_failed.load(Relaxed)))
            .map(copy)
            .buffer_unordered(CONCURRENT_COPIES);
        self.ask("write", path, async { copies.collect::<Vec<_>>().await.into_iter().collect() })
    }
}

/// Fails unless a listing, `found`, shows each copy at its size, and not the object of `replaced` that had its name.
fn verify(path: &str, copies: &Tree, replaced: &Tree, found: &Tree) -> Result<()> {
    let has_arrived = |name: &String, copy: &Object| {
        found.get(name).is_some_and(|found| {
            found.size == copy.size && (found.etag == copy.etag || replaced.get(name) != Some(found))
        })
    };
    match copies.iter().find(|(name, copy)| !has_arrived(name, copy)) {
        Some((name, _)) => {
            Err(Error::io("write", &format!("{path}{name}"), "the store reported a copy that it does not list"))
        }
        None => Ok(()),
    }
}

struct Commit<'a> {
    s3: &'a S3,
    output: &'a Output,
    marker: String,
}

impl Commit<'_> {
    fn conflict(&self) -> Error {
        Error::io("save", &self.output.target, "something else is writing there. Try again when it has finished")
    }

    fn snapshot(&self) -> Result<Snapshot> {
        let mut data = self.s3.whole_tree(&self.output.target)?;
        let marker = data.remove(&format!("/{INCOMPLETE}"));
        let staged = data.extract_if(.., |name, _| name.strip_prefix('/').is_some_and(is_staged));
        let staged = staged.map(|(_, object)| object.key).collect();
        Ok(Snapshot { data, marker, staged })
    }

    fn delete(&self, keys: &[&str]) -> Result<()> {
        self.s3.ask("remove files of", &self.output.target, self.s3.0.delete(keys))
    }

    /// The marker's text, which is unlike any other save's.
    fn note(&self, old: &Tree) -> String {
        match old.is_empty() {
            true => format!("It replaces no data, and staged its own in {}\n", self.output.staging),
            false => format!("The data that it replaces is whole in {}\n", self.output.backup),
        }
    }

    fn mark(&self, old: &Tree) -> Result<()> {
        self.s3.ask("write", &self.marker, self.s3.0.put_if_absent(self.s3.key(&self.marker), self.note(old).into()))
    }

    fn is_own(&self, marker: &Object, old: &Tree) -> Result<bool> {
        let note = self.note(old);
        let is_alike = marker.size == note.len() as u64;
        Ok(is_alike
            && self
                .s3
                .ask("read", &self.marker, self.s3.0.get(marker, 0..marker.size))?
                .is_some_and(|text| text == note))
    }

    fn unmark(&self) -> Result<()> {
        self.delete(&[self.s3.key(&self.marker)])
    }

    fn replace(&self, old: &Tree, new: &Tree) -> Result<()> {
        let target = &self.output.target;
        let saved = self.back_up(old).inspect_err(|_| self.discard_backup(old))?;
        let mut has_changed = false;
        let replaced = self.lock(old).and_then(|()| {
            has_changed = true;
            self.install(new, old).and_then(|()| self.unmark())
        });
        let Err(error) = replaced else { return Ok(()) };
        if let Err(second) = if has_changed { self.roll_back(old, &saved) } else { self.unlock(old) } {
            let state = format!("{target} may hold {INCOMPLETE}; if so, save again with {{ overwrite: true }}");
            let message = format!("{error}. Undoing the save failed too ({second}). {state}. {}", self.note(old));
            return Err(Error::new(Code::IoFailed, message.trim_end()));
        }
        self.discard_backup(old);
        Err(error)
    }

    fn back_up(&self, old: &Tree) -> Result<Tree> {
        let backup = &self.output.backup;
        // A role that may not delete could never remove the marker. This finds that out while nothing has changed.
        self.delete(&[self.s3.key(backup)])?;
        if old.is_empty() {
            return Ok(Tree::new());
        }
        let copies = self.s3.copy_all(old.iter(), backup, false)?;
        let found = self.s3.whole_tree(backup)?;
        verify(backup, &copies, &Tree::new(), &found).map(|()| found)
    }

    fn discard_backup(&self, old: &Tree) {
        if !old.is_empty() {
            // It is hidden, and the next save here removes it if this cannot.
            let _ = self.s3.remove(&self.output.backup);
        }
    }

    /// Puts the marker, and makes sure that no other save has touched the target since `old` was listed.
    fn lock(&self, old: &Tree) -> Result<()> {
        self.mark(old)?;
        let now = self.snapshot()?;
        let is_held = match &now.marker {
            Some(marker) => self.is_own(marker, old)?,
            None => old.contains_key(""),
        };
        if is_held && now.data == *old { Ok(()) } else { Err(self.conflict()) }
    }

    fn unlock(&self, old: &Tree) -> Result<()> {
        match self.snapshot()?.marker {
            Some(marker) if self.is_own(&marker, old)? => self.unmark(),
            _ => Ok(()),
        }
    }

    /// Turns a target that holds `present` into a copy of `sources`. `_SUCCESS` goes first and comes last, for readers
    /// that do not know the marker.
    fn install(&self, sources: &Tree, present: &Tree) -> Result<()> {
        self.install_except(sources, present, |_| false)
    }

    fn install_except(&self, sources: &Tree, present: &Tree, is_intact: impl Fn(&String) -> bool) -> Result<()> {
        let (target, success) = (&self.output.target, success());
        let first = [success.as_str(), ""].into_iter().filter_map(|name| present.get_key_value(name));
        let first = first.filter(|(name, _)| **name == success || !is_intact(name));
        self.delete(&first.map(|(_, object)| &*object.key).collect::<Vec<_>>())?;

        let mut copies =
            self.s3.copy_all(sources.iter().filter(|(name, _)| **name != success && !is_intact(name)), target, true)?;
        let found = self.snapshot()?.data;
        verify(target, &copies, present, &found)?;
        let others = found.iter().filter(|(name, _)| !sources.contains_key(*name));
        self.delete(&others.map(|(_, object)| &*object.key).collect::<Vec<_>>())?;

        copies.extend(self.s3.copy_all(sources.get_key_value(&success).into_iter(), target, true)?);
        let found = self.snapshot()?.data;
        verify(target, &copies, &Tree::new(), &found)?;
        if found.keys().eq(sources.keys()) { Ok(()) } else { Err(self.conflict()) }
    }

    fn roll_back(&self, old: &Tree, saved: &Tree) -> Result<()> {
        // A copy that timed out may still be made. Without its source it cannot be.
        let _ = self.s3.remove(&self.output.staging);
        let now = self.snapshot()?;
        // Only the answer to step 4 was lost.
        if now.marker.is_none() {
            self.mark(old)?;
        }
        if now.data != *old {
            self.install_except(saved, &now.data, |name| now.data.get(name) == old.get(name))?;
        }
        self.unmark()
    }
}
