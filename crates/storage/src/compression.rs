//! Compressed streams.

use std::io::{self, BufReader, ErrorKind, Read, Write};

use serde::{Deserialize, Serialize};

use crate::{Code, Error, Result, Sink};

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
    /// By a file's extension.
    pub fn of_path(path: &str) -> Option<Self> {
        match path.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "gz" | "gzip" => Some(Self::Gzip),
            "zst" | "zstd" => Some(Self::Zstd),
            "bz2" => Some(Self::Bzip2),
            "deflate" => Some(Self::Deflate),
            _ => None,
        }
    }

    /// Refuses a file that is named as an archive of another kind, whose bytes might pass for text.
    pub fn refuse_unsupported(path: &str) -> Result<()> {
        let extension = path.rsplit_once('.').map_or(String::new(), |(_, last)| last.to_ascii_lowercase());
        let advice = match extension.as_str() {
            "snappy" | "lz4" | "lzo" | "lzo_deflate" => "Read it with hadoopFile, or unpack it first",
            "br" | "xz" | "lzma" | "zip" | "7z" => "Unpack it first",
            _ => return Ok(()),
        };
        let message = format!("{path} is named as a .{extension} archive, which pairdd does not decompress. {advice}");
        Err(Error::new(Code::MalformedInput, message))
    }

    /// By a file's first bytes, which no text begins with.
    pub fn of_content(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] if rest.starts_with(b"1AY&SY") => Some(Self::Bzip2),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Deflate => "deflate",
        }
    }

    /// The content of every member of an archive. Damage is an error that names `path`.
    pub fn decoder<'a>(self, input: impl Read + Send + 'a, path: &str) -> Result<Box<dyn Read + Send + 'a>> {
        let input = BufReader::with_capacity(32 << 10, input);
        let decoder: Box<dyn Read + Send + 'a> = match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
            Self::Deflate => Box::new(flate2::bufread::ZlibDecoder::new(input)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(input)),
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(input).map_err(|error| Error::io("read", path, error))?),
        };
        Ok(Box::new(Archive { decoder, compression: self, path: path.to_owned() }))
    }

    /// Compresses what is written on its way to `output`.
    pub fn encoder(self, output: Box<dyn Sink>, path: &str) -> Result<Box<dyn Sink>> {
        let encoder = self.start(output).map_err(|error| Error::from_io("write", path, error))?;
        Ok(Box::new(Compressed { encoder, path: path.to_owned() }))
    }

    /// Appends `bytes` to `output` as one whole archive.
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

struct Archive<R> {
    decoder: R,
    compression: Compression,
    path: String,
}

impl<R: Read> Read for Archive<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let is_from_store = error.get_ref().is_some_and(|inner| inner.is::<Error>());
            if is_from_store || error.kind() == ErrorKind::Interrupted {
                return error;
            }
            let message = format!("{} is truncated, or is not valid {}: {error}", self.path, self.compression.name());
            Error::new(Code::MalformedInput, message).into()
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
