//! Where a task's records come from.

use std::ops::Range;

use pairdd_formats::{ReadFormat, ReadReport, Reader, Split};
use pairdd_value::{Arena, Batch, Val};
use serde::Deserialize;

use super::{AggregatorSpec, resolve_all};
use crate::{
    Block, Result,
    block::Sections,
    combine::CombineReader,
    context::Context,
    gather::{GroupReader, JoinKind, JoinReader},
    registry::{self, Id},
    shuffle::Shuffle,
    sort::Sorted,
    stream::{Source, rows_for},
};

/// `[index, count]`: one of the equal parts in which a partition is read.
type Morsel = [u32; 2];

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase", deny_unknown_fields)]
pub(super) enum SourceSpec {
    /// `start + i * step` for each `i` in `from..to`.
    Range {
        start: f64,
        step: f64,
        from: u64,
        to: u64,
    },
    Block {
        block: Id,
    },
    File {
        format: Box<ReadFormat>,
        split: Split,
    },
    Shuffled {
        shuffle: Id,
        partition: u32,
    },
    Combined {
        shuffle: Id,
        partition: u32,
        morsel: Morsel,
        aggregator: AggregatorSpec,
    },
    Grouped {
        shuffles: Vec<Id>,
        partition: u32,
        morsel: Morsel,
        max_group_bytes: usize,
    },
    Joined {
        shuffles: [Id; 2],
        partition: u32,
        morsel: Morsel,
        join: JoinKind,
    },
    Sorted {
        sorted: Id,
        partition: usize,
        morsel: Morsel,
    },
}

impl SourceSpec {
    /// `fields` are the only ones that the task reads, if records are objects and that is known.
    pub(super) fn open(&self, fields: Option<&[String]>) -> Result<Box<dyn Source>> {
        Ok(match self {
            &Self::Range { start, step, from, to } => Box::new(Numbers { start, step, positions: from..to }),
            Self::Block { block } => {
                let (block, mut indexes) = (registry::get::<Block>(*block)?, 0..);
                Box::new(Sections::new(move || block.section(indexes.next().unwrap_or(usize::MAX))).reading(fields))
            }
            Self::File { format, split } => Box::new(FileSource(pairdd_formats::open(format, split, fields)?)),
            Self::Shuffled { shuffle, partition } => {
                let shuffle = registry::get::<Shuffle>(*shuffle)?;
                let mut numbers = shuffle.sections(shuffle.bucketing.morsel(*partition, [0, 1]));
                Box::new(Sections::new(move || numbers.next().map(|number| Ok(shuffle.read(number)?.1)).transpose()))
            }
            Self::Combined { shuffle, partition, morsel, aggregator } => {
                let shuffle = registry::get::<Shuffle>(*shuffle)?;
                let buckets = shuffle.bucketing.morsel(*partition, *morsel);
                Box::new(CombineReader::new(shuffle, buckets, &aggregator.resolve()?))
            }
            Self::Grouped { shuffles, partition, morsel, max_group_bytes } => {
                let shuffles = resolve_all::<Shuffle>(shuffles)?;
                let buckets = shuffles[0].bucketing.morsel(*partition, *morsel);
                Box::new(GroupReader::new(shuffles, buckets, *max_group_bytes))
            }
            Self::Joined { shuffles: [left, right], partition, morsel, join } => {
                let left = registry::get::<Shuffle>(*left)?;
                let buckets = left.bucketing.morsel(*partition, *morsel);
                Box::new(JoinReader::new(*join, left, registry::get(*right)?, buckets))
            }
            Self::Sorted { sorted, partition, morsel } => {
                Box::new(registry::get::<Sorted>(*sorted)?.reader(*partition, *morsel)?)
            }
        })
    }
}

struct Numbers {
    start: f64,
    step: f64,
    positions: Range<u64>,
}

impl Source for Numbers {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize, _: Context) -> Result<Option<Batch<'a>>> {
        let first = self.positions.start;
        let len = (self.positions.end - first).min(rows_for(target_bytes) as u64);
        self.positions.start += len;
        let number = |row: usize| Val::Num(self.start + (first + row as u64) as i64 as f64 * self.step);
        Ok((len > 0).then(|| Batch::of(arena.alloc_slice_fill_with(len as usize, number))))
    }
}

struct FileSource(Box<dyn Reader>);

impl Source for FileSource {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize, _: Context) -> Result<Option<Batch<'a>>> {
        Ok(self.0.next(arena, target_bytes)?)
    }

    fn locate(&self, ordinal: u64) -> Option<(String, u64)> {
        self.0.locate(ordinal)
    }

    fn take_report(&mut self) -> ReadReport {
        self.0.take_report()
    }
}
