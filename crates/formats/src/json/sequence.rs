//! Cutting JSON values apart at line ends, whether each takes one line or many.
//!
//! No string holds a line end, and inside an array or an object two values never meet without a `,` or a `:`. So the
//! two bytes around a line end say whether it lies between records, wherever in a file one starts to look:
//!
//! ```text
//! {"a":1}     before: the end of a value
//! {           after: the start of one      between records
//!   "a": 2,   before: one of { [ , :
//!   "b": 3                                 inside a record
//! }           after: one of } ] , :        inside a record
//! ```

use std::ops::Range;

use memchr::{memchr2, memrchr2};
use pairdd_storage::{Code, Error, Result};
use pairdd_value::MAX_RECORD_BYTES;

use super::{exact, is_space, recover, trim};
use crate::{
    split::OpenSplit,
    text::{Input, Lines},
    window::Window,
};

#[inline(always)]
fn awaits_more(last: u8) -> bool {
    matches!(last, b'{' | b'[' | b',' | b':')
}

#[inline(always)]
pub fn goes_on(first: u8) -> bool {
    matches!(first, b'}' | b']' | b',' | b':')
}

/// The start of a record, as `TextFile::narrow` wants it. A record counts as starting two bytes after the last one ends.
pub fn record_start(split: &OpenSplit, offset: u64, limit: u64) -> Result<u64> {
    let from = offset.saturating_sub(2);
    let mut window = Window::new(split.read(from..u64::MAX), split.path());
    let (mut last, mut line, mut wanted) = (None, None, 4 << 10);
    while !window.has_ended() {
        window.fill(wanted)?;
        wanted = (2 * wanted).min(256 << 10);
        let (base, mut at) = (from + window.offset(), 0);
        let bytes = window.take(window.bytes().len()).0;
        while let Some(byte) = bytes.get(at) {
            if is_space(byte) {
                at += 1;
                line = if matches!(byte, b'\n' | b'\r') { Some(base + at as u64) } else { line };
                continue;
            }
            if let Some(line) = line.take().filter(|_| last.is_some_and(|last| !awaits_more(last)) && !goes_on(*byte)) {
                return Ok(line);
            }
            at = trim(bytes, at..memchr2(b'\n', b'\r', &bytes[at..]).map_or(bytes.len(), |end| at + end)).end;
            last = Some(bytes[at - 1]);
            if base + at as u64 + 1 >= limit {
                return Ok(u64::MAX);
            }
        }
    }
    Ok(u64::MAX)
}

/// The start of the last line that is known to start a record, or of the blank lines that are all there is.
fn last_record_start(bytes: &[u8]) -> Option<usize> {
    let mut end = trim(bytes, 0..bytes.len()).end;
    if bytes.iter().all(is_space) {
        return memrchr2(b'\n', b'\r', bytes).map(|line_end| line_end + 1);
    }
    loop {
        let line = memrchr2(b'\n', b'\r', &bytes[..end])? + 1;
        let first = bytes[trim(bytes, line..end).start];
        match bytes[..line].iter().rposition(|byte| !is_space(byte)) {
            Some(last) if awaits_more(bytes[last]) || goes_on(first) => end = last + 1,
            _ => return Some(line),
        }
    }
}

/// Reads until `input` starts with whole records, and gives their length: 0 at the end.
pub fn fill(input: &mut Input, target_bytes: usize) -> Result<usize> {
    let limit = MAX_RECORD_BYTES + 1024;
    let mut wanted = target_bytes.clamp(1, limit);
    loop {
        let is_last = input.fill(wanted)?;
        let len = wanted.min(input.bytes().len());
        if is_last && !input.is_cut(|_| true)? {
            return Ok(len);
        }
        let bytes = &input.bytes()[..len];
        if let Some(start) = last_record_start(bytes).or_else(|| recover::adjoining_objects(bytes).last()) {
            return Ok(start);
        }
        if is_last {
            let (text, is_damaged) = (String::from_utf8_lossy(bytes), input.damage.is_some());
            let is_half = exact::check(&text).is_err_and(|fault| is_damaged || fault.is_at_end(&text));
            let is_number = text.ends_with(|last: char| last.is_ascii_digit());
            let is_half =
                is_half || (is_number && input.is_cut(|appended| !appended.starts_with(char::is_whitespace))?);
            return Ok(if is_half { 0 } else { len });
        }
        if wanted == limit {
            // A run of damaged lines can look like one endless record.
            let text = String::from_utf8_lossy(&bytes[..len.min(1 << 20)]);
            let fault = exact::check(&text).err().filter(|fault| fault.at + 8 < text.len());
            let cause = fault.map_or(String::new(), |fault| format!(", and {}", fault.cause(&text)));
            return Err(Error::new(Code::TooLarge, format!("{}{cause}", input.too_large("record", MAX_RECORD_BYTES))));
        }
        wanted = (2 * wanted).min(limit);
    }
}

/// Lines that are all like this, as in most JSON Lines, need no cutting.
#[inline(always)]
pub fn is_plain(line: &[u8]) -> bool {
    matches!(line, [b'{', .., b'}'])
}

/// Appends the records of a chunk, each without the white space around it.
pub fn cut(text: &str, lines: &Lines, records: &mut Vec<Range<usize>>) {
    let bytes = text.as_bytes();
    // The last byte of the last record, and whether that may be several lines of which one is damaged.
    let (mut last, mut is_suspect) = (None, false);
    for line in lines.spans() {
        if last == Some(b'}') && !is_suspect && is_plain(&bytes[line.clone()]) {
            records.push(line);
            continue;
        }
        let (span, first, end) = match bytes[line.clone()] {
            [first @ b'!'..=u8::MAX, .., end @ b'!'..=u8::MAX] => (line.clone(), first, end),
            _ => match trim(bytes, line.clone()) {
                span if span.is_empty() => continue,
                span => (span.clone(), bytes[span.start], bytes[span.end - 1]),
            },
        };
        match (last.replace(end), records.last_mut()) {
            (Some(last), Some(record)) if awaits_more(last) || goes_on(first) => {
                is_suspect = is_suspect || recover::may_start_anew(bytes, record.clone(), span.clone());
                record.end = span.end;
            }
            _ => {
                if std::mem::take(&mut is_suspect) {
                    recover::split_last(text, records);
                }
                records.push(span);
            }
        }
    }
    if is_suspect {
        recover::split_last(text, records);
    }
}
