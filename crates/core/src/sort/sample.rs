//! Range bounds for records that lie on many machines, from a sample of each partition's keys.

use std::{mem, sync::Arc};

use pairdd_value::{Arena, Batch, Decoder, Val, encode_array_header, encode_number};

use super::Bounds;
use crate::{
    Block, Error, Result,
    context::Context,
    key::write_sort_key,
    registry::Resource,
    stream::{Sink, pairs},
};

/// Keeps every key while they are few, and after that one in two, one in four and so on. Gives `[key, weight]` pairs.
pub struct KeySample {
    most_keys: usize,
    most_bytes: usize,
    /// Each key after its lot. It stays while that begins with `level` zero bits.
    kept: Vec<(u64, Vec<u8>)>,
    bytes: usize,
    level: u32,
    seen: u64,
}

/// A sample of large keys is cut down by size too, but not below this.
const FEWEST_KEYS: usize = 8;
const BYTES_PER_KEY: usize = 256;

impl KeySample {
    /// `input` makes partitions draw different lots.
    pub fn new(most_keys: usize, input: u32) -> Self {
        let most_bytes = most_keys * BYTES_PER_KEY;
        Self { most_keys, most_bytes, kept: Vec::new(), bytes: 0, level: 0, seen: u64::from(input) << 40 }
    }

    /// By position and not by key, so that a common key is drawn in proportion.
    fn draw(&mut self) -> u64 {
        self.seen += 1;
        let mixed = self.seen.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
    }

    fn is_full(&self) -> bool {
        self.kept.len() > self.most_keys || (self.bytes > self.most_bytes && self.kept.len() > FEWEST_KEYS)
    }
}

impl Sink for KeySample {
    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, _: Context) -> Result<()> {
        let (keys, _) = pairs(batch, arena)?;
        for row in 0..keys.len {
            let lot = self.draw();
            if lot.leading_zeros() < self.level {
                continue;
            }
            let mut pair = Vec::new();
            encode_array_header(2, &mut pair);
            keys.column.encode_row(row, &mut pair);
            self.bytes += pair.len();
            self.kept.push((lot, pair));
            while self.is_full() {
                self.level += 1;
                self.kept.retain(|(lot, _)| lot.leading_zeros() >= self.level);
                self.bytes = self.kept.iter().map(|(_, pair)| pair.len()).sum();
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, context: Context) -> Result<Option<Resource>> {
        let mut kept = mem::take(&mut self.kept);
        kept.iter_mut().for_each(|(_, pair)| encode_number(2f64.powi(self.level as i32), pair));
        Ok(Some(Arc::new(Block::from_sections(context.job, kept.iter().map(|(_, pair)| &pair[..]))?)))
    }
}

impl Bounds {
    /// Where the samples hold every key, these are the bounds that a sort on one machine finds.
    pub fn from_samples(samples: &[Arc<Block>], partitions: usize, ascending: bool) -> Result<Self> {
        let mut weighted = Vec::new();
        for block in samples {
            for section in (0..).map_while(|index| block.section(index).transpose()) {
                let (section, arena) = (section?, Arena::new());
                let mut decoder = Decoder::new(&section);
                while decoder.position() < section.len() {
                    let pair = if let Val::Arr(pair) = decoder.value(&arena)? { pair.get() } else { &[] };
                    let &[key, Val::Num(weight)] = pair else { return Err(Error::internal("a sample holds pairs")) };
                    let mut sort_key = Vec::new();
                    write_sort_key(key, ascending, &mut sort_key);
                    weighted.push((sort_key, weight as u128));
                }
            }
        }
        weighted.sort_unstable();
        let mut total = 0;
        for (_, weight) in &mut weighted {
            total += *weight;
            *weight = total;
        }
        let bound = |next: u128| {
            let at = weighted.partition_point(|(_, through)| *through < (next * total).div_ceil(partitions as u128));
            weighted.get(at).map(|(key, _)| key.clone()).unwrap_or_default()
        };
        Ok(Self((1..partitions as u128).map(bound).collect()))
    }
}
