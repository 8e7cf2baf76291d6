//! Percent-encoding, and the query of a URL.

use pairdd_value::Val;

use super::convert::{push_str, to_str};
use crate::context::Context;

const HEX: &[u8; 16] = b"0123456789ABCDEF";
/// What `encodeURI` and `decodeURI` leave alone, and their `Component` forms do not.
const RESERVED: &[u8] = b";/?:@&=+$,#";

fn escaped_byte(bytes: &[u8]) -> Option<u8> {
    let &[b'%', high, low, ..] = bytes else { return None };
    Some((char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8)
}

/// Appends `text`, with each byte escaped that is past ASCII or that `is_plain` rejects.
pub fn push_escaped(out: &mut String, text: &str, is_plain: impl Fn(u8) -> bool) -> Option<()> {
    for byte in text.bytes() {
        if byte.is_ascii() && is_plain(byte) {
            out.push(char::from(byte));
        } else {
            out.extend([b'%', HEX[usize::from(byte >> 4)], HEX[usize::from(byte & 15)]].map(char::from));
        }
    }
    push_str(out, "")
}

pub fn encode<'a, const IS_COMPONENT: bool>(cx: &Context<'a>, [value]: [Val<'a>; 1]) -> Option<&'a str> {
    let text = to_str(cx, value)?;
    let is_plain = |byte: u8| {
        byte.is_ascii_alphanumeric() || b"-_.!~*'()".contains(&byte) || (!IS_COMPONENT && RESERVED.contains(&byte))
    };
    if text.bytes().all(is_plain) { Some(text) } else { cx.build(|out| push_escaped(out, text, is_plain)) }
}

/// The text that `next` spells, which gives a byte and how many of the bytes left it used.
fn unescape<'a>(cx: &Context<'a>, text: &str, next: impl Fn(&[u8]) -> Option<(u8, usize)>) -> Option<&'a str> {
    cx.afford(text.len())?;
    let (out, mut rest, mut len) = (cx.arena.alloc_slice_fill_copy(text.len(), 0), text.as_bytes(), 0);
    while !rest.is_empty() {
        let (byte, used) = next(rest)?;
        (out[len], len, rest) = (byte, len + 1, &rest[used..]);
    }
    str::from_utf8(&out[..len]).ok()
}

pub fn decode<'a, const IS_COMPONENT: bool>(cx: &Context<'a>, [value]: [Val<'a>; 1]) -> Option<&'a str> {
    let text = to_str(cx, value)?;
    if !text.contains('%') {
        return Some(text);
    }
    unescape(cx, text, |rest| match rest[0] {
        b'%' => {
            escaped_byte(rest).map(|byte| if IS_COMPONENT || !RESERVED.contains(&byte) { (byte, 3) } else { (b'%', 1) })
        }
        byte => Some((byte, 1)),
    })
}

/// A name or a value of a query, as `URLSearchParams` gives it.
pub fn decode_parameter<'a>(cx: &Context<'a>, text: &'a str) -> Option<&'a str> {
    if !text.bytes().any(|byte| byte == b'%' || byte == b'+') {
        return Some(text);
    }
    unescape(cx, text, |rest| match rest[0] {
        b'+' => Some((b' ', 1)),
        // Beside a stray `%`, Node reads characters past ASCII in a way of its own.
        b'%' => escaped_byte(rest).map(|byte| (byte, 3)).or_else(|| text.is_ascii().then_some((b'%', 1))),
        byte => Some((byte, 1)),
    })
}

/// The names and values of a query, not yet decoded.
pub fn parameters(query: &str) -> impl Iterator<Item = (&str, &str)> {
    query.split('&').filter(|pair| !pair.is_empty()).map(|pair| pair.split_once('=').unwrap_or((pair, "")))
}
