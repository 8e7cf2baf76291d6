//! The fields of a chunk of rows, as offsets into it.
//!
//! ```text
//! tea,2\njam,10\n        bounds: -1 3 5 9 12      stride: 2
//! ```
//! Field `f` of row `r` runs from just after `bounds[r * stride + f]` to the next bound. In a chunk with no quote, no
//! `\r` and no odd row, the bounds are just what the scan found. Otherwise each row has a first bound of its own.

use std::ops::Range;

use memchr::{memchr_iter, memchr2};

use super::{layout::Layout, row::is_blank};
use crate::scan;

pub enum Problem {
    Ragged { fields: usize },
    UnnamedField,
    TextAfterQuote,
    UnclosedQuote,
}

#[derive(Default)]
pub struct Table {
    found: Vec<u32>,
    bounds: Vec<u32>,
    stride: usize,
    pub rows: usize,
    pub has_quotes: bool,
}

impl Table {
    #[inline(always)]
    pub fn field(&self, row: usize, column: usize) -> Range<usize> {
        let at = row * self.stride + column;
        self.bounds[at].wrapping_add(1) as usize..self.bounds[at + 1] as usize
    }

    /// Takes in whole lines, and gives how many of their bytes are whole rows. A problem comes with its offset.
    pub fn parse(&mut self, bytes: &[u8], layout: &Layout, is_all: bool) -> Result<usize, (usize, Problem)> {
        if memchr2(b'"', b'\r', bytes).is_none() && self.parse_plain(bytes, layout) {
            return Ok(bytes.len());
        }
        scan::positions(bytes, [layout.delimiter, b'\n', b'\r', b'"'], &mut self.found);
        if !matches!(bytes.last(), Some(b'\n' | b'\r')) {
            self.found.push(bytes.len() as u32);
        }
        self.parse_any(bytes, layout, is_all)
    }

    fn parse_plain(&mut self, bytes: &[u8], layout: &Layout) -> bool {
        let (width, delimiter) = (layout.names.len(), layout.delimiter);
        scan::positions(bytes, [delimiter, b'\n'], &mut self.bounds);
        let rows = memchr_iter(b'\n', bytes).count();
        if self.bounds.len() != rows * width || bytes.last() != Some(&b'\n') {
            return false;
        }
        self.bounds.insert(0, u32::MAX);
        (self.stride, self.rows, self.has_quotes) = (width, rows, false);
        (0..rows).all(|row| {
            let (start, end) = (self.field(row, 0).start, self.field(row, width - 1).end);
            bytes[end] == b'\n' && !is_blank(&bytes[start..end], delimiter)
        })
    }

    fn parse_any(&mut self, bytes: &[u8], layout: &Layout, is_all: bool) -> Result<usize, (usize, Problem)> {
        let (delimiter, stride) = (layout.delimiter, layout.names.len() + 1);
        let Self { found, bounds, rows, has_quotes, .. } = self;
        (self.stride, *rows, *has_quotes) = (stride, 0, false);
        bounds.clear();
        bounds.push(u32::MAX);
        let byte_at = |at: usize| bytes.get(at).copied().unwrap_or(b'\n');
        let mut found = found.iter().map(|&at| at as usize);
        let (mut row_start, mut field_start) = (0, 0);
        while let Some(at) = found.next() {
            let byte = byte_at(at);
            if byte == delimiter {
                bounds.push(at as u32);
                field_start = at + 1;
            } else if byte != b'"' {
                bounds.push(at as u32);
                let first = *rows * stride;
                if !is_blank(&bytes[row_start..at], delimiter) {
                    if bounds.len() != first + stride {
                        check_width(&bounds[first..], bytes, layout).map_err(|problem| (row_start, problem))?;
                    }
                    *rows += 1;
                }
                let is_pair = byte == b'\r' && bytes.get(at + 1) == Some(&b'\n');
                let end = if is_pair { found.next().unwrap_or(at) } else { at };
                bounds.truncate(*rows * stride);
                bounds.push(end as u32);
                (row_start, field_start) = (end + 1, end + 1);
            } else if at == field_start {
                *has_quotes = true;
                loop {
                    let Some(quote) = found.find(|&at| byte_at(at) == b'"') else {
                        return if is_all { Err((at, Problem::UnclosedQuote)) } else { Ok(row_start) };
                    };
                    match byte_at(quote + 1) {
                        b'"' => found.next(),
                        next if next == delimiter || next == b'\n' || next == b'\r' => break,
                        _ => return Err((at, Problem::TextAfterQuote)),
                    };
                }
            }
        }
        Ok(bytes.len())
    }
}

/// Allows a row as many empty fields at its end as the header has.
#[cold]
fn check_width(bounds: &[u32], bytes: &[u8], layout: &Layout) -> Result<(), Problem> {
    let (fields, named) = (bounds.len() - 1, layout.names.len());
    if !(named..=layout.width).contains(&fields) {
        return Err(Problem::Ragged { fields });
    }
    let is_empty = |pair: &[u32]| matches!(bytes[pair[0] as usize + 1..pair[1] as usize].trim_ascii(), b"" | b"\"\"");
    if bounds[named..].windows(2).all(is_empty) { Ok(()) } else { Err(Problem::UnnamedField) }
}
