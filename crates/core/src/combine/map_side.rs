//! Adaptive partial aggregation: folding before the shuffle, for as long as it pays.

use pairdd_value::{Arena, Batch};

use super::{
    accumulator::Input,
    hosted::Table,
    spec::Aggregator,
    states::{States, batches},
};
use crate::{
    Result,
    block::BlockWriter,
    context::Context,
    key::KeyTable,
    registry::Resource,
    shuffle::ShuffleWriter,
    stream::{Sink, pairs},
};

/// A table this small stays in cache, so it is worth having even if few keys repeat.
const TRIAL_KEYS: usize = 100_000;
const WINDOW_ROWS: usize = 32_768;
const MOST_BYTES: usize = 48 << 20;

/// Once it stops folding, it writes the states so far and then every value as it is. The reader continues those very
/// states with those values, so the answer does not depend on when that happened.
pub struct CombineWriter {
    writer: ShuffleWriter,
    is_reduce: bool,
    always_folds: bool,
    is_folding: bool,
    keys: KeyTable,
    states: States,
    ids: Vec<u32>,
    window_rows: usize,
    keys_before_window: usize,
}

impl CombineWriter {
    pub fn new(writer: ShuffleWriter, aggregator: &Aggregator) -> Self {
        Self {
            writer,
            is_reduce: aggregator.is_reduce,
            always_folds: aggregator.always_folds,
            is_folding: true,
            keys: KeyTable::default(),
            states: States::new(aggregator, Table::Sink),
            ids: Vec::new(),
            window_rows: 0,
            keys_before_window: 0,
        }
    }

    /// Whether nearly every recent record brought a new key.
    fn keys_rarely_repeat(&mut self, rows: usize) -> bool {
        self.window_rows += rows;
        if self.window_rows < WINDOW_ROWS {
            return false;
        }
        let new_keys = self.keys.len() - self.keys_before_window;
        let rarely = self.keys.len() >= TRIAL_KEYS && new_keys * 10 > self.window_rows * 7;
        (self.window_rows, self.keys_before_window) = (0, self.keys.len());
        rarely
    }

    fn write_states(&mut self, context: Context) -> Result<()> {
        let mut arena = Arena::new();
        for ids in batches(self.keys.len()) {
            arena.reset();
            let keys = self.keys.keys(ids.clone(), &arena)?;
            let states = self.states.emit(ids, &arena, context)?;
            self.writer.write(keys, states, true, &arena, context)?;
        }
        self.keys = KeyTable::default();
        (self.window_rows, self.keys_before_window) = (0, 0);
        Ok(())
    }
}

impl Sink for CombineWriter {
    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, context: Context) -> Result<()> {
        let (keys, values) = pairs(batch, arena)?;
        if !self.is_folding {
            return self.writer.write(keys, values.column, self.is_reduce, arena, context);
        }
        self.keys.intern(keys, arena, &mut self.ids);
        self.states.absorb(
            Input { ids: &self.ids, count: self.keys.len(), values, combined: false },
            arena,
            context,
        )?;
        let stopped_paying = self.keys_rarely_repeat(batch.len);
        if stopped_paying || self.keys.bytes() + self.states.bytes() > MOST_BYTES.min(context.store().task_share() / 3)
        {
            self.write_states(context)?;
            // Only a reducer may start a second state for a key: any other aggregator would apply its zero twice.
            self.is_folding = self.always_folds || (self.is_reduce && !stopped_paying);
        }
        Ok(())
    }

    fn fell_back(&self) -> u64 {
        self.states.fell_back
    }

    fn finish(mut self: Box<Self>, context: Context) -> Result<Option<Resource>> {
        self.write_states(context)?;
        self.writer.into_output(context)
    }
}

/// Folds whole records into one state. Its block holds that state, or nothing if no record came.
pub struct FoldAll {
    states: States,
    is_empty: bool,
}

impl FoldAll {
    pub fn new(aggregator: &Aggregator) -> Self {
        Self { states: States::new(aggregator, Table::Sink), is_empty: true }
    }
}

impl Sink for FoldAll {
    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, context: Context) -> Result<()> {
        self.is_empty = false;
        let ids = arena.alloc_slice_fill_copy(batch.len, 0);
        self.states.absorb(Input { ids, count: 1, values: batch, combined: false }, arena, context)
    }

    fn fell_back(&self) -> u64 {
        self.states.fell_back
    }

    fn finish(mut self: Box<Self>, context: Context) -> Result<Option<Resource>> {
        let (arena, mut block) = (Arena::new(), Box::<BlockWriter>::default());
        if !self.is_empty {
            block.push(Batch::new(1, self.states.emit(0..1, &arena, context)?), &arena, context)?;
        }
        block.finish(context)
    }
}
