//! Turns keys into dense ids, in the order they are first seen.
//!
//! ```text
//! slots  [ . | tag:1 | . | tag:0 | tag:2 | . ]    four bytes each: spare hash bits over id + 1
//! keys   [ "the" | "a" | long -> pool ]           sixteen bytes each, by id
//! ```
//! Frequent keys tend to come early, so they sit together at the front of `keys` and stay in cache.

use std::{hash::BuildHasher, ops::Range};

use foldhash::fast::RandomState;
use pairdd_value::{Arena, Batch, Column, Decoder, Val, encode};

use super::canonical::{Canonical, fold, scalar_word};
use crate::Result;

/// The first byte of an entry that points into the pool. No encoded value starts with it.
const LONG: u8 = 0x0f;
/// Stands for a key that needs spelling out. It equals no entry, since a long key is never empty.
const NOT_SCALAR: u128 = LONG as u128;
const FEWEST_SLOTS: usize = 256;
const CHUNK: usize = 256;

/// Where a long key lies in the pool: its canonical bytes, then its first spelling if that may differ.
struct LongKey {
    start: usize,
    canonical: usize,
    spelling: usize,
}

impl LongKey {
    fn pack(&self) -> [u8; 16] {
        let fields = (self.start as u128) << 80 | (self.canonical as u128) << 44 | (self.spelling as u128) << 8;
        (fields | u128::from(LONG)).to_le_bytes()
    }

    #[inline]
    fn unpack(entry: &[u8; 16]) -> Option<Self> {
        let word = u128::from_le_bytes(*entry);
        let length = |shift: u32| ((word >> shift) as u64 & ((1 << 36) - 1)) as usize;
        (entry[0] == LONG).then(|| Self { start: (word >> 80) as usize, canonical: length(44), spelling: length(8) })
    }

    fn canonical(&self) -> Range<usize> {
        self.start..self.start + self.canonical
    }
}

pub struct KeyTable {
    slots: Vec<u32>,
    keys: Vec<[u8; 16]>,
    pool: Vec<u8>,
    /// Random, so that keys cannot be crafted to collide.
    hasher: RandomState,
    seeds: [u64; 3],
}

impl Default for KeyTable {
    fn default() -> Self {
        let hasher = RandomState::default();
        let seeds = [0, 1, 2].map(|n| std::hash::RandomState::new().hash_one(n) | 1);
        Self { slots: vec![0; FEWEST_SLOTS], keys: Vec::new(), pool: Vec::new(), hasher, seeds }
    }
}

impl KeyTable {
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn bytes(&self) -> usize {
        self.keys.len() * 32 + self.pool.len()
    }

    /// Keeps room for about as many keys as it had.
    pub fn clear(&mut self) {
        let slots = Self::slots_for(self.keys.len());
        self.slots.clear();
        self.slots.resize(slots, 0);
        self.keys.clear();
        self.pool.clear();
    }

    /// Sparse while that is cheap: a collision costs a mispredicted branch.
    fn slots_for(keys: usize) -> usize {
        (keys * 2).max((keys * 8).min(1 << 15)).max(FEWEST_SLOTS).next_power_of_two()
    }

    /// Replaces `ids` with the id of each key. A new key gets the next id.
    pub fn intern<'a>(&mut self, keys: Batch<'a>, arena: &'a Arena, ids: &mut Vec<u32>) {
        ids.clear();
        ids.resize(keys.len, 0);
        let (mut words, mut missed, mut scratch) = ([0; CHUNK], [0; CHUNK], Vec::new());
        for (chunk, ids) in keys.rows(arena).chunks(CHUNK).zip(ids.chunks_mut(CHUNK)) {
            self.make_room(chunk.len());
            for (word, key) in words.iter_mut().zip(chunk) {
                *word = scalar_word(key, keys.backing).unwrap_or(NOT_SCALAR);
            }
            let misses = self.guess(&words[..chunk.len()], ids, &mut missed);
            for row in missed[..misses].iter().map(|row| usize::from(*row)) {
                ids[row] = match words[row] {
                    NOT_SCALAR => match Canonical::of(chunk[row], &mut scratch) {
                        Canonical::Short(word) => self.intern_short(word),
                        Canonical::Long { bytes, respelled } => {
                            self.intern_long(bytes, respelled.then_some(chunk[row]))
                        }
                    },
                    word => self.intern_short(word),
                };
            }
        }
    }

    /// Finds the keys that are in their first slot, which most are, and lists the other rows in `missed`. These
    /// loops do not branch on what they load, so the processor waits for many cache misses at once.
    fn guess(&self, words: &[u128], ids: &mut [u32], missed: &mut [u8; CHUNK]) -> usize {
        let mask = self.slots.len() - 1;
        for (id, word) in ids.iter_mut().zip(words) {
            let slot = self.slots[(self.hash_short(*word) >> 32) as usize & mask];
            *id = (slot & mask as u32).saturating_sub(1);
        }
        let keys = if self.keys.is_empty() { &[[LONG; 16]] } else { &self.keys[..] };
        let mut misses = 0;
        for (row, (id, word)) in ids.iter().zip(words).enumerate() {
            missed[misses % CHUNK] = row as u8;
            misses += usize::from(u128::from_le_bytes(keys[*id as usize]) != *word);
        }
        misses
    }

    #[inline(always)]
    fn intern_short(&mut self, word: u128) -> u32 {
        let hash = self.hash_short(word);
        match self.find(hash, |entry| u128::from_le_bytes(*entry) == word) {
            Ok(id) => id,
            Err(slot) => self.insert(slot, hash, word.to_le_bytes()),
        }
    }

    fn intern_long(&mut self, bytes: &[u8], spelling: Option<Val<'_>>) -> u32 {
        let hash = self.hasher.hash_one(bytes);
        let matches = |entry: &[u8; 16]| LongKey::unpack(entry).is_some_and(|key| self.pool[key.canonical()] == *bytes);
        self.find(hash, matches).unwrap_or_else(|slot| {
            let start = self.pool.len();
            self.pool.extend_from_slice(bytes);
            if let Some(key) = spelling {
                encode(key, &mut self.pool);
            }
            let entry = LongKey { start, canonical: bytes.len(), spelling: self.pool.len() - start - bytes.len() };
            self.insert(slot, hash, entry.pack())
        })
    }

    #[inline(always)]
    fn hash_short(&self, word: u128) -> u64 {
        fold(fold(word as u64 ^ self.seeds[0], (word >> 64) as u64 ^ self.seeds[1]), self.seeds[2])
    }

    /// The key's id, or the free slot where it belongs.
    #[inline(always)]
    fn find(&self, hash: u64, matches: impl Fn(&[u8; 16]) -> bool) -> Result<u32, usize> {
        let mask = self.slots.len() - 1;
        let tag = hash as u32 & !(mask as u32);
        let mut at = (hash >> 32) as usize & mask;
        loop {
            let slot = self.slots[at];
            let id = (slot ^ tag).wrapping_sub(1);
            if slot == 0 {
                return Err(at);
            }
            if self.keys.get(id as usize).is_some_and(&matches) {
                return Ok(id);
            }
            at = (at + 1) & mask;
        }
    }

    #[inline(always)]
    fn insert(&mut self, slot: usize, hash: u64, entry: [u8; 16]) -> u32 {
        let id = self.keys.len() as u32;
        self.keys.push(entry);
        self.point(slot, hash, id);
        id
    }

    #[inline(always)]
    fn point(&mut self, slot: usize, hash: u64, id: u32) {
        self.slots[slot] = hash as u32 & !(self.slots.len() as u32 - 1) | (id + 1);
    }

    fn make_room(&mut self, more: usize) {
        let slots = Self::slots_for(self.keys.len() + more);
        if slots <= self.slots.len() {
            return;
        }
        self.slots = vec![0; slots];
        for id in 0..self.keys.len() {
            let hash = match LongKey::unpack(&self.keys[id]) {
                Some(key) => self.hasher.hash_one(&self.pool[key.canonical()]),
                None => self.hash_short(u128::from_le_bytes(self.keys[id])),
            };
            let Err(slot) = self.find(hash, |_| false) else { unreachable!("nothing matches") };
            self.point(slot, hash, id as u32);
        }
    }

    /// A key as it was first written.
    #[inline]
    pub fn key<'a>(&'a self, id: usize, arena: &'a Arena) -> Result<Val<'a>> {
        let bytes = match LongKey::unpack(&self.keys[id]) {
            Some(key) if key.spelling > 0 => &self.pool[key.canonical().end..],
            Some(key) => &self.pool[key.start..],
            None => self.keys[id..].as_flattened(),
        };
        Ok(Decoder::new(bytes).value(arena)?)
    }

    pub fn keys<'a>(&'a self, ids: Range<usize>, arena: &'a Arena) -> Result<Batch<'a>> {
        let keys = arena.alloc_slice_try_fill_with(ids.len(), |row| self.key(ids.start + row, arena))?;
        Ok(Batch { len: keys.len(), column: Column::Vals(keys), backing: self.keys.as_flattened() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_dense_in_first_seen_order_through_growth() {
        let names: Vec<_> = (0..5000).map(|n| format!("{n:0width$}", width = n % 30)).collect();
        let keys: Vec<_> = names.iter().chain(&names).map(|name| Val::str(name)).collect();
        let (arena, mut table, mut ids) = (Arena::new(), KeyTable::default(), Vec::new());

        table.intern(Batch::of(&keys), &arena, &mut ids);

        assert!(ids.iter().copied().eq((0..5000).chain(0..5000)));
        assert_eq!(table.keys(0..5000, &arena).unwrap().rows(&arena), &keys[..5000]);
    }
}
