//! Merging runs with a tree of losers: each record costs one comparison a level, mostly of two integers.

use std::{hint::select_unpredictable, sync::Arc};

use super::run::{Entry, Run};
use crate::{Result, memory::Section};

/// No key begins with sixteen such bytes: a type's rank, inverted or not, or a partition number comes first.
const EXHAUSTED: u128 = u128::MAX;

/// The first sixteen bytes of a key, as a number that sorts as they do.
pub fn prefix_of(key: &[u8]) -> u128 {
    prefix_within(key, key.len())
}

/// As [`prefix_of`], for a key that is the first `len` of `bytes`; what follows it saves a copy.
#[inline(always)]
pub fn prefix_within(bytes: &[u8], len: usize) -> u128 {
    let window = bytes.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 16];
        padded[..bytes.len()].copy_from_slice(bytes);
        padded
    });
    u128::from_be_bytes(window) & !u128::MAX.checked_shr(8 * len.min(16) as u32).unwrap_or(0)
}

struct Cursor {
    run: Arc<Run>,
    next_section: usize,
    section: Section,
    at: usize,
}

impl Cursor {
    #[inline(always)]
    fn entry(&self) -> Entry<'_> {
        Entry::parse(&self.section[self.at..])
    }

    /// Moves on to the next section if this one is used up, and gives the prefix of the key now in front.
    #[inline(always)]
    fn settle(&mut self) -> Result<u128> {
        if self.at == self.section.len() {
            if self.next_section == self.run.sections() {
                return Ok(EXHAUSTED);
            }
            (self.section, self.at) = (self.run.read(self.next_section)?, 0);
            self.next_section += 1;
        }
        let Entry { key, record, whole } = self.entry();
        Ok(prefix_within(&self.section[self.at + whole.len() - record.len() - key.len()..], key.len()))
    }
}

pub struct Merge {
    cursors: Vec<Cursor>,
    prefixes: Vec<u128>,
    /// `tree[0]` is the winner, and `tree[n]` the loser at node `n`. Cursor `c` is the leaf `cursors.len() + c`.
    tree: Vec<usize>,
    /// How many records of the runs come before the one in front.
    pub rank: u64,
}

impl Merge {
    /// Starts at the first key above `after`.
    pub fn after(runs: &[Arc<Run>], after: Option<&[u8]>) -> Result<Self> {
        let mut merge = Self { cursors: Vec::new(), prefixes: Vec::new(), tree: vec![0; runs.len()], rank: 0 };
        for run in runs {
            let next_section = after.map_or(0, |key| run.section_after(key));
            let mut cursor = Cursor { run: run.clone(), next_section, section: Section::default(), at: 0 };
            merge.rank += run.rank(next_section);
            let mut prefix = cursor.settle()?;
            while prefix != EXHAUSTED && after.is_some_and(|key| cursor.entry().key <= key) {
                cursor.at += cursor.entry().whole.len();
                prefix = cursor.settle()?;
                merge.rank += 1;
            }
            merge.cursors.push(cursor);
            merge.prefixes.push(prefix);
        }
        if !runs.is_empty() {
            merge.tree[0] = merge.play(1);
        }
        Ok(merge)
    }

    /// Fills in the losers below a node, and gives its winner.
    fn play(&mut self, node: usize) -> usize {
        if node >= self.cursors.len() {
            return node - self.cursors.len();
        }
        let (a, b) = (self.play(2 * node), self.play(2 * node + 1));
        let (winner, loser) = if self.precedes(a, b) { (a, b) } else { (b, a) };
        self.tree[node] = loser;
        winner
    }

    #[inline(always)]
    fn precedes(&self, a: usize, b: usize) -> bool {
        let (first, second) = (self.prefixes[a], self.prefixes[b]);
        if first == second { self.breaks_tie(a, b) } else { first < second }
    }

    fn breaks_tie(&self, a: usize, b: usize) -> bool {
        self.prefixes[a] == EXHAUSTED || (self.cursors[a].entry().key, a) < (self.cursors[b].entry().key, b)
    }

    /// The prefix of the key in front.
    #[inline(always)]
    pub fn prefix(&self) -> u128 {
        self.tree.first().map_or(EXHAUSTED, |winner| self.prefixes[*winner])
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<Entry<'_>> {
        (self.prefix() != EXHAUSTED).then(|| self.cursors[self.tree[0]].entry())
    }

    /// Drops the record in front, which must exist.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<()> {
        let mut winner = self.tree[0];
        let cursor = &mut self.cursors[winner];
        cursor.at += cursor.entry().whole.len();
        self.prefixes[winner] = cursor.settle()?;
        let mut node = (self.cursors.len() + winner) / 2;
        while node > 0 {
            let rival = self.tree[node];
            let is_beaten = self.precedes(rival, winner);
            self.tree[node] = select_unpredictable(is_beaten, winner, rival);
            winner = select_unpredictable(is_beaten, rival, winner);
            node /= 2;
        }
        self.tree[0] = winner;
        self.rank += 1;
        Ok(())
    }
}
