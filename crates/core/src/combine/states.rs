//! A table of states by id. They start in the quickest form that the aggregator has, and move for good to the next at
//! the first value that this cannot fold: from slots of numbers to bytecode, and from bytecode to JavaScript.

use std::ops::Range;

use pairdd_expr::HeapStates;
use pairdd_value::{Arena, Batch, Column};

use super::{
    accumulator::{GroupsAccumulator, Input},
    hosted::{HostedStates, Table},
    sketches::Sketches,
    slots::SlotStates,
    spec::Aggregator,
};
use crate::{Error, Request, Result, context::Context, stream::BATCH_ROWS};

pub struct States {
    table: Table,
    current: Box<dyn GroupsAccumulator>,
    /// The slower forms, the next of them last.
    others: Vec<Box<dyn GroupsAccumulator>>,
    is_compiled: bool,
    /// How many values JavaScript has folded, although the aggregator was compiled.
    pub fell_back: u64,
}

impl States {
    pub fn new(aggregator: &Aggregator, table: Table) -> Self {
        let (mut current, mut others): (Box<dyn GroupsAccumulator>, _) =
            (Box::new(HostedStates::new(table)), Vec::new());
        if let Some(fold) = &aggregator.fold {
            let forms: [Option<Box<dyn GroupsAccumulator>>; 3] = [
                fold.sketch_precision.map(|precision| Box::new(Sketches::new(precision, table == Table::Totals)) as _),
                fold.reducer.clone().map(|reducer| Box::new(HeapStates::new(reducer)) as _),
                fold.slots.clone().map(|slots| Box::new(SlotStates::new(slots)) as _),
            ];
            others.extend(forms.into_iter().flatten().map(|quicker| std::mem::replace(&mut current, quicker)));
        }
        Self { table, current, others, is_compiled: aggregator.fold.is_some(), fell_back: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.current.bytes()
    }

    pub fn absorb<'a>(&mut self, input: Input<'_, 'a>, arena: &'a Arena, context: Context) -> Result<()> {
        let folded = self.current.absorb(input, arena, context)?;
        if self.is_compiled && self.others.is_empty() {
            self.fell_back += folded as u64;
        }
        if folded == input.ids.len() {
            return Ok(());
        }
        self.move_on(context)?;
        let rest = Vec::from_iter(folded as u32..input.ids.len() as u32);
        self.absorb(
            Input { ids: &input.ids[folded..], values: input.values.gather(&rest, arena), ..input },
            arena,
            context,
        )
    }

    fn move_on(&mut self, context: Context) -> Result<()> {
        // The scheduler may have cut the input on the promise of numbers, and learns from this that it was wrong.
        context.host.call(Request::Merge, self.table as u32, &[], &[])?;
        let next = self.others.pop().ok_or_else(|| Error::internal("JavaScript folds any value"))?;
        let (mut old, mut arena) = (std::mem::replace(&mut self.current, next), Arena::new());
        let fell_back = self.fell_back;
        for moved in batches(old.count()) {
            arena.reset();
            let ids = Vec::from_iter(moved.start as u32..moved.end as u32);
            let (count, values) = (moved.end, Batch::new(ids.len(), old.emit(moved, &arena, context)?));
            self.absorb(Input { ids: &ids, count, values, combined: true }, &arena, context)?;
        }
        self.fell_back = fell_back;
        Ok(())
    }

    /// Hands over the states of `ids`. Each is asked for once, in order, and the table is empty after the last.
    pub fn emit<'a>(&mut self, ids: Range<usize>, arena: &'a Arena, context: Context) -> Result<Column<'a>> {
        let is_last = ids.end == self.current.count();
        let states = self.current.emit(ids, arena, context)?;
        if is_last {
            self.current.clear();
        }
        Ok(states)
    }
}

/// `0..count`, a batch at a time.
pub fn batches(count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(BATCH_ROWS).map(move |start| start..count.min(start + BATCH_ROWS))
}
