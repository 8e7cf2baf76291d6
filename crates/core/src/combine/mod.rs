//! Folding values by key: the one primitive under `reduceByKey`, `aggregateByKey`, `distinct`, `reduce` and their kin.
//!
//! The engine always holds the keys, and turns each batch into dense ids. The states sit in an array by id, behind
//! [`accumulator::GroupsAccumulator`]: as slots of numbers, as values that bytecode folds, as sketches, or in JavaScript.

mod accumulator;
mod bytecode;
mod hosted;
mod map_side;
mod reduce_side;
mod sketches;
mod slots;
mod spec;
mod states;

pub use map_side::{CombineWriter, FoldAll};
pub use reduce_side::CombineReader;
pub use spec::{Aggregator, Fold, fold_projection};
