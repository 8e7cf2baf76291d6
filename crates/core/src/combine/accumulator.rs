//! What every kind of state can do. The name is DataFusion's; it has nothing to do with Spark's accumulators.

use std::ops::Range;

use pairdd_value::{Arena, Batch, Column};

use crate::{Result, context::Context};

/// Values to fold, each into the state with its id. Ids are given out in order, so the next one starts a state.
#[derive(Clone, Copy)]
pub struct Input<'i, 'a> {
    pub ids: &'i [u32],
    /// How many states there are afterwards.
    pub count: usize,
    pub values: Batch<'a>,
    /// Whether the values are states themselves.
    pub combined: bool,
}

/// The states of all keys, by id.
pub trait GroupsAccumulator: Send {
    fn count(&self) -> usize;

    /// The memory that the states take in the engine.
    fn bytes(&self) -> usize;

    /// Gives how many rows it folded. If that is not all, its states are as those left them, and are emitted next.
    fn absorb<'a>(&mut self, input: Input<'_, 'a>, arena: &'a Arena, context: Context) -> Result<usize>;

    /// Each state is asked for once, in order, and then all are cleared.
    fn emit<'a>(&mut self, ids: Range<usize>, arena: &'a Arena, context: Context) -> Result<Column<'a>>;

    fn clear(&mut self);
}
