//! Hadoop's SequenceFile, version 6. Integers are big-endian, or `vint`s as in [`writable`].
//!
//! ```text
//! header   "SEQ" 6, key class, value class, compressed?, by block?, [codec class], metadata, mark
//! record   total length, key length, key, value (perhaps compressed)       -1 and the mark may stand before any
//! block    -1, mark, vint count, then compressed: key lengths, keys, value lengths, values
//! ```

mod codec;
mod reader;
mod writable;
mod writer;

pub use reader::SequenceReader;
pub use writer::{SequenceSerializer, SequenceWriteOptions};

const MAGIC: &[u8; 4] = b"SEQ\x06";
/// Stands where a record's length would, to say that the mark follows.
const ESCAPE: [u8; 4] = [0xff; 4];
