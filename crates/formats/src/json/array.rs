//! Cutting one large array into the texts of its items, as it streams by.

use pairdd_storage::{Code, Result};
use pairdd_value::{Arena, MAX_RECORD_BYTES, Val};

use crate::{scan, text::TextFile, window::Window};

pub fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// Consumes white space, and gives the byte after it.
pub fn skip_space(window: &mut Window) -> Result<Option<u8>> {
    loop {
        window.fill(4 << 10)?;
        window.take(window.bytes().iter().take_while(|byte| is_space(byte)).count());
        if !window.bytes().is_empty() || window.has_ended() {
            return Ok(window.bytes().first().copied());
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
}

impl Items {
    /// Reads until the window starts with whole items, and gives their length: 0 at the end of the array.
    pub fn fill(&mut self, file: &TextFile, window: &mut Window, target_bytes: usize) -> Result<usize> {
        let malformed = |window: &Window, cause: &str| Err(file.error(Code::MalformedInput, window.offset(), cause));
        if self.place == Place::Before {
            match skip_space(window)? {
                Some(b'[') => window.take(1),
                Some(_) => return malformed(window, "the file does not start with '['"),
                None => return Ok(0),
            };
            self.place = Place::Inside;
            if skip_space(window)? == Some(b']') {
                window.take(1);
                self.place = Place::After;
            }
        }
        if self.place == Place::After {
            let cause = "text follows the array's end; if each line is a record, pass { layout: 'lines' }";
            return if skip_space(window)?.is_none() { Ok(0) } else { malformed(window, cause) };
        }
        let mut wanted = target_bytes.clamp(1, MAX_RECORD_BYTES);
        loop {
            window.fill(wanted)?;
            let bytes = &window.bytes()[..wanted.min(window.bytes().len())];
            if self.find_ends(bytes) {
                self.place = Place::After;
            }
            if let Some(&last) = self.ends.last() {
                return Ok(last as usize + 1);
            }
            if bytes.len() < wanted || wanted == MAX_RECORD_BYTES {
                let is_cut = bytes.len() < wanted;
                skip_space(window)?;
                if is_cut {
                    return malformed(
                        window,
                        "the array is never closed: the file is cut short, or this item is malformed",
                    );
                }
                let cause = format!("an item is longer than the limit of {} MiB", MAX_RECORD_BYTES >> 20);
                return Err(file.error(Code::TooLarge, window.offset(), cause));
            }
            wanted = (2 * wanted).min(MAX_RECORD_BYTES);
        }
    }

    /// The items that [`Items::fill`] found, given their bytes as checked text.
    pub fn texts<'a>(&mut self, text: &'a str, arena: &'a Arena) -> &'a [Val<'a>] {
        if self.ends.last().is_some_and(|&last| last as usize + 1 != text.len()) {
            // Bad bytes were replaced, which moves the items.
            self.find_ends(text.as_bytes());
        }
        let mut start = 0;
        let item = |&end: &u32| Val::str(&text[std::mem::replace(&mut start, end as usize + 1)..end as usize]);
        arena.alloc_slice_fill_iter(self.ends.iter().map(item))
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
