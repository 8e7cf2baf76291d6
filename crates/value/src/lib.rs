//! JavaScript values in Rust: rows, columns and their byte encoding.
//!
//! Nothing here owns memory. Values borrow from the bytes they were read from or from an [`Arena`] that is
//! reset after each batch, so a record costs no allocation.

mod column;
mod decode;
mod encode;
mod span;
pub mod tag;
mod val;

pub use bumpalo::Bump as Arena;
pub use column::{Batch, Column};
pub use decode::{Corrupt, Decoder};
pub use encode::{encode, encode_array_header, encode_number, encode_object_header, encode_str};
pub use span::{Span, Text};
pub use val::{Field, Val};

/// The deepest nesting of arrays and objects in a record.
pub const MAX_DEPTH: usize = 200;

/// The most bytes that one record may take.
pub const MAX_RECORD_BYTES: usize = 256 << 20;
