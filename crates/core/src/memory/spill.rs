//! Spill files. They have no name from the moment they are made, so no other user can open one, and the system
//! takes the space back however the process ends.

use std::{
    fs::{self, File},
    io,
    ops::Range,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, Weak,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::lock;

/// Blobs share a file to save descriptors. Its space comes back when the last of them is dropped.
const FILE_BYTES: u64 = 512 << 20;

pub struct SpillArea {
    directory: PathBuf,
    /// The file being filled, and its length.
    current: Mutex<(Weak<File>, u64)>,
    written: AtomicU64,
}

impl SpillArea {
    pub fn new(directory: PathBuf) -> Self {
        Self { directory, current: Mutex::default(), written: AtomicU64::new(0) }
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    pub fn written(&self) -> u64 {
        self.written.load(Relaxed)
    }

    pub fn write(&self, bytes: &[u8]) -> io::Result<Extent> {
        let extent = self.allot(bytes.len() as u64)?;
        positioned::write(&extent.file, bytes, extent.offset)?;
        self.written.fetch_add(bytes.len() as u64, Relaxed);
        Ok(extent)
    }

    fn allot(&self, len: u64) -> io::Result<Extent> {
        let mut current = lock(&self.current);
        let extent = match current.0.upgrade() {
            Some(file) if current.1 < FILE_BYTES => Extent { file, offset: current.1 },
            _ => {
                fs::create_dir_all(&self.directory)?;
                Extent { file: Arc::new(private_file(&self.directory)?), offset: 0 }
            }
        };
        *current = (Arc::downgrade(&extent.file), extent.offset + len);
        Ok(extent)
    }
}

fn private_file(directory: &Path) -> io::Result<File> {
    let file = tempfile::tempfile_in(directory)?;
    #[cfg(unix)]
    file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
    Ok(file)
}

/// Where one blob lies.
pub struct Extent {
    file: Arc<File>,
    offset: u64,
}

impl Extent {
    pub fn read(&self, range: Range<usize>, checksum: u32) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; range.len()];
        positioned::read(&self.file, &mut bytes, self.offset + range.start as u64)?;
        if crc32fast::hash(&bytes) == checksum { Ok(bytes) } else { Err(io::Error::other("its checksum is wrong")) }
    }
}

#[cfg(unix)]
mod positioned {
    use std::{fs::File, io, os::unix::fs::FileExt};

    pub fn read(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        file.read_exact_at(bytes, offset)
    }

    pub fn write(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        file.write_all_at(bytes, offset)
    }
}

#[cfg(windows)]
mod positioned {
    use std::{fs::File, io, os::windows::fs::FileExt};

    pub fn read(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        repeat(bytes.len(), |done| file.seek_read(&mut bytes[done..], offset + done as u64))
    }

    pub fn write(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        repeat(bytes.len(), |done| file.seek_write(&bytes[done..], offset + done as u64))
    }

    fn repeat(len: usize, mut transfer: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
        let mut done = 0;
        while done < len {
            match transfer(done)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => done += count,
            }
        }
        Ok(())
    }
}
