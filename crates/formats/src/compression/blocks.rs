//! The framings that Java programs put around bare blocks of snappy and LZ4. Lengths are four bytes, big-endian.
//!
//! ```text
//! Hadoop        (length of content, (length, block)*)*
//! snappy-java   (header of 16 bytes, (length, block)*)*
//! ```

use std::io::{self, BufRead, Cursor, ErrorKind, Read};

use pairdd_value::MAX_RECORD_BYTES;

use super::invalid;

pub const SNAPPY_JAVA: &[u8] = b"\x82SNAPPY\0";

#[derive(Clone, Copy)]
pub enum BlockCodec {
    Snappy,
    Lz4,
}

impl BlockCodec {
    /// Neither codec expands past a fixed ratio, so a false length reserves no memory.
    fn decompress(self, block: &[u8], most: usize) -> io::Result<Vec<u8>> {
        let most = most.min(MAX_RECORD_BYTES);
        match self {
            Self::Snappy if snap::raw::decompress_len(block)? > most.min(32 * block.len()) => {
                Err(invalid("a block claims too much content"))
            }
            Self::Snappy => Ok(snap::raw::Decoder::new().decompress_vec(block)?),
            Self::Lz4 => lz4_flex::block::decompress(block, most.min(256 * block.len())).map_err(invalid),
        }
    }

    fn read_block(self, input: &mut impl Read, len: usize, most: usize) -> io::Result<Cursor<Vec<u8>>> {
        let mut block = Vec::new();
        if len > MAX_RECORD_BYTES || input.take(len as u64).read_to_end(&mut block)? < len {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        self.decompress(&block, most).map(Cursor::new)
    }
}

fn read_length(input: &mut impl Read) -> io::Result<usize> {
    let mut bytes = [0; 4];
    input.read_exact(&mut bytes).map(|()| u32::from_be_bytes(bytes) as usize)
}

/// A whole file that is one block.
pub fn bare_snappy(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut block = Vec::new();
    input.take(MAX_RECORD_BYTES as u64).read_to_end(&mut block)?;
    BlockCodec::Snappy.decompress(&block, usize::MAX)
}

pub struct HadoopBlocks<R> {
    input: R,
    codec: BlockCodec,
    content: Cursor<Vec<u8>>,
    /// How much of the announced content is still to come.
    left: usize,
}

impl<R> HadoopBlocks<R> {
    pub fn new(input: R, codec: BlockCodec) -> Self {
        Self { input, codec, content: Cursor::default(), left: 0 }
    }
}

impl<R: BufRead> Read for HadoopBlocks<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.content.fill_buf()?.is_empty() {
            if self.left > 0 {
                let len = read_length(&mut self.input)?;
                self.content = self.codec.read_block(&mut self.input, len, self.left)?;
                self.left -= self.content.get_ref().len();
            } else if self.input.fill_buf()?.is_empty() {
                break;
            } else {
                self.left = read_length(&mut self.input)?;
            }
        }
        self.content.read(buffer)
    }
}

pub struct SnappyJavaBlocks<R> {
    input: R,
    content: Cursor<Vec<u8>>,
}

impl<R> SnappyJavaBlocks<R> {
    pub fn new(input: R) -> Self {
        Self { input, content: Cursor::default() }
    }
}

impl<R: BufRead> Read for SnappyJavaBlocks<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.content.fill_buf()?.is_empty() && !self.input.fill_buf()?.is_empty() {
            match read_length(&mut self.input)? {
                len if SNAPPY_JAVA.starts_with(&(len as u32).to_be_bytes()) => self.input.read_exact(&mut [0; 12])?,
                len => self.content = BlockCodec::Snappy.read_block(&mut self.input, len, usize::MAX)?,
            }
        }
        self.content.read(buffer)
    }
}
