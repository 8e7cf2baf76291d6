//! Bounds on what the evaluator builds. Past any of them a record falls back, and JavaScript decides what becomes of it.

/// The arena memory that one batch may take.
pub const MAX_BATCH_BYTES: usize = 256 << 20;

/// A very long line may take so many bytes for each of its own instead: JavaScript would need far more.
pub const BYTES_PER_BYTE_OF_LINE: usize = 32;

/// The longest string that is built.
pub const MAX_STRING_BYTES: usize = 32 << 20;

/// The most items in all the arrays of one column. A very long line may have one for each of its bytes.
pub const MAX_ITEMS: usize = 4 << 20;

/// The most columns inside a column. Arrays and objects with more are held row by row.
pub const MAX_WEIGHT: usize = 128;
