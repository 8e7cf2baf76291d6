//! `toLowerCase` and `toUpperCase`.

use wide::u8x16;

use super::{
    convert::text,
    kernel::{apply, argument, fill},
};
use crate::{
    col::Col,
    context::Context,
    simd::{PADDING, within},
};

/// Characters past ASCII are noted for each block of this many bytes.
const BLOCK: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Case {
    Lower,
    Upper,
}

/// Converts the ASCII letters of a whole column in one pass, into a padded buffer, then mends the rows that have others.
pub fn convert<'a>(cx: &Context<'a>, args: &[Col<'a>], case: Case) -> Col<'a> {
    let col @ Col::Vals(values) = argument(args, 0) else {
        return apply(cx, args, |[value]| convert_one(cx, text(value)?, case));
    };
    let (mut total, mut first, mut last) = (0, usize::MAX, 0);
    for source in values.iter().filter_map(|&value| text(value)) {
        let (start, end) = (source.as_ptr().addr(), source.as_ptr().addr() + source.len());
        let (start, end) = std::hint::select_unpredictable(source.is_empty(), (first, last), (start, end));
        (total, first, last) = (total + source.len(), first.min(start), last.max(end));
    }
    if cx.afford(total).is_none() {
        return cx.fall_back_batch();
    }
    // Strings that lie close together, as lines do, are converted along with what is between them.
    let region = cx.focus_on(col).in_place(std::ptr::without_provenance(first), last.saturating_sub(first));
    let region = region.filter(|region| region.len() <= 2 * total + BLOCK * values.len());
    let buffer = cx.arena.alloc_slice_fill_copy(region.map_or(total, <[u8]>::len).next_multiple_of(BLOCK) + PADDING, 0);
    match region {
        Some(region) => buffer[..region.len()].copy_from_slice(region),
        None => {
            let mut at = 0;
            for source in values.iter().filter_map(|&value| text(value)) {
                buffer[at..at + source.len()].copy_from_slice(source.as_bytes());
                at += source.len();
            }
        }
    }
    let mixed_blocks = convert_ascii(cx, buffer, case);
    let (buffer, mut end) = (&*buffer, 0);
    cx.add_buffer(buffer);
    fill(
        cx,
        #[inline(always)]
        |row| {
            let source = text(values[row])?;
            // An empty string may point anywhere.
            let start =
                if region.is_some() { source.as_ptr().addr().wrapping_sub(first).min(last - first) } else { end };
            end = start + source.len();
            if mixed_blocks[start / BLOCK] != mixed_blocks[end / BLOCK + 1] && has_other_letters(source, case) {
                return convert_any(cx, source, case);
            }
            // SAFETY: these are the bytes of `source`, with some ASCII letters changed for others.
            Some(unsafe { str::from_utf8_unchecked(&buffer[start..end]) })
        },
    )
}

/// Converts the ASCII letters. Gives, for the start of each block, how many blocks before it are not all ASCII.
fn convert_ascii<'a>(cx: &Context<'a>, buffer: &mut [u8], case: Case) -> &'a [u32] {
    let first = u8x16::splat(if case == Case::Lower { b'A' } else { b'a' });
    let counts = cx.arena.alloc_slice_fill_copy(buffer.len() / BLOCK + 1, 0);
    let mut count = 0;
    for (block, count_after) in buffer.as_chunks_mut::<BLOCK>().0.iter_mut().zip(&mut counts[1..]) {
        let mut all = u8x16::ZERO;
        for chunk in block.as_chunks_mut().0 {
            let bytes = u8x16::from_array(*chunk);
            *chunk = (bytes ^ (within(bytes, first, u8x16::splat(25)) & u8x16::splat(0x20))).to_array();
            all |= bytes;
        }
        count += u32::from(all.to_bitmask() != 0);
        *count_after = count;
    }
    counts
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

/// Whether the character's case may depend on the version of Unicode that the runtime has: it gained a partner in
/// Unicode 16 or 17, it is a letter that still lacks one, or it is where a later version could add letters with case.
fn is_recent(character: char) -> bool {
    let code = u32::from(character);
    let lacks_partner = || character.to_lowercase().eq(character.to_uppercase());
    match code {
        0x19b | 0x264 | 0x1c89 | 0x1c8a | 0xa7cb..=0xa7f1 | 0x10d40..=0x10d8f | 0x16ea0..=0x16edf => true,
        ..0x100 => false,
        _ if character.is_lowercase() || character.is_uppercase() => lacks_partner(),
        0x500..0x600 | 0x1c80..0x1cc0 | 0x2c00..0x2d30 | 0xa640..0xa800 | 0xab30..0xabc0 | 0x10000..0x1f000 => {
            !character.is_alphabetic()
        }
        _ => false,
    }
}

/// One string's case, for a caller that has no column.
pub fn convert_one<'a>(cx: &Context<'a>, source: &'a str, case: Case) -> Option<&'a str> {
    if !source.is_ascii() {
        return convert_any(cx, source, case);
    }
    cx.afford(source.len())?;
    let copy = cx.arena.alloc_str(source);
    if case == Case::Lower {
        copy.make_ascii_lowercase()
    } else {
        copy.make_ascii_uppercase()
    };
    Some(copy)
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
