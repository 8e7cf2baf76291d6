//! The values that bytecode computes with. Unlike a [`Val`](pairdd_value::Val), an array or an object here has an
//! identity and can be changed, as in JavaScript. All of them lie in an arena, and none is freed before it is.
//!
//! ```text
//! value, memory     objects as lists of cells, and who may write to them
//! table             objects, Sets and Maps as ordered hash tables
//! convert           to and from records
//! the rest          the built-ins of each type
//! ```

pub mod arrays;
pub mod collections;
pub mod convert;
pub mod dates;
mod memory;
pub mod objects;
pub mod operators;
pub mod regexes;
pub mod sort;
pub mod strings;
pub mod table;
pub mod urls;
mod value;

pub use memory::{Builders, Heap};
pub use value::{Kind, Object, Owner, Value, arg};
