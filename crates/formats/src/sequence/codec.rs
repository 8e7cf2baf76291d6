//! Hadoop's compression codecs, over whole buffers.

use std::io::{self, Read};

use pairdd_storage::{Code, Error, Result};
use pairdd_value::MAX_RECORD_BYTES;
use serde::{Deserialize, Serialize};

use crate::compression::{self, Compression};

const PACKAGE: &str = "org.apache.hadoop.io.compress.";
/// Well within the buffer that Hadoop decompresses a chunk into.
const SNAPPY_CHUNK: usize = 64 << 10;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Codec {
    Snappy,
    #[serde(untagged)]
    Stream(Compression),
}

const CLASSES: [(&str, Codec); 6] = [
    ("DefaultCodec", Codec::Stream(Compression::Deflate)),
    ("DeflateCodec", Codec::Stream(Compression::Deflate)),
    ("GzipCodec", Codec::Stream(Compression::Gzip)),
    ("BZip2Codec", Codec::Stream(Compression::Bzip2)),
    ("ZStandardCodec", Codec::Stream(Compression::Zstd)),
    ("SnappyCodec", Codec::Snappy),
];

impl Codec {
    pub fn of_class(class: &str) -> Option<Self> {
        CLASSES.iter().find(|(name, _)| class.strip_prefix(PACKAGE) == Some(name)).map(|(_, codec)| *codec)
    }

    pub fn class(self) -> String {
        let (name, _) = CLASSES.iter().find(|(_, codec)| *codec == self).expect("every codec has a class");
        format!("{PACKAGE}{name}")
    }

    /// Appends the content of `bytes` to `out`, which may not grow past the size of a record.
    pub fn decompress(self, bytes: &[u8], out: &mut Vec<u8>, path: &str) -> Result<()> {
        let room = MAX_RECORD_BYTES.saturating_sub(out.len());
        let codec =
            if let Self::Stream(compression) = self { compression.codec() } else { compression::Codec::HadoopSnappy };
        // Some of Hadoop's codecs write nothing at all for nothing.
        let fits = bytes.is_empty() || {
            let read = codec.decoder(bytes, path)?.take(room as u64 + 1).read_to_end(out);
            read.map_err(|error| Error::from_io("read", path, error))? <= room
        };
        let too_large = || format!("{path} holds a record or a block of more than {} MiB", MAX_RECORD_BYTES >> 20);
        if fits { Ok(()) } else { Err(Error::new(Code::TooLarge, too_large())) }
    }

    pub fn compress(self, bytes: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let compressed = match self {
            Self::Stream(compression) => compression.compress(bytes, out),
            Self::Snappy => snap(bytes, out),
        };
        compressed.map_err(|error| Error::io("compress", "a SequenceFile", error))
    }
}

/// Hadoop frames snappy as the content's length, then chunks that each have their own length before them.
fn snap(bytes: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
    out.extend((bytes.len() as u32).to_be_bytes());
    for chunk in bytes.chunks(SNAPPY_CHUNK) {
        let compressed = snap::raw::Encoder::new().compress_vec(chunk)?;
        out.extend((compressed.len() as u32).to_be_bytes());
        out.extend(compressed);
    }
    Ok(())
}
