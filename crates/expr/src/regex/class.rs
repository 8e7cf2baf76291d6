//! A set of code points, made for scanning UTF-8.

use crate::simd::{Stretches, block_bits, load, load_block, low_bits};

const MAX_CODE_POINT: u32 = 0x10_ffff;

/// A set of bytes.
#[derive(Clone, Copy, Default)]
pub struct ByteSet([u64; 4]);

impl ByteSet {
    pub fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte / 64)] |= 1 << (byte % 64);
    }

    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 != 0
    }

    pub fn add(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(word, other)| *word |= other);
    }

    pub fn overlaps(&self, other: Self) -> bool {
        self.0.iter().zip(other.0).any(|(word, other)| word & other != 0)
    }

    pub fn stretches(self) -> Stretches {
        Stretches::new(|byte| self.contains(byte))
    }
}

/// How much of what lies past ASCII is in a class.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond {
    Nothing,
    Some,
    All,
}

#[derive(Clone)]
pub struct Class {
    /// Sorted, and apart from one another.
    ranges: Vec<(u32, u32)>,
    pub beyond: Beyond,
    /// The bytes that belong to a member whatever is around them.
    certain: ByteSet,
    stretches: Stretches,
}

impl Class {
    pub fn new(ranges: &[(u32, u32)]) -> Self {
        let mut sorted = Vec::from_iter(ranges.iter().copied().filter(|(low, high)| low <= high));
        sorted.sort_unstable();
        let mut ranges = Vec::<(u32, u32)>::new();
        for (low, high) in sorted {
            match ranges.last_mut() {
                Some(last) if low <= last.1.saturating_add(1) => last.1 = last.1.max(high),
                _ => ranges.push((low, high)),
            }
        }
        let beyond = match ranges.last() {
            Some((..=0x80, MAX_CODE_POINT..)) => Beyond::All,
            Some((_, 0x80..)) => Beyond::Some,
            _ => Beyond::Nothing,
        };
        let mut certain = ByteSet::default();
        let last_byte = if beyond == Beyond::All { 0xff } else { 0x7f };
        ranges.iter().flat_map(|&(low, high)| low..=high.min(last_byte)).for_each(|byte| certain.insert(byte as u8));
        Self { ranges, beyond, certain, stretches: certain.stretches() }
    }

    /// The class's one member, if it has just one.
    pub fn single(&self) -> Option<char> {
        match self.ranges[..] {
            [(low, high)] if low == high => char::from_u32(low),
            _ => None,
        }
    }

    /// Whether it is `\w`.
    pub fn is_word(&self) -> bool {
        self.ranges == [('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')].map(|(low, high)| (low.into(), high.into()))
    }

    pub fn has_astral(&self) -> bool {
        self.ranges.last().is_some_and(|&(_, high)| high > 0xffff)
    }

    /// At least the bytes that a member can start with.
    pub fn first_bytes(&self) -> ByteSet {
        let mut bytes = ByteSet([self.certain.0[0], self.certain.0[1], 0, 0]);
        if self.beyond != Beyond::Nothing {
            (0xc0..=0xff).for_each(|byte| bytes.insert(byte));
        }
        bytes
    }

    fn contains(&self, character: char) -> bool {
        let code = u32::from(character);
        self.ranges.get(self.ranges.partition_point(|&(_, high)| high < code)).is_some_and(|&(low, _)| low <= code)
    }

    /// The offset after the character at `at`, if there is one and it is a member.
    #[inline(always)]
    pub fn step(&self, text: &str, at: usize) -> Option<usize> {
        match *text.as_bytes().get(at)? {
            byte @ ..0x80 => self.certain.contains(byte).then_some(at + 1),
            _ => self.step_beyond(text, at),
        }
    }

    #[inline(never)]
    fn step_beyond(&self, text: &str, at: usize) -> Option<usize> {
        text[at..].chars().next().filter(|&next| self.contains(next)).map(|next| at + next.len_utf8())
    }

    /// The offset of the first member from `at` on, or the end of `text`.
    #[inline(always)]
    pub fn run_start(&self, text: &str, bytes: &[u8], mut at: usize) -> usize {
        loop {
            let count = (self.mask::<1>(text, bytes, at) as u16).trailing_zeros() as usize;
            at += count;
            if count < 16 || at >= text.len() {
                return at.min(text.len());
            }
        }
    }

    /// The offset after all the members that stand at `at`. `bytes` are those of `text`, padded.
    #[inline(always)]
    pub fn run_end(&self, text: &str, bytes: &[u8], mut at: usize) -> usize {
        loop {
            let [members] = self.stretches.test([load(bytes, at)]);
            let count = members.to_bitmask().trailing_ones() as usize;
            at += count;
            if at >= text.len() {
                return text.len();
            }
            if count < 16 {
                match (bytes[at] >= 0x80).then(|| self.step_beyond(text, at)).flatten() {
                    Some(next) => at = next,
                    None => return at,
                }
            }
        }
    }

    /// A bit for each of the `16 * N` bytes at `at` that is part of a member. Bits past the end of `text` mean nothing.
    #[inline(always)]
    pub fn mask<const N: usize>(&self, text: &str, bytes: &[u8], at: usize) -> u64 {
        let block = load_block::<N>(bytes, at);
        let mask = block_bits(self.stretches.test(block), |chunk| chunk);
        match if self.beyond == Beyond::Some { block_bits(block, |chunk| chunk) } else { 0 } {
            0 => mask,
            high_bytes => mask | self.mask_beyond(text, at, high_bytes & low_bits(text.len() - at)),
        }
    }

    #[inline(never)]
    fn mask_beyond(&self, text: &str, at: usize, mut high_bytes: u64) -> u64 {
        let mut mask = 0;
        while high_bytes != 0 {
            let start = text.floor_char_boundary(at + high_bytes.trailing_zeros() as usize);
            let character = text[start..].chars().next().expect("a character starts here");
            let bits = high_bytes & low_bits(start + character.len_utf8() - at);
            mask |= if self.contains(character) { bits } else { 0 };
            high_bytes ^= bits;
        }
        mask
    }
}
