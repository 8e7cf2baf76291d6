//! Standard input and other pipes. A pipe gives its bytes once, but an RDD may be computed many times, so what has
//! been read is kept in a temporary file with no name. Nothing is read before a job asks for it.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, ErrorKind, Read, Seek, SeekFrom, Write},
    ops::Range,
    path::Path,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use crate::{Bytes, Error, Result, Source, local::read_at};

pub const STANDARD_INPUT: &str = "/dev/stdin";

type Shared = Arc<Mutex<Spool>>;

static SPOOLS: Mutex<BTreeMap<String, Shared>> = Mutex::new(BTreeMap::new());

struct Spool {
    path: String,
    pipe: Option<Bytes>,
    has_ended: bool,
    /// Set once bytes have left the pipe without reaching the copy.
    loss: Option<Error>,
    copy: File,
    copied: u64,
}

pub fn open(path: &str, directory: &Path) -> Result<Box<dyn Source>> {
    let mut spools = SPOOLS.lock().unwrap_or_else(PoisonError::into_inner);
    if !spools.contains_key(path) {
        let copy = fs::create_dir_all(directory).and_then(|()| tempfile::tempfile_in(directory));
        let copy = copy.map_err(|error| Error::io("keep a copy of", path, error))?;
        let spool = Spool { path: path.to_owned(), pipe: None, has_ended: false, loss: None, copy, copied: 0 };
        spools.insert(path.to_owned(), Arc::new(Mutex::new(spool)));
    }
    Ok(Box::new(spools[path].clone()))
}

impl Spool {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        while offset >= self.copied && !self.has_ended {
            self.copy_more()?;
        }
        read_at(&self.copy, buffer, offset)
    }

    fn copy_more(&mut self) -> io::Result<()> {
        if let Some(loss) = &self.loss {
            return Err(loss.clone().into());
        }
        let pipe = match &mut self.pipe {
            Some(pipe) => pipe,
            None if self.path == STANDARD_INPUT => self.pipe.insert(Box::new(io::stdin())),
            None => self.pipe.insert(Box::new(File::open(&self.path)?)),
        };
        let mut buffer = [0; 64 << 10];
        match pipe.read(&mut buffer) {
            Ok(0) => self.has_ended = true,
            Ok(count) => match self.copy.seek(SeekFrom::End(0)).and_then(|_| self.copy.write_all(&buffer[..count])) {
                Ok(()) => self.copied += count as u64,
                Err(error) => self.loss = Some(Error::io("keep a copy of", &self.path, error)),
            },
            // Node makes standard input non-blocking as soon as a script touches `process.stdin`.
            Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::sleep(Duration::from_millis(1)),
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

impl Source for Shared {
    fn read(&self, range: Range<u64>) -> Bytes {
        Box::new(Replay { spool: self.clone(), offset: range.start }.take(range.end.saturating_sub(range.start)))
    }
}

struct Replay {
    spool: Shared,
    offset: u64,
}

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.spool.lock().unwrap_or_else(PoisonError::into_inner).read_at(buffer, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}
