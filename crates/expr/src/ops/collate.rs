//! `localeCompare` in English, for printable ASCII.

use std::cmp::Ordering;

use pairdd_value::Val;

use super::convert::text;

/// The order of Unicode's root collation. A capital has the weight of its small letter.
const ORDER: &[u8] = b" _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$0123456789abcdefghijklmnopqrstuvwxyz";

/// Zero for any other byte.
static WEIGHTS: [u8; 256] = {
    let (mut weights, mut at) = ([0; 256], 0);
    while at < ORDER.len() {
        weights[ORDER[at] as usize] = at as u8 + 1;
        weights[ORDER[at].to_ascii_uppercase() as usize] = at as u8 + 1;
        at += 1;
    }
    weights
};

/// Strings that differ only in case are ordered by the first letter that does, small before capital.
pub fn locale_compare([a, b]: [Val<'_>; 2]) -> Option<f64> {
    let (a, b) = (text(a)?, text(b)?);
    let weight = |byte: u8| WEIGHTS[usize::from(byte)];
    let order = match a.bytes().chain(b.bytes()).all(|byte| weight(byte) > 0) {
        true => a.bytes().map(weight).cmp(b.bytes().map(weight)).then_with(|| b.cmp(a)),
        false => (a == b).then_some(Ordering::Equal)?,
    };
    Some(f64::from(order as i8))
}
