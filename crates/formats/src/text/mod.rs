//! Text: the layers that lines, CSV and JSON share, and the records of `textFile`.

mod decode;
mod file;
mod input;
mod lines;
mod multiline;
mod separated;
mod writer;

pub use decode::{Decoding, encoding_for};
use file::MAX_STORED_RECORD_BYTES;
pub use file::{LineCounter, TextFile, after_line_end, line_end, line_start};
pub use input::{Chunk, Input};
pub use lines::Lines;
use pairdd_storage::Result;
use serde::{Deserialize, Serialize};
pub use writer::LineSerializer;

use crate::records::Parser;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct TextOptions {
    line_sep: Option<String>,
    record_start: Option<multiline::Pattern>,
}

pub fn open(file: &mut TextFile, options: &TextOptions) -> Result<Box<dyn Parser>> {
    Ok(match (&options.record_start, options.line_sep.as_deref()) {
        (Some(pattern), _) => Box::new(multiline::Multiline::open(file, pattern)?),
        (None, None | Some("")) => Box::new(Lines::open(file)?),
        (None, Some(separator)) => Box::new(separated::Separated::open(file, separator)?),
    })
}
