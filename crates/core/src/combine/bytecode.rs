//! States of any kind, folded by the user's functions as bytecode.

use std::ops::Range;

use pairdd_expr::HeapStates;
use pairdd_value::{Arena, Column};

use super::accumulator::{GroupsAccumulator, Input};
use crate::{Error, Result, context::Context};

impl GroupsAccumulator for HeapStates {
    fn count(&self) -> usize {
        self.count()
    }

    fn bytes(&self) -> usize {
        self.bytes()
    }

    fn absorb<'a>(&mut self, input: Input<'_, 'a>, arena: &'a Arena, context: Context) -> Result<usize> {
        let folded = self.absorb(input.ids, input.values, input.combined, arena, &context.job.cancelled);
        context.check().map(|()| folded)
    }

    fn emit<'a>(&mut self, ids: Range<usize>, arena: &'a Arena, _: Context) -> Result<Column<'a>> {
        self.emit(ids, arena).ok_or(Error::StateIsNotData)
    }

    fn clear(&mut self) {
        self.clear();
    }
}
