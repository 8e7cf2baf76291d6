//! The values of one bucket, listed by key in input order.

use std::collections::{BTreeMap, HashMap};

use pairdd_value::{Arena, Decoder, Val};

use crate::{
    Result,
    block::{Block, BlockWriter, SectionReader},
    context::Context,
    key::KeyTable,
    shuffle::Shuffle,
    stream::{BATCH_ROWS, pairs},
};

/// Past this weight a key's further values go to a block, which can spill. So one hot key cannot exhaust memory.
const HEAVY: usize = 512 << 10;
/// What a value costs beyond its encoding, here and in a JavaScript array.
const VALUE_OVERHEAD: usize = 16;

#[derive(Default)]
pub struct Lists {
    pool: Vec<u8>,
    /// `(key, offset in the pool)`, as they came.
    arrivals: Vec<(u32, usize)>,
    /// Key `k` has the values at `offsets[starts[k]..starts[k + 1]]`, then those of its overflow.
    starts: Vec<usize>,
    offsets: Vec<usize>,
    weights: Vec<usize>,
    overflows: HashMap<usize, Block>,
    scratch: Arena,
}

/// How much of a key's list has been read.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Cursor {
    listed: usize,
    overflow_section: usize,
}

impl Lists {
    /// Replaces the lists with those of `bucket`, adding its keys to `keys`.
    pub fn load(&mut self, shuffle: &Shuffle, bucket: usize, keys: &mut KeyTable, context: Context) -> Result<()> {
        self.pool.clear();
        self.arrivals.clear();
        self.weights.clear();
        let mut overflows = BTreeMap::new();
        let mut ids = Vec::new();
        for number in shuffle.sections(bucket..bucket + 1) {
            context.check()?;
            let mut reader = SectionReader::new(shuffle.read(number)?.1);
            while !reader.is_done() {
                self.scratch.reset();
                let (batch_keys, values) = pairs(reader.batch(&self.scratch, BATCH_ROWS)?, &self.scratch)?;
                keys.intern(batch_keys, &self.scratch, &mut ids);
                self.weights.resize(keys.len(), 0);
                for (row, &id) in ids.iter().enumerate() {
                    let (start, weight) = (self.pool.len(), &mut self.weights[id as usize]);
                    let is_heavy = *weight > HEAVY;
                    values.column.encode_row(row, &mut self.pool);
                    *weight += self.pool.len() - start + VALUE_OVERHEAD;
                    if is_heavy {
                        let overflow =
                            overflows.entry(id as usize).or_insert_with(|| BlockWriter::with_blobs_of(HEAVY));
                        overflow.append_encoded(&self.pool[start..], context.store())?;
                        self.pool.truncate(start);
                    } else {
                        self.arrivals.push((id, start));
                    }
                }
            }
        }
        let blocks = overflows.into_iter().map(|(id, writer)| Ok((id, writer.into_block(context.store())?)));
        self.overflows = blocks.collect::<Result<_>>()?;
        self.sort_by_key();
        Ok(())
    }

    /// A counting sort, which is stable.
    fn sort_by_key(&mut self) {
        self.starts.clear();
        self.starts.resize(self.weights.len() + 2, 0);
        self.arrivals.iter().for_each(|&(id, _)| self.starts[id as usize + 2] += 1);
        (1..self.starts.len()).for_each(|at| self.starts[at] += self.starts[at - 1]);
        self.offsets.resize(self.arrivals.len(), 0);
        for &(id, offset) in &self.arrivals {
            let next = &mut self.starts[id as usize + 1];
            self.offsets[*next] = offset;
            *next += 1;
        }
    }

    /// About the bytes that a key's values take as an array; zero if it has none.
    #[inline]
    pub fn weight(&self, id: usize) -> usize {
        self.weights.get(id).copied().unwrap_or(0)
    }

    /// Gives `take` a key's values from `cursor` on, stopping after about `most`. Says whether it reached their end.
    #[inline]
    pub fn read<'a>(
        &'a self,
        id: usize,
        cursor: &mut Cursor,
        most: usize,
        arena: &'a Arena,
        mut take: impl FnMut(Val<'a>),
    ) -> Result<bool> {
        if self.weight(id) == 0 {
            return Ok(true);
        }
        let listed = &self.offsets[self.starts[id] + cursor.listed..self.starts[id + 1]];
        let mut taken = listed.len().min(most);
        for &offset in &listed[..taken] {
            take(Decoder::new(&self.pool[offset..]).value(arena)?);
        }
        cursor.listed += taken;
        if taken < listed.len() || self.weight(id) <= HEAVY {
            return Ok(taken == listed.len());
        }
        let Some(overflow) = self.overflows.get(&id) else { return Ok(true) };
        while taken < most {
            let Some(section) = overflow.section(cursor.overflow_section)? else { return Ok(true) };
            cursor.overflow_section += 1;
            let mut decoder = Decoder::new(arena.alloc_slice_copy(&section));
            while !decoder.is_done() {
                take(decoder.value(arena)?);
                taken += 1;
            }
        }
        Ok(false)
    }
}
