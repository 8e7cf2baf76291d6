//! The vectorised evaluator for compiled lambdas.
//!
//! It gives JavaScript's answer exactly, or gives up on a record: the record *bails*, and the engine hands it to the
//! original functions. In this crate a `None` from an operation on values is a bail.
//!
//! ```text
//! spec  --lower-->  node  --machine-->  col
//!         demand            context, callbacks, ops, json, regex
//! ```

mod builtins;
mod bytecode;
mod callbacks;
mod col;
mod constant;
mod context;
mod demand;
mod heap;
mod json;
mod limits;
mod long_text;
mod lower;
mod machine;
mod names;
mod node;
mod ops;
mod program;
mod project;
mod record_size;
mod regex;
mod simd;
mod spec;
mod zone;

pub use builtins::describe_builtins;
pub use bytecode::{HeapStates, Reducer, reducer_demand};
pub use context::Addition;
pub use demand::Demand;
pub use json::JsonParser;
pub use ops::number::quick_decimal;
pub use ops::{float, math::find_routine};
pub use program::{Function, Output, Program};
pub use spec::{BytecodeSpec, Environment, FunctionSpec, StepSpec};

/// A tree that the compiler should not have written.
#[derive(Debug, thiserror::Error)]
#[error("a compiled function is malformed: {0}")]
pub struct Error(String);

impl Error {
    fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}
