//! Recognising and reading compressed streams.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};
use liblzma::stream::{CONCATENATED, Stream};
use pairdd_storage::{Code, Error, Result};

use super::{
    blocks::{self, BlockCodec, HadoopBlocks},
    concatenated::{Concatenated, Lz4Frame},
};

const BUFFER_BYTES: usize = 32 << 10;
/// A decoder may keep 2 GiB of history: the most that `zstd --long` asks for.
const MAX_WINDOW_LOG: u32 = 31;

const LZ4_FRAME: &[u8] = b"\x04\x22\x4d\x18";
const LZ4_LEGACY: &[u8] = b"\x02\x21\x4c\x18";
const SNAPPY_FRAME: &[u8] = b"\xff\x06\0\0sNaPpY";

type Decoder<'a> = Box<dyn Read + Send + 'a>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Codec {
    Gzip,
    Zstd,
    Bzip2,
    /// zlib streams, which are Hadoop's default, or one bare stream.
    Deflate,
    /// xz, or the older `.lzma`.
    Xz,
    /// The frames of the `lz4` command, or Hadoop's blocks.
    Lz4,
    /// The framing format, Hadoop's blocks, snappy-java's, or one bare block.
    Snappy,
    Brotli,
    /// Inside a SequenceFile.
    HadoopSnappy,
    /// These two are only met inside zip archives.
    BareDeflate,
    Deflate64,
}

impl Codec {
    /// By a file's extension.
    pub fn of_name(name: &str) -> Option<Self> {
        Some(match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "gz" | "gzip" | "tgz" => Self::Gzip,
            "zst" | "zstd" | "tzst" => Self::Zstd,
            "bz2" | "tbz2" => Self::Bzip2,
            "deflate" | "zlib" => Self::Deflate,
            "xz" | "txz" | "lzma" => Self::Xz,
            "lz4" => Self::Lz4,
            "snappy" => Self::Snappy,
            "br" => Self::Brotli,
            _ => return None,
        })
    }

    /// By a file's first bytes, which no text begins with.
    pub fn of_content(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0x1f, 0x8b, 8, ..] => Self::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Zstd,
            // `pzstd` starts with a skippable frame of four bytes.
            [0x50, 0x2a, 0x4d, 0x18, 4, 0, 0, 0, _, _, _, _, 0x28, 0xb5, ..] => Self::Zstd,
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] if rest.starts_with(b"1AY&SY") => Self::Bzip2,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            _ if head.starts_with(LZ4_FRAME) || head.starts_with(LZ4_LEGACY) => Self::Lz4,
            _ if head.starts_with(SNAPPY_FRAME) || head.starts_with(blocks::SNAPPY_JAVA) => Self::Snappy,
            _ => return None,
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Deflate | Self::BareDeflate | Self::Deflate64 => "deflate",
            Self::Xz => "xz",
            Self::Lz4 => "lz4",
            Self::Snappy | Self::HadoopSnappy => "snappy",
            Self::Brotli => "brotli",
        }
    }

    /// The content of all the streams in `input`, one after another. Damage is an error that names `path`.
    pub fn decoder<'a>(self, input: impl Read + Send + 'a, path: &str) -> Result<Decoder<'a>> {
        let decoder = self.start(Box::new(input));
        let decoder = decoder.map_err(|error| Error::from_io("read", path, self.explain(error, path)))?;
        Ok(Box::new(Explained { decoder, codec: self, path: path.to_owned() }))
    }

    fn start(self, mut input: Decoder<'_>) -> io::Result<Decoder<'_>> {
        let mut head = Vec::new();
        input.by_ref().take(SNAPPY_FRAME.len() as u64).read_to_end(&mut head)?;
        let mut input = BufReader::with_capacity(BUFFER_BYTES, io::Cursor::new(head.clone()).chain(input));
        let is_zlib = matches!(head[..], [method, flags, ..]
            if method & 0x8f == 8 && u16::from_be_bytes([method, flags]).is_multiple_of(31));
        // Hadoop starts with the length of a block, which is far below 16 MiB.
        let is_hadoop = head.first().is_none_or(|&first| first == 0) && head.len() != 1;
        Ok(match self {
            Self::Gzip => Box::new(Concatenated::new(input, GzDecoder::new, GzDecoder::into_inner)),
            Self::Bzip2 => {
                use bzip2::bufread::BzDecoder;
                Box::new(Concatenated::new(input, BzDecoder::new, BzDecoder::into_inner))
            }
            Self::Deflate if is_zlib => Box::new(Concatenated::new(input, ZlibDecoder::new, ZlibDecoder::into_inner)),
            Self::Deflate => Box::new(Concatenated::new(input, DeflateDecoder::new, DeflateDecoder::into_inner)),
            Self::BareDeflate => Box::new(DeflateDecoder::new(input)),
            Self::Deflate64 => Box::new(deflate64::Deflate64Decoder::with_buffer(input)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?;
                decoder.window_log_max(MAX_WINDOW_LOG)?;
                Box::new(decoder)
            }
            Self::Xz => {
                let stream = Stream::new_auto_decoder(1 << MAX_WINDOW_LOG, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(input, stream))
            }
            Self::Lz4 if is_hadoop => Box::new(HadoopBlocks::new(input, BlockCodec::Lz4)),
            Self::Lz4 if head.starts_with(LZ4_LEGACY) => Box::new(lz4_flex::frame::FrameDecoder::new(input)),
            Self::Lz4 => Box::new(Concatenated::new(input, Lz4Frame::new, Lz4Frame::into_inner)),
            Self::HadoopSnappy => Box::new(HadoopBlocks::new(input, BlockCodec::Snappy)),
            Self::Snappy if is_hadoop => Box::new(HadoopBlocks::new(input, BlockCodec::Snappy)),
            Self::Snappy if head == SNAPPY_FRAME => Box::new(snap::read::FrameDecoder::new(input)),
            Self::Snappy if head.starts_with(blocks::SNAPPY_JAVA) => Box::new(blocks::SnappyJavaBlocks::new(input)),
            Self::Snappy => Box::new(io::Cursor::new(blocks::bare_snappy(&mut input)?)),
            Self::Brotli => Box::new(Brotli(brotli_decompressor::Decompressor::new(input, BUFFER_BYTES))),
        })
    }

    fn explain(self, error: io::Error, path: &str) -> io::Error {
        let is_from_store = error.get_ref().is_some_and(|inner| inner.is::<Error>());
        if is_from_store || error.kind() == ErrorKind::Interrupted {
            return error;
        }
        Error::new(Code::MalformedInput, format!("{path} is truncated, or is not valid {}: {error}", self.name()))
            .into()
    }
}

struct Explained<'a> {
    decoder: Decoder<'a>,
    codec: Codec,
    path: String,
}

impl Read for Explained<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.decoder.read(buffer).map_err(|error| self.codec.explain(error, &self.path))
    }
}

/// The format has no concatenation, so bytes after the stream's end are an error.
struct Brotli<R: Read>(brotli_decompressor::Decompressor<R>);

impl<R: BufRead> Read for Brotli<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            // The decoder reports the bytes that it holds only when it is asked again.
            0 if self.0.read(buffer).is_err() || !self.0.get_mut().fill_buf()?.is_empty() => {
                Err(super::invalid("bytes follow the end of the stream"))
            }
            count => Ok(count),
        }
    }
}
