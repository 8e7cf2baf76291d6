//! JavaScript's view of a string, in UTF-16 units, over text held as UTF-8.

use std::cmp::Ordering;

use crate::context::Context;

/// The first byte of a character past U+FFFF is at least this.
const ASTRAL_LEAD: u8 = 0xf0;

#[inline(always)]
pub fn len(cx: &Context<'_>, text: &str) -> usize {
    if is_ascii(cx, text.as_bytes()) { text.len() } else { count_units(cx, text) }
}

#[inline(always)]
fn is_ascii(cx: &Context<'_>, prefix: &[u8]) -> bool {
    cx.noted(prefix).map_or_else(|| cx.reader().is_ascii(prefix), |known| known.is_ascii)
}

/// The byte offsets of the units of a string that starts with `text`, if they are known.
fn known_offsets<'a>(cx: &Context<'a>, text: &str) -> Option<&'a [u32]> {
    cx.noted(text.as_bytes()).map(|known| known.offsets).filter(|offsets| !offsets.is_empty())
}

fn count_units(cx: &Context<'_>, text: &str) -> usize {
    if let Some(offsets) = known_offsets(cx, text) {
        return offsets.partition_point(|&offset| (offset as usize) < text.len());
    }
    text.bytes().map(|byte| usize::from(byte & 0xc0 != 0x80) + usize::from(byte >= ASTRAL_LEAD)).sum()
}

pub fn has_astral(text: &str) -> bool {
    text.bytes().max().is_some_and(|byte| byte >= ASTRAL_LEAD)
}

/// The byte offset after so many units, or the end if there are fewer. `None` in the middle of a surrogate pair.
#[inline(always)]
pub fn offset(cx: &Context<'_>, text: &str, units: usize) -> Option<usize> {
    let end = units.min(text.len());
    if is_ascii(cx, &text.as_bytes()[..end]) { Some(end) } else { walk(cx, text, units) }
}

fn walk(cx: &Context<'_>, text: &str, mut units: usize) -> Option<usize> {
    if let Some(offsets) = known_offsets(cx, text) {
        let Some(&offset) = offsets.get(units).filter(|&&offset| (offset as usize) < text.len()) else {
            return Some(text.len());
        };
        return (units == 0 || offsets[units - 1] != offset).then_some(offset as usize);
    }
    for (at, character) in text.char_indices() {
        if units == 0 {
            return Some(at);
        }
        units = units.checked_sub(character.len_utf16())?;
    }
    Some(text.len())
}

/// The units from `start` up to `end`, or to the end of the text.
#[inline(always)]
pub fn slice<'t>(cx: &Context<'_>, text: &'t str, start: usize, end: usize) -> Option<&'t str> {
    let counted = if end < text.len() { end } else { start.min(text.len()) };
    if is_ascii(cx, &text.as_bytes()[..counted]) {
        return Some(text.get(start..end.min(text.len())).unwrap_or_default());
    }
    slice_by_walking(cx, text, start, end)
}

fn slice_by_walking<'t>(cx: &Context<'_>, text: &'t str, start: usize, end: usize) -> Option<&'t str> {
    if start >= end {
        return Some("");
    }
    let rest = &text[walk(cx, text, start)?..];
    if end - start >= rest.len() { Some(rest) } else { Some(&rest[..walk(cx, rest, end - start)?]) }
}

/// The order of `<`. It is that of the bytes, except that surrogates come before U+E000.
#[inline]
pub fn compare(a: &str, b: &str) -> Ordering {
    match a.bytes().zip(b.bytes()).find(|(a, b)| a != b) {
        Some((a @ 0xee.., b @ 0xee..)) if (a >= ASTRAL_LEAD) != (b >= ASTRAL_LEAD) => b.cmp(&a),
        Some((a, b)) => a.cmp(&b),
        None => a.len().cmp(&b.len()),
    }
}
