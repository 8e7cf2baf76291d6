//! String methods.

use memchr::memmem;
use pairdd_value::Val;

use super::{
    convert::{push_value, relative, text, to_integer, to_number, to_str},
    float::to_uint32,
    utf16,
};
use crate::{context::Context, limits::MAX_STRING_BYTES};

const END: i64 = i64::MAX;

/// `String(value)` for each, joined.
#[inline(always)]
pub fn join_all<'a>(cx: &Context<'a>, values: &[Val<'a>]) -> Option<&'a str> {
    cx.build(|out| values.iter().try_for_each(|&value| push_value(out, value)))
}

/// A position that is clamped at zero.
#[inline(always)]
fn absolute(position: Val<'_>, default: i64) -> Option<usize> {
    Some(to_integer(position, default)?.max(0) as usize)
}

#[inline(always)]
pub fn slice<'t>(cx: &Context<'_>, text: &'t str, start: i64, end: i64) -> Option<&'t str> {
    let len = if start < 0 || end < 0 { utf16::len(cx, text) } else { text.len() };
    let end = if end == END { usize::MAX } else { relative(end, len) };
    utf16::slice(cx, text, relative(start, len), end)
}

#[inline(always)]
pub fn substring<'a>(cx: &Context<'a>, [subject, start, end]: [Val<'a>; 3]) -> Option<&'a str> {
    let (start, end) = (absolute(start, 0)?, absolute(end, END)?);
    utf16::slice(cx, text(subject)?, start.min(end), start.max(end))
}

pub fn substr<'a>(cx: &Context<'a>, [subject, start, len]: [Val<'a>; 3]) -> Option<&'a str> {
    let rest = slice(cx, text(subject)?, to_integer(start, 0)?, END)?;
    utf16::slice(cx, rest, 0, absolute(len, END)?)
}

/// The unit at `index`, or the empty string.
#[inline(always)]
pub fn unit<'t>(cx: &Context<'_>, text: &'t str, index: i64) -> Option<&'t str> {
    usize::try_from(index).map_or(Some(""), |index| utf16::slice(cx, text, index, index + 1))
}

#[inline(always)]
pub fn char_at<'a>(cx: &Context<'a>, [subject, index]: [Val<'a>; 2]) -> Option<&'a str> {
    unit(cx, text(subject)?, to_integer(index, 0)?)
}

pub fn char_code_at<'a>(cx: &Context<'a>, [subject, index]: [Val<'a>; 2]) -> Option<f64> {
    let (subject, index) = (text(subject)?, usize::try_from(to_integer(index, 0)?));
    let code = index.ok().and_then(|index| match utf16::offset(cx, subject, index) {
        Some(offset) => subject[offset..].encode_utf16().next(),
        None => subject.encode_utf16().nth(index),
    });
    Some(code.map_or(f64::NAN, f64::from))
}

pub fn code_point_at<'a>(cx: &Context<'a>, [subject, index]: [Val<'a>; 2]) -> Option<Val<'a>> {
    let subject = text(subject)?;
    let Ok(index) = usize::try_from(to_integer(index, 0)?) else { return Some(Val::Undefined) };
    let character = subject[utf16::offset(cx, subject, index)?..].chars().next();
    Some(character.map_or(Val::Undefined, |character| Val::Num(f64::from(u32::from(character)))))
}

#[inline(always)]
pub fn starts_with<'a>(cx: &Context<'a>, [subject, prefix, start]: [Val<'a>; 3]) -> Option<bool> {
    let (subject, prefix) = (text(subject)?, to_str(cx, prefix)?);
    let rest = if matches!(start, Val::Undefined) { subject } else { &subject[offset(cx, subject, start)?..] };
    Some(rest.len() >= prefix.len() && rest.bytes().zip(prefix.bytes()).all(|(a, b)| a == b))
}

#[inline(always)]
pub fn ends_with<'a>(cx: &Context<'a>, [subject, suffix, end]: [Val<'a>; 3]) -> Option<bool> {
    let subject = text(subject)?;
    let rest = if matches!(end, Val::Undefined) { subject } else { &subject[..offset(cx, subject, end)?] };
    Some(rest.ends_with(to_str(cx, suffix)?))
}

#[inline(always)]
fn offset(cx: &Context<'_>, text: &str, position: Val<'_>) -> Option<usize> {
    utf16::offset(cx, text, absolute(position, 0)?)
}

#[inline(always)]
pub fn index_of(cx: &Context<'_>, subject: &str, needle: &str, from: Val<'_>) -> Option<f64> {
    let from = if matches!(from, Val::Undefined) { 0 } else { offset(cx, subject, from)? };
    Some(cx.reader().find(&subject[from..], needle).map_or(-1.0, |at| utf16::len(cx, &subject[..from + at]) as f64))
}

pub fn last_index_of(cx: &Context<'_>, subject: &str, needle: &str, from: Val<'_>) -> Option<f64> {
    let last_start = if to_number(from)?.is_nan() { subject.len() } else { offset(cx, subject, from)? };
    let searched = &subject.as_bytes()[..subject.len().min(last_start + needle.len())];
    let found = match *needle.as_bytes() {
        [byte] => memchr::memrchr(byte, searched),
        _ => memmem::rfind(searched, needle.as_bytes()),
    };
    Some(found.map_or(-1.0, |at| utf16::len(cx, &subject[..at]) as f64))
}

pub fn pad<'a>(cx: &Context<'a>, [subject, width, filler]: [Val<'a>; 3], at_start: bool) -> Option<&'a str> {
    let subject = text(subject)?;
    let filler = if matches!(filler, Val::Undefined) { " " } else { to_str(cx, filler)? };
    let missing = absolute(width, 0)?.saturating_sub(utf16::len(cx, subject));
    if missing == 0 || filler.is_empty() {
        return Some(subject);
    }
    let filler_len = utf16::len(cx, filler);
    cx.build(|out| {
        out.push_str(if at_start { "" } else { subject });
        push_repeated(cx, out, filler, missing / filler_len)?;
        out.push_str(utf16::slice(cx, filler, 0, missing % filler_len)?);
        out.push_str(if at_start { subject } else { "" });
        Some(())
    })
}

pub fn from_char_codes<'a>(cx: &Context<'a>, codes: &[Val<'a>]) -> Option<&'a str> {
    let character = |code: Val<'_>| char::from_u32(to_uint32(to_number(code)?) & 0xffff);
    cx.build(|out| codes.iter().try_for_each(|&code| character(code).map(|character| out.push(character))))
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
