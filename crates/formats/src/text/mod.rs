//! Text: the layers that lines, CSV and JSON share, and the reader of lines.

mod decode;
mod file;
mod lines;

pub use decode::{Decoding, encoding_for};
pub use file::TextFile;
pub use lines::LineReader;
