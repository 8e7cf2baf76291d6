//! Records in sorted order, each after its sort key: `key length, record length, key, record`.

use std::{mem, sync::Arc};

use crate::{
    Result,
    memory::{Blob, Section, Store},
};

const SECTION_BYTES: usize = 16 << 10;
const BLOB_BYTES: usize = 1 << 20;
/// In place of the two one-byte lengths: two of four bytes follow.
const WIDE: u8 = 0xff;

#[derive(Clone, Copy)]
pub struct Entry<'e> {
    pub key: &'e [u8],
    pub record: &'e [u8],
    /// All of the entry as it is stored.
    pub whole: &'e [u8],
}

impl<'e> Entry<'e> {
    /// The entry at the front of `bytes`.
    #[inline(always)]
    pub fn parse(bytes: &'e [u8]) -> Self {
        let wide = |at: usize| u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]]) as usize;
        let (header, key, record) = match bytes[0] {
            WIDE => (10, wide(2), wide(6)),
            key => (2, usize::from(key), usize::from(bytes[1])),
        };
        let whole = &bytes[..header + key + record];
        let (key, record) = whole[header..].split_at(key);
        Self { key, record, whole }
    }

    /// Appends an entry whose two parts are written in place.
    #[inline(always)]
    pub fn write(out: &mut Vec<u8>, key: impl FnOnce(&mut Vec<u8>), record: impl FnOnce(&mut Vec<u8>)) {
        let start = out.len();
        out.extend_from_slice(&[WIDE, WIDE]);
        key(out);
        let key_end = out.len();
        record(out);
        let lengths = [key_end - start - 2, out.len() - key_end];
        if lengths.iter().all(|len| *len < usize::from(WIDE)) {
            out[start..start + 2].copy_from_slice(&lengths.map(|len| len as u8));
        } else {
            out.splice(start + 2..start + 2, lengths.into_iter().flat_map(|len| (len as u32).to_le_bytes()));
        }
    }
}

struct IndexEntry {
    /// Where the section's first key ends in `first_keys`.
    key_end: usize,
    /// How many records come before the section.
    rank: u64,
}

#[derive(Default)]
pub struct Run {
    sections: Vec<(Arc<Blob>, usize)>,
    sparse_index: Vec<IndexEntry>,
    first_keys: Vec<u8>,
    records: u64,
    bytes: usize,
}

impl Run {
    pub fn sections(&self) -> usize {
        self.sections.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn read(&self, section: usize) -> Result<Section> {
        let (blob, section) = &self.sections[section];
        blob.read(*section)
    }

    pub fn first_key(&self, section: usize) -> &[u8] {
        let start = section.checked_sub(1).map_or(0, |before| self.sparse_index[before].key_end);
        &self.first_keys[start..self.sparse_index[section].key_end]
    }

    /// How many records come before a section; past the last, all of them.
    pub fn rank(&self, section: usize) -> u64 {
        self.sparse_index.get(section).map_or(self.records, |entry| entry.rank)
    }

    /// The first section that may hold a key above `key`.
    pub fn section_after(&self, key: &[u8]) -> usize {
        let (mut low, mut high) = (0, self.sections());
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if self.first_key(middle) <= key { &mut low } else { &mut high }) = middle;
        }
        low
    }
}

#[derive(Default)]
pub struct RunBuilder {
    run: Run,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    section_start: usize,
}

impl RunBuilder {
    #[inline]
    pub fn push(&mut self, entry: Entry<'_>, store: &Arc<Store>) -> Result<()> {
        if self.bytes.len() == self.section_start {
            self.run.first_keys.extend_from_slice(entry.key);
            self.run.sparse_index.push(IndexEntry { key_end: self.run.first_keys.len(), rank: self.run.records });
        }
        self.bytes.extend_from_slice(entry.whole);
        self.run.records += 1;
        // A section holds several records however large, or the first keys would take as much memory as the run.
        if self.bytes.len() - self.section_start >= SECTION_BYTES.max(8 * entry.key.len()) {
            self.end_section();
            if self.bytes.len() + 2 * SECTION_BYTES >= store.blob_size(BLOB_BYTES) {
                self.flush(store)?;
            }
        }
        Ok(())
    }

    fn end_section(&mut self) {
        self.ends.push(self.bytes.len());
        self.section_start = self.bytes.len();
    }

    fn flush(&mut self, store: &Arc<Store>) -> Result<()> {
        let blob = store.put(self.bytes.clone(), mem::take(&mut self.ends))?;
        self.bytes.clear();
        self.section_start = 0;
        self.run.bytes += blob.bytes();
        self.run.sections.extend((0..blob.sections()).map(|section| (blob.clone(), section)));
        Ok(())
    }

    pub fn finish(mut self, store: &Arc<Store>) -> Result<Run> {
        if self.bytes.len() > self.section_start {
            self.end_section();
        }
        if !self.ends.is_empty() {
            self.flush(store)?;
        }
        Ok(self.run)
    }
}
