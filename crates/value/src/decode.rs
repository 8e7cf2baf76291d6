//! Bytes to values. Any bytes are safe to decode: damage gives [`Corrupt`], and no length is trusted.

use bumpalo::collections::Vec as ArenaVec;

use crate::{Arena, Batch, Column, MAX_DEPTH, Span, Text, Val, tag};

/// Operators wrap records in pairs and groups, which must not push a legal record past the limit.
const DEPTH_ALLOWED: usize = 2 * MAX_DEPTH;
const PAIR: u8 = tag::SHORT_ARRAY + 2;

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("the bytes are not a valid record, or are nested too deeply")]
pub struct Corrupt;

/// Reads values from the front of a byte slice.
pub struct Decoder<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Decoder<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0 }
    }

    /// How many bytes have been read.
    #[inline]
    pub fn position(&self) -> usize {
        self.at
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.at >= self.bytes.len()
    }

    /// Reads up to `max_rows` records. Pairs come out as two columns, with no array built for each.
    pub fn batch(&mut self, arena: &'a Arena, max_rows: usize) -> Result<Batch<'a>, Corrupt> {
        let capacity = max_rows.min(self.bytes.len() - self.at).min(4096);
        let mut rows = ArenaVec::with_capacity_in(capacity, arena);
        if self.bytes.get(self.at) == Some(&PAIR) {
            let mut values = ArenaVec::with_capacity_in(capacity, arena);
            while rows.len() < max_rows && self.bytes.get(self.at) == Some(&PAIR) {
                self.at += 1;
                rows.push(self.nested(arena, 1)?);
                values.push(self.nested(arena, 1)?);
            }
            if rows.len() == max_rows || self.is_done() {
                let (keys, values) = (rows.into_bump_slice(), values.into_bump_slice());
                let column = Column::pair(Column::Vals(keys), Column::Vals(values), arena);
                return Ok(Batch { len: keys.len(), column, backing: self.bytes });
            }
            for (row, value) in rows.iter_mut().zip(values) {
                *row = Val::array(arena.alloc([*row, value]));
            }
        }
        while rows.len() < max_rows && !self.is_done() {
            rows.push(self.value(arena)?);
        }
        Ok(Batch { backing: self.bytes, ..Batch::of(rows.into_bump_slice()) })
    }

    #[inline(always)]
    pub fn value(&mut self, arena: &'a Arena) -> Result<Val<'a>, Corrupt> {
        self.nested(arena, 0)
    }

    #[inline(always)]
    fn nested(&mut self, arena: &'a Arena, depth: usize) -> Result<Val<'a>, Corrupt> {
        let [first] = self.fixed()?;
        Ok(match first {
            tag::SHORT_ASCII.. => Val::Str(self.text(usize::from(first & 63))?),
            tag::UINT8 => Val::Num(f64::from(self.fixed::<1>()?[0])),
            tag::INT32 => Val::Num(f64::from(i32::from_le_bytes(self.fixed()?))),
            tag::FLOAT64 => Val::Num(f64::from_le_bytes(self.fixed()?)),
            _ => self.other(first, arena, depth)?,
        })
    }

    fn other(&mut self, first: u8, arena: &'a Arena, depth: usize) -> Result<Val<'a>, Corrupt> {
        if depth > DEPTH_ALLOWED {
            return Err(Corrupt);
        }
        Ok(match first {
            tag::UNDEFINED => Val::Undefined,
            tag::NULL => Val::Null,
            tag::FALSE => Val::Bool(false),
            tag::TRUE => Val::Bool(true),
            tag::ASCII | tag::UTF8 => {
                let len = self.length()?;
                Val::Str(self.text(len)?)
            }
            tag::ARRAY | tag::SHORT_ARRAY..tag::SHORT_OBJECT => {
                let count = if first == tag::ARRAY { self.length()? } else { usize::from(first & 15) };
                let mut items = ArenaVec::with_capacity_in(count.min(1024), arena);
                for _ in 0..count {
                    items.push(self.nested(arena, depth + 1)?);
                }
                Val::array(items.into_bump_slice())
            }
            tag::OBJECT | tag::SHORT_OBJECT..0x40 => {
                let count = if first == tag::OBJECT { self.length()? } else { usize::from(first & 31) };
                let mut fields = ArenaVec::with_capacity_in(count.min(1024), arena);
                for _ in 0..count {
                    let Val::Str(name) = self.nested(arena, depth + 1)? else { return Err(Corrupt) };
                    fields.push((name, self.nested(arena, depth + 1)?));
                }
                Val::object(fields.into_bump_slice())
            }
            tag::OPAQUE => {
                let start = self.at - 1;
                self.take(1)?;
                let len = self.length()?;
                self.take(len)?;
                Val::Opaque(Span::new(&self.bytes[start..self.at]))
            }
            _ => return Err(Corrupt),
        })
    }

    #[inline(always)]
    fn text(&mut self, len: usize) -> Result<Text<'a>, Corrupt> {
        let window = self.bytes[self.at..].first_chunk::<16>().filter(|_| len < 16);
        let bytes = self.take(len)?;
        let is_ascii = match window {
            Some(window) => {
                u128::from_le_bytes(*window) & ((1 << (8 * len)) - 1) & u128::from_le_bytes([0x80; 16]) == 0
            }
            None => bytes.is_ascii(),
        };
        if is_ascii {
            // SAFETY: no byte has its high bit set, and ASCII is UTF-8.
            return Ok(Text::new(unsafe { std::str::from_utf8_unchecked(bytes) }));
        }
        simdutf8::basic::from_utf8(bytes).map(Text::new).map_err(|_| Corrupt)
    }

    fn length(&mut self) -> Result<usize, Corrupt> {
        Ok(u32::from_le_bytes(self.fixed()?) as usize)
    }

    #[inline(always)]
    fn fixed<const N: usize>(&mut self) -> Result<[u8; N], Corrupt> {
        self.take(N)?.try_into().map_err(|_| Corrupt)
    }

    #[inline(always)]
    fn take(&mut self, len: usize) -> Result<&'a [u8], Corrupt> {
        let taken = self.bytes.get(self.at..self.at + len).ok_or(Corrupt)?;
        self.at += len;
        Ok(taken)
    }
}
