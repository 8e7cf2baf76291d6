//! Writing compressed streams.

use std::io::{self, Write};

use pairdd_storage::{Error, Result, Sink};
use serde::{Deserialize, Serialize};

use super::Codec;

/// The codecs that can be written.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    /// A zlib stream, which is Hadoop's default.
    Deflate,
}

impl Compression {
    pub fn codec(self) -> Codec {
        match self {
            Self::Gzip => Codec::Gzip,
            Self::Zstd => Codec::Zstd,
            Self::Bzip2 => Codec::Bzip2,
            Self::Deflate => Codec::Deflate,
        }
    }

    /// Compresses what is written on its way to `output`.
    pub fn encoder(self, output: Box<dyn Sink>, path: &str) -> Result<Box<dyn Sink>> {
        let encoder = self.start(output).map_err(|error| Error::from_io("write", path, error))?;
        Ok(Box::new(Compressed { encoder, path: path.to_owned() }))
    }

    /// Appends `bytes` to `output` as one whole stream.
    pub fn compress(self, bytes: &[u8], output: &mut Vec<u8>) -> io::Result<()> {
        let mut encoder = self.start(output)?;
        encoder.input().write_all(bytes)?;
        encoder.finish().map(drop)
    }

    fn start<W: Write>(self, output: W) -> io::Result<Encoder<W>> {
        Ok(match self {
            Self::Gzip => Encoder::Gzip(flate2::write::GzEncoder::new(output, flate2::Compression::default())),
            Self::Deflate => Encoder::Deflate(flate2::write::ZlibEncoder::new(output, flate2::Compression::default())),
            Self::Bzip2 => Encoder::Bzip2(bzip2::write::BzEncoder::new(output, bzip2::Compression::best())),
            Self::Zstd => {
                let mut encoder = zstd::Encoder::new(output, zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                Encoder::Zstd(encoder)
            }
        })
    }
}

enum Encoder<W: Write> {
    Gzip(flate2::write::GzEncoder<W>),
    Deflate(flate2::write::ZlibEncoder<W>),
    Bzip2(bzip2::write::BzEncoder<W>),
    Zstd(zstd::Encoder<'static, W>),
}

impl<W: Write> Encoder<W> {
    fn input(&mut self) -> &mut dyn Write {
        match self {
            Self::Gzip(encoder) => encoder,
            Self::Deflate(encoder) => encoder,
            Self::Bzip2(encoder) => encoder,
            Self::Zstd(encoder) => encoder,
        }
    }

    fn finish(self) -> io::Result<W> {
        match self {
            Self::Gzip(encoder) => encoder.finish(),
            Self::Deflate(encoder) => encoder.finish(),
            Self::Bzip2(encoder) => encoder.finish(),
            Self::Zstd(encoder) => encoder.finish(),
        }
    }
}

struct Compressed {
    encoder: Encoder<Box<dyn Sink>>,
    path: String,
}

impl Write for Compressed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.encoder.input().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.encoder.input().flush()
    }
}

impl Sink for Compressed {
    fn finish(self: Box<Self>) -> Result<()> {
        self.encoder.finish().map_err(|error| Error::from_io("write", &self.path, error))?.finish()
    }
}
