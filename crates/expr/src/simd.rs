//! Scanning bytes sixteen at a time, with the SSE2 or NEON that every x86-64 and arm64 processor has.

use pairdd_value::Arena;
use wide::u8x16;

/// How many bytes may be read past the end of a padded string. They hold anything.
pub const PADDING: usize = 64;

/// Reads past the ends of strings: in place if they lie within one buffer, and otherwise from a copy.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    buffer: &'a [u8],
    arena: &'a Arena,
}

impl<'a> Reader<'a> {
    pub fn new(buffer: &'a [u8], arena: &'a Arena) -> Self {
        Self { buffer, arena }
    }

    #[inline(always)]
    fn in_place(self, text: &str, len: usize) -> Option<&'a [u8]> {
        self.buffer.get(text.as_ptr().addr().wrapping_sub(self.buffer.as_ptr().addr())..)?.get(..len)
    }

    /// The bytes of `text`, and [`PADDING`] more.
    #[inline(always)]
    pub fn padded(self, text: &str) -> &'a [u8] {
        self.in_place(text, text.len() + PADDING).unwrap_or_else(|| padded_copy(text, self.arena))
    }

    /// The first `N` bytes from the start of `text`, however short it is.
    #[inline(always)]
    pub fn head<const N: usize>(self, text: &str) -> [u8; N] {
        match self.in_place(text, N).and_then(<[u8]>::first_chunk) {
            Some(head) => *head,
            None => head_copy(text),
        }
    }
}

/// The bytes of `text`, and [`PADDING`] zeros.
#[inline(never)]
pub fn padded_copy<'a>(text: &str, arena: &'a Arena) -> &'a [u8] {
    let copy = arena.alloc_slice_fill_copy(text.len() + PADDING, 0);
    copy[..text.len()].copy_from_slice(text.as_bytes());
    copy
}

#[inline(never)]
fn head_copy<const N: usize>(text: &str) -> [u8; N] {
    let mut head = [0; N];
    let len = text.len().min(N);
    head[..len].copy_from_slice(&text.as_bytes()[..len]);
    head
}

/// The sixteen bytes at `at`.
#[inline(always)]
pub fn load(bytes: &[u8], at: usize) -> u8x16 {
    u8x16::from_array(bytes[at..at + 16].try_into().expect("the slice has sixteen bytes"))
}

/// The sixty-four bytes at `at`.
#[inline(always)]
pub fn load_block(bytes: &[u8], at: usize) -> [u8x16; 4] {
    let block = &bytes[at..at + 64];
    [load(block, 0), load(block, 16), load(block, 32), load(block, 48)]
}

/// The high bit of each byte of `test(block)`.
#[inline(always)]
pub fn block_bits(block: [u8x16; 4], test: impl Fn(u8x16) -> u8x16) -> u64 {
    let bits = |index: usize| u64::from(test(block[index]).to_bitmask()) << (16 * index);
    bits(0) | bits(1) | bits(2) | bits(3)
}

/// All ones in each byte that is one of `low`, `low + 1`, ... `low + span`, which may wrap around.
#[inline(always)]
pub fn within(bytes: u8x16, low: u8x16, span: u8x16) -> u8x16 {
    let offset = bytes - low;
    offset.min(span).simd_eq(offset)
}

/// A mask of the lowest `count` bits, or of all 64.
#[inline(always)]
pub fn low_bits(count: usize) -> u64 {
    if count >= 64 { u64::MAX } else { (1 << count) - 1 }
}
