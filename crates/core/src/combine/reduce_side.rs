//! Folding after the shuffle, a bucket at a time.

use std::{ops::Range, sync::Arc};

use pairdd_value::{Arena, Batch, Column};

use super::{
    accumulator::Input,
    hosted::Table,
    spec::Aggregator,
    states::{States, batches},
};
use crate::{
    Result,
    block::SectionReader,
    context::Context,
    key::KeyTable,
    shuffle::Shuffle,
    stream::{BATCH_ROWS, Source, pairs, rows_for},
};

pub struct CombineReader {
    shuffle: Arc<Shuffle>,
    buckets: Range<usize>,
    keys: KeyTable,
    totals: States,
    /// Present when some input wrote values that it had not folded.
    partials: Option<Partials>,
    emitted: usize,
    scratch: Arena,
}

/// Finishes each input partition's state for a key before any two are merged, as that input would have.
struct Partials {
    states: States,
    /// For each key, the last input that had it and that input's state.
    latest: Vec<(u32, u32)>,
    /// For each state, its key.
    owners: Vec<u32>,
}

impl Partials {
    /// Turns ids of keys into ids of this input's states for them.
    fn redirect(&mut self, ids: &mut [u32], keys: usize, input: u32) {
        self.latest.resize(keys, (u32::MAX, 0));
        for id in ids {
            let latest = &mut self.latest[*id as usize];
            if latest.0 != input {
                *latest = (input, self.owners.len() as u32);
                self.owners.push(*id);
            }
            *id = latest.1;
        }
    }

    fn merge_into(&mut self, totals: &mut States, arena: &mut Arena, context: Context) -> Result<()> {
        let mut keys = 0;
        for ids in batches(self.owners.len()) {
            arena.reset();
            let owners = &self.owners[ids.clone()];
            keys = owners.iter().fold(keys, |keys, &owner| keys.max(owner as usize + 1));
            let states = Batch::new(ids.len(), self.states.emit(ids, arena, context)?);
            totals.absorb(Input { ids: owners, count: keys, values: states, combined: true }, arena, context)?;
        }
        self.latest.clear();
        self.owners.clear();
        Ok(())
    }
}

impl CombineReader {
    pub fn new(shuffle: Arc<Shuffle>, buckets: Range<usize>, aggregator: &Aggregator) -> Self {
        let partials = (!shuffle.is_all_combined()).then(|| Partials {
            states: States::new(aggregator, Table::Partials),
            latest: Vec::new(),
            owners: Vec::new(),
        });
        let totals = States::new(aggregator, Table::Totals);
        Self { shuffle, buckets, keys: KeyTable::default(), totals, partials, emitted: 0, scratch: Arena::new() }
    }

    /// Folds buckets until they fill a batch. No key is in two of them, so the order is as if taken one by one.
    fn load(&mut self, context: Context) -> Result<()> {
        self.keys.clear();
        self.emitted = 0;
        let mut ids = Vec::new();
        while self.keys.len() < BATCH_ROWS / 2
            && let Some(bucket) = self.buckets.next()
        {
            for number in self.shuffle.sections(bucket..bucket + 1) {
                context.check()?;
                let (run, section) = self.shuffle.read(number)?;
                let mut reader = SectionReader::new(section);
                while !reader.is_done() {
                    self.scratch.reset();
                    let arena = &self.scratch;
                    let (keys, values) = pairs(reader.batch(arena, BATCH_ROWS)?, arena)?;
                    self.keys.intern(keys, arena, &mut ids);
                    let (states, count) = match &mut self.partials {
                        Some(partials) => {
                            partials.redirect(&mut ids, self.keys.len(), run.input);
                            (&mut partials.states, partials.owners.len())
                        }
                        None => (&mut self.totals, self.keys.len()),
                    };
                    states.absorb(Input { ids: &ids, count, values, combined: run.combined }, arena, context)?;
                }
            }
        }
        self.partials
            .as_mut()
            .map_or(Ok(()), |partials| partials.merge_into(&mut self.totals, &mut self.scratch, context))
    }
}

impl Source for CombineReader {
    fn fell_back(&self) -> u64 {
        self.partials.as_ref().map_or(0, |partials| partials.states.fell_back).max(self.totals.fell_back)
    }

    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize, context: Context) -> Result<Option<Batch<'a>>> {
        if self.emitted == self.keys.len() {
            self.load(context)?;
        }
        let ids = self.emitted..self.keys.len().min(self.emitted + rows_for(target_bytes));
        if ids.is_empty() {
            return Ok(None);
        }
        self.emitted = ids.end;
        let keys = self.keys.keys(ids.clone(), arena)?;
        let states = self.totals.emit(ids, arena, context)?;
        Ok(Some(keys.with(Column::pair(keys.column, states, arena))))
    }
}
