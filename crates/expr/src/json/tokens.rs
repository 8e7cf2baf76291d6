//! The scalars of JSON. Each function takes the offset where one starts and gives the offset after it, or `None` if
//! the text is not valid there. The bytes are padded, and the caller checks that a document ends where it should.

use wide::u8x16;

use crate::simd::within;

#[inline(always)]
pub fn chunk(bytes: &[u8], at: usize) -> Option<u8x16> {
    Some(u8x16::from_array(*bytes.get(at..at + 16)?.first_chunk()?))
}

/// The first byte from `at` on that is not white space, and its offset.
#[inline(always)]
pub fn next(bytes: &[u8], mut at: usize) -> Option<(u8, usize)> {
    loop {
        let byte = *bytes.get(at)?;
        if byte > b' ' || !is_space(byte) {
            return Some((byte, at));
        }
        at += 1;
    }
}

#[inline(always)]
pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

#[inline(always)]
pub fn word<const N: usize>(bytes: &[u8], at: usize, word: &[u8; N]) -> Option<usize> {
    (bytes.get(at..at + N)? == word).then_some(at + N)
}

/// The offset of the next quote, backslash or control character.
#[inline(always)]
fn next_special(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        let chunk = chunk(bytes, at)?;
        // Flipping this bit puts the quote right after the control characters.
        let flipped = chunk ^ u8x16::splat(2);
        let special = flipped.min(u8x16::splat(0x20)).simd_eq(flipped) | chunk.simd_eq(u8x16::splat(b'\\'));
        match special.to_bitmask() {
            0 => at += 16,
            bits => return Some(at + bits.trailing_zeros() as usize),
        }
    }
}

/// Also tells whether the string has an escape.
#[inline(always)]
pub fn string(bytes: &[u8], quote: usize) -> Option<(usize, bool)> {
    let at = next_special(bytes, quote + 1)?;
    if *bytes.get(at)? == b'"' { Some((at + 1, false)) } else { Some((escaped_string(bytes, at)?, true)) }
}

fn escaped_string(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += match bytes.get(at..)? {
            [b'"', ..] => return Some(at + 1),
            [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => 2,
            [b'\\', b'u', digits @ ..] if digits.get(..4)?.iter().all(u8::is_ascii_hexdigit) => 6,
            _ => return None,
        };
        at = next_special(bytes, at)?;
    }
}

/// Appends the text that the inside of a valid string stands for. A lone surrogate falls back.
pub fn unescape(mut rest: &str, out: &mut String) -> Option<()> {
    let unit = |digits: &str| u16::from_str_radix(digits.get(..4)?, 16).ok();
    while let Some((plain, escape)) = rest.split_once('\\') {
        out.push_str(plain);
        let (character, len) = match escape.as_bytes()[0] {
            b'b' => ('\x08', 1),
            b'f' => ('\x0c', 1),
            b'n' => ('\n', 1),
            b'r' => ('\r', 1),
            b't' => ('\t', 1),
            b'u' => {
                let units = [unit(&escape[1..]), escape[5..].strip_prefix("\\u").and_then(unit)];
                let character = char::decode_utf16(units.into_iter().flatten()).next()?.ok()?;
                (character, 6 * character.len_utf16() - 1)
            }
            other => (char::from(other), 1),
        };
        out.push(character);
        rest = &escape[len..];
    }
    out.push_str(rest);
    Some(())
}

/// A short number with no exponent has no branch on its length or its form. Its end comes from one mask, so the parser
/// can go on while the checks are still running.
#[inline(always)]
pub fn number(bytes: &[u8], start: usize) -> Option<usize> {
    let window = bytes.get(start..start + 17)?;
    let chunk = chunk(window, 0)?;
    let between = |low: u8, high: u8| within(chunk, u8x16::splat(low), u8x16::splat(high - low)).to_bitmask();
    let len = (between(b'-', b'9') & 0xffff).trailing_ones() as usize;

    let first = 1 + u32::from(window[0] == b'-');
    let (all, digits) = (((1 << len) - 1) & !(first - 1), between(b'0', b'9'));
    let point = all & !digits;
    let is_one_point = (point & point.wrapping_sub(1) == 0) & (point & !between(b'.', b'.') == 0);
    let needs_digits = first | point << 1;
    let has_leading_zero = (between(b'0', b'0') & first) << 1 & digits != 0;
    let is_plain = is_one_point & (needs_digits & !digits == 0) & !has_leading_zero & (len < 16);
    if is_plain & (window[len] | 0x20 != b'e') { Some(start + len) } else { long_number(bytes, start) }
}

fn long_number(bytes: &[u8], start: usize) -> Option<usize> {
    let at = start + usize::from(bytes[start] == b'-');
    let digits = |at: usize| {
        let count = bytes.get(at..)?.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then_some(at + count)
    };
    let mut at = if bytes[at] == b'0' { at + 1 } else { digits(at)? };
    if *bytes.get(at)? == b'.' {
        at = digits(at + 1)?;
    }
    if *bytes.get(at)? | 0x20 == b'e' {
        at = digits(at + 1 + usize::from(matches!(bytes.get(at + 1)?, b'+' | b'-')))?;
    }
    Some(at)
}
