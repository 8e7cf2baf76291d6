//! Folding values by key: the one primitive under `reduceByKey`, `aggregateByKey`, `distinct`, `reduce` and their kin.
//!
//! The engine always holds the keys, and turns each batch into dense ids. The states sit in an array by id: in Rust
//! while they are numbers that a recognised reducer folds, and otherwise in JavaScript.

mod lanes;
mod map_side;
mod reduce_side;
mod spec;
mod states;

pub use lanes::{max, min};
pub use map_side::{CombineWriter, FoldAll};
pub use reduce_side::CombineReader;
pub use spec::{Aggregator, Fold};
