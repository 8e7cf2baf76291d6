//! Hadoop's compression codecs, over whole buffers.

use std::io::{self, Read};

use pairdd_storage::{Code, Compression, Error, Result};
use pairdd_value::MAX_RECORD_BYTES;
use serde::{Deserialize, Serialize};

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
        let fits = match self {
            // Some of Hadoop's codecs write nothing at all for nothing.
            _ if bytes.is_empty() => true,
            Self::Snappy => unsnap(bytes, out).ok_or_else(|| {
                Error::new(Code::MalformedInput, format!("{path} is truncated, or is not valid snappy"))
            })?,
            Self::Stream(compression) => {
                let read = compression.decoder(bytes, path)?.take(room as u64 + 1).read_to_end(out);
                read.map_err(|error| Error::from_io("read", path, error))? <= room
            }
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

/// Whether the content fits, or `None` for damage.
fn unsnap(mut bytes: &[u8], out: &mut Vec<u8>) -> Option<bool> {
    let length = |bytes: &mut &[u8]| Some(u32::from_be_bytes(bytes.split_off(..4)?.try_into().ok()?) as usize);
    while !bytes.is_empty() {
        let end = out.len() + length(&mut bytes)?;
        if end > MAX_RECORD_BYTES {
            return Some(false);
        }
        while out.len() < end {
            let len = length(&mut bytes)?;
            let (chunk, start) = (bytes.split_off(..len)?, out.len());
            // Snappy cannot expand further than this, so a false length reserves no memory.
            let size = snap::raw::decompress_len(chunk).ok().filter(|&size| size <= (end - start).min(32 * len))?;
            out.resize(start + size, 0);
            snap::raw::Decoder::new().decompress(chunk, &mut out[start..]).ok()?;
        }
    }
    Some(true)
}
