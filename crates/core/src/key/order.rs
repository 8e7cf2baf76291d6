//! Keys as bytes that sort as the keys do. No key's bytes begin another's, so inverting them reverses the order.
//!
//! Across types: undefined, null, booleans, numbers, bigints, strings, dates, byte arrays, arrays, objects, the rest.

use pairdd_value::{
    Arena, Decoder, Val,
    tag::{OPAQUE_HEADER, kind},
};

use super::canonical;

/// The first byte of a key. `End` closes anything of variable length, so that the shorter sorts first.
enum Rank {
    End,
    Undefined,
    Null,
    False,
    True,
    Number,
    NegativeBigInt,
    BigInt,
    String,
    Date,
    Bytes,
    Array,
    Object,
    Other,
}

#[inline]
pub fn write_sort_key(key: Val<'_>, ascending: bool, out: &mut Vec<u8>) {
    let start = out.len();
    write(key, out);
    if !ascending {
        invert(&mut out[start..]);
    }
}

fn invert(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = !*byte);
}

fn write(key: Val<'_>, out: &mut Vec<u8>) {
    match key {
        Val::Undefined => out.push(Rank::Undefined as u8),
        Val::Null => out.push(Rank::Null as u8),
        Val::Bool(truth) => out.push(if truth { Rank::True } else { Rank::False } as u8),
        Val::Num(number) => write_number(Rank::Number, number, out),
        Val::Str(text) => write_text(text.get(), out),
        Val::Arr(items) => {
            out.push(Rank::Array as u8);
            items.get().iter().for_each(|item| write(*item, out));
            out.push(Rank::End as u8);
        }
        Val::Obj(fields) => {
            let mut sorted: Vec<_> = fields.get().iter().collect();
            sorted.sort_unstable_by(|a, b| a.0.get().encode_utf16().cmp(b.0.get().encode_utf16()));
            out.push(Rank::Object as u8);
            for (name, value) in sorted {
                write_text(name.get(), out);
                write(*value, out);
            }
            out.push(Rank::End as u8);
        }
        Val::Opaque(bytes) => write_opaque(key, bytes.get()[1], &bytes.get()[OPAQUE_HEADER..], out),
        Val::FallBack => unreachable!("a fallback never leaves the evaluator"),
    }
}

#[inline]
fn write_number(rank: Rank, number: f64, out: &mut Vec<u8>) {
    let bits = (number + 0.0).to_bits();
    let ordered = if number.is_nan() { u64::MAX } else { bits ^ ((bits as i64 >> 63) as u64 | 1 << 63) };
    let [a, b, c, d, e, f, g, h] = ordered.to_be_bytes();
    out.extend_from_slice(&[rank as u8, a, b, c, d, e, f, g, h]);
}

/// UTF-8 sorts as UTF-16 does, except past U+FFFF. Every byte is raised by one to make room for `End`.
#[inline]
fn write_text(text: &str, out: &mut Vec<u8>) {
    if !text.is_ascii() && text.bytes().any(|byte| byte >= 0xf0) {
        return write_code_units(text.encode_utf16(), out);
    }
    out.push(Rank::String as u8);
    out.extend(text.bytes().map(|byte| byte + 1));
    out.push(Rank::End as u8);
}

/// Each unit as UTF-8 would write a character of that number.
fn write_code_units(units: impl Iterator<Item = u16>, out: &mut Vec<u8>) {
    out.push(Rank::String as u8);
    for unit in units {
        let six_bits = |shift: u16| 0x81 + (unit >> shift & 63) as u8;
        match unit {
            0..0x80 => out.push(unit as u8 + 1),
            0x80..0x800 => out.extend([0xc1 + (unit >> 6) as u8, six_bits(0)]),
            _ => out.extend([0xe1 + (unit >> 12) as u8, six_bits(6), six_bits(0)]),
        }
    }
    out.push(Rank::End as u8);
}

fn write_opaque(key: Val<'_>, kind: u8, payload: &[u8], out: &mut Vec<u8>) {
    match (kind, payload) {
        (kind::UTF16, _) => write_code_units(payload.as_chunks().0.iter().map(|unit| u16::from_le_bytes(*unit)), out),
        (kind::BIGINT, [negative, magnitude @ ..]) => {
            out.push(if *negative == 1 { Rank::NegativeBigInt } else { Rank::BigInt } as u8);
            let start = out.len();
            out.extend_from_slice(&(magnitude.len() as u32).to_be_bytes());
            out.extend_from_slice(magnitude);
            if *negative == 1 {
                invert(&mut out[start..]);
            }
        }
        (kind::DATE, &[a, b, c, d, e, f, g, h]) => {
            write_number(Rank::Date, f64::from_le_bytes([a, b, c, d, e, f, g, h]), out);
        }
        (kind::BUFFER | kind::UINT8_ARRAY, _) => {
            out.push(Rank::Bytes as u8);
            for &byte in payload {
                if byte < 2 { out.extend([1, byte]) } else { out.push(byte) }
            }
            out.push(Rank::End as u8);
        }
        (kind::BARE_OBJECT, _) => write(Decoder::new(payload).value(&Arena::new()).unwrap_or(Val::Undefined), out),
        _ => {
            out.push(Rank::Other as u8);
            canonical::write(key, canonical::Classes::Named, out);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_sort_in_the_documented_order_either_way() {
        let (one, two) = ([Val::Num(1.0)], [Val::Num(1.0), Val::Undefined]);
        let mut keys = vec![Val::Undefined, Val::Null, Val::Bool(false), Val::Bool(true)];
        keys.extend([f64::NEG_INFINITY, -2.0, -0.5, 0.0, 1e-300, 7.0, f64::INFINITY, f64::NAN].map(Val::Num));
        keys.extend(["", "\0", "a", "a\0", "\u{e9}", "\u{4e2d}", "\u{1f680}", "\u{e000}"].map(Val::str));
        keys.extend([Val::array(&[]), Val::array(&one), Val::array(&two), Val::object(&[])]);
        let bytes = |key: Val, ascending| {
            let mut out = Vec::new();
            write_sort_key(key, ascending, &mut out);
            out
        };
        for pair in keys.windows(2) {
            assert!(bytes(pair[0], true) < bytes(pair[1], true), "{pair:?}");
            assert!(bytes(pair[0], false) > bytes(pair[1], false), "{pair:?}");
        }
        assert_eq!(bytes(Val::Num(-0.0), true), bytes(Val::Num(0.0), true));
    }
}
