//! The budget. Everything that outlives a batch (shuffle runs, sorted runs, cached partitions, results) is a [`Blob`].
//!
//! Half of the budget holds blobs; past that the oldest move to disk, and readers cannot tell. The other half is
//! divided among the running tasks, for their tables and for the blob that each is filling.

mod spill;

use std::{
    collections::VecDeque,
    ops::{Deref, Range},
    path::PathBuf,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use crate::{Error, Result};
use spill::{Extent, SpillArea};

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Store {
    blob_limit: usize,
    task_share: usize,
    resident: AtomicUsize,
    oldest_first: Mutex<VecDeque<Weak<Blob>>>,
    area: SpillArea,
}

impl Store {
    pub fn new(budget: usize, threads: usize, directory: PathBuf) -> Arc<Self> {
        Arc::new(Self {
            blob_limit: budget / 2,
            task_share: (budget / 2 / threads).max(256 << 10),
            resident: AtomicUsize::new(0),
            oldest_first: Mutex::default(),
            area: SpillArea::new(directory),
        })
    }

    /// The bytes that one task may use for its own work.
    pub fn task_share(&self) -> usize {
        self.task_share
    }

    /// How large a task should let a blob grow: `wanted`, if its share allows.
    pub fn blob_size(&self, wanted: usize) -> usize {
        wanted.min(self.task_share / 6)
    }

    pub fn resident(&self) -> usize {
        self.resident.load(Relaxed)
    }

    pub fn spilled(&self) -> u64 {
        self.area.written()
    }

    /// Takes in `bytes`, to be read in sections that end at `ends`, and makes room for them.
    pub fn put(self: &Arc<Self>, mut bytes: Vec<u8>, ends: Vec<usize>) -> Result<Arc<Blob>> {
        bytes.shrink_to_fit();
        self.resident.fetch_add(bytes.len(), Relaxed);
        let blob = Arc::new(Blob { store: self.clone(), ends, place: Mutex::new(Place::Memory(Arc::new(bytes))) });
        self.enqueue(&blob);
        while self.resident() > self.blob_limit {
            let Some(oldest) = lock(&self.oldest_first).pop_front() else { break };
            if let Some(oldest) = oldest.upgrade() {
                oldest.spill().inspect_err(|_| self.enqueue(&oldest))?;
            }
        }
        Ok(blob)
    }

    fn enqueue(&self, blob: &Arc<Blob>) {
        let mut queue = lock(&self.oldest_first);
        if queue.len() == queue.capacity() {
            queue.retain(|blob| blob.strong_count() > 0);
            let live = queue.len();
            queue.reserve(live);
        }
        queue.push_back(Arc::downgrade(blob));
    }
}

#[derive(Clone)]
enum Place {
    Memory(Arc<Vec<u8>>),
    /// With a checksum for each section.
    Disk(Arc<(Extent, Vec<u32>)>),
}

/// Immutable bytes in memory or on disk. Dropping it gives back either.
pub struct Blob {
    store: Arc<Store>,
    ends: Vec<usize>,
    place: Mutex<Place>,
}

impl Blob {
    pub fn bytes(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    pub fn sections(&self) -> usize {
        self.ends.len()
    }

    fn range(&self, section: usize) -> Range<usize> {
        section.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[section]
    }

    pub fn read(&self, section: usize) -> Result<Section> {
        let range = self.range(section);
        let place = lock(&self.place).clone();
        match place {
            Place::Memory(bytes) => Ok(Section { bytes, range }),
            Place::Disk(spilled) => {
                let (extent, checksums) = &*spilled;
                let bytes = extent.read(range, checksums[section]).map_err(|cause| Error::SpillDamaged {
                    directory: self.store.area.directory().to_owned(),
                    cause,
                })?;
                Ok(Section { range: 0..bytes.len(), bytes: Arc::new(bytes) })
            }
        }
    }

    /// Moves the bytes to disk, if they are not there yet.
    pub fn spill(&self) -> Result<()> {
        let mut place = lock(&self.place);
        let Place::Memory(bytes) = &*place else { return Ok(()) };
        let area = &self.store.area;
        let extent =
            area.write(bytes).map_err(|cause| Error::Spill { directory: area.directory().to_owned(), cause })?;
        let checksums = (0..self.sections()).map(|section| crc32fast::hash(&bytes[self.range(section)])).collect();
        self.store.resident.fetch_sub(bytes.len(), Relaxed);
        *place = Place::Disk(Arc::new((extent, checksums)));
        Ok(())
    }
}

impl Drop for Blob {
    fn drop(&mut self) {
        if let Place::Memory(bytes) = &*lock(&self.place) {
            self.store.resident.fetch_sub(bytes.len(), Relaxed);
        }
    }
}

/// One section of a blob, which stays readable even if the blob spills.
#[derive(Default)]
pub struct Section {
    bytes: Arc<Vec<u8>>,
    range: Range<usize>,
}

impl Deref for Section {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[self.range.clone()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blobs_past_the_budget_move_to_disk_and_read_the_same() {
        let store = Store::new(4000, 1, std::env::temp_dir());
        let blobs: Vec<_> = (0..9).map(|n| store.put(vec![n; 900], vec![400, 900]).unwrap()).collect();

        assert_eq!((store.resident(), store.spilled()), (1800, 6300));
        for (n, blob) in (0..).zip(&blobs) {
            assert_eq!(*blob.read(1).unwrap(), [n; 500]);
        }
        drop(blobs);
        assert_eq!(store.resident(), 0);
    }

    #[test]
    fn a_directory_that_cannot_be_written_is_named() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let store = Store::new(0, 1, file.path().join("below a file"));

        let error = store.put(vec![1], vec![1]).err().unwrap();

        assert_eq!(error.code(), "SPILL_FAILED");
        assert!(error.to_string().contains("below a file"));
        assert_eq!(store.resident(), 0);
    }
}
