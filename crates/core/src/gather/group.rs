//! `groupByKey` and `cogroup`. Within a bucket, keys come in the order that the inputs first show them.

use std::{ops::Range, sync::Arc};

use bumpalo::collections::Vec as ArenaVec;
use pairdd_value::{Arena, Batch, Column, Val};

use super::lists::{Cursor, Lists};
use crate::{
    Error, Result,
    context::Context,
    key::KeyTable,
    shuffle::Shuffle,
    stream::{BATCH_ROWS, Source},
};

const BATCH_WEIGHT: usize = 256 << 10;

pub struct GroupReader {
    sides: Vec<(Arc<Shuffle>, Lists)>,
    buckets: Range<usize>,
    max_group_bytes: usize,
    keys: KeyTable,
    emitted: usize,
}

impl GroupReader {
    pub fn new(shuffles: Vec<Arc<Shuffle>>, buckets: Range<usize>, max_group_bytes: usize) -> Self {
        let sides = shuffles.into_iter().map(|shuffle| (shuffle, Lists::default())).collect();
        Self { sides, buckets, max_group_bytes, keys: KeyTable::default(), emitted: 0 }
    }

    /// The keys of the next batch.
    fn take_ids(&mut self, arena: &Arena) -> Result<Range<usize>> {
        let (start, mut total) = (self.emitted, 0);
        while self.emitted < self.keys.len().min(start + BATCH_ROWS) && total < BATCH_WEIGHT {
            let weight: usize = self.sides.iter().map(|(_, lists)| lists.weight(self.emitted)).sum();
            if weight > self.max_group_bytes {
                return Err(Error::about(Error::GroupTooLarge, self.keys.key(self.emitted, arena)?));
            }
            total += weight;
            self.emitted += 1;
        }
        Ok(start..self.emitted)
    }
}

impl Source for GroupReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, _: usize, context: Context) -> Result<Option<Batch<'a>>> {
        while self.emitted == self.keys.len() {
            let Some(bucket) = self.buckets.next() else { return Ok(None) };
            self.keys.clear();
            self.emitted = 0;
            for (shuffle, lists) in &mut self.sides {
                lists.load(shuffle, bucket, &mut self.keys, context)?;
            }
        }
        let ids = self.take_ids(arena)?;
        let mut columns = ArenaVec::new_in(arena);
        for (_, lists) in &self.sides {
            let groups = arena.alloc_slice_try_fill_with(ids.len(), |row| {
                let mut values = ArenaVec::new_in(arena);
                lists.read(ids.start + row, &mut Cursor::default(), usize::MAX, arena, |value| values.push(value))?;
                Ok::<_, Error>(Val::array(values.into_bump_slice()))
            })?;
            columns.push(Column::Vals(groups));
        }
        let groups = if let [only] = columns[..] { only } else { Column::Tuple(columns.into_bump_slice()) };
        let keys = self.keys.keys(ids, arena)?;
        Ok(Some(keys.with(Column::pair(keys.column, groups, arena))))
    }
}
