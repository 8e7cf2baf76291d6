//! Cutting one large array into the texts of its items, as it streams by.

use std::ops::Range;

use pairdd_storage::Result;
use pairdd_value::MAX_RECORD_BYTES;

use super::{is_space, trim};
use crate::{records::Fault, scan, text::Input};

/// Consumes white space, and gives the byte after it.
pub fn skip_space(input: &mut Input) -> Result<Option<u8>> {
    loop {
        input.fill(4 << 10)?;
        input.skip(input.bytes().iter().take_while(|byte| is_space(byte)).count());
        if !input.bytes().is_empty() || input.has_ended() {
            return Ok(input.bytes().first().copied());
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    #[default]
    Before,
    Inside,
    After,
}

#[derive(Default)]
pub struct Items {
    place: Place,
    found: Vec<u32>,
    /// The comma or the bracket after each item at the front of the window.
    ends: Vec<u32>,
    /// What is wrong with the text that no item holds.
    pub fault: Option<Fault>,
}

impl Items {
    /// Reads until `input` starts with whole items, and gives their length: 0 at the end of the array.
    pub fn fill(&mut self, input: &mut Input, target_bytes: usize) -> Result<usize> {
        let as_lines = "If each value of the file is a record, pass { layout: 'lines' }";
        if self.place == Place::Before {
            match skip_space(input)? {
                Some(b'[') => input.skip(1),
                Some(_) => return Ok(self.fall_back_batch("the file does not start with '['", as_lines)),
                None => return Ok(0),
            };
            self.place = Place::Inside;
            if skip_space(input)? == Some(b']') {
                input.skip(1);
                self.place = Place::After;
            }
        }
        if self.place == Place::After {
            return Ok(skip_space(input)?.map_or(0, |_| self.fall_back_batch("text follows the array's end", as_lines)));
        }
        let mut wanted = target_bytes.clamp(1, MAX_RECORD_BYTES);
        loop {
            let is_last = input.fill(wanted)?;
            if self.find_ends(&input.bytes()[..wanted.min(input.bytes().len())]) {
                self.place = Place::After;
            }
            if let Some(&last) = self.ends.last() {
                return Ok(last as usize + 1);
            }
            if is_last {
                let cause = "the array is never closed: the file is cut short, or this item is malformed";
                return Ok(if input.is_cut(|_| true)? { 0 } else { self.fall_back_batch(cause, "") });
            }
            if wanted == MAX_RECORD_BYTES {
                skip_space(input)?;
                return Err(input.too_large("item", MAX_RECORD_BYTES));
            }
            wanted = (2 * wanted).min(MAX_RECORD_BYTES);
        }
    }

    fn fall_back_batch(&mut self, cause: &str, remedy: &str) -> usize {
        self.fault = Some(Fault::new(0, cause, remedy));
        0
    }

    /// Appends the items that [`Items::fill`] found.
    pub fn cut(&self, bytes: &[u8], records: &mut Vec<Range<usize>>) {
        let mut start = 0;
        records.extend(
            self.ends.iter().map(|&end| trim(bytes, std::mem::replace(&mut start, end as usize + 1)..end as usize)),
        );
    }

    /// Whether the array closes within `bytes`. Brackets are only counted here: parsing each item checks the rest.
    fn find_ends(&mut self, bytes: &[u8]) -> bool {
        const STEP: usize = 64 << 10;
        self.ends.clear();
        let (mut depth, mut is_in_string, mut escaped) = (0_usize, false, usize::MAX);
        for (index, piece) in bytes.chunks(STEP).enumerate() {
            scan::positions(piece, *b"\"\\[]{},", &mut self.found);
            for at in self.found.iter().map(|&at| index * STEP + at as usize) {
                match bytes[at] {
                    _ if at == escaped => {}
                    b'"' => is_in_string = !is_in_string,
                    b'\\' if is_in_string => escaped = at + 1,
                    _ if is_in_string => {}
                    b'[' | b'{' => depth += 1,
                    byte @ (b',' | b']') if depth == 0 => {
                        self.ends.push(at as u32);
                        if byte == b']' {
                            return true;
                        }
                    }
                    b']' | b'}' => depth = depth.saturating_sub(1),
                    _ => {}
                }
            }
        }
        false
    }
}
