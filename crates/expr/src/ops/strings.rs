//! String methods.

use memchr::memmem;
use pairdd_value::Val;

use super::{
    convert::{push_value, relative, text, to_integer, to_number, to_str},
    kernel::fill,
    utf16,
};
use crate::{col::Col, context::Context, limits::MAX_STRING_BYTES};

const END: i64 = i64::MAX;

#[inline]
fn is_space(character: char) -> bool {
    match character {
        '\0'..='\x7f' => matches!(character, '\t'..='\r' | ' '),
        _ => character == '\u{feff}' || (character != '\u{85}' && character.is_whitespace()),
    }
}

#[inline]
pub fn trim_start(text: &str) -> &str {
    if text.as_bytes().first().is_some_and(u8::is_ascii_graphic) { text } else { text.trim_start_matches(is_space) }
}

#[inline]
pub fn trim_end(text: &str) -> &str {
    if text.as_bytes().last().is_some_and(u8::is_ascii_graphic) { text } else { text.trim_end_matches(is_space) }
}

/// `String(value)` for each, joined.
#[inline]
pub fn join_all<'a>(cx: &Context<'a>, values: &[Val<'a>]) -> Option<&'a str> {
    cx.build(|out| values.iter().try_for_each(|&value| push_value(out, value)))
}

/// A position that is clamped at zero.
#[inline(always)]
fn absolute(position: Val<'_>, default: i64) -> Option<usize> {
    Some(to_integer(position, default)?.max(0) as usize)
}

#[inline]
pub fn slice(text: &str, start: i64, end: i64) -> Option<&str> {
    let len = if start < 0 || end < 0 { utf16::len(text) } else { text.len() };
    let end = if end == END { usize::MAX } else { relative(end, len) };
    utf16::slice(text, relative(start, len), end)
}

#[inline]
pub fn substring<'a>(_: &Context<'a>, [subject, start, end]: [Val<'a>; 3]) -> Option<&'a str> {
    let (start, end) = (absolute(start, 0)?, absolute(end, END)?);
    utf16::slice(text(subject)?, start.min(end), start.max(end))
}

pub fn substr<'a>(_: &Context<'a>, [subject, start, len]: [Val<'a>; 3]) -> Option<&'a str> {
    let rest = slice(text(subject)?, to_integer(start, 0)?, END)?;
    utf16::slice(rest, 0, absolute(len, END)?)
}

/// The unit at `index`, or the empty string.
#[inline]
pub fn unit(text: &str, index: i64) -> Option<&str> {
    usize::try_from(index).map_or(Some(""), |index| utf16::slice(text, index, index + 1))
}

#[inline]
pub fn char_at<'a>(_: &Context<'a>, [subject, index]: [Val<'a>; 2]) -> Option<&'a str> {
    unit(text(subject)?, to_integer(index, 0)?)
}

pub fn char_code_at<'a>(_: &Context<'a>, [subject, index]: [Val<'a>; 2]) -> Option<f64> {
    let (subject, index) = (text(subject)?, usize::try_from(to_integer(index, 0)?));
    let code = index.ok().and_then(|index| match utf16::offset(subject, index) {
        Some(offset) => subject[offset..].encode_utf16().next(),
        None => subject.encode_utf16().nth(index),
    });
    Some(code.map_or(f64::NAN, f64::from))
}

pub fn code_point_at<'a>(_: &Context<'a>, [subject, index]: [Val<'a>; 2]) -> Option<Val<'a>> {
    let subject = text(subject)?;
    let Ok(index) = usize::try_from(to_integer(index, 0)?) else { return Some(Val::Undefined) };
    let character = subject[utf16::offset(subject, index)?..].chars().next();
    Some(character.map_or(Val::Undefined, |character| Val::Num(f64::from(u32::from(character)))))
}

#[inline]
pub fn starts_with<'a>(cx: &Context<'a>, [subject, prefix, start]: [Val<'a>; 3]) -> Option<bool> {
    let (subject, prefix) = (text(subject)?, to_str(cx, prefix)?);
    let rest = if matches!(start, Val::Undefined) { subject } else { &subject[offset(subject, start)?..] };
    Some(rest.len() >= prefix.len() && rest.bytes().zip(prefix.bytes()).all(|(a, b)| a == b))
}

#[inline]
pub fn ends_with<'a>(cx: &Context<'a>, [subject, suffix, end]: [Val<'a>; 3]) -> Option<bool> {
    let subject = text(subject)?;
    let rest = if matches!(end, Val::Undefined) { subject } else { &subject[..offset(subject, end)?] };
    Some(rest.ends_with(to_str(cx, suffix)?))
}

#[inline]
fn offset(text: &str, position: Val<'_>) -> Option<usize> {
    utf16::offset(text, absolute(position, 0)?)
}

/// The byte offset of the first `needle` in `text`.
#[inline]
pub fn find(text: &str, needle: &str) -> Option<usize> {
    match *needle.as_bytes() {
        [] => Some(0),
        [byte] => memchr::memchr(byte, text.as_bytes()),
        [first, ..] if needle.len() <= 16 => {
            memchr::memchr_iter(first, text.as_bytes()).find(|&at| text.as_bytes()[at..].starts_with(needle.as_bytes()))
        }
        _ => memmem::find(text.as_bytes(), needle.as_bytes()),
    }
}

/// `includes` for a literal needle and subjects that are all strings, which lets one searcher serve every row.
pub fn includes<'a>(cx: &Context<'a>, args: &[Col<'a>]) -> Option<Col<'a>> {
    let &[Col::Vals(subjects), Col::Const(Val::Str(needle))] = args else { return None };
    let finder = memmem::Finder::new(needle.get());
    let are_strings = subjects.iter().all(|subject| matches!(subject, Val::Str(_)));
    are_strings.then(|| fill(cx, |row| Some(finder.find(text(subjects[row])?.as_bytes()).is_some())))
}

#[inline]
pub fn index_of(subject: &str, needle: &str, from: Val<'_>) -> Option<f64> {
    let from = offset(subject, from)?;
    Some(find(&subject[from..], needle).map_or(-1.0, |at| utf16::len(&subject[..from + at]) as f64))
}

pub fn last_index_of(subject: &str, needle: &str, from: Val<'_>) -> Option<f64> {
    let last_start = if to_number(from)?.is_nan() { subject.len() } else { offset(subject, from)? };
    let searched = &subject.as_bytes()[..subject.len().min(last_start + needle.len())];
    let found = match *needle.as_bytes() {
        [byte] => memchr::memrchr(byte, searched),
        _ => memmem::rfind(searched, needle.as_bytes()),
    };
    Some(found.map_or(-1.0, |at| utf16::len(&subject[..at]) as f64))
}

pub fn pad<'a>(cx: &Context<'a>, [subject, width, filler]: [Val<'a>; 3], at_start: bool) -> Option<&'a str> {
    let subject = text(subject)?;
    let filler = if matches!(filler, Val::Undefined) { " " } else { to_str(cx, filler)? };
    let missing = absolute(width, 0)?.saturating_sub(utf16::len(subject));
    if missing == 0 || filler.is_empty() {
        return Some(subject);
    }
    let filler_len = utf16::len(filler);
    cx.build(|out| {
        out.push_str(if at_start { "" } else { subject });
        push_repeated(cx, out, filler, missing / filler_len)?;
        out.push_str(utf16::slice(filler, 0, missing % filler_len)?);
        out.push_str(if at_start { subject } else { "" });
        Some(())
    })
}

pub fn repeat<'a>(cx: &Context<'a>, [subject, count]: [Val<'a>; 2]) -> Option<&'a str> {
    let (subject, count) = (text(subject)?, usize::try_from(to_integer(count, 0)?).ok()?);
    cx.build(|out| push_repeated(cx, out, subject, count))
}

fn push_repeated(cx: &Context<'_>, out: &mut String, text: &str, count: usize) -> Option<()> {
    cx.afford(text.len().max(1).checked_mul(count).filter(|&bytes| bytes <= MAX_STRING_BYTES)?)?;
    out.extend(std::iter::repeat_n(text, count));
    Some(())
}
