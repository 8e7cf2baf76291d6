//! This machine's files.

use std::{
    fs::{self, File, Metadata},
    hash::{DefaultHasher, Hasher},
    io::{self, ErrorKind, Read, Write},
    ops::Range,
    path::PathBuf,
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

use crate::{
    Bytes, Entry, Error, Kind, Result, Sink, Source, Store,
    location::join,
    spool::{self, STANDARD_INPUT},
};

const STREAM_VERSION: &str = "stream";
/// Only this many files of a listing may grow, since allowing it takes a read. They are those written last.
const MAX_GROWING_FILES: usize = 256;
/// How much of each end of a file its fingerprint covers.
const FINGERPRINT_BYTES: u64 = 1 << 10;
const APPENDED_BYTES: u64 = 64 << 10;

pub struct Local {
    /// Where pipes are kept for a second reading.
    pub spool_directory: PathBuf,
}

fn version_of(metadata: &Metadata) -> String {
    let modified = metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    modified.unwrap_or_default().as_nanos().to_string()
}

/// Tells a file that has only grown since it had `size` bytes from one that was replaced, or emptied and refilled.
fn fingerprint(file: &File, metadata: &Metadata, size: u64) -> io::Result<String> {
    let mut hasher = DefaultHasher::new();
    #[cfg(unix)]
    hasher.write_u64(std::os::unix::fs::MetadataExt::ino(metadata));
    let head = size.min(FINGERPRINT_BYTES);
    for range in [0..head, size.saturating_sub(FINGERPRINT_BYTES).max(head)..size.min(metadata.len())] {
        hasher.write(&read_range(file, range)?);
    }
    Ok(format!("{:x}", hasher.finish()))
}

/// As much of `range` as the file has.
fn read_range(file: &File, range: Range<u64>) -> io::Result<Vec<u8>> {
    let (mut bytes, mut len) = (vec![0; range.end.saturating_sub(range.start) as usize], 0);
    while len < bytes.len() {
        match read_at(file, &mut bytes[len..], range.start + len as u64)? {
            0 => bytes.truncate(len),
            count => len += count,
        }
    }
    Ok(bytes)
}

/// Lets local files be appended to after this listing, by adding a fingerprint to their versions.
pub fn allow_growth<'a>(files: impl Iterator<Item = &'a mut Entry>) {
    let mut files: Vec<_> = files.filter(|file| file.kind == Kind::File && !file.version.is_empty()).collect();
    files.sort_by(|a, b| (b.version.len(), &b.version).cmp(&(a.version.len(), &a.version)));
    for entry in files.into_iter().take(MAX_GROWING_FILES) {
        // A file that cannot be read is an error only to a job that wants it.
        if let Ok(print) = File::open(&entry.path).and_then(|file| fingerprint(&file, &file.metadata()?, entry.size)) {
            entry.version = format!("{} {print}", entry.version);
        }
    }
}

fn is_missing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::InvalidFilename)
}

fn stream(path: &str) -> Entry {
    Entry { path: path.to_owned(), kind: Kind::Stream, size: 0, version: STREAM_VERSION.to_owned(), block_size: None }
}

impl Store for Local {
    fn stat(&self, path: &str) -> Result<Option<Entry>> {
        if path == STANDARD_INPUT {
            return Ok(Some(stream(path)));
        }
        let metadata = match fs::metadata(path) {
            Ok(metadata) => metadata,
            Err(error) if is_missing(&error) => return Ok(None),
            Err(error) => return Err(Error::io("read", path, error)),
        };
        // The kernel's own files do not report their size.
        let has_size = metadata.is_file() && !path.starts_with("/proc/") && !path.starts_with("/sys/");
        if !has_size && !metadata.is_dir() {
            return Ok(Some(stream(path)));
        }
        let kind = if has_size { Kind::File } else { Kind::Directory };
        let (size, version) = (metadata.len(), version_of(&metadata));
        Ok(Some(Entry { path: path.to_owned(), kind, size, version, block_size: None }))
    }

    fn list(&self, directory: &str) -> Result<Vec<Entry>> {
        let failed = |error| Error::io("list", directory, error);
        let mut entries = Vec::new();
        for child in fs::read_dir(directory).map_err(failed)? {
            let path = join(directory, &child.map_err(failed)?.file_name().to_string_lossy());
            // A child that cannot be examined, such as a broken link, is an error only to a job that wants it.
            let unreadable = || Entry { kind: Kind::File, version: String::new(), ..stream(&path) };
            entries.push(self.stat(&path).ok().flatten().unwrap_or_else(unreadable));
        }
        Ok(entries)
    }

    fn open(&self, path: &str, size: u64, version: &str) -> Result<Box<dyn Source>> {
        if version == STREAM_VERSION {
            return spool::open(path, &self.spool_directory);
        }
        let file = File::open(path).map_err(|error| match error {
            error if is_missing(&error) && !version.is_empty() => Error::changed(path),
            error => Error::io("read", path, error),
        })?;
        let file = OpenFile { file, path: path.to_owned(), size, version: version.to_owned() };
        file.check_unchanged()?;
        Ok(Box::new(Arc::new(file)))
    }

    fn create(&self, path: &str) -> Result<Box<dyn Sink>> {
        let file = File::create(path).map_err(|error| Error::io("create", path, error))?;
        Ok(Box::new(NewFile(file)))
    }

    fn create_directory(&self, path: &str) -> Result<()> {
        fs::create_dir_all(path).map_err(|error| Error::io("create", path, error))
    }

    fn rename(&self, from: &str, to: &str) -> Result<()> {
        fs::rename(from, to).map_err(|error| Error::io(&format!("move {from} to"), to, error))
    }

    fn remove(&self, path: &str) -> Result<()> {
        let removed = fs::symlink_metadata(path)
            .and_then(|found| if found.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) });
        match removed {
            Err(error) if !is_missing(&error) => Err(Error::io("remove", path, error)),
            _ => Ok(()),
        }
    }
}

/// Reads at an offset, whatever other threads do with the same file.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::read_at(file, buffer, offset);
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_read(file, buffer, offset);
}

struct OpenFile {
    file: File,
    path: String,
    size: u64,
    version: String,
}

impl OpenFile {
    fn metadata(&self) -> Result<Metadata> {
        self.file.metadata().map_err(|error| Error::io("read", &self.path, error))
    }

    /// Whether the listed bytes are as they were.
    fn check_unchanged(&self) -> Result<()> {
        let (modified, print) = self.version.split_once(' ').unwrap_or((&self.version, ""));
        // An append sets the time a moment before it sets the size.
        for wait in [1, 10, 100, 0] {
            let metadata = self.metadata()?;
            if metadata.len() == self.size && version_of(&metadata) == modified {
                return Ok(());
            }
            if !fingerprint(&self.file, &metadata, self.size).is_ok_and(|now| now == print) {
                break;
            }
            if metadata.len() > self.size {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(wait));
        }
        Err(Error::changed(&self.path))
    }
}

impl Source for Arc<OpenFile> {
    fn read(&self, range: Range<u64>) -> Bytes {
        Box::new(FileRange { file: self.clone(), left: range.start..range.end.min(self.size) })
    }

    fn appended(&self) -> Result<Vec<u8>> {
        let len = self.metadata()?.len().min(self.size + APPENDED_BYTES);
        read_range(&self.file, self.size..len).map_err(|error| Error::io("read", &self.path, error))
    }
}

struct FileRange {
    file: Arc<OpenFile>,
    left: Range<u64>,
}

impl Read for FileRange {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.left.end.saturating_sub(self.left.start).min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let count = match read_at(&self.file.file, &mut buffer[..wanted], self.left.start) {
            Ok(0) => return Err(Error::changed(&self.file.path).into()),
            Ok(count) => count,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => return Err(Error::io("read", &self.file.path, error).into()),
        };
        self.left.start += count as u64;
        if self.left.is_empty() {
            self.file.check_unchanged()?;
        }
        Ok(count)
    }
}

struct NewFile(File);

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for NewFile {
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
