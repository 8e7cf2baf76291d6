//! Sorting a task's records into runs.

use std::sync::Arc;

use pairdd_value::{Arena, Batch, Column};

use super::{
    merge::prefix_within,
    run::{Entry, Run, RunBuilder},
};
use crate::{
    Result,
    context::Context,
    key::write_sort_key,
    partitioning::{Partitioning, stable_hashes},
    registry::Resource,
    stream::{Sink, pairs},
};

const RUN_BYTES: usize = 8 << 20;
/// An item to sort is this many bytes of key over the four of its entry's offset.
const DIGIT_BYTES: usize = 12;
const OFFSET: u128 = u32::MAX as u128;

pub struct SortOutput {
    pub(super) runs: Vec<Arc<Run>>,
}

impl SortOutput {
    pub fn bytes(&self) -> usize {
        self.runs.iter().map(|run| run.bytes()).sum()
    }
}

pub struct SortWriter {
    ascending: bool,
    /// With the number of partitions. Present when records sort within partitions that something else decides.
    partitioning: Option<(Partitioning, u32)>,
    entries: Vec<u8>,
    items: Vec<u128>,
    runs: Vec<Arc<Run>>,
}

impl SortWriter {
    pub fn new(ascending: bool, partitioning: Option<(Partitioning, u32)>) -> Self {
        Self { ascending, partitioning, entries: Vec::new(), items: Vec::new(), runs: Vec::new() }
    }

    fn flush(&mut self, context: Context) -> Result<()> {
        if self.items.is_empty() {
            return Ok(());
        }
        sort(&mut self.items, &self.entries);
        let mut builder = RunBuilder::default();
        for item in self.items.drain(..) {
            builder.push(Entry::parse(&self.entries[item as u32 as usize..]), context.store())?;
        }
        self.entries.clear();
        self.runs.push(Arc::new(builder.finish(context.store())?));
        Ok(())
    }
}

/// Sorts by twelve bytes of key at a time, going deeper only among items that tie. Offsets keep it stable.
fn sort(items: &mut [u128], entries: &[u8]) {
    let mut ties = vec![(0..items.len(), 0)];
    while let Some((range, depth)) = ties.pop() {
        let mut start = range.start;
        let items = &mut items[range];
        let mut longest = 0;
        for item in items.iter_mut() {
            let bytes = &entries[*item as u32 as usize..];
            let Entry { key, record, whole } = Entry::parse(bytes);
            let (rest, after) = (key.len().saturating_sub(depth), whole.len() - record.len());
            *item = prefix_within(&bytes[after - rest..], rest) & !OFFSET | *item & OFFSET;
            longest = longest.max(rest);
        }
        items.sort_unstable();
        if longest <= DIGIT_BYTES {
            continue;
        }
        for tie in items.chunk_by(|a, b| a ^ b <= OFFSET) {
            if tie.len() > 1 {
                ties.push((start..start + tie.len(), depth + DIGIT_BYTES));
            }
            start += tie.len();
        }
    }
}

impl Sink for SortWriter {
    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, context: Context) -> Result<()> {
        let (keys, _) = pairs(batch, arena)?;
        let key_values = keys.rows(arena);
        let keys = keys.with(Column::Vals(key_values));
        let partitions = match &self.partitioning {
            Some((partitioning, count)) => {
                partitioning.assign(keys, stable_hashes(keys, arena), *count, arena, context)?
            }
            None => &[],
        };
        let run_bytes = RUN_BYTES.min(context.store().task_share() / 5);
        for (row, key) in key_values.iter().enumerate() {
            self.items.push(self.entries.len() as u128);
            let write_key = |out: &mut Vec<u8>| {
                if let Some(partition) = partitions.get(row) {
                    out.extend_from_slice(&partition.to_be_bytes());
                }
                write_sort_key(*key, self.ascending, out);
            };
            Entry::write(&mut self.entries, write_key, |out| batch.column.encode_row(row, out));
            if self.entries.len() >= run_bytes {
                self.flush(context)?;
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, context: Context) -> Result<Option<Resource>> {
        self.flush(context)?;
        Ok(Some(Arc::new(SortOutput { runs: self.runs })))
    }
}
