//! The plain statement of the syntax, one row at a time.
//!
//! A quote opens a field only as its first character; elsewhere in a bare field it is text. In a quoted field `""` is a
//! quote, as is one after the escape, and a lone quote must end the field. Spaces may stand outside the quotes, but a
//! field that starts with a space and turns out not to be well quoted is simply bare.

use std::borrow::Cow;

use memchr::{memchr2, memchr3};

use super::CsvOptions;
use crate::text::after_line_end;

#[derive(Clone)]
pub struct Dialect {
    /// Never empty.
    pub delimiter: Vec<u8>,
    pub quote: Option<u8>,
    /// It acts inside quotes; with no quote, it acts in every field and can escape the delimiter.
    pub escape: Option<u8>,
    pub comment: Option<Vec<u8>>,
    /// Whether the header has a space after each delimiter, so that such spaces are no part of a field.
    pub is_spaced: bool,
}

#[derive(Clone, Copy)]
pub enum Unreadable {
    /// The bytes end before the row is known to.
    Incomplete,
    /// These two have the offset of the opening quote. One that is badly closed on a later line counts as unclosed.
    UnclosedQuote(usize),
    TextAfterQuote(usize),
}

impl Dialect {
    pub fn new(delimiter: &[u8], options: &CsvOptions) -> Self {
        let quote = options.quote.as_ref().map_or(Some(b'"'), |quote| quote.bytes().next());
        let escape = options.escape.map(|escape| escape as u8).filter(|&escape| Some(escape) != quote);
        let comment = options.comment.clone().map(String::into_bytes);
        Self { delimiter: delimiter.to_vec(), quote, escape, comment, is_spaced: false }
    }

    /// Whether spaces outside quotes are padding.
    pub fn skips_spaces(&self) -> bool {
        !self.delimiter.contains(&b' ')
    }

    pub fn is_comment(&self, row: &[u8]) -> bool {
        self.comment.as_ref().is_some_and(|comment| row.starts_with(comment))
    }

    /// Replaces `ends` with the end of each field of the row at the front of `bytes`, and gives the row's length with
    /// its line end. `is_all` says that no more bytes follow.
    pub fn parse_row(&self, bytes: &[u8], is_all: bool, ends: &mut Vec<usize>) -> Result<usize, Unreadable> {
        ends.clear();
        let mut start = 0;
        loop {
            let end = self.quoted_end(bytes, start, is_all)?.unwrap_or_else(|| self.bare_end(bytes, start));
            ends.push(end);
            match bytes[end..] {
                [] | [b'\r'] if !is_all => return Err(Unreadable::Incomplete),
                [] | [b'\r' | b'\n', ..] => return Ok(after_line_end(bytes, end)),
                _ => start = end + self.delimiter.len(),
            }
        }
    }

    /// The fields of a row as written, given their ends.
    pub fn fields<'a>(&self, row: &'a [u8], ends: &[usize]) -> impl Iterator<Item = &'a [u8]> {
        let (mut start, gap) = (0, self.delimiter.len());
        ends.iter().map(move |&end| &row[std::mem::replace(&mut start, end + gap)..end])
    }

    fn bare_end(&self, bytes: &[u8], start: usize) -> usize {
        let mut from = start;
        loop {
            let Some(at) = memchr3(self.delimiter[0], b'\n', b'\r', &bytes[from..]).map(|at| from + at) else {
                return bytes.len();
            };
            let escapes = self
                .escape
                .filter(|_| self.quote.is_none())
                .map_or(0, |escape| bytes[start..at].iter().rev().take_while(|&&byte| byte == escape).count());
            if bytes[at] != self.delimiter[0] || (escapes.is_multiple_of(2) && self.is_delimiter(bytes, at)) {
                return at;
            }
            from = at + 1;
        }
    }

    /// Given that its first byte is there.
    #[inline(always)]
    pub fn is_delimiter(&self, bytes: &[u8], at: usize) -> bool {
        self.delimiter.len() == 1 || bytes[at..].starts_with(&self.delimiter)
    }

    fn skip_spaces(&self, bytes: &[u8], from: usize) -> usize {
        match bytes.get(from) {
            Some(b' ') if self.skips_spaces() => from + bytes[from..].iter().take_while(|&&byte| byte == b' ').count(),
            _ => from,
        }
    }

    /// The offset after the quote that closes the one at `open`.
    fn after_closing_quote(&self, bytes: &[u8], open: usize) -> Option<usize> {
        let (quote, mut at) = (bytes[open], open + 1);
        loop {
            at += memchr2(quote, self.escape.unwrap_or(quote), &bytes[at..])?;
            at += match bytes.get(at + 1) {
                Some(&next) if next == quote || (next == bytes[at]) => 2,
                _ if bytes[at] == quote => return Some(at + 1),
                _ => 1,
            };
        }
    }

    /// The end of the field at `start`, unless it is bare.
    fn quoted_end(&self, bytes: &[u8], start: usize, is_all: bool) -> Result<Option<usize>, Unreadable> {
        let open = self.skip_spaces(bytes, start);
        if self.quote.is_none() || bytes.get(open).copied() != self.quote {
            return Ok(None);
        }
        let line_end = if open > start { memchr2(b'\n', b'\r', &bytes[open..]).map(|at| open + at) } else { None };
        // Only a file that is spaced throughout may have a space before a field of several lines.
        let reach = line_end.filter(|_| !self.is_spaced).unwrap_or(bytes.len());
        let Some(closed) = self.after_closing_quote(&bytes[..reach], open) else {
            return match () {
                () if reach == bytes.len() && !is_all => Err(Unreadable::Incomplete),
                () if open > start && !self.is_spaced => Ok(None),
                () => Err(Unreadable::UnclosedQuote(open)),
            };
        };
        let end = self.skip_spaces(bytes, closed);
        match &bytes[end..] {
            [] | [b'\r' | b'\n', ..] => Ok(Some(end)),
            rest if rest.starts_with(&self.delimiter) => Ok(Some(end)),
            rest if !is_all && self.delimiter.starts_with(rest) => Err(Unreadable::Incomplete),
            _ if memchr2(b'\n', b'\r', &bytes[open..closed]).is_some() => Err(Unreadable::UnclosedQuote(open)),
            _ if open > start => Ok(None),
            _ => Err(Unreadable::TextAfterQuote(open)),
        }
    }

    /// The text of a field as written.
    pub fn text<'a>(&self, field: &'a str) -> Cow<'a, str> {
        let bytes = field.as_bytes();
        let bare = if self.is_spaced { field.trim_start_matches(' ') } else { field };
        let Some(quote) = self.quote else { return self.unescape(bare, self.delimiter[0], false) };
        let open = self.skip_spaces(bytes, 0);
        match (bytes.get(open) == Some(&quote)).then(|| self.after_closing_quote(bytes, open)).flatten() {
            Some(closed) if self.skip_spaces(bytes, closed) == bytes.len() => {
                self.unescape(&field[open + 1..closed - 1], quote, true)
            }
            _ => bare.into(),
        }
    }

    /// Drops each escape that stands before `special` or another escape, and perhaps one of a doubled `special`.
    fn unescape<'a>(&self, text: &'a str, special: u8, is_doubled: bool) -> Cow<'a, str> {
        let Some(escape) = self.escape.or(is_doubled.then_some(special)) else { return text.into() };
        let (bytes, mut plain, mut copied, mut from) = (text.as_bytes(), String::new(), 0, 0);
        while let Some(at) = memchr2(escape, if is_doubled { special } else { escape }, &bytes[from..]) {
            from += at + 1;
            if bytes.get(from).is_some_and(|&next| next == special || next == bytes[from - 1]) {
                plain.push_str(&text[copied..from - 1]);
                (copied, from) = (from, from + 1);
            }
        }
        if copied == 0 { text.into() } else { (plain + &text[copied..]).into() }
    }

    /// The same for a field that may not be UTF-8, without the spaces around it.
    pub fn name(&self, field: &[u8]) -> String {
        self.text(String::from_utf8_lossy(field).trim()).into_owned()
    }
}

/// Whether a field has nothing but spaces.
#[inline]
pub fn is_blank(field: &[u8]) -> bool {
    field.iter().all(|byte| matches!(byte, b' ' | b'\t'))
}

/// Those that are not empty.
pub fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_empty())
}
