//! A text file as UTF-8, whatever its compression and encoding.

use std::{
    fmt::Display,
    io::{self, Read},
    ops::Range,
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use memchr::{memchr2, memchr2_iter};
use pairdd_storage::{Bytes, Code, Compression, Error, Result};
use pairdd_value::{Arena, MAX_RECORD_BYTES};

use super::decode::{Decoding, Transcoder, encoding_for};
use crate::{split::OpenSplit, window::Window};

const HEAD_BYTES: usize = 64;

#[derive(Clone)]
pub struct TextFile {
    pub file: OpenSplit,
    compression: Option<Compression>,
    encoding: &'static Encoding,
    bom_len: u64,
    replace_invalid: bool,
    /// The stored bytes that [`TextFile::window`] reads. At first, the whole file.
    pub range: Range<u64>,
}

impl TextFile {
    pub fn open(file: OpenSplit, decoding: &Decoding) -> Result<Self> {
        let (path, mut head) = (file.path(), Vec::new());
        file.read_at(0, HEAD_BYTES, &mut head)?;
        let compression = Compression::of_path(path).or_else(|| Compression::of_content(&head));
        if compression.is_none() {
            Compression::refuse_unsupported(path)?;
        }
        if let Some(compression) = compression {
            head.clear();
            let mut content = compression.decoder(file.read(0..u64::MAX), path)?.take(HEAD_BYTES as u64);
            content.read_to_end(&mut head).map_err(|error| Error::from_io("read", path, error))?;
        }
        let (encoding, bom_len) = detect_encoding(&head, decoding, path)?;
        let (bom_len, replace_invalid) = (bom_len as u64, decoding.replace_invalid);
        Ok(Self { file, compression, encoding, bom_len, replace_invalid, range: 0..u64::MAX })
    }

    pub fn path(&self) -> &str {
        self.file.path()
    }

    /// Whether a line end can be told from the stored bytes alone.
    fn is_seekable(&self) -> bool {
        self.compression.is_none() && self.encoding.is_ascii_compatible()
    }

    /// Where the text starts, if it is stored just as it is read.
    pub fn stored_utf8_start(&self) -> Option<u64> {
        (self.compression.is_none() && self.encoding == UTF_8).then_some(self.bom_len)
    }

    /// The same text, with no bytes refused.
    pub fn lenient(&self) -> Self {
        Self { replace_invalid: true, ..self.clone() }
    }

    /// Leaves a file that cannot be entered in the middle to the split that holds its first byte.
    pub fn narrow_to_first_split(&mut self) {
        if !self.file.range().contains(&0) {
            self.range = 0..0;
        }
    }

    /// Keeps the lines that start in the split.
    pub fn narrow_to_lines(&mut self) -> Result<()> {
        if !self.is_seekable() {
            self.narrow_to_first_split();
            return Ok(());
        }
        let Range { start, end } = self.file.range();
        let start = self.line_start(start, end)?;
        self.range = if start < end { start..self.line_start(end, u64::MAX)? } else { 0..0 };
        Ok(())
    }

    /// The first start of a line at or after `offset`. It may give `limit` for any that is later.
    pub fn line_start(&self, offset: u64, limit: u64) -> Result<u64> {
        if offset == 0 || offset == u64::MAX {
            return Ok(offset);
        }
        // No encoding is more than twice as long as UTF-8, so a reader refuses a line that is cut here.
        let limit = limit.min(offset + 2 * MAX_RECORD_BYTES as u64 + 8);
        let (mut at, mut len, mut bytes) = (offset - 1, 4 << 10, Vec::new());
        while at < limit {
            self.file.read_at(at, len + 1, &mut bytes)?;
            match memchr2(b'\n', b'\r', &bytes[..len.min(bytes.len())]) {
                Some(end) => return Ok(at + end as u64 + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 }),
                None if bytes.len() <= len => return Ok(u64::MAX),
                None => (at, len) = (at + len as u64, (len * 4).min(1 << 20)),
            }
        }
        Ok(limit)
    }

    pub fn window(&self) -> Result<Window> {
        Ok(Window::new(self.decoded(self.range.clone())?, self.path()))
    }

    fn decoded(&self, range: Range<u64>) -> Result<Bytes> {
        let bytes = match self.compression {
            _ if range.is_empty() => return Ok(Box::new(io::empty())),
            None => self.file.read(range.start.max(self.bom_len)..range.end),
            Some(compression) => {
                let mut content = compression.decoder(self.file.read(range), self.path())?;
                let skipped = io::copy(&mut content.by_ref().take(self.bom_len), &mut io::sink());
                skipped.map_err(|error| Error::from_io("read", self.path(), error))?;
                content
            }
        };
        Ok(if self.encoding == UTF_8 { bytes } else { Box::new(Transcoder::new(bytes, self.encoding)) })
    }

    /// Checks whole characters that lie `offset` bytes into the window, or mends them if the user asked for that.
    #[inline]
    pub fn validate<'a>(&self, bytes: &'a [u8], offset: u64, arena: &'a Arena) -> Result<&'a str> {
        match simdutf8::compat::from_utf8(bytes) {
            Ok(text) => Ok(text),
            Err(_) if self.replace_invalid => Ok(arena.alloc_str(&String::from_utf8_lossy(bytes))),
            Err(error) => Err(self.error(
                Code::InvalidEncoding,
                offset + error.valid_up_to() as u64,
                format_args!(
                    "the bytes are not valid {}. Name the file's encoding, as in {{ encoding: 'windows-1252' }}, \
                     or pass {{ replaceInvalid: true }} to read bad bytes as U+FFFD",
                    self.encoding.name()
                ),
            )),
        }
    }

    /// An error about what lies `offset` bytes into the window.
    pub fn error(&self, code: Code, offset: u64, cause: impl Display) -> Error {
        self.error_after(code, offset, "", cause)
    }

    /// An error about what follows the text `before`, which lies `offset` bytes into the window.
    #[cold]
    pub fn error_after(&self, code: Code, offset: u64, before: &str, cause: impl Display) -> Error {
        match self.line_after(offset, before) {
            Ok(line) => Error::new(code, format!("{}, line {line}: {cause}", self.path())),
            // The file has changed or gone, which explains more than the symptom does.
            Err(error) => error,
        }
    }

    /// The line of the file, from 1, that lies `offset` bytes into the window. It reads the file from its start.
    pub fn line_at(&self, offset: u64) -> Result<u64> {
        self.line_after(offset, "")
    }

    /// As [`TextFile::line_at`], past the text `before`.
    pub fn line_after(&self, offset: u64, before: &str) -> Result<u64> {
        let earlier = self.decoded(0..self.range.start)?.chain(self.decoded(self.range.clone())?.take(offset));
        let mut window = Window::new(Box::new(earlier), self.path());
        let (mut line, mut last) = (1, 0);
        let mut count = |bytes: &[u8]| {
            let follows_cr = |at: usize| at.checked_sub(1).map_or(last, |before| bytes[before]) == b'\r';
            line +=
                memchr2_iter(b'\n', b'\r', bytes).filter(|&at| bytes[at] == b'\r' || !follows_cr(at)).count() as u64;
            last = bytes.last().copied().unwrap_or(last);
        };
        while !window.has_ended() {
            window.fill(256 << 10)?;
            count(window.take(window.bytes().len()).0);
        }
        count(before.as_bytes());
        Ok(line)
    }
}

/// The encoding and the length of the byte order mark. A mark outranks the option.
fn detect_encoding(head: &[u8], decoding: &Decoding, path: &str) -> Result<(&'static Encoding, usize)> {
    let refuse = |cause: &str| Err(Error::new(Code::InvalidEncoding, format!("{path} {cause}")));
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return refuse("is in the encoding UTF-32, which cannot be read; convert it to UTF-8");
    }
    if let Some(marked) = Encoding::for_bom(head) {
        return Ok(marked);
    }
    if let Some(label) = &decoding.encoding {
        return Ok((encoding_for(label)?, 0));
    }
    if head.starts_with(b"PK\x03\x04") {
        return refuse("is a zip archive or a workbook, not text in any encoding; unpack it, or export it as text");
    }
    // Latin text in UTF-16 is also valid UTF-8, with a NUL beside each letter.
    let units = head.as_chunks::<2>().0;
    for (encoding, high) in [(UTF_16LE, 1), (UTF_16BE, 0)] {
        let narrow = units.iter().filter(|unit| unit[high] == 0 && unit[1 - high] != 0).count();
        if units.len() >= 4 && narrow * 4 >= units.len() * 3 {
            let name = encoding.name().to_ascii_lowercase();
            return refuse(&format!(
                "looks like UTF-16 with no byte order mark; pass {{ encoding: '{name}' }} if it is"
            ));
        }
    }
    Ok((UTF_8, 0))
}
