//! The values that the engine carries without computing on them, as far as files need to look inside.

use pairdd_storage::{Code, Error, Result};
use pairdd_value::{
    Arena, Decoder, Span, Val,
    tag::{self, kind},
};

// `ts/codec/tags.ts` holds the whole table.
const LOOSE_ARRAY: u8 = 0x46;
pub const LOOSE_OBJECT: u8 = 0x47;
const VALUE_MAP: u8 = 0x48;
/// Converting between binary and decimal is quadratic.
pub const MAX_BIGINT_DIGITS: usize = 10_000;

pub enum Opaque<'a> {
    /// A string with a lone surrogate, as UTF-16LE.
    IllFormedText(&'a [u8]),
    BigInt {
        is_negative: bool,
        magnitude: &'a [u8],
    },
    Date(f64),
    Buffer(&'a [u8]),
    Uint8Array(&'a [u8]),
    /// A set, a map or an object with no prototype, as an array, an array of pairs or an object.
    Plain(Val<'a>),
    /// An array with holes or named fields, such as the result of a match.
    LooseArray {
        len: usize,
        fields: Val<'a>,
    },
    /// The id of its class.
    Instance(f64),
    /// What no text format can hold, described for a message.
    Other(&'static str),
}

impl<'a> Opaque<'a> {
    pub fn parse(encoded: Span<'a, u8>, arena: &'a Arena) -> Self {
        let (kind, payload) = (encoded.get()[1], &encoded.get()[tag::OPAQUE_HEADER..]);
        let nested = || Decoder::new(payload).value(arena).ok();
        let known = match kind {
            kind::UTF16 => Some(Self::IllFormedText(payload)),
            kind::BIGINT => {
                payload.split_first().map(|(&sign, magnitude)| Self::BigInt { is_negative: sign == 1, magnitude })
            }
            kind::DATE => payload.try_into().ok().map(|bytes| Self::Date(f64::from_le_bytes(bytes))),
            kind::BUFFER => Some(Self::Buffer(payload)),
            kind::UINT8_ARRAY => Some(Self::Uint8Array(payload)),
            kind::SET | kind::MAP | VALUE_MAP | kind::BARE_OBJECT => nested().map(Self::Plain),
            LOOSE_ARRAY | kind::INSTANCE => match nested() {
                Some(Val::Arr(parts)) => match (kind, parts.get()) {
                    (LOOSE_ARRAY, &[Val::Num(len), fields]) => Some(Self::LooseArray { len: len as usize, fields }),
                    (kind::INSTANCE, &[Val::Num(class), ..]) => Some(Self::Instance(class)),
                    _ => None,
                },
                _ => None,
            },
            _ if kind < kind::FIRST_NESTED => Some(Self::Other("a typed array")),
            _ => None,
        };
        known.unwrap_or(Self::Other("an Error, a RegExp or another value that is not plain data"))
    }
}

/// An opaque value whose payload is `parts`, end to end.
#[inline(always)]
pub fn opaque<'a>(kind: u8, parts: &[&[u8]], arena: &'a Arena) -> Val<'a> {
    let len: usize = parts.iter().map(|part| part.len()).sum();
    let encoded = arena.alloc_slice_fill_copy(tag::OPAQUE_HEADER + len, tag::OPAQUE);
    encoded[1] = kind;
    encoded[2..tag::OPAQUE_HEADER].copy_from_slice(&(len as u32).to_le_bytes());
    let mut at = tag::OPAQUE_HEADER;
    for part in parts {
        encoded[at..at + part.len()].copy_from_slice(part);
        at += part.len();
    }
    Val::Opaque(Span::new(encoded))
}

/// A bigint from its big-endian magnitude.
pub fn bigint<'a>(is_negative: bool, magnitude: &[u8], arena: &'a Arena) -> Val<'a> {
    let magnitude = &magnitude[magnitude.iter().take_while(|&&byte| byte == 0).count()..];
    opaque(kind::BIGINT, &[&[u8::from(is_negative && !magnitude.is_empty())], magnitude], arena)
}

/// The bigint that a numeral stands for, if it is digits with or without a sign.
pub fn integer<'a>(numeral: &str, arena: &'a Arena) -> Option<Val<'a>> {
    let (is_negative, digits) = (numeral.starts_with('-'), numeral.strip_prefix(['-', '+']).unwrap_or(numeral));
    if !(1..=MAX_BIGINT_DIGITS).contains(&digits.len()) || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    Some(match digits.parse::<u64>() {
        Ok(small) => bigint(is_negative, &small.to_be_bytes(), arena),
        Err(_) => bigint(is_negative, &rebase(digits.bytes().map(|digit| digit - b'0'), 10, 256), arena),
    })
}

/// Big-endian digits in base `from` as digits in base `to`, with no leading zero.
pub fn rebase(digits: impl Iterator<Item = u8>, from: u32, to: u32) -> Vec<u8> {
    let mut result: Vec<u8> = Vec::new();
    for digit in digits {
        let mut carry = u32::from(digit);
        for place in &mut result {
            carry += u32::from(*place) * from;
            (*place, carry) = ((carry % to) as u8, carry / to);
        }
        while carry > 0 {
            result.push((carry % to) as u8);
            carry /= to;
        }
    }
    result.reverse();
    result
}

/// Sorts names as an object lists them: array indexes first, in numeric order, and the rest as they came.
pub fn field_rank(name: &str) -> u32 {
    name.parse::<u32>().ok().filter(|index| index.to_string() == name).unwrap_or(u32::MAX)
}

/// What a value is, for a message.
pub fn describe<'a>(value: Val<'a>, arena: &'a Arena) -> String {
    match value {
        Val::Undefined | Val::FallBack => "undefined",
        Val::Null => "null",
        Val::Bool(_) => "a boolean",
        Val::Num(number) => return format!("the number {}", ryu_js::Buffer::new().format(number)),
        Val::Str(_) => "a string",
        Val::Arr(items) => return format!("an array of {}", items.get().len()),
        Val::Obj(_) => "an object",
        Val::Opaque(encoded) => match Opaque::parse(encoded, arena) {
            Opaque::IllFormedText(_) => "a string with a lone surrogate",
            Opaque::BigInt { .. } => "a bigint",
            Opaque::Date(_) => "a Date",
            Opaque::Buffer(_) | Opaque::Uint8Array(_) => "an array of bytes",
            Opaque::Plain(_) | Opaque::LooseArray { .. } => "a collection",
            // Only JavaScript knows the class's name, and `ts/files/save.ts` puts it in.
            Opaque::Instance(class) => return format!("an instance of class #{class}"),
            Opaque::Other(what) => what,
        },
    }
    .to_owned()
}

pub fn refuse<T>(what: &str, format: &str) -> Result<T> {
    Err(Error::new(Code::NotSerializable, format!("Cannot save {what} as {format}; map it to plain data first")))
}
