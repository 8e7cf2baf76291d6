//! S3. It has no directories and no moves: a directory is a prefix, and a move is a copy and a removal, during each of
//! which the directory holds [`INCOMPLETE`], so that no reader takes a part of it for the whole.

use std::{
    io::{self, Write},
    ops::Range,
    sync::Arc,
};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::{GetOptions, MultipartUpload, ObjectMeta, ObjectStore, ObjectStoreExt, PutPayload, path::Path};
use tokio::task::JoinHandle;

use super::{
    RUNTIME,
    ranges::{self, RemoteFile},
    s3_client::Bucket,
};
use crate::{Code, Entry, Error, Kind, Result, Sink, Source, Store, file_name, location::join, output::INCOMPLETE};

/// Parts grow by this much for each thousand, since an object may have only ten thousand.
const PART_BYTES: usize = 8 << 20;
/// The most that S3 copies in one request.
const MAX_COPY_BYTES: u64 = 5 << 30;
const CONCURRENT_COPIES: usize = 16;

type Attempt<T> = object_store::Result<T>;

pub struct S3(Arc<Bucket>);

fn version_of(object: &ObjectMeta) -> String {
    // Some servers quote a tag in a header but not in a listing.
    object.e_tag.as_deref().unwrap_or_default().trim_matches('"').to_owned()
}

fn directory(path: String) -> Entry {
    Entry { path, kind: Kind::Directory, size: 0, version: String::new(), block_size: None }
}

impl S3 {
    pub fn new(bucket: Bucket) -> Self {
        Self(Arc::new(bucket))
    }

    fn key(&self, path: &str) -> Result<Path> {
        let invalid = |error| Error::new(Code::InvalidArgument, format!("{path} cannot name an object: {error}"));
        Path::parse(&path[self.0.root.len()..]).map_err(invalid)
    }

    fn entry(&self, object: &ObjectMeta) -> Entry {
        let path = join(&self.0.root, object.location.as_ref());
        Entry { path, kind: Kind::File, size: object.size, version: version_of(object), block_size: None }
    }

    fn ask<T>(&self, verb: &str, path: &str, request: impl Future<Output = Attempt<T>>) -> Result<T> {
        RUNTIME.block_on(request).map_err(|error| self.0.failure(verb, path, error))
    }

    /// The objects at any depth below `path`, but for the mark.
    fn contents(&self, path: &str) -> Result<Vec<ObjectMeta>> {
        let (key, mark) = (self.key(path)?, self.key(&join(path, INCOMPLETE))?);
        let mut objects: Vec<ObjectMeta> = self.ask("list", path, self.0.client.list(Some(&key)).try_collect())?;
        objects.retain(|object| object.location != key && object.location != mark);
        Ok(objects)
    }

    fn delete(&self, path: &str, keys: Vec<Path>) -> Result<()> {
        let deletions = self.0.client.delete_stream(stream::iter(keys).map(Ok).boxed());
        self.ask("remove", path, deletions.try_for_each(async |_| Ok(())))
    }

    /// Marks a directory and empties it. `_SUCCESS` goes first, for readers that do not know the mark.
    fn mark_and_empty(&self, path: &str) -> Result<()> {
        self.create(&join(path, INCOMPLETE))?.finish()?;
        let mut keys: Vec<Path> = self.contents(path)?.into_iter().map(|object| object.location).collect();
        keys.sort_by_key(|key| key.filename() != Some("_SUCCESS"));
        self.delete(path, keys)
    }

    fn unmark(&self, path: &str) -> Result<()> {
        self.delete(path, vec![self.key(&join(path, INCOMPLETE))?])
    }

    /// Copies objects from below `from` to the same places below `to`.
    fn copy(&self, objects: Vec<Entry>, from: &str, to: &str) -> Result<()> {
        let mut copies = Vec::new();
        for object in objects {
            let target = format!("{to}{}", &object.path[from.len()..]);
            if object.size > MAX_COPY_BYTES {
                let (source, mut sink) =
                    (self.open(&object.path, object.size, &object.version)?, self.create(&target)?);
                io::copy(&mut source.read(0..u64::MAX), &mut sink)
                    .map_err(|error| Error::from_io("write", to, error))?;
                sink.finish()?;
            } else {
                copies.push((self.key(&object.path)?, self.key(&target)?, object.size));
            }
        }
        let copy = async |(source, target, size): (Path, Path, u64)| match self.0.client.copy(&source, &target).await {
            // A console's placeholder for a folder is listed without the slash that ends its key.
            Err(object_store::Error::NotFound { .. }) if size == 0 => Ok(()),
            copied => copied,
        };
        // Every copy settles before a failure is reported, or a late one could land after the clean-up.
        let copied = stream::iter(copies).map(copy).buffer_unordered(CONCURRENT_COPIES).collect::<Vec<_>>();
        self.ask("write", to, async { copied.await.into_iter().collect() })
    }

    fn copy_directory(&self, from: &str, to: &str) -> Result<()> {
        let objects = self.contents(from)?.into_iter().map(|object| self.entry(&object));
        let (last, first) = objects.partition(|object| file_name(&object.path) == "_SUCCESS");
        self.mark_and_empty(to)?;
        self.copy(first, from, to)?;
        self.copy(last, from, to)?;
        self.unmark(to)
    }
}

impl Store for S3 {
    fn stat(&self, path: &str) -> Result<Option<Entry>> {
        let (key, client) = (self.key(path)?, &self.0.client);
        if key.as_ref().is_empty() {
            return Ok(Some(directory(path.to_owned())));
        }
        self.ask("read", path, async {
            match client.head(&key).await {
                Ok(object) => Ok(Some(self.entry(&object))),
                Err(object_store::Error::NotFound { .. }) => {
                    Ok(client.list(Some(&key)).try_next().await?.map(|_| directory(path.to_owned())))
                }
                Err(error) => Err(error),
            }
        })
    }

    fn list(&self, path: &str) -> Result<Vec<Entry>> {
        let key = self.key(path)?;
        let listing = self.ask("list", path, self.0.client.list_with_delimiter(Some(&key)))?;
        let files = listing.objects.iter().filter(|object| object.location != key).map(|object| self.entry(object));
        Ok(files.chain(listing.common_prefixes.iter().map(|key| directory(join(&self.0.root, key.as_ref())))).collect())
    }

    fn open(&self, path: &str, size: u64, version: &str) -> Result<Box<dyn Source>> {
        let object = Object {
            bucket: self.0.clone(),
            key: self.key(path)?,
            path: path.to_owned(),
            size,
            version: version.to_owned(),
        };
        Ok(ranges::source(object, path, size))
    }

    fn create(&self, path: &str) -> Result<Box<dyn Sink>> {
        let (bucket, key, path) = (self.0.clone(), self.key(path)?, path.to_owned());
        Ok(Box::new(NewObject { bucket, key, path, buffer: Vec::new(), upload: None, sending: None, parts: 0 }))
    }

    fn create_directory(&self, _path: &str) -> Result<()> {
        Ok(())
    }

    fn rename(&self, from: &str, to: &str) -> Result<()> {
        match self.stat(from)? {
            Some(object) if object.kind == Kind::File => self.copy(vec![object], from, to)?,
            _ => self.copy_directory(from, to).inspect_err(|_| drop(self.remove(to)))?,
        }
        match self.remove(from) {
            // Nobody reads what is left under a hidden name.
            Err(error) if !file_name(from).starts_with('.') => {
                Err(Error::new(Code::IoFailed, format!("{error}. A whole copy of its data is in {to}")))
            }
            _ => Ok(()),
        }
    }

    fn remove(&self, path: &str) -> Result<()> {
        match self.stat(path)? {
            Some(object) if object.kind == Kind::File => self.delete(path, vec![self.key(path)?]),
            Some(_) => self.mark_and_empty(path).and_then(|()| self.unmark(path)),
            None => Ok(()),
        }
    }
}

struct Object {
    bucket: Arc<Bucket>,
    key: Path,
    path: String,
    size: u64,
    version: String,
}

impl RemoteFile for Object {
    async fn fetch(&self, range: Range<u64>) -> Result<Bytes> {
        let failure = |error| self.bucket.failure("read", &self.path, error);
        let if_match = (!self.version.is_empty()).then(|| format!("\"{}\"", self.version));
        let options = GetOptions { range: Some(range.into()), if_match, ..GetOptions::default() };
        // The library retries, and resumes a body that was cut off if the object's tag is still the same.
        match self.bucket.client.get_opts(&self.key, options).await {
            Ok(answer) if answer.meta.size == self.size => answer.bytes().await.map_err(failure),
            Ok(_) | Err(object_store::Error::NotFound { .. } | object_store::Error::Precondition { .. }) => {
                Err(Error::changed(&self.path))
            }
            Err(error) => Err(failure(error)),
        }
    }
}

/// A small object is sent whole. A large one goes in parts, one of which is on its way while the next fills.
struct NewObject {
    bucket: Arc<Bucket>,
    key: Path,
    path: String,
    buffer: Vec<u8>,
    upload: Option<Box<dyn MultipartUpload>>,
    sending: Option<JoinHandle<Attempt<()>>>,
    parts: usize,
}

impl NewObject {
    fn part_bytes(&self) -> usize {
        PART_BYTES * (1 + self.parts / 1000)
    }

    async fn await_part(&mut self) -> Attempt<()> {
        match self.sending.take() {
            Some(part) => part.await?,
            None => Ok(()),
        }
    }

    async fn send_part(&mut self) -> Attempt<()> {
        self.await_part().await?;
        let upload = match &mut self.upload {
            Some(upload) => upload,
            None => self.upload.insert(self.bucket.client.put_multipart(&self.key).await?),
        };
        self.sending = Some(RUNTIME.spawn(upload.put_part(std::mem::take(&mut self.buffer).into())));
        self.parts += 1;
        Ok(())
    }

    async fn complete(&mut self) -> Attempt<()> {
        if self.upload.is_none() {
            return self
                .bucket
                .client
                .put(&self.key, PutPayload::from(std::mem::take(&mut self.buffer)))
                .await
                .map(drop);
        }
        self.send_part().await?;
        self.await_part().await?;
        if let Some(upload) = &mut self.upload {
            upload.complete().await?;
        }
        self.upload = None;
        Ok(())
    }
}

impl Write for NewObject {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() == self.part_bytes() && !bytes.is_empty() {
            RUNTIME.block_on(self.send_part()).map_err(|error| self.bucket.failure("write", &self.path, error))?;
        }
        let count = bytes.len().min(self.part_bytes() - self.buffer.len());
        self.buffer.extend_from_slice(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for NewObject {
    fn finish(mut self: Box<Self>) -> Result<()> {
        RUNTIME.block_on(self.complete()).map_err(|error| self.bucket.failure("write", &self.path, error))
    }
}

/// The parts of an abandoned upload would be stored, and billed, for ever.
impl Drop for NewObject {
    fn drop(&mut self) {
        self.sending.iter().for_each(JoinHandle::abort);
        if let Some(upload) = &mut self.upload {
            let _ = RUNTIME.block_on(upload.abort());
        }
    }
}
