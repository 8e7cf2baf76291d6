//! The text of a split as a parser consumes it.
//!
//! Text may be *cut*: it stops in the middle of a record, because the file was still being written when it was listed,
//! or because an archive is damaged there. A parser leaves that half record unconsumed.

use memchr::memrchr2;
use pairdd_storage::{Code, Error, Result};

use super::{LineCounter, TextFile, after_line_end};
use crate::{archive::is_damage, window::Window};

/// More than a usual chunk can hold. A record with this many is not text at all.
const MAX_BAD_BYTES: usize = 1 << 20;

/// Whole records.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub text: &'a str,
    /// The same bytes, with padding after them.
    pub padded: &'a [u8],
}

pub struct Input {
    pub file: TextFile,
    window: Window,
    tolerates_damage: bool,
    /// What ended the text early.
    pub damage: Option<Error>,
    appended: Option<String>,
    /// In what [`Input::skip`] has consumed.
    pub skipped_lines: LineCounter,
}

impl Input {
    pub fn new(file: TextFile, tolerates_damage: bool) -> Self {
        Self {
            window: file.window(),
            file,
            tolerates_damage,
            damage: None,
            appended: None,
            skipped_lines: LineCounter::default(),
        }
    }

    /// The bytes that have been read and not yet consumed.
    pub fn bytes(&self) -> &[u8] {
        self.window.bytes()
    }

    /// How many bytes have been consumed.
    pub fn offset(&self) -> u64 {
        self.window.offset()
    }

    /// Whether the text has nothing beyond [`Input::bytes`].
    pub fn has_ended(&self) -> bool {
        self.window.has_ended() || self.damage.is_some()
    }

    /// Reads until it holds `len` bytes, or the text ends. Says whether all that is left lies within those.
    pub fn fill(&mut self, len: usize) -> Result<bool> {
        match if self.damage.is_some() { Ok(()) } else { self.window.fill(len) } {
            Err(error) if !is_damage(&error) => return Err(error),
            Err(error) if self.tolerates_damage => self.damage = Some(error),
            Err(error) => {
                let remedy = "Replace the file, or pass { mode: 'dropMalformed' } to keep what can be read of it";
                return Err(Error::new(Code::MalformedInput, format!("{error}. {remedy}")));
            }
            Ok(()) => {}
        }
        Ok(self.has_ended() && self.bytes().len() <= len)
    }

    /// Consumes `len` bytes that belong to no record.
    pub fn skip(&mut self, len: usize) {
        self.skipped_lines.add(self.window.take(len).0);
    }

    /// Consumes `len` bytes as text. If damage is tolerated, each byte that is not UTF-8 becomes a `?`, so that nothing
    /// moves, and is listed in `bad_bytes` with its offset.
    pub fn take(&mut self, len: usize, bad_bytes: &mut Vec<(usize, u8)>) -> Result<(Chunk<'_>, &TextFile)> {
        let (offset, bytes, mut at) = (self.window.offset(), &mut self.window.bytes_mut()[..len], 0);
        while let Err(error) = simdutf8::compat::from_utf8(&bytes[at..]) {
            at += error.valid_up_to();
            if !self.tolerates_damage || bad_bytes.len() == MAX_BAD_BYTES {
                return Err(self.file.bad_bytes_error(offset + at as u64));
            }
            bad_bytes.push((at, std::mem::replace(&mut bytes[at], b'?')));
        }
        let (bytes, padded) = self.window.take(len);
        // SAFETY: the loop has checked all these bytes, each time from the start of a character.
        Ok((Chunk { text: unsafe { std::str::from_utf8_unchecked(bytes) }, padded }, &self.file))
    }

    /// Once the text has ended: whether it is cut. `goes_on` is shown what has been appended, and says whether that
    /// belongs to the last record.
    pub fn is_cut(&mut self, goes_on: impl FnOnce(&str) -> bool) -> Result<bool> {
        if self.damage.is_some() {
            return Ok(true);
        }
        let appended = self.appended.take().map_or_else(|| self.file.appended(), Ok)?;
        let appended = self.appended.insert(appended);
        Ok(!appended.is_empty() && goes_on(appended))
    }

    /// Reads until the window starts with whole lines. Gives their length, and whether no more follow them.
    pub fn whole_lines(&mut self, target_bytes: usize, max_line: usize) -> Result<(usize, bool)> {
        let limit = max_line + "\r\n".len();
        let (mut wanted, mut searched) = (target_bytes.clamp(2, limit), 0);
        while !self.fill(wanted)? {
            let bytes = self.bytes();
            // A `\r` in the last place may be half of a `\r\n`.
            let known = &bytes[..wanted - usize::from(bytes[wanted - 1] == b'\r')];
            if let Some(end) = memrchr2(b'\n', b'\r', &known[searched..]) {
                return Ok((after_line_end(bytes, searched + end), false));
            }
            if wanted == limit {
                return Err(self.too_large("line", max_line));
            }
            (searched, wanted) = (known.len(), (wanted + wanted.min(1 << 20)).min(limit));
        }
        let (len, whole) = (self.bytes().len(), memrchr2(b'\n', b'\r', self.bytes()).map_or(0, |end| end + 1));
        let is_cut = whole < len && self.is_cut(|appended| !appended.starts_with(['\n', '\r']))?;
        Ok((if is_cut { whole } else { len }, true))
    }

    /// An error about the record at the front of the window.
    pub fn too_large(&self, what: &str, limit: usize) -> Error {
        let cause = format_args!("the {what} is longer than the limit of {} MiB", limit >> 20);
        self.file.error(Code::TooLarge, self.offset(), cause)
    }
}
