//! `toLowerCase` and `toUpperCase`.

use pairdd_value::Val;
use wide::u8x16;

use super::{
    convert::text,
    kernel::{apply, argument, fill},
};
use crate::{
    col::Col,
    context::Context,
    simd::{PADDING, load, low_bits, within},
};

/// How many bytes are converted at a time.
const STRIDE: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub enum Case {
    Lower,
    Upper,
}

/// Writes the whole column into one padded buffer, so that later kernels can read past the ends of its strings too.
pub fn convert<'a>(cx: &Context<'a>, args: &[Col<'a>], case: Case) -> Col<'a> {
    let col @ Col::Vals(values) = argument(args, 0) else {
        return apply(cx, args, |[value]| convert_any(cx, text(value)?, case));
    };
    let total = values.iter().map(|&value| text(value).map_or(0, str::len)).sum::<usize>();
    if cx.afford(total).is_none() {
        return cx.bail_all();
    }
    let reader = cx.reader(col);
    let buffer = cx.arena.alloc_slice_fill_copy(total + PADDING, 0);
    let is_done = cx.arena.alloc_slice_fill_copy(values.len(), false);
    let mut at = 0;
    for (&value, is_done) in values.iter().zip(&mut *is_done) {
        let Some(source) = text(value) else { continue };
        let is_ascii = convert_ascii(reader.padded(source), source.len(), &mut buffer[at..], case);
        *is_done = is_ascii || !has_other_letters(source, case);
        at += source.len();
    }
    let mut rest = &*buffer;
    cx.add_buffer(rest);
    fill(cx, |row| {
        let source = text(values[row])?;
        let converted;
        (converted, rest) = rest.split_at(source.len());
        if !is_done[row] {
            return convert_any(cx, source, case).map(Val::str);
        }
        // SAFETY: these are the bytes of `source`, with some ASCII letters changed for others.
        Some(Val::str(unsafe { str::from_utf8_unchecked(converted) }))
    })
}

/// Converts the ASCII letters among the first `len` bytes, and tells whether all of them are ASCII. It reads and writes
/// up to [`STRIDE`] bytes more.
#[inline(always)]
fn convert_ascii(source: &[u8], len: usize, target: &mut [u8], case: Case) -> bool {
    let first = u8x16::splat(if case == Case::Lower { b'A' } else { b'a' });
    let mut high_bits = 0;
    let mut at = 0;
    while at < len {
        let (source, target) = (&source[at..at + STRIDE], &mut target[at..at + STRIDE]);
        let mut high = 0;
        for half in [0, 16] {
            let bytes = load(source, half);
            let converted = bytes ^ (within(bytes, first, u8x16::splat(25)) & u8x16::splat(0x20));
            target[half..half + 16].copy_from_slice(&converted.to_array());
            high |= u64::from(bytes.to_bitmask()) << half;
        }
        high_bits |= high & low_bits(len - at);
        at += STRIDE;
    }
    high_bits == 0
}

/// Whether a character past ASCII changes. In most text, where those are punctuation or have the case already, none does.
fn has_other_letters(source: &str, case: Case) -> bool {
    let leads = source.bytes().enumerate().filter(|&(_, byte)| byte >= 0xc0);
    leads.filter_map(|(at, _)| source[at..].chars().next()).any(|character| match case {
        _ if is_recent(character) => true,
        Case::Lower => character.to_lowercase().ne([character]),
        Case::Upper => character.to_uppercase().ne([character]),
    })
}

/// Whether the character may be a letter whose case depends on the version of Unicode that Node was built with.
fn is_recent(character: char) -> bool {
    matches!(
        u32::from(character),
        0x19b | 0x264 | 0x1c89 | 0x1c8a | 0xa7cb..=0xa7f1 | 0x10d40..=0x10d8f | 0x16ea0..=0x16edf
    )
}

fn convert_any<'a>(cx: &Context<'a>, source: &str, case: Case) -> Option<&'a str> {
    cx.build(|out| {
        for character in source.chars() {
            match case {
                _ if is_recent(character) => return None,
                // Its lower case depends on whether it ends a word.
                Case::Lower if character == 'Σ' => {
                    *out = source.to_lowercase();
                    return (!source.chars().any(is_recent)).then_some(());
                }
                Case::Lower => out.extend(character.to_lowercase()),
                Case::Upper => out.extend(character.to_uppercase()),
            }
        }
        Some(())
    })
}
