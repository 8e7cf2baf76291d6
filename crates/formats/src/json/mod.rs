//! JSON values one after another, as in JSON Lines, or one array of records.

mod array;
mod exact;
mod layout;
mod parser;
mod recover;
mod sequence;

pub use parser::open;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct JsonOptions {
    layout: Option<layout::Layout>,
    bigint: bool,
}

fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// `span` without the white space at its ends.
#[inline(always)]
fn trim(bytes: &[u8], span: std::ops::Range<usize>) -> std::ops::Range<usize> {
    let start = span.start + bytes[span.clone()].iter().take_while(|byte| is_space(byte)).count();
    start..span.end - bytes[start..span.end].iter().rev().take_while(|byte| is_space(byte)).count()
}
