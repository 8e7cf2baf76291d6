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

    /// As [`Self::batch`], but objects may lack any field that is not among `wanted`.
    pub fn batch_of_fields(
        &mut self,
        arena: &'a Arena,
        max_rows: usize,
        wanted: &[String],
    ) -> Result<Batch<'a>, Corrupt> {
        let field_count = |decoder: &Self| {
            decoder
                .bytes
                .get(decoder.at)
                .filter(|first| (tag::SHORT_OBJECT..0x40).contains(*first))
                .map(|first| first & 31)
        };
        let mut rows = ArenaVec::with_capacity_in(max_rows.min(4096), arena);
        while let Some(count) = field_count(self).filter(|_| rows.len() < max_rows) {
            self.at += 1;
            let mut fields = ArenaVec::with_capacity_in(wanted.len(), arena);
            for _ in 0..count {
                let start = self.at;
                self.skip(arena)?;
                let name = &self.bytes[start + 1..self.at];
                let is_wanted = |wanted: &String| wanted.len() == name.len() && wanted.bytes().eq(name.iter().copied());
                if name.len() >= 64 || wanted.iter().any(is_wanted) {
                    self.at = start;
                    let Val::Str(name) = self.nested(arena, 1)? else { return Err(Corrupt) };
                    fields.push((name, self.nested(arena, 1)?));
                } else {
                    self.skip(arena)?;
                }
            }
            rows.push(Val::object(fields.into_bump_slice()));
        }
        if rows.is_empty() {
            return self.batch(arena, max_rows);
        }
        while rows.len() < max_rows && !self.is_done() && field_count(self).is_none() {
            rows.push(self.value(arena)?);
        }
        Ok(Batch { backing: self.bytes, ..Batch::of(rows.into_bump_slice()) })
    }

    /// Passes over one value.
    #[inline(always)]
    fn skip(&mut self, arena: &'a Arena) -> Result<(), Corrupt> {
        let len = match *self.bytes.get(self.at).ok_or(Corrupt)? {
            first @ tag::SHORT_ASCII.. => usize::from(first & 63),
            tag::UINT8 => 1,
            tag::INT32 => 4,
            tag::FLOAT64 => 8,
            tag::ASCII | tag::UTF8 => {
                self.at += 1;
                let len = self.length()?;
                return self.take(len).map(drop);
            }
            _ => return self.nested(arena, 1).map(drop),
        };
        self.take(1 + len).map(drop)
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
            PAIR => Val::array(arena.alloc([self.nested(arena, depth + 1)?, self.nested(arena, depth + 1)?])),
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
