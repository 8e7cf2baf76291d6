//! What the compiler sends, as JSON.

mod bytecode;
mod leaves;
mod tree;

pub use bytecode::{BytecodeSpec, Instruction, NumericKey, Preset, Register, Walk};
pub use leaves::Environment;
pub(crate) use leaves::{Pattern, RegexSpec};
pub(crate) use tree::{Binding, EachMethod, Expr, Logic, Reduce, RegexMethod, Slot};
pub use tree::{FunctionSpec, StepSpec};
