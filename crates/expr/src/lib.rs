//! Runs compiled functions: expression trees a column at a time, and bytecode a record at a time.
//!
//! It gives JavaScript's answer exactly, or the record *falls back*: the engine hands it to the original functions.
//! In this crate a `None` from an operation on values is a fallback.
//!
//! ```text
//! program                                  the steps of a stage
//!   lower, interpreter, callbacks, node    expression trees
//!   bytecode                               loops and local data, interpreted or made into machine code
//!     builtins                             the registry that both look names up in
//!       heap                               mutable objects
//!       ops, json, regex                   kernels
//!         col, context, projection, spec   columns, a batch's state, what is read, and what the compiler sends
//! ```

mod builtins;
mod bytecode;
mod callbacks;
mod col;
mod constant;
mod context;
mod heap;
mod interpreter;
mod json;
mod limits;
mod long_text;
mod lower;
mod names;
mod node;
mod ops;
mod program;
mod project;
mod projection;
mod record_size;
mod regex;
mod simd;
mod spec;
mod zone;

pub use builtins::describe_builtins;
pub use bytecode::{HeapStates, Reducer, reducer_projection};
pub use context::Addition;
pub use json::JsonParser;
pub use ops::decimal::quick_decimal;
pub use ops::{float, math::find_routine};
pub use program::{Function, Output, Program};
pub use projection::Projection;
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
