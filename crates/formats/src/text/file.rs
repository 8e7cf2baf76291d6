//! A text file as UTF-8, whatever its encoding.

use std::{fmt::Display, io, io::Read, ops::Range};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use memchr::{memchr, memchr_iter, memchr2, memchr2_iter};
use pairdd_storage::{Bytes, Code, Error, Result};
use pairdd_value::MAX_RECORD_BYTES;

use super::decode::{Decoding, Transcoder, encoding_for};
use crate::{archive::Content, memo, split::OpenSplit, window::Window};

/// No encoding is more than twice as long as UTF-8, so a reader refuses a record that has no end within this.
pub const MAX_STORED_RECORD_BYTES: u64 = 2 * MAX_RECORD_BYTES as u64 + 8;

#[derive(Clone)]
pub struct TextFile {
    content: Content,
    encoding: &'static Encoding,
    bom_len: u64,
    replace_invalid: bool,
    /// The bytes of the content that [`TextFile::window`] reads. At first, all of them.
    pub range: Range<u64>,
}

impl TextFile {
    pub fn open(content: Content, decoding: &Decoding) -> Result<Self> {
        let (encoding, bom_len) = detect_encoding(&content.head, decoding, &content.path)?;
        let (bom_len, replace_invalid) = (bom_len as u64, decoding.replace_invalid);
        Ok(Self { content, encoding, bom_len, replace_invalid, range: 0..u64::MAX })
    }

    pub fn path(&self) -> &str {
        &self.content.path
    }

    /// The first bytes after the byte order mark, not decoded.
    pub fn head(&self) -> &[u8] {
        &self.content.head[self.bom_len as usize..]
    }

    /// The split, if an ASCII byte that ends a line can be told from the stored bytes alone.
    pub fn seekable(&self) -> Option<&OpenSplit> {
        self.content.split.as_ref().filter(|_| self.encoding.is_ascii_compatible())
    }

    /// The split and where its file's text starts, if the text is stored just as it is read.
    pub fn stored_utf8(&self) -> Option<(&OpenSplit, u64)> {
        self.seekable().filter(|_| self.encoding == UTF_8).map(|split| (split, self.bom_len))
    }

    /// The same text with bad bytes left in, so that offsets into UTF-8 are those of the content.
    pub fn unmended(&self) -> Self {
        Self { replace_invalid: false, ..self.clone() }
    }

    pub fn replaces_invalid(&self) -> bool {
        self.replace_invalid
    }

    /// Leaves a file that cannot be entered in the middle to the split that holds its first byte.
    pub fn narrow_to_first_split(&mut self) {
        if self.content.split.as_ref().is_some_and(|split| !split.range().contains(&0)) {
            self.range = 0..0;
        }
    }

    /// Keeps the records that start in the split. `record_start(split, offset, limit)` finds the first that starts at
    /// `offset` or later, and gives `u64::MAX` if none does before `limit`.
    pub fn narrow(&mut self, record_start: impl Fn(&OpenSplit, u64, u64) -> Result<u64>) -> Result<()> {
        let Some(split) = self.seekable() else {
            self.narrow_to_first_split();
            return Ok(());
        };
        let edge = |offset, limit| {
            if matches!(offset, 0 | u64::MAX) { Ok(offset) } else { record_start(split, offset, limit) }
        };
        let owned = split.range();
        let start = if owned.is_empty() { u64::MAX } else { edge(owned.start, owned.end)? };
        self.range = if start < u64::MAX { start..edge(owned.end, u64::MAX)? } else { 0..0 };
        Ok(())
    }

    pub fn window(&self) -> Window {
        Window::new(self.decoded(), self.path())
    }

    fn decoded(&self) -> Bytes {
        if self.range.is_empty() {
            return Box::new(io::empty());
        }
        let bytes = self.content.source.read(self.range.start.max(self.bom_len)..self.range.end);
        if self.encoding == UTF_8 && !self.replace_invalid {
            return bytes;
        }
        Box::new(Transcoder::new(bytes, self.encoding, self.replace_invalid))
    }

    /// The start of what has been written since the file was listed, if the range reaches that far.
    pub fn appended(&self) -> Result<String> {
        match &self.content.split {
            Some(split) if self.range.end >= split.file_size() => {
                Ok(self.encoding.decode_without_bom_handling(&self.content.source.appended()?).0.into_owned())
            }
            _ => Ok(String::new()),
        }
    }

    /// The cause of an error about bytes that do not decode, and its remedy.
    pub fn explain_bad_bytes(&self) -> (String, &'static str) {
        let remedy = "Name the file's encoding, as in { encoding: 'windows-1252' }, or pass { replaceInvalid: true } \
                      to read bad bytes as U+FFFD";
        (format!("the bytes are not valid {}", self.encoding.name()), remedy)
    }

    /// Checks whole characters that lie at the start of the window.
    pub fn validate<'a>(&self, bytes: &'a [u8]) -> Result<&'a str> {
        simdutf8::compat::from_utf8(bytes).map_err(|error| self.bad_bytes_error(error.valid_up_to() as u64))
    }

    pub fn bad_bytes_error(&self, offset: u64) -> Error {
        let (cause, remedy) = self.explain_bad_bytes();
        self.error(Code::InvalidEncoding, offset, format_args!("{cause}. {remedy}"))
    }

    /// An error about what lies `offset` bytes into the window.
    #[cold]
    pub fn error(&self, code: Code, offset: u64, cause: impl Display) -> Error {
        match self.line_at(offset) {
            Ok(line) => Error::new(code, format!("{}, line {line}: {cause}", self.path())),
            // The file has changed or gone, which explains more than the symptom does.
            Err(error) => error,
        }
    }

    /// The line of the file, from 1, that lies `offset` bytes into the window. It reads the file up to there.
    pub fn line_at(&self, offset: u64) -> Result<u64> {
        Ok(1 + self.lines_before_range()? + self.count_lines(Box::new(self.decoded().take(offset)))?)
    }

    pub fn lines_before_range(&self) -> Result<u64> {
        let (Some(split), start @ 1..) = (self.seekable(), self.range.start) else { return Ok(0) };
        let nearest = memo::with(split, |memo| memo.lines_before.range(..=start).next_back().map(|(a, b)| (*a, *b)));
        let (from, earlier) = nearest.unwrap_or_default();
        let lines = earlier + self.count_lines(split.read(from..start))?;
        memo::with(split, |memo| memo.lines_before.insert(start, lines));
        Ok(lines)
    }

    fn count_lines(&self, bytes: Bytes) -> Result<u64> {
        let (mut window, mut lines) = (Window::new(bytes, self.path()), LineCounter::default());
        while !window.has_ended() {
            window.fill(128 << 10)?;
            lines.add(window.take(window.bytes().len()).0);
        }
        Ok(lines.count)
    }
}

/// The first start of a line at `offset` or later, as [`TextFile::narrow`] wants it.
pub fn line_start(split: &OpenSplit, offset: u64, limit: u64) -> Result<u64> {
    let (mut at, mut len, mut bytes) = (offset - 1, 4 << 10, Vec::new());
    let start = loop {
        if at >= limit.min(offset + MAX_STORED_RECORD_BYTES) {
            break at;
        }
        split.read_at(at, len + 1, &mut bytes)?;
        match memchr2(b'\n', b'\r', &bytes[..len.min(bytes.len())]) {
            Some(end) => break at + after_line_end(&bytes, end) as u64,
            None if bytes.len() <= len => break u64::MAX,
            None => (at, len) = (at + len as u64, (len * 4).min(1 << 20)),
        }
    };
    Ok(if start < limit { start } else { u64::MAX })
}

/// The offset after the line end at `end`, or after the last byte.
#[inline]
pub fn after_line_end(bytes: &[u8], end: usize) -> usize {
    (end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 }).min(bytes.len())
}

/// The end of the line that holds `from`, and the start of the next.
pub fn line_end(bytes: &[u8], from: usize) -> (usize, usize) {
    let end = memchr2(b'\n', b'\r', &bytes[from..]).map_or(bytes.len(), |at| from + at);
    (end, after_line_end(bytes, end))
}

/// Counts line ends in text that comes in pieces.
#[derive(Clone, Copy, Default)]
pub struct LineCounter {
    pub count: u64,
    follows_return: bool,
}

impl LineCounter {
    pub fn add(&mut self, bytes: &[u8]) {
        let Some(&last) = bytes.last() else { return };
        let ends = if self.follows_return || memchr(b'\r', bytes).is_some() {
            let follows_return = |at: usize| if at == 0 { self.follows_return } else { bytes[at - 1] == b'\r' };
            memchr2_iter(b'\n', b'\r', bytes).filter(|&at| bytes[at] == b'\r' || !follows_return(at)).count()
        } else {
            memchr_iter(b'\n', bytes).count()
        };
        (self.count, self.follows_return) = (self.count + ends as u64, last == b'\r');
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
    // Latin text in UTF-16 is also valid UTF-8, with a NUL beside each letter.
    let units = head[..head.len().min(64)].as_chunks::<2>().0;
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
