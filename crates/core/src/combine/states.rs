//! A table of states by id, wherever they live.

use std::ops::Range;

use pairdd_value::{Arena, Batch, Column, Decoder};

use super::{Aggregator, lanes::Lanes};
use crate::{Request, Result, context::Context, stream::BATCH_ROWS};

/// Values wait until there are this many bytes of them, so that small batches do not each cost a call.
const CALL_BYTES: usize = 64 << 10;

/// The host's name for each table that a task may have.
#[derive(Clone, Copy)]
pub enum Table {
    Sink = 0,
    Totals = 1,
    Partials = 2,
}

pub struct States {
    table: Table,
    /// Given up for good at the first value that is not a number.
    lanes: Option<Lanes>,
    waiting: Request,
    ids: Vec<u32>,
    values: Vec<u8>,
}

impl States {
    pub fn new(aggregator: &Aggregator, table: Table) -> Self {
        let lanes = aggregator.fold.clone().map(Lanes::new);
        Self { table, lanes, waiting: Request::Merge, ids: Vec::new(), values: Vec::new() }
    }

    /// Folds in `values`, which are states if `combined`. Ids are dense, and there are `count` of them afterwards.
    pub fn absorb<'a>(
        &mut self,
        ids: &[u32],
        count: usize,
        values: Batch<'a>,
        combined: bool,
        arena: &'a Arena,
        context: Context,
    ) -> Result<()> {
        if self.lanes.as_mut().is_some_and(|lanes| lanes.absorb(ids, count, values, combined, arena).is_ok()) {
            return Ok(());
        }
        if let Some(lanes) = self.lanes.take() {
            for moved in batches(lanes.len()) {
                let ids: Vec<u32> = (moved.start as u32..moved.end as u32).collect();
                self.send(Request::Merge, &ids, Batch::new(ids.len(), lanes.emit(moved, arena)), context)?;
            }
        }
        self.send(if combined { Request::Merge } else { Request::Update }, ids, values, context)
    }

    fn send(&mut self, request: Request, ids: &[u32], values: Batch<'_>, context: Context) -> Result<()> {
        if request != self.waiting {
            self.flush(context)?;
            self.waiting = request;
        }
        self.ids.extend_from_slice(ids);
        values.encode(&mut self.values);
        if self.values.len() >= CALL_BYTES { self.flush(context) } else { Ok(()) }
    }

    fn flush(&mut self, context: Context) -> Result<()> {
        if !self.ids.is_empty() {
            context.host.call(self.waiting, self.table as u32, &self.ids, &self.values)?;
            self.ids.clear();
            self.values.clear();
        }
        Ok(())
    }

    /// Hands over the states of `ids`. Each is asked for once, in order, and the table is empty after the last.
    pub fn emit<'a>(&mut self, ids: Range<usize>, arena: &'a Arena, context: Context) -> Result<Column<'a>> {
        if let Some(lanes) = &mut self.lanes {
            let is_last = ids.end == lanes.len();
            let states = lanes.emit(ids, arena);
            if is_last {
                lanes.clear();
            }
            return Ok(states);
        }
        self.flush(context)?;
        let reply = context.host.call(Request::Emit, self.table as u32, &[ids.start as u32, ids.len() as u32], &[])?;
        Ok(Decoder::new(arena.alloc_slice_copy(&reply)).batch(arena, ids.len())?.column)
    }
}

/// `0..count`, a batch at a time.
pub fn batches(count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(BATCH_ROWS).map(move |start| start..count.min(start + BATCH_ROWS))
}
