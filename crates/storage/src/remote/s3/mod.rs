//! S3 as a store. It has no directories, so a directory is a prefix that has keys below it.

mod bucket;
mod commit;
mod config;
mod credentials;
mod http;
mod upload;

use std::{collections::HashSet, ops::Range, sync::Arc, time::Duration};

use bucket::{Bucket, Depth, Object};
use bytes::Bytes;
pub use credentials::for_executors;
use http::{Attempt, Failure};

use super::{
    RUNTIME,
    ranges::{self, RemoteFile},
};
use crate::{
    Entry, Error, Kind, Result, Settings, Sink, Source, Store,
    output::{Committer, STAGING_PREFIX},
};

pub struct S3(Arc<Bucket>);

/// Whether a key that goes on with `below`, after some directory's prefix, is one that a save there keeps for itself.
fn is_staged(below: &str) -> bool {
    below.starts_with(STAGING_PREFIX) && below.contains('/')
}

impl S3 {
    pub fn connect(root: &str, name: &str, settings: &Settings, timeout: Duration) -> Result<Self> {
        Ok(Self(Arc::new(Bucket::connect(root, name, settings, timeout)?)))
    }

    fn key<'a>(&self, path: &'a str) -> &'a str {
        path.get(self.0.root.len() + 1..).unwrap_or_default()
    }

    /// What the keys inside a directory begin with.
    fn prefix(&self, path: &str) -> String {
        match self.key(path) {
            "" => String::new(),
            key => format!("{key}/"),
        }
    }

    fn file(&self, Object { key, size, etag }: Object) -> Entry {
        Entry { path: format!("{}/{key}", self.0.root), kind: Kind::File, size, version: etag, block_size: None }
    }

    fn directory(&self, key: &str) -> Entry {
        Entry { kind: Kind::Directory, ..self.file(Object { key: key.to_owned(), size: 0, etag: String::new() }) }
    }

    fn ask<T>(&self, verb: &str, path: &str, request: impl Future<Output = Attempt<T>>) -> Result<T> {
        RUNTIME.block_on(request).map_err(|failure| self.0.transport.error(verb, path, failure))
    }

    /// A save that is under way, or was killed, does not make its target exist.
    async fn is_directory(&self, key: &str) -> Attempt<bool> {
        let (prefix, mut token) = (format!("{key}/"), None);
        loop {
            let page = self.0.list_page(&prefix, Depth::Children, Some(16), token).await?;
            let is_data = |inner: &String| !inner.strip_prefix(&prefix).is_some_and(is_staged);
            let has_data = !page.objects.is_empty() || page.prefixes.iter().any(is_data);
            if has_data || page.token.is_none() {
                return Ok(has_data);
            }
            token = page.token;
        }
    }

    async fn listed(&self, key: &str) -> Attempt<Option<Object>> {
        Ok(self.0.list_page(key, Depth::All, Some(1), None).await?.objects.into_iter().find(|object| object.key == key))
    }

    /// The object at `key`. A role that is confined to `key/` is not told of one, and gets the inner error.
    async fn object_at(&self, key: &str) -> Attempt<std::result::Result<Option<Object>, Failure>> {
        match self.0.head(key).await {
            // S3 denies a request for a missing key to a role that may not list the whole bucket.
            Err(failure) if failure.status() == Some(403) => match self.listed(key).await {
                Err(denied) if denied.status() == Some(403) => Ok(Err(denied)),
                found => found.map(Ok),
            },
            found => found.map(Ok),
        }
    }
}

impl Store for S3 {
    fn stat(&self, path: &str) -> Result<Option<Entry>> {
        let key = self.key(path);
        if key.is_empty() {
            return Ok(Some(self.directory(key)));
        }
        self.ask("read", path, async {
            match self.object_at(key).await? {
                Ok(Some(object)) if object.size > 0 => Ok(Some(self.file(object))),
                // Some tools mark a folder with an empty object of its name.
                found => match (self.is_directory(key).await, found) {
                    (Ok(true), _) => Ok(Some(self.directory(key))),
                    (Err(denied), Ok(Some(empty))) if denied.status() == Some(403) => Ok(Some(self.file(empty))),
                    (listed, found) => Ok(listed.and(found)?.map(|empty| self.file(empty))),
                },
            }
        })
    }

    fn list(&self, path: &str) -> Result<Vec<Entry>> {
        let (mut entries, mut next) = (Vec::new(), Some(self.prefix(path)));
        while let Some(prefix) = next.take() {
            let listing = self.ask("list", path, self.0.list(&prefix, Depth::Children))?;
            let folders: HashSet<&str> = listing.prefixes.iter().filter_map(|inner| inner.strip_suffix('/')).collect();
            let is_marker =
                |object: &Object| object.key.ends_with('/') || (object.size == 0 && folders.contains(&*object.key));
            entries.extend(
                listing.objects.into_iter().filter(|object| !is_marker(object)).map(|object| self.file(object)),
            );
            for folder in folders {
                // What lies past a doubled slash belongs to this directory, as it would on a disk.
                if folder == prefix {
                    next = Some(format!("{folder}/"));
                } else {
                    entries.push(self.directory(folder));
                }
            }
        }
        Ok(entries)
    }

    fn open(&self, path: &str, size: u64, version: &str) -> Result<Box<dyn Source>> {
        let object = Object { key: self.key(path).to_owned(), size, etag: version.to_owned() };
        Ok(ranges::source(OpenObject { bucket: self.0.clone(), object, path: path.to_owned() }, path, size))
    }

    fn create(&self, path: &str) -> Result<Box<dyn Sink>> {
        Ok(Box::new(upload::NewObject::new(self.0.clone(), self.key(path), path)))
    }

    fn create_directory(&self, _path: &str) -> Result<()> {
        Ok(())
    }

    fn rename(&self, from: &str, _to: &str) -> Result<()> {
        Err(Error::io("move", from, "S3 cannot rename"))
    }

    fn remove(&self, path: &str) -> Result<()> {
        self.ask("remove", path, async {
            let below = self.0.list(&self.prefix(path), Depth::All).await?.objects;
            let keys: Vec<&str> = below.iter().map(|object| &*object.key).chain([self.key(path)]).collect();
            self.0.delete(&keys).await
        })
    }

    fn committer(&self) -> Option<&dyn Committer> {
        Some(self)
    }
}

struct OpenObject {
    bucket: Arc<Bucket>,
    object: Object,
    path: String,
}

impl RemoteFile for OpenObject {
    async fn fetch(&self, range: Range<u64>) -> Result<Bytes> {
        let fetched = self.bucket.get(&self.object, range).await;
        fetched
            .map_err(|failure| self.bucket.transport.error("read", &self.path, failure))?
            .ok_or_else(|| Error::changed(&self.path))
    }
}
