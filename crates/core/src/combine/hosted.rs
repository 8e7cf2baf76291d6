//! States that live in JavaScript, folded by the user's own functions.

use std::ops::Range;

use pairdd_value::{Arena, Column, Decoder};

use super::accumulator::{GroupsAccumulator, Input};
use crate::{Request, Result, context::Context};

/// Values wait until there are this many bytes of them, so that small batches do not each cost a call.
const CALL_BYTES: usize = 64 << 10;

/// The host's name for each table that a task may have.
#[derive(Clone, Copy, PartialEq)]
pub enum Table {
    Sink = 0,
    Totals = 1,
    Partials = 2,
}

pub struct HostedStates {
    table: Table,
    count: usize,
    waiting: Request,
    ids: Vec<u32>,
    values: Vec<u8>,
}

impl HostedStates {
    pub fn new(table: Table) -> Self {
        Self { table, count: 0, waiting: Request::Merge, ids: Vec::new(), values: Vec::new() }
    }

    fn flush(&mut self, context: Context) -> Result<()> {
        if !self.ids.is_empty() {
            context.host.call(self.waiting, self.table as u32, &self.ids, &self.values)?;
            self.ids.clear();
            self.values.clear();
        }
        Ok(())
    }
}

impl GroupsAccumulator for HostedStates {
    fn count(&self) -> usize {
        self.count
    }

    fn bytes(&self) -> usize {
        0
    }

    fn absorb<'a>(&mut self, input: Input<'_, 'a>, _: &'a Arena, context: Context) -> Result<usize> {
        let request = if input.combined { Request::Merge } else { Request::Update };
        if request != self.waiting {
            self.flush(context)?;
            self.waiting = request;
        }
        self.count = input.count;
        self.ids.extend_from_slice(input.ids);
        input.values.encode(&mut self.values);
        if self.values.len() >= CALL_BYTES {
            self.flush(context)?;
        }
        Ok(input.ids.len())
    }

    fn emit<'a>(&mut self, ids: Range<usize>, arena: &'a Arena, context: Context) -> Result<Column<'a>> {
        self.flush(context)?;
        let reply = context.host.call(Request::Emit, self.table as u32, &[ids.start as u32, ids.len() as u32], &[])?;
        Ok(Decoder::new(arena.alloc_slice_copy(&reply)).batch(arena, ids.len())?.column)
    }

    /// The host empties its table when it gives the last state.
    fn clear(&mut self) {
        self.count = 0;
    }
}
