//! Functions that the vectorised evaluator cannot take: those with loops, or with data that they change. They run one
//! record at a time, on registers that hold [heap values](crate::heap).
//!
//! ```text
//! spec  --load-->  code  --frame, jit-->  a result, or a fall-back
//!      projection          step: over a batch    states: a reducer's, by key
//! ```

mod code;
mod frame;
mod jit;
mod op;
mod projection;
mod states;
mod step;

pub use projection::reducer_projection;
pub use states::{HeapStates, Reducer};
pub use step::BytecodeStep;
