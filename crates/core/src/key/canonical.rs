//! One spelling for each key, so that equal keys have equal bytes.
//!
//! It is the ordinary encoding with `-0` as `0`, a `Buffer` as a `Uint8Array`, and the fields of objects and the
//! members of sets and maps in sorted order.

use pairdd_value::{
    Arena, Decoder, Val, encode, encode_array_header, encode_number, encode_object_header, encode_str,
    tag::{self, kind},
};

const HIGH_BITS: u128 = u128::from_le_bytes([0x80; 16]);

/// `LOW_BYTES[n]` keeps the first `n` bytes.
static LOW_BYTES: [u128; 16] = {
    let mut masks = [0; 16];
    let mut len = 0;
    while len < 16 {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Canonical<'s> {
    /// Up to 16 bytes, padded with zeros, which is unambiguous because an encoding says where it ends.
    Short(u128),
    /// `respelled` if decoding these bytes might not give the key back as the user wrote it.
    Long { bytes: &'s [u8], respelled: bool },
}

/// The short form of a number, a short string or a short array of those, which are most keys.
#[inline(always)]
pub fn scalar_word(key: &Val<'_>, backing: &[u8]) -> Option<u128> {
    match key {
        Val::Str(text) if text.get().len() < 16 => Some(short_text(text.get().as_bytes(), backing)),
        Val::Num(number) => Some(short_number(*number)),
        Val::Arr(items) => short_tuple(items.get(), backing),
        _ => None,
    }
}

/// The short form of an array of numbers and strings, if it has one.
#[inline(never)]
fn short_tuple(items: &[Val<'_>], backing: &[u8]) -> Option<u128> {
    let (mut word, mut len) = (u128::from(tag::SHORT_ARRAY) + items.len() as u128, 1);
    for item in items {
        let (part, part_len) = match item {
            Val::Str(text) if text.get().len() < 15 => {
                (short_text(text.get().as_bytes(), backing), 1 + text.get().len())
            }
            Val::Num(number) => match short_number(*number) {
                part if part as u8 == tag::UINT8 => (part, 2),
                part => (part, if part as u8 == tag::INT32 { 5 } else { 9 }),
            },
            _ => return None,
        };
        if len + part_len > 16 {
            return None;
        }
        (word, len) = (word | part << (8 * len), len + part_len);
    }
    Some(word)
}

impl<'s> Canonical<'s> {
    pub fn of(key: Val<'_>, scratch: &'s mut Vec<u8>) -> Self {
        Self::spelled_out(key, Classes::Named, scratch)
    }

    fn spelled_out(key: Val<'_>, classes: Classes, scratch: &'s mut Vec<u8>) -> Self {
        scratch.clear();
        let respelled = write(key, classes, scratch);
        if respelled || scratch.len() > 16 {
            return Self::Long { bytes: scratch, respelled };
        }
        Self::Short(padded(scratch))
    }
}

/// As [`encode`], but a short string in `backing` is copied as one word, with no call and no branch on its length.
#[inline(always)]
pub fn encode_within(value: &Val<'_>, backing: &[u8], out: &mut Vec<u8>) {
    match value {
        Val::Str(text) if text.get().len() < 16 => {
            let end = out.len() + 1 + text.get().len();
            out.extend_from_slice(&short_text(text.get().as_bytes(), backing).to_le_bytes());
            out.truncate(end);
        }
        Val::Num(number) => encode_number(*number, out),
        _ => encode(*value, out),
    }
}

/// Whether an instance's spelling says which class it is of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Classes {
    Named,
    /// A class's id differs from run to run.
    LeftOut,
}

/// The same in every process and release. It decides partitioning and order, never a table's slot.
#[inline(always)]
pub fn stable_hash(key: &Val<'_>, backing: &[u8], scratch: &mut Vec<u8>) -> u64 {
    const SEEDS: [u64; 3] = [0x9e37_79b9_7f4a_7c15, 0xc2b2_ae3d_27d4_eb4f, 0xd6e8_feb8_6659_fd93];
    let absorb = |state: u64, word: u128| fold(word as u64 ^ state, (word >> 64) as u64 ^ SEEDS[1]);
    let state = match scalar_word(key, backing)
        .map_or_else(|| Canonical::spelled_out(*key, Classes::LeftOut, scratch), Canonical::Short)
    {
        Canonical::Short(word) => absorb(SEEDS[0], word),
        Canonical::Long { bytes, .. } => {
            let (words, rest) = bytes.as_chunks::<16>();
            let state = words.iter().fold(SEEDS[0], |state, word| absorb(state, u128::from_le_bytes(*word)));
            absorb(state, bytes.last_chunk().map_or_else(|| padded(rest), |last| u128::from_le_bytes(*last)))
        }
    };
    fold(state, SEEDS[2])
}

/// The halves of the full product, mixed.
#[inline(always)]
pub(super) fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

/// At most 16 bytes as a number, from two loads that overlap.
#[inline(always)]
fn padded(bytes: &[u8]) -> u128 {
    let len = bytes.len();
    if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u128::from(u64::from_le_bytes(*first)) | u128::from(u64::from_le_bytes(*last)) << (8 * (len - 8))
    } else if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u128::from(u64::from(u32::from_le_bytes(*first)) | u64::from(u32::from_le_bytes(*last)) << (8 * (len - 4)))
    } else if len > 0 {
        let at = |index: usize| u32::from(bytes[index]) << (8 * index);
        u128::from(at(0) | at(len / 2) | at(len - 1))
    } else {
        0
    }
}

/// Text inside `backing` takes one load and a mask, with no branch on its length for the processor to mispredict.
#[inline(always)]
fn short_text(text: &[u8], backing: &[u8]) -> u128 {
    let offset = text.as_ptr().addr().wrapping_sub(backing.as_ptr().addr());
    let word = match backing.get(offset..).and_then(<[u8]>::first_chunk) {
        Some(window) => u128::from_le_bytes(*window) & LOW_BYTES[text.len() & 15],
        None => padded(text),
    };
    let first = if word & HIGH_BITS == 0 { tag::SHORT_ASCII } else { tag::SHORT_UTF8 };
    word << 8 | u128::from(first | text.len() as u8)
}

#[inline(always)]
fn short_number(number: f64) -> u128 {
    let whole = number as i32;
    if f64::from(whole) == number {
        let first = if (0..256).contains(&whole) { tag::UINT8 } else { tag::INT32 };
        u128::from(u64::from(whole as u32) << 8 | u64::from(first))
    } else {
        let bits = if number.is_nan() { 0x7ff8 << 48 } else { number.to_bits() };
        u128::from(bits) << 8 | u128::from(tag::FLOAT64)
    }
}

/// Appends the canonical bytes, and says whether the key is of a kind that has several spellings.
pub(super) fn write(key: Val<'_>, classes: Classes, out: &mut Vec<u8>) -> bool {
    match key {
        Val::Num(number) => encode_number(number + 0.0, out),
        Val::Arr(items) => {
            encode_array_header(items.get().len(), out);
            return items.get().iter().fold(false, |respelled, item| write(*item, classes, out) | respelled);
        }
        Val::Obj(fields) => {
            let mut sorted: Vec<_> = fields.get().iter().collect();
            sorted.sort_unstable_by_key(|(name, _)| name.get());
            encode_object_header(sorted.len(), out);
            for (name, value) in sorted {
                encode_str(name.get(), out);
                write(*value, classes, out);
            }
            return true;
        }
        Val::Opaque(bytes) => return write_opaque(bytes.get(), classes, out),
        _ => encode(key, out),
    }
    false
}

fn write_opaque(bytes: &[u8], classes: Classes, out: &mut Vec<u8>) -> bool {
    let (start, kind) = (out.len(), bytes[1]);
    let arena = Arena::new();
    let payload = (kind >= kind::FIRST_NESTED).then(|| Decoder::new(&bytes[tag::OPAQUE_HEADER..]).value(&arena));
    let Some(Ok(payload)) = payload else {
        out.extend_from_slice(bytes);
        if kind == kind::BUFFER {
            out[start + 1] = kind::UINT8_ARRAY;
        }
        return matches!(kind, kind::BUFFER | kind::UINT8_ARRAY);
    };
    if kind == kind::BARE_OBJECT {
        return write(payload, classes, out);
    }
    out.extend_from_slice(&bytes[..tag::OPAQUE_HEADER]);
    if kind == kind::VALUE_MAP {
        out[start + 1] = kind::MAP;
    }
    if let (kind::SET | kind::MAP | kind::VALUE_MAP | kind::LOOSE_OBJECT, Val::Arr(members)) = (kind, payload) {
        let spell = |member: &Val| {
            let mut bytes = Vec::new();
            write(*member, classes, &mut bytes);
            bytes
        };
        let mut sorted: Vec<_> = members.get().iter().map(spell).collect();
        sorted.sort_unstable();
        encode_array_header(sorted.len(), out);
        out.extend(sorted.into_iter().flatten());
    } else if let (kind::INSTANCE, Classes::LeftOut, Val::Arr(parts)) = (kind, classes, payload) {
        write(Val::array(parts.get().get(1..).unwrap_or_default()), classes, out);
    } else {
        write(payload, classes, out);
    }
    let len = (out.len() - start - tag::OPAQUE_HEADER) as u32;
    out[start + 2..start + tag::OPAQUE_HEADER].copy_from_slice(&len.to_le_bytes());
    true
}

#[cfg(test)]
mod tests {
    use pairdd_value::Text;

    use super::*;

    #[test]
    fn the_short_cuts_agree_with_the_encoding() {
        let text = "a caf\u{e9} on the corner of the street";
        let strings = (0..16).filter_map(|len| text.get(2..2 + len)).map(Val::str);
        let numbers = [0.0, -0.0, 255.0, 256.0, -1.0, 0.5, 2e9, 3e9, -f64::NAN, f64::INFINITY].map(Val::Num);
        let tuples = [&numbers[..0], &numbers[..4], &numbers[4..6], &[Val::str(&text[2..7]), numbers[3]]];
        for key in strings.chain(numbers).chain(tuples.map(Val::array)) {
            let mut scratch = Vec::new();
            let expected = Some(Canonical::of(key, &mut scratch));
            assert_eq!(scalar_word(&key, text.as_bytes()).map(Canonical::Short), expected, "{key:?}");
            assert_eq!(scalar_word(&key, &[]).map(Canonical::Short), expected, "{key:?}");
        }
    }

    #[test]
    fn the_order_of_fields_does_not_matter() {
        let (row, col) = ((Text::new("row"), Val::Num(1.0)), (Text::new("col"), Val::Num(2.0)));
        let (mut a, mut b) = Default::default();
        assert_eq!(Canonical::of(Val::object(&[row, col]), &mut a), Canonical::of(Val::object(&[col, row]), &mut b));
    }
}
