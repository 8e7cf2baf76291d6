//! States that estimate how many distinct values there were: HyperLogLog sketches.
//!
//! As in HyperLogLog++, hashes are wide and a small sketch is sparse. In place of that paper's tables of bias it uses
//! Ertl's estimator, which needs none.

use std::ops::Range;

use foldhash::HashSet;
use pairdd_value::{Arena, Column, Span, Val, tag};

use super::accumulator::{GroupsAccumulator, Input};
use crate::{Error, Result, context::Context, key::stable_hash};

/// In a shuffle a sketch is a `Buffer`: one of these bytes, then its hashes or its registers.
const SPARSE: u8 = 0;
const DENSE: u8 = 1;

enum Sketch {
    /// The hashes themselves, while they are few.
    Sparse(HashSet<u64>),
    /// For each of the 2^precision buckets, the longest run of zeros that began the rest of a hash, plus one.
    Dense(Box<[u8]>),
}

impl Sketch {
    fn bytes(&self) -> usize {
        match self {
            Self::Sparse(hashes) => 9 * hashes.capacity(),
            Self::Dense(registers) => registers.len(),
        }
    }

    #[inline]
    fn insert(&mut self, hash: u64, precision: u32) {
        match self {
            Self::Dense(registers) => {
                let register = &mut registers[(hash >> (64 - precision)) as usize];
                *register = (*register).max((hash << precision | 1).leading_zeros() as u8 + 1);
            }
            Self::Sparse(hashes) => {
                if hashes.insert(hash) && hashes.len() > 64.max((1 << precision) / 8) {
                    self.make_dense(precision);
                }
            }
        }
    }

    fn make_dense(&mut self, precision: u32) {
        if let Self::Sparse(hashes) = self {
            let hashes = std::mem::take(hashes);
            *self = Self::Dense(vec![0; 1 << precision].into());
            hashes.into_iter().for_each(|hash| self.insert(hash, precision));
        }
    }

    fn merge(&mut self, other: Val<'_>, precision: u32) -> Option<()> {
        let Val::Opaque(encoding) = other else { return None };
        let (&form, contents) = encoding.get()[tag::OPAQUE_HEADER..].split_first()?;
        if form == SPARSE {
            contents.as_chunks().0.iter().for_each(|hash| self.insert(u64::from_le_bytes(*hash), precision));
            return Some(());
        }
        self.make_dense(precision);
        let Self::Dense(registers) = self else { return None };
        registers.iter_mut().zip(contents).for_each(|(register, &rank)| *register = rank.max(*register));
        Some(())
    }

    fn to_record<'a>(&self, arena: &'a Arena) -> Val<'a> {
        let contents = match self {
            Self::Sparse(hashes) => {
                Vec::from_iter([SPARSE].into_iter().chain(hashes.iter().flat_map(|hash| hash.to_le_bytes())))
            }
            Self::Dense(registers) => [&[DENSE], &registers[..]].concat(),
        };
        let encoding =
            [&[tag::OPAQUE, tag::kind::BUFFER][..], &(contents.len() as u32).to_le_bytes(), &contents].concat();
        Val::Opaque(Span::new(arena.alloc_slice_copy(&encoding)))
    }

    fn estimate(&self) -> f64 {
        let registers = match self {
            Self::Sparse(hashes) => return hashes.len() as f64,
            Self::Dense(registers) => registers,
        };
        let count = registers.len() as f64;
        let weight: f64 = registers.iter().filter(|&&rank| rank > 0).map(|&rank| 0.5f64.powi(i32::from(rank))).sum();
        // Empty registers weigh x + x^2 + 2x^4 + 4x^8 + ..., where x is their share. With 64 bits, none ever fills up.
        let share = registers.iter().filter(|&&rank| rank == 0).count() as f64 / count;
        let terms =
            std::iter::successors(Some((share * share, 1.0)), |&(power, factor)| Some((power * power, 2.0 * factor)));
        let series =
            share + terms.take_while(|&(power, _)| power > 0.0).map(|(power, factor)| power * factor).sum::<f64>();
        (count * count / (2.0 * std::f64::consts::LN_2) / (weight + series * count)).round()
    }
}

pub struct Sketches {
    precision: u32,
    /// Whether the states are final, and so are emitted as their estimates.
    are_totals: bool,
    sketches: Vec<Sketch>,
    bytes: usize,
}

impl Sketches {
    pub fn new(precision: u32, are_totals: bool) -> Self {
        Self { precision, are_totals, sketches: Vec::new(), bytes: 0 }
    }
}

impl GroupsAccumulator for Sketches {
    fn count(&self) -> usize {
        self.sketches.len()
    }

    fn bytes(&self) -> usize {
        self.bytes + size_of_val(&self.sketches[..])
    }

    fn absorb<'a>(&mut self, input: Input<'_, 'a>, arena: &'a Arena, _: Context) -> Result<usize> {
        self.sketches.resize_with(input.count, || Sketch::Sparse(HashSet::default()));
        let mut scratch = Vec::new();
        for (&id, value) in input.ids.iter().zip(input.values.rows(arena)) {
            let sketch = &mut self.sketches[id as usize];
            self.bytes -= sketch.bytes();
            match input.combined {
                true => sketch.merge(*value, self.precision).ok_or_else(|| Error::internal("a sketch is a buffer"))?,
                false => sketch.insert(stable_hash(value, input.values.backing, &mut scratch), self.precision),
            }
            self.bytes += sketch.bytes();
        }
        Ok(input.ids.len())
    }

    fn emit<'a>(&mut self, ids: Range<usize>, arena: &'a Arena, _: Context) -> Result<Column<'a>> {
        let record =
            |sketch: &Sketch| if self.are_totals { Val::Num(sketch.estimate()) } else { sketch.to_record(arena) };
        Ok(Column::Vals(arena.alloc_slice_fill_iter(self.sketches[ids].iter().map(record))))
    }

    fn clear(&mut self) {
        self.sketches.clear();
        self.bytes = 0;
    }
}
