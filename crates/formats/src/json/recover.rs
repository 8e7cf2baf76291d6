//! Finding the records in text that was taken for one, and is not valid as one.
//!
//! It may be values with no line end between them, or a damaged line that ran into the good ones after it. The outcome
//! depends on that text alone, so it is the same however a file is cut into splits and chunks.

use std::ops::Range;

use super::{exact, is_space, sequence::goes_on, trim};
use crate::text::line_end;

/// The length of the value at the front of `bytes`, by its brackets and quotes alone, if it ends there.
pub fn value_len(bytes: &[u8]) -> Option<usize> {
    if !matches!(bytes.first()?, b'{' | b'[' | b'"') {
        return Some(bytes.iter().position(|byte| is_space(byte) || b"{[\"".contains(byte)).unwrap_or(bytes.len()));
    }
    let (mut depth, mut at) = (0_usize, 0);
    loop {
        match bytes.get(at)? {
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth -= 1,
            b'"' => loop {
                at += 1 + memchr::memchr3(b'"', b'\\', b'\n', bytes.get(at + 1..)?)?;
                match bytes[at..] {
                    [b'"', ..] => break,
                    // A string that was cut short must not run on into the next line.
                    [b'\n', ..] | [_, b'\n', ..] => return None,
                    _ => at += 1,
                }
            },
            _ => {}
        }
        at += 1;
        if depth == 0 {
            return Some(at);
        }
    }
}

/// The start of each object after the first, as far as `bytes` is objects one after another.
pub fn adjoining_objects(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let object_at = move |from: usize| {
        Some(from + bytes[from..].iter().take_while(|byte| is_space(byte)).count())
            .filter(|&at| bytes.get(at) == Some(&b'{'))
    };
    std::iter::successors(object_at(0), move |&start| object_at(start + value_len(&bytes[start..])?)).skip(1)
}

/// How far the text at `start` is indented, if it is the first on its line.
fn indent(bytes: &[u8], start: usize) -> usize {
    let blanks = bytes[..start].iter().rev().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    if matches!(bytes[..start - blanks].last(), None | Some(b'\n' | b'\r')) { blanks } else { 0 }
}

/// Whether `line`, which continues `record`, would start another if that turned out to be invalid. The inside of a
/// record is indented, and a first line that ends with a bracket may be whole.
pub fn may_start_anew(bytes: &[u8], record: Range<usize>, line: Range<usize>) -> bool {
    if goes_on(bytes[line.start]) {
        matches!(bytes[record.end - 1], b'}' | b']') && memchr::memrchr2(b'\n', b'\r', &bytes[record]).is_none()
    } else {
        indent(bytes, line.start) <= indent(bytes, record.start)
    }
}

fn is_valid(text: &str, span: &Range<usize>) -> bool {
    exact::check(&text[span.clone()]).is_ok()
}

/// Replaces the last of `records` with its parts, if it is not valid.
pub fn split_last(text: &str, records: &mut Vec<Range<usize>>) {
    if let Some(record) = records.pop_if(|record| !is_valid(text, record)) {
        split(text, record, records);
    }
}

/// Appends the parts of an invalid record, each of which is valid or has no parts. It may be the only one.
pub fn split(text: &str, record: Range<usize>, records: &mut Vec<Range<usize>>) {
    let mut pending = parts(text, record.clone());
    if pending.is_empty() {
        return records.push(record);
    }
    pending.reverse();
    while let Some(part) = pending.pop() {
        match if is_valid(text, &part) { Vec::new() } else { parts(text, part.clone()) } {
            smaller if smaller.is_empty() => records.push(part),
            smaller => pending.extend(smaller.into_iter().rev()),
        }
    }
}

/// Smaller ones, or none.
fn parts(text: &str, record: Range<usize>) -> Vec<Range<usize>> {
    let bytes = text.as_bytes();
    // Joined files keep their byte order marks, and `jq --seq` starts each record with a separator.
    let unmarked = text[record.clone()].trim_start_matches(['\u{feff}', '\x1e']).len();
    if (1..record.len()).contains(&unmarked) {
        return Vec::from_iter([trim(bytes, record.end - unmarked..record.end)]);
    }
    let mut starts: Vec<usize> = adjoining_objects(&bytes[record.clone()]).map(|start| record.start + start).collect();
    if starts.is_empty() {
        starts = adjoining_values(text, record.clone()).unwrap_or_else(|| fresh_lines(text, record.clone()));
    }
    if starts.is_empty() {
        return Vec::new();
    }
    let mut start = record.start;
    starts.into_iter().chain([record.end]).map(|end| trim(bytes, std::mem::replace(&mut start, end)..end)).collect()
}

/// The start of each value after the first, if the record is nothing but valid values.
fn adjoining_values(text: &str, mut rest: Range<usize>) -> Option<Vec<usize>> {
    let mut starts = Vec::new();
    loop {
        let end = rest.start + value_len(&text.as_bytes()[rest.clone()])?;
        if (end == rest.end && starts.is_empty()) || !is_valid(text, &(rest.start..end)) {
            return None;
        }
        rest = trim(text.as_bytes(), end..rest.end);
        if rest.is_empty() {
            return Some(starts);
        }
        starts.push(rest.start);
    }
}

/// The start of each later line that is indented no further than the first, or that follows a whole value.
fn fresh_lines(text: &str, record: Range<usize>) -> Vec<usize> {
    let (bytes, mut starts) = (&text.as_bytes()[..record.end], Vec::new());
    let (mut part, mut next) = (record.start, record.start);
    let mut is_first_line = true;
    loop {
        let end = line_end(bytes, next).0;
        next = trim(bytes, end..record.end).start;
        if next == record.end {
            return starts;
        }
        let line = next..line_end(bytes, next).0;
        let is_fresh = if goes_on(bytes[next]) {
            is_first_line && is_valid(text, &(part..end))
        } else {
            may_start_anew(bytes, record.start..end, line)
        };
        is_first_line = is_fresh;
        if is_fresh {
            part = next;
            starts.push(next);
        }
    }
}
