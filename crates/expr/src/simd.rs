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

    /// The `len` bytes from `start` on, if the buffer has them.
    #[inline(always)]
    pub fn in_place(self, start: *const u8, len: usize) -> Option<&'a [u8]> {
        let offset = start.addr().wrapping_sub(self.buffer.as_ptr().addr());
        self.buffer.get(offset..offset.wrapping_add(len))
    }

    /// The bytes of `text`, and [`PADDING`] more.
    #[inline(always)]
    pub fn padded(self, text: &str) -> &'a [u8] {
        match self.in_place(text.as_ptr(), text.len() + PADDING) {
            Some(bytes) => bytes,
            None => &padded_copy(text, self.arena)[..text.len() + PADDING],
        }
    }

    /// The first `N` bytes from the start of `text`, however short it is.
    #[inline(always)]
    pub fn head<const N: usize>(self, text: &str) -> [u8; N] {
        match self.in_place(text.as_ptr(), N).and_then(<[u8]>::first_chunk) {
            Some(head) => *head,
            None => head_copy(text),
        }
    }

    /// For short text, this has no branch on the length for the processor to guess wrong.
    #[inline(always)]
    pub fn is_ascii(self, text: &[u8]) -> bool {
        match self.in_place(text.as_ptr(), 32) {
            Some(bytes) if text.len() <= 32 => {
                block_bits(load_block::<2>(bytes, 0), |chunk| chunk) & ((1 << text.len()) - 1) == 0
            }
            _ => text.is_ascii(),
        }
    }

    /// The offset of the first `needle` in `text`.
    #[inline(always)]
    pub fn find(self, text: &str, needle: &str) -> Option<usize> {
        let needle = needle.as_bytes();
        // Each place where the first and the last byte agree is checked in full, which only a short needle bounds.
        let (1..=32, Some(bytes)) = (needle.len(), self.in_place(text.as_ptr(), text.len() + 32)) else {
            return memchr::memmem::find(text.as_bytes(), needle);
        };
        let last = needle.len() - 1;
        let (starts, mut at) = (text.len().checked_sub(last)?, 0);
        let (first_byte, last_byte) = (u8x16::splat(needle[0]), u8x16::splat(needle[last]));
        while at < starts {
            let (firsts, lasts) = (load_block::<2>(bytes, at), load_block::<2>(bytes, at + last));
            let agree = |half: usize| firsts[half].simd_eq(first_byte) & lasts[half].simd_eq(last_byte);
            let mut candidates = block_bits([agree(0), agree(1)], |chunk| chunk);
            while candidates != 0 {
                let start = at + candidates.trailing_zeros() as usize;
                if start >= starts || last < 2 || bytes[start..].starts_with(needle) {
                    return (start < starts).then_some(start);
                }
                candidates &= candidates - 1;
            }
            at += 32;
        }
        None
    }
}

/// A set of bytes as stretches of neighbours, each of which takes three instructions to test.
#[derive(Clone)]
pub struct Stretches(Vec<[u8x16; 2]>);

impl Stretches {
    /// A stretch may wrap around from 255 to 0, so a set has no more of them than its complement.
    pub fn new(contains: impl Fn(u8) -> bool) -> Self {
        let is_full = (0..=u8::MAX).all(&contains);
        let is_first = |&byte: &u8| if is_full { byte == 0 } else { contains(byte) && !contains(byte.wrapping_sub(1)) };
        let span = |first: u8| (1..=u8::MAX).take_while(|&step| contains(first.wrapping_add(step))).count() as u8;
        Self((0..=u8::MAX).filter(is_first).map(|first| [u8x16::splat(first), u8x16::splat(span(first))]).collect())
    }

    /// All ones in each byte that is in the set.
    #[inline(always)]
    pub fn test<const N: usize>(&self, chunks: [u8x16; N]) -> [u8x16; N] {
        let mut members = [u8x16::ZERO; N];
        for &[first, span] in &self.0 {
            for index in 0..N {
                members[index] |= within(chunks[index], first, span);
            }
        }
        members
    }
}

/// The bytes of `text`, and [`PADDING`] zeros.
#[cold]
#[inline(never)]
pub fn padded_copy<'a>(text: &str, arena: &'a Arena) -> &'a [u8] {
    let copy = arena.alloc_slice_fill_copy(text.len() + PADDING, 0);
    copy[..text.len()].copy_from_slice(text.as_bytes());
    copy
}

#[cold]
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

/// `N` times sixteen bytes at `at`.
#[inline(always)]
pub fn load_block<const N: usize>(bytes: &[u8], at: usize) -> [u8x16; N] {
    let (bytes, mut block) = (&bytes[at..at + 16 * N], [u8x16::ZERO; N]);
    for (index, chunk) in block.iter_mut().enumerate() {
        *chunk = load(bytes, 16 * index);
    }
    block
}

/// The high bit of each byte of `test(block)`.
#[inline(always)]
pub fn block_bits<const N: usize>(block: [u8x16; N], test: impl Fn(u8x16) -> u8x16) -> u64 {
    let mut bits = 0;
    for (index, &chunk) in block.iter().enumerate() {
        bits |= u64::from(test(chunk).to_bitmask()) << (16 * index);
    }
    bits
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
