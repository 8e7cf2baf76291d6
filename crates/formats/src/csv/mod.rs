//! CSV and its kin.
//!
//! [`dialect`] states the syntax, [`layout`] finds a file's delimiter and header, [`row`] judges one row against them,
//! [`edges`] finds the rows that a split owns, [`table`] the fields of a chunk, and [`columns`] their values.

mod align;
mod columns;
mod dialect;
mod edges;
mod header;
mod layout;
mod parser;
mod remedy;
mod row;
mod sample;
mod table;
mod writer;

pub use align::{AlignRequest, Notes, align_headers};
pub use parser::open;
use serde::{Deserialize, Serialize};
pub use writer::{CsvSerializer, CsvWriteOptions};

use crate::types::ColumnType;

/// Bounds how far a reader must look back for an open quote, and how far a stray one can run.
const MAX_ROW_BYTES: usize = 16 << 20;
/// The delimiters that are recognised unasked.
const DELIMITERS: [u8; 4] = *b",;\t|";

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct CsvOptions {
    delimiter: Option<String>,
    /// Empty for none.
    quote: Option<String>,
    escape: Option<char>,
    comment: Option<String>,
    header: Option<Vec<String>>,
    skip_lines: Option<usize>,
    null_values: Vec<String>,
    null_padding: bool,
    unescape_formulas: bool,
    pub infer_schema: bool,
    /// What planning inferred. A file need not have these columns.
    inferred: Vec<ColumnType>,
}
