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
//! After a failure in steps 2 to 4, steps 3 and 4 run again with the backup in place of staging. The marker
//! is also a lock: a save goes on only while the marker is its own.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use bytes::Bytes;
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
const MAX_NOTE_BYTES: u64 = 16 << 10;

/// The objects at and below a path, by what follows it in their keys: `/part-00000`, or nothing for the path itself.
type Tree = BTreeMap<String, Object>;

/// What is at the target.
struct Snapshot {
    data: Tree,
    marker: Option<Object>,
    /// The objects of staging directories and backups: this save's, and any that killed saves left.
    staged: Vec<Object>,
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
            // From a listing, as at the commit, since some stores give an encrypted object another tag in a header.
            let marker = self.ask("read", target, self.listed(&join(key, INCOMPLETE)))?;
            output.stale_marker = marker.map(|marker| marker.etag);
        }
        // Some stores hide the keys below an object's name.
        let scratch = if object.is_some() { output.staging.clone() } else { join(target, file_name(&output.staging)) };
        (output.staging, output.backup) = (join(&scratch, "new"), join(&scratch, "old"));
        Ok(())
    }

    fn commit(&self, output: &Output, parts: &[String]) -> Result<()> {
        self.create(&join(&output.staging, SUCCESS))?.finish()?;
        let before = self.snapshot(&output.target)?;
        if !output.overwrite && !before.data.is_empty() {
            return Err(already_exists(&output.target));
        }
        let new = self.tree(&output.staging)?;
        if let Some(part) =
            parts.iter().map(String::as_str).chain([SUCCESS]).find(|part| !new.contains_key(&format!("/{part}")))
        {
            return Err(output.missing_part(part));
        }
        let mut commit = Commit::new(self, output, &before.data);
        match &before.marker {
            None => commit.replace(&new)?,
            Some(marker) if output.stale_marker.as_ref() == Some(&marker.etag) => commit.take_over(marker, &new)?,
            Some(_) => return Err(commit.conflict()),
        }
        // The save has succeeded, even if hidden files linger.
        let leftovers: BTreeSet<&str> = before.staged.iter().chain(new.values()).map(|object| &*object.key).collect();
        let _ = commit.delete(leftovers);
        commit.discard_backup();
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

    fn snapshot(&self, target: &str) -> Result<Snapshot> {
        let mut data = self.whole_tree(target)?;
        let marker = data.remove(&format!("/{INCOMPLETE}"));
        let staged = data.extract_if(.., |name, _| name.strip_prefix('/').is_some_and(is_staged));
        let staged = staged.map(|(_, object)| object).collect();
        Ok(Snapshot { data, marker, staged })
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
    /// What the target held when the commit began.
    old: &'a Tree,
    marker: String,
    /// The marker's text. It is unlike any other save's, so it shows whose the target is.
    note: String,
}

impl<'a> Commit<'a> {
    fn new(s3: &'a S3, output: &'a Output, old: &'a Tree) -> Self {
        let note = match old.is_empty() {
            true => format!("It replaces no data, and staged its own in {}\n", output.staging),
            false => format!("The data that it replaces is whole in {}\n", output.backup),
        };
        Self { s3, output, old, marker: join(&output.target, INCOMPLETE), note }
    }

    fn conflict(&self) -> Error {
        Error::io("save", &self.output.target, "something else is writing there. Try again when it has finished")
    }

    fn delete<'k>(&self, keys: impl IntoIterator<Item = &'k str>) -> Result<()> {
        self.s3.ask("remove files of", &self.output.target, self.s3.0.delete(&Vec::from_iter(keys)))
    }

    fn text_of(&self, marker: &Object) -> Result<Bytes> {
        if marker.size == 0 {
            return Ok(Bytes::new());
        }
        Ok(self
            .s3
            .ask("read", &self.marker, self.s3.0.get(marker, 0..marker.size.min(MAX_NOTE_BYTES)))?
            .unwrap_or_default())
    }

    fn is_held(&self, now: &Snapshot) -> Result<bool> {
        match &now.marker {
            Some(marker) => Ok(self.text_of(marker)? == self.note),
            // Some stores hide the keys below an object's name.
            None => Ok(now.data.contains_key("")),
        }
    }

    /// What the target holds, unless the marker has stopped being this save's.
    fn held(&self) -> Result<Tree> {
        let now = self.s3.snapshot(&self.output.target)?;
        if self.is_held(&now)? { Ok(now.data) } else { Err(self.conflict()) }
    }

    fn unmark(&self) -> Result<()> {
        let key = self.s3.key(&self.marker);
        self.delete([key]).or_else(|error| match self.s3.ask("read", &self.marker, self.s3.0.head(key)) {
            // Only the answer was lost.
            Ok(None) => Ok(()),
            _ => Err(error),
        })
    }

    fn replace(&self, new: &Tree) -> Result<()> {
        let saved = self.back_up().inspect_err(|_| self.discard_backup())?;
        let locked = self.lock(&saved);
        let has_changed = locked.is_ok();
        let Err(error) = locked.and_then(|()| self.install(new, self.old, |_| false)).and_then(|()| self.unmark())
        else {
            return Ok(());
        };
        if let Err(second) = if has_changed { self.roll_back(&saved) } else { self.unlock() } {
            let state =
                format!("{} may hold {INCOMPLETE}; if so, save again with {{ overwrite: true }}", self.output.target);
            let message = format!("{error}. Undoing the save failed too ({second}). {state}. {}", self.note);
            return Err(Error::new(Code::IoFailed, message.trim_end()));
        }
        self.discard_backup();
        Err(error)
    }

    /// Carries on where an earlier save stopped. The target is a mixture already, so that save's backup stays the one
    /// to recover from. If that save is only slow, it finds that the marker has changed, and stops.
    fn take_over(&mut self, marker: &Object, new: &Tree) -> Result<()> {
        let earlier = self.text_of(marker)?;
        let advice = String::from_utf8_lossy(&earlier).lines().next().unwrap_or_default().to_owned();
        self.note = format!("{advice}\nA later save staged its data in {}\n", self.output.staging);
        self.s3.ask("write", &self.marker, self.s3.0.put(self.s3.key(&self.marker), self.note.clone().into()))?;
        self.install(new, &self.held()?, |_| false)?;
        self.unmark()
    }

    fn back_up(&self) -> Result<Tree> {
        let backup = &self.output.backup;
        // A role that may not delete could never remove the marker. This finds that out while nothing has changed.
        self.delete([self.s3.key(backup)])?;
        if self.old.is_empty() {
            return Ok(Tree::new());
        }
        let copies = self.s3.copy_all(self.old.iter(), backup, false)?;
        let found = self.s3.whole_tree(backup)?;
        verify(backup, &copies, &Tree::new(), &found).map(|()| found)
    }

    fn discard_backup(&self) {
        if !self.old.is_empty() {
            // It is hidden, and the next save here removes it if this cannot.
            let _ = self.s3.remove(&self.output.backup);
        }
    }

    /// Puts the marker, and makes sure that no other save has touched the target since the backup began. One that
    /// succeeded meanwhile has cleared away the backup, even if the data that it wrote is the same as the old.
    fn lock(&self, saved: &Tree) -> Result<()> {
        let (s3, key) = (self.s3, self.s3.key(&self.marker));
        // Not every store heeds the condition on the put.
        if s3.ask("read", &self.marker, s3.listed(key))?.is_some() {
            return Err(self.conflict());
        }
        s3.ask("write", &self.marker, s3.0.put_if_absent(key, self.note.clone().into()))?;
        let is_untouched =
            self.held()? == *self.old && (saved.is_empty() || s3.whole_tree(&self.output.backup)? == *saved);
        if is_untouched { Ok(()) } else { Err(self.conflict()) }
    }

    fn unlock(&self) -> Result<()> {
        if self.is_held(&self.s3.snapshot(&self.output.target)?)? { self.unmark() } else { Ok(()) }
    }

    /// Turns a target that holds `present` into a copy of `sources`, leaving alone the names that are intact.
    /// `_SUCCESS` goes first and comes last, for readers that do not know the marker.
    fn install(&self, sources: &Tree, present: &Tree, is_intact: impl Fn(&str) -> bool) -> Result<()> {
        let (target, success) = (&self.output.target, &format!("/{SUCCESS}"));
        let in_the_way = [present.get(success), present.get("").filter(|_| !is_intact(""))];
        self.delete(in_the_way.into_iter().flatten().map(|object| &*object.key))?;

        let copies =
            self.s3.copy_all(sources.iter().filter(|(name, _)| *name != success && !is_intact(name)), target, true)?;
        let found = self.held()?;
        verify(target, &copies, present, &found)?;
        let (kept, others): (Tree, Tree) = found.into_iter().partition(|(name, _)| sources.contains_key(name));
        self.delete(others.values().map(|object| &*object.key))?;

        let copies = self.s3.copy_all(sources.get_key_value(success).into_iter(), target, true)?;
        let found = self.held()?;
        verify(target, &copies, &Tree::new(), &found)?;
        let is_whole = found.keys().eq(sources.keys())
            && kept.iter().all(|(name, object)| name == success || found[name] == *object);
        if is_whole { Ok(()) } else { Err(self.conflict()) }
    }

    fn roll_back(&self, saved: &Tree) -> Result<()> {
        // A copy that timed out may still be made. Without its source it cannot be.
        let _ = self.s3.remove(&self.output.staging);
        let now = self.held()?;
        if now != *self.old {
            self.install(saved, &now, |name| now.get(name) == self.old.get(name))?;
        }
        self.unmark()
    }
}
