//! Where the rows of a split begin and end, found exactly and without reading the file from its start.
//!
//! A line can be inside a quoted field only if the nearest odd run of quotes before it could open one:
//!
//! ```text
//! an even run, or an escaped one   ,"",   a""b   \"     changes nothing
//! an odd run after an edge         ,"a    a,"           may open a field: ask the same of the line that it is on
//! any other odd run                a",    5" disk       closes a field or is plain text: the line starts a row
//! ```
//! From a line that surely starts a row, rows are parsed forwards as the reader would parse them, malformed ones too.
//! In a file with quotes that takes a few bytes. In one without, the search goes back to a row that another split has
//! found, or by [`MAX_ROW_BYTES`], since no quoted field is longer.

use std::ops::Range;

use memchr::memrchr2;
use pairdd_storage::Result;

use super::{
    MAX_ROW_BYTES,
    dialect::Dialect,
    layout::Layout,
    row::{Beyond, Problem, RowKind},
};
use crate::{memo, split::OpenSplit, text::line_start, window::Window};

/// Reads double from the first size to the second, since each is a request to a remote store. They are small under
/// test, so that small files need many.
const READ_BYTES: [u64; 2] = if cfg!(test) { [3, 24] } else { [16 << 10, 512 << 10] };

/// The stored bytes of the rows that start in a split. `data_start` is where the file's first row is stored.
pub fn owned_rows(split: &OpenSplit, layout: &Layout, data_start: u64, fails_fast: bool) -> Result<Range<u64>> {
    // The first start of a row at or after `offset`, and that of the last row with a faulty quote on the way to it.
    let row_start = |offset: u64, limit: u64| {
        if offset <= data_start || offset == u64::MAX {
            return Ok((offset.max(data_start), None));
        }
        let line = line_start(split, offset, limit)?;
        if line == u64::MAX || layout.dialect.quote.is_none() {
            return Ok((line, None));
        }
        let known = memo::with(split, |memo| memo.row_starts.range(..=line).next_back().copied());
        let from = sure_row_start(split, &layout.dialect, known.unwrap_or(data_start)..line)?;
        let (start, faulty) = parse_until(split, layout, from..line)?;
        if faulty.is_none() || !fails_fast {
            memo::with(split, |memo| memo.row_starts.insert(start));
        }
        Ok((start, faulty))
    };
    let owned = split.range();
    let (start, _) = row_start(owned.start, owned.end)?;
    if start >= owned.end {
        return Ok(0..0);
    }
    // A reader that will fail on a quote is shown all that follows it, so that it can say what is wrong.
    let (end, faulty) = row_start(owned.end, u64::MAX)?;
    Ok(start..if fails_fast && faulty >= Some(start) { u64::MAX } else { end })
}

/// The last line of `lines`, its end included, that is sure to start a row. The first one does.
fn sure_row_start(split: &OpenSplit, dialect: &Dialect, lines: Range<u64>) -> Result<u64> {
    let mut text =
        Backwards { split, floor: lines.start, start: lines.end, bytes: Vec::new(), read_len: READ_BYTES[0] };
    let (Some(quote), mut line, mut end) = (dialect.quote, lines.end, lines.end) else { return Ok(lines.end) };
    let is_edge = |byte: u8| {
        matches!(byte, b'\n' | b'\r') || dialect.delimiter.ends_with(&[byte]) || (byte == b' ' && dialect.is_spaced)
    };
    while let Some(last) = text.rfind([quote; 2], line.saturating_sub(MAX_ROW_BYTES as u64)..end)? {
        end = last;
        let before = loop {
            match text.byte_before(end)? {
                byte if byte == quote => end -= 1,
                byte => break byte,
            }
        };
        if (last - end) % 2 == 1 || Some(before) == dialect.escape {
            continue;
        }
        if !is_edge(before) {
            break;
        }
        line = text.rfind(*b"\n\r", 0..end)?.map_or(lines.start, |line_end| line_end + 1);
        end = line;
    }
    Ok(line)
}

/// The first start of a row that is not before the end of `rows`, and that of the last row with a faulty quote.
fn parse_until(split: &OpenSplit, layout: &Layout, rows: Range<u64>) -> Result<(u64, Option<u64>)> {
    let (mut window, mut ends) = (Window::new(split.read(rows.start..u64::MAX), split.path()), Vec::new());
    let (mut start, mut faulty) = (rows.start, None);
    while start < rows.end && !(window.has_ended() && window.bytes().is_empty()) {
        let bytes = &window.bytes()[..window.bytes().len().min(MAX_ROW_BYTES)];
        let beyond = match bytes.len() {
            MAX_ROW_BYTES => Beyond::TooMuch,
            _ if window.has_ended() => Beyond::Nothing,
            _ => Beyond::More,
        };
        let Some(row) = layout.next_row(bytes, beyond, &mut ends) else {
            window.fill((4 * bytes.len()).clamp(READ_BYTES[0] as usize, MAX_ROW_BYTES))?;
            continue;
        };
        use Problem::{TextAfterQuote, TooLong, UnclosedQuote};
        if matches!(row.kind, RowKind::Malformed(TextAfterQuote(_) | UnclosedQuote(_) | TooLong(_))) {
            faulty = Some(start);
        }
        window.take(row.len);
        start += row.len as u64;
    }
    Ok((start, faulty))
}

/// A file's bytes, read towards its start.
struct Backwards<'a> {
    split: &'a OpenSplit,
    /// Nothing before this is read.
    floor: u64,
    /// Where `bytes` lie.
    start: u64,
    bytes: Vec<u8>,
    read_len: u64,
}

impl Backwards<'_> {
    /// Some of the bytes before `end`, which never grows from one call to the next.
    fn before(&mut self, end: u64) -> Result<&[u8]> {
        if end <= self.start {
            self.start = end.saturating_sub(self.read_len).max(self.floor);
            self.split.read_at(self.start, (end - self.start) as usize, &mut self.bytes)?;
            self.read_len = (2 * self.read_len).min(READ_BYTES[1]);
        }
        Ok(&self.bytes[..(end - self.start) as usize])
    }

    /// The floor counts as the start of a line.
    fn byte_before(&mut self, end: u64) -> Result<u8> {
        Ok(self.before(end)?.last().copied().unwrap_or(b'\n'))
    }

    /// The last of two bytes in `range`. It may look a little further back.
    fn rfind(&mut self, [one, other]: [u8; 2], mut range: Range<u64>) -> Result<Option<u64>> {
        while range.end > range.start.max(self.floor) {
            match memrchr2(one, other, self.before(range.end)?) {
                Some(at) => return Ok(Some(self.start + at as u64)),
                None => range.end = self.start,
            }
        }
        Ok(None)
    }
}
