//! Values as text. JSON is what `JSON.stringify` gives, except that a bigint, a set or a map keeps its contents.

use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, MAX_RECORD_BYTES, Span, Val};

use crate::{
    calendar::iso_string,
    opaque::{MAX_BIGINT_DIGITS, Opaque, describe, rebase, refuse},
};

/// A line of a text file, or a field of CSV: a string, a number or a date bare, and anything else as JSON.
pub fn write_text<'a>(value: Val<'a>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
    match value {
        Val::Str(text) => out.extend_from_slice(text.get().as_bytes()),
        Val::Num(number) => write_number(number, out),
        Val::Opaque(encoded) => match Opaque::parse(encoded, arena) {
            Opaque::Date(millis) if millis.is_nan() => return refuse("an invalid Date", "text"),
            Opaque::Date(millis) => out.extend_from_slice(iso_string(millis as i64).as_bytes()),
            Opaque::IllFormedText(_) | Opaque::Instance(_) | Opaque::Other(_) => {
                return refuse(&describe(value, arena), "text");
            }
            _ => return write_opaque(encoded, arena, out),
        },
        _ => return write_json(value, arena, out),
    }
    Ok(())
}

pub fn write_json<'a>(value: Val<'a>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
    match value {
        Val::Bool(truth) => out.extend_from_slice(if truth { b"true" } else { b"false" }),
        Val::Num(number) if number.is_finite() => write_number(number, out),
        Val::Num(_) | Val::Null | Val::Undefined | Val::FallBack => out.extend_from_slice(b"null"),
        Val::Str(text) => write_quoted(text.get(), out),
        Val::Arr(items) => write_array(items.get().iter().copied(), arena, out)?,
        Val::Obj(fields) => {
            out.push(b'{');
            let defined = fields.get().iter().filter(|(_, value)| !matches!(value, Val::Undefined));
            for (index, (name, value)) in defined.enumerate() {
                out.extend((index > 0).then_some(b','));
                write_quoted(name.get(), out);
                out.push(b':');
                write_json(*value, arena, out)?;
            }
            out.push(b'}');
        }
        Val::Opaque(encoded) => write_opaque(encoded, arena, out)?,
    }
    Ok(())
}

fn write_array<'a>(items: impl Iterator<Item = Val<'a>>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
    out.push(b'[');
    for (index, item) in items.enumerate() {
        out.extend((index > 0).then_some(b','));
        write_json(item, arena, out)?;
    }
    out.push(b']');
    Ok(())
}

fn write_opaque<'a>(encoded: Span<'a, u8>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
    let numbers = |bytes: &'a [u8]| bytes.iter().map(|&byte| Val::Num(byte.into()));
    match Opaque::parse(encoded, arena) {
        Opaque::IllFormedText(bytes) => {
            out.push(b'"');
            for character in char::decode_utf16(bytes.as_chunks().0.iter().map(|unit| u16::from_le_bytes(*unit))) {
                match character {
                    Ok(character) => write_escaped(character.encode_utf8(&mut [0; 4]), out),
                    Err(lone) => out.extend(format!("\\u{:04x}", lone.unpaired_surrogate()).bytes()),
                }
            }
            out.push(b'"');
        }
        Opaque::BigInt { magnitude, .. } if magnitude.len() > MAX_BIGINT_DIGITS * 5 / 12 => {
            let message = format!("Cannot save a bigint of more than {MAX_BIGINT_DIGITS} digits as text");
            return Err(Error::new(Code::TooLarge, message));
        }
        Opaque::BigInt { magnitude: [], .. } => out.push(b'0'),
        Opaque::BigInt { is_negative, magnitude } => {
            out.extend(is_negative.then_some(b'-'));
            out.extend(rebase(magnitude.iter().copied(), 256, 10).iter().map(|digit| b'0' + digit));
        }
        Opaque::Date(millis) if millis.is_nan() => out.extend_from_slice(b"null"),
        Opaque::Date(millis) => write_quoted(&iso_string(millis as i64), out),
        Opaque::Buffer(bytes) => {
            out.extend_from_slice(br#"{"type":"Buffer","data":"#);
            write_array(numbers(bytes), arena, out)?;
            out.push(b'}');
        }
        Opaque::Uint8Array(bytes) => write_array(numbers(bytes), arena, out)?,
        Opaque::Plain(contents) => write_json(contents, arena, out)?,
        Opaque::LooseArray { len, fields: Val::Obj(fields) } if len <= MAX_RECORD_BYTES / "null,".len() => {
            // JavaScript lists the indexes first, in order.
            let mut fields = fields.get().iter().peekable();
            let item = |index| fields.next_if(|(name, _)| name.get().parse() == Ok(index)).map_or(Val::Null, |f| f.1);
            write_array((0..len).map(item), arena, out)?;
        }
        Opaque::LooseArray { len, .. } => return refuse(&format!("a sparse array of {len}"), "JSON"),
        Opaque::Instance(_) | Opaque::Other(_) => return refuse(&describe(Val::Opaque(encoded), arena), "JSON"),
    }
    Ok(())
}

/// As `String(number)` gives it.
fn write_number(number: f64, out: &mut Vec<u8>) {
    let mut whole = number as u32;
    if f64::from(whole) != number {
        return out.extend_from_slice(ryu_js::Buffer::new().format(number).as_bytes());
    }
    let (mut digits, len) = ([0; 10], whole.checked_ilog10().unwrap_or(0) as usize + 1);
    for digit in digits[..len].iter_mut().rev() {
        (*digit, whole) = (b'0' + (whole % 10) as u8, whole / 10);
    }
    out.extend_from_slice(&digits[..len]);
}

fn write_quoted(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    write_escaped(text, out);
    out.push(b'"');
}

fn write_escaped(text: &str, out: &mut Vec<u8>) {
    let mut rest = text.as_bytes();
    while let Some(at) = rest.iter().position(|&byte| matches!(byte, ..0x20 | b'"' | b'\\')) {
        out.extend_from_slice(&rest[..at]);
        match b"\"\\\x08\x0c\n\r\t".iter().position(|&special| special == rest[at]) {
            Some(index) => out.extend_from_slice(&[b'\\', b"\"\\bfnrt"[index]]),
            None => out.extend(format!("\\u{:04x}", rest[at]).bytes()),
        }
        rest = &rest[at + 1..];
    }
    out.extend_from_slice(rest);
}
