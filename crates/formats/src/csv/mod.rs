//! CSV and its kin.
//!
//! A quote opens a field only as its first character; elsewhere in a bare field it is text. In a quoted field `""` is
//! a quote, and a lone quote must end the field. [`layout`] finds the delimiter and the header, [`edges`] the rows
//! that a split owns, [`table`] the fields of a chunk, and [`types`] their values.

mod edges;
mod layout;
mod reader;
mod row;
mod table;
mod types;
mod writer;

pub use reader::{CsvOptions, CsvReader};
pub use writer::{CsvSerializer, CsvWriteOptions};

/// Bounds how far a reader must look back for an open quote, and how far a stray one can run.
const MAX_ROW_BYTES: usize = 16 << 20;
/// The delimiters that are recognised unasked.
const DELIMITERS: [u8; 4] = *b",;\t|";
