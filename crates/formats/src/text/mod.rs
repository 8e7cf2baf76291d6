//! Text: the layers that lines, CSV and JSON share, and lines themselves.

mod decode;
mod file;
mod lines;
mod writer;

pub use decode::{Decoding, encoding_for};
pub use file::TextFile;
pub use lines::{LineReader, fill_lines, split_lines};
pub use writer::LineSerializer;
