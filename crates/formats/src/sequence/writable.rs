//! Hadoop's Writables, to and from values.

use pairdd_value::{Arena, Val, tag::kind};
use serde::{Deserialize, Serialize};

use crate::opaque::{Opaque, bigint, opaque};

const PACKAGE: &str = "org.apache.hadoop.io.";
const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Writable {
    Text,
    Bytes,
    Null,
    Boolean,
    Byte,
    Short,
    Int,
    Long,
    VInt,
    VLong,
    Float,
    Double,
}

use Writable::*;

/// Why some bytes gave no value.
pub enum Unreadable {
    Damaged,
    NotUtf8,
    Unsafe(i64),
}

impl Writable {
    pub fn of_class(class: &str) -> Option<Self> {
        let all = [Text, Bytes, Null, Boolean, Byte, Short, Int, Long, VInt, VLong, Float, Double];
        all.into_iter().find(|writable| writable.class() == class)
    }

    pub fn class(self) -> String {
        format!("{PACKAGE}{self:?}{}", if self == Text { "" } else { "Writable" })
    }

    /// The type that holds any value of this one's kind.
    pub fn of_value<'a>(value: Val<'a>, arena: &'a Arena) -> Option<Self> {
        match value {
            Val::Str(_) => Some(Text),
            Val::Num(_) => Some(Double),
            Val::Bool(_) => Some(Boolean),
            Val::Null | Val::Undefined => Some(Null),
            Val::Opaque(encoded) => match Opaque::parse(encoded, arena) {
                Opaque::BigInt { .. } => Some(Long),
                Opaque::Buffer(_) | Opaque::Uint8Array(_) => Some(Bytes),
                _ => None,
            },
            _ => None,
        }
    }

    /// The value that takes up exactly `bytes`.
    pub fn read<'a>(self, mut bytes: &[u8], as_bigint: bool, arena: &'a Arena) -> Result<Val<'a>, Unreadable> {
        fn exactly<const N: usize>(bytes: &[u8]) -> Result<[u8; N], Unreadable> {
            bytes.try_into().map_err(|_| Unreadable::Damaged)
        }
        let vint = |mut bytes: &[u8]| read_vint(&mut bytes).filter(|_| bytes.is_empty()).ok_or(Unreadable::Damaged);
        let long = |number: i64| match number.unsigned_abs() {
            magnitude if as_bigint => Ok(bigint(number < 0, &magnitude.to_be_bytes(), arena)),
            ..=MAX_SAFE_INTEGER => Ok(Val::Num(number as f64)),
            _ => Err(Unreadable::Unsafe(number)),
        };
        Ok(match self {
            Text => {
                read_vint(&mut bytes).filter(|&len| len == bytes.len() as i64).ok_or(Unreadable::Damaged)?;
                Val::str(arena.alloc_str(simdutf8::basic::from_utf8(bytes).map_err(|_| Unreadable::NotUtf8)?))
            }
            Bytes => match bytes.split_first_chunk() {
                Some((len, rest)) if u32::from_be_bytes(*len) as usize == rest.len() => {
                    opaque(kind::BUFFER, &[rest], arena)
                }
                _ => return Err(Unreadable::Damaged),
            },
            Null => exactly::<0>(bytes).map(|_| Val::Null)?,
            Boolean => Val::Bool(exactly(bytes)? != [0]),
            Byte => Val::Num(i8::from_be_bytes(exactly(bytes)?).into()),
            Short => Val::Num(i16::from_be_bytes(exactly(bytes)?).into()),
            Int => Val::Num(i32::from_be_bytes(exactly(bytes)?).into()),
            VInt => Val::Num(i32::try_from(vint(bytes)?).map_err(|_| Unreadable::Damaged)?.into()),
            Long => long(i64::from_be_bytes(exactly(bytes)?))?,
            VLong => long(vint(bytes)?)?,
            Float => Val::Num(f32::from_be_bytes(exactly(bytes)?).into()),
            Double => Val::Num(f64::from_be_bytes(exactly(bytes)?)),
        })
    }

    /// Appends `value`, if this type can hold it.
    pub fn write<'a>(self, value: Val<'a>, arena: &'a Arena, out: &mut Vec<u8>) -> Option<()> {
        match (self, value) {
            (Text, Val::Str(text)) => write_text(text.get(), out),
            (Null, Val::Null | Val::Undefined) => {}
            (Boolean, Val::Bool(truth)) => out.push(truth.into()),
            (Float, Val::Num(number)) if (number as f32).is_finite() == number.is_finite() => {
                out.extend((number as f32).to_be_bytes());
            }
            (Double, Val::Num(number)) => out.extend(number.to_be_bytes()),
            (Int, _) => out.extend(i32::try_from(integer(value, arena)?).ok()?.to_be_bytes()),
            (Long, _) => out.extend(i64::try_from(integer(value, arena)?).ok()?.to_be_bytes()),
            (Bytes, Val::Opaque(encoded)) => {
                let (Opaque::Buffer(bytes) | Opaque::Uint8Array(bytes)) = Opaque::parse(encoded, arena) else {
                    return None;
                };
                out.extend((bytes.len() as u32).to_be_bytes());
                out.extend_from_slice(bytes);
            }
            _ => return None,
        }
        Some(())
    }
}

fn integer<'a>(value: Val<'a>, arena: &'a Arena) -> Option<i128> {
    match value {
        Val::Num(number) if number.fract() == 0.0 => Some(number as i128),
        Val::Opaque(encoded) => match Opaque::parse(encoded, arena) {
            Opaque::BigInt { is_negative, magnitude } if magnitude.len() <= 8 => {
                let magnitude = magnitude.iter().fold(0, |sum, &byte| sum << 8 | i128::from(byte));
                Some(if is_negative { -magnitude } else { magnitude })
            }
            _ => None,
        },
        _ => None,
    }
}

pub fn write_text(text: &str, out: &mut Vec<u8>) {
    write_length(text.len(), out);
    out.extend_from_slice(text.as_bytes());
}

/// A `vint` from -112 to 127 is one byte. Below that, the first byte gives a sign and how many bytes follow.
pub fn read_vint(bytes: &mut &[u8]) -> Option<i64> {
    let first = *bytes.split_off_first()? as i8;
    if first >= -112 {
        return Some(first.into());
    }
    let is_negative = first < -120;
    let len = (if is_negative { -120 } else { -112 } - first) as usize;
    let bits = bytes.split_off(..len)?.iter().fold(0, |sum, &byte| sum << 8 | i64::from(byte));
    Some(if is_negative { !bits } else { bits })
}

/// As a `vint`.
pub fn write_length(length: usize, out: &mut Vec<u8>) {
    if length < 128 {
        return out.push(length as u8);
    }
    let skipped = (length as u64).leading_zeros() as usize / 8;
    out.push((-112 - (8 - skipped as i8)) as u8);
    out.extend_from_slice(&(length as u64).to_be_bytes()[skipped..]);
}
