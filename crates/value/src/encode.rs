//! Values to bytes, in the format of [`tag`].

use crate::{Val, tag};

/// Appends `value` to `out`.
#[inline]
pub fn encode(value: Val<'_>, out: &mut Vec<u8>) {
    match value {
        Val::Num(number) => encode_number(number, out),
        Val::Str(text) => encode_str(text.get(), out),
        _ => encode_other(value, out),
    }
}

fn encode_other(value: Val<'_>, out: &mut Vec<u8>) {
    match value {
        Val::Undefined => out.push(tag::UNDEFINED),
        Val::Null => out.push(tag::NULL),
        Val::Bool(truth) => out.push(if truth { tag::TRUE } else { tag::FALSE }),
        Val::Arr(items) => {
            encode_array_header(items.get().len(), out);
            items.get().iter().for_each(|item| encode(*item, out));
        }
        Val::Obj(fields) => {
            encode_object_header(fields.get().len(), out);
            for (name, value) in fields.get() {
                encode_str(name.get(), out);
                encode(*value, out);
            }
        }
        Val::Opaque(bytes) => out.extend_from_slice(bytes.get()),
        Val::Num(_) | Val::Str(_) | Val::FallBack => unreachable!("{value:?} is not for this function to encode"),
    }
}

#[inline]
pub fn encode_number(number: f64, out: &mut Vec<u8>) {
    let whole = number as i32;
    if f64::from(whole).to_bits() != number.to_bits() {
        let [a, b, c, d, e, f, g, h] = if number.is_nan() { 0x7ff8 << 48 } else { number.to_bits() }.to_le_bytes();
        out.extend_from_slice(&[tag::FLOAT64, a, b, c, d, e, f, g, h]);
    } else if let Ok(byte) = u8::try_from(whole) {
        out.extend_from_slice(&[tag::UINT8, byte]);
    } else {
        let [a, b, c, d] = whole.to_le_bytes();
        out.extend_from_slice(&[tag::INT32, a, b, c, d]);
    }
}

#[inline]
pub fn encode_str(text: &str, out: &mut Vec<u8>) {
    let (short, long) = if text.is_ascii() { (tag::SHORT_ASCII, tag::ASCII) } else { (tag::SHORT_UTF8, tag::UTF8) };
    header(text.len(), 64, short, long, out);
    out.extend_from_slice(text.as_bytes());
}

/// Starts an array; its `count` items must follow.
#[inline]
pub fn encode_array_header(count: usize, out: &mut Vec<u8>) {
    header(count, 16, tag::SHORT_ARRAY, tag::ARRAY, out);
}

/// Starts an object; `count` names, each with its value, must follow.
#[inline]
pub fn encode_object_header(count: usize, out: &mut Vec<u8>) {
    header(count, 32, tag::SHORT_OBJECT, tag::OBJECT, out);
}

#[inline(always)]
fn header(size: usize, short_limit: usize, short: u8, long: u8, out: &mut Vec<u8>) {
    if size < short_limit {
        out.push(short + size as u8);
    } else {
        out.push(long);
        out.extend_from_slice(&(size as u32).to_le_bytes());
    }
}
