//! What is known of the long strings that a loop indexes, so that `text[i]` does not scan from the start each time.

use pairdd_value::Arena;

/// Shorter strings are quicker to scan than to look up.
pub const LONG: usize = 32;

#[derive(Clone, Copy, Default)]
pub struct LongText<'a> {
    text: &'a str,
    pub is_ascii: bool,
    /// For text past ASCII that is used again: the byte offset of each UTF-16 unit, and then the length. Both units of
    /// a surrogate pair have the pair's.
    pub offsets: &'a [u32],
}

/// The two strings that were noted last.
#[derive(Clone, Copy, Default)]
pub struct LongTexts<'a>([LongText<'a>; 2]);

impl<'a> LongTexts<'a> {
    /// The noted string that starts with `prefix`, in the same place.
    #[inline(always)]
    pub fn find(&self, prefix: &[u8]) -> Option<LongText<'a>> {
        self.0.into_iter().find(|known| known.text.as_ptr() == prefix.as_ptr() && known.text.len() >= prefix.len())
    }

    pub fn with(mut self, text: &'a str, arena: &'a Arena) -> Self {
        let Some(known) = self.0.iter_mut().find(|known| std::ptr::eq(known.text, text)) else {
            return Self([LongText { text, is_ascii: text.is_ascii(), offsets: &[] }, self.0[0]]);
        };
        if !known.is_ascii && known.offsets.is_empty() {
            let units = text.char_indices().flat_map(|(at, character)| std::iter::repeat_n(at, character.len_utf16()));
            let offsets = units.chain([text.len()]).map(|at| at as u32);
            known.offsets = bumpalo::collections::Vec::from_iter_in(offsets, arena).into_bump_slice();
        }
        self
    }
}
