//! Whether a file is one array of records, or a record for each value.

use memchr::memchr2;
use pairdd_storage::{Result, file_name};
use serde::{Deserialize, Serialize};

use super::{array::skip_space, is_space, recover::value_len};
use crate::text::Input;

/// A file that opens an array and does not close it within this many bytes is told by its first line and its name.
const HEAD_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Layout {
    Lines,
    Array,
}

pub fn detect(mut input: Input) -> Result<Layout> {
    if skip_space(&mut input)? != Some(b'[') {
        return Ok(Layout::Lines);
    }
    // Only its name tells a part that holds one pair from an array of two records.
    let name = file_name(input.file.path());
    let is_named_for_lines =
        name.starts_with("part-") || name.split('.').skip(1).any(|extension| matches!(extension, "jsonl" | "ndjson"));
    if value_len(input.bytes()).is_none() {
        input.fill(HEAD_BYTES)?;
    }
    let len = value_len(input.bytes());
    let is_one_line = memchr2(b'\n', b'\r', &input.bytes()[..len.unwrap_or(input.bytes().len())]).is_none();
    let is_followed = match len {
        None => false,
        Some(len) => {
            // `[INFO]` opens a stray line of a log, where `[{` opens the records.
            let holds_objects = input.bytes()[1..].iter().find(|byte| !is_space(byte)) == Some(&b'{');
            input.skip(len);
            let may_be_record = is_one_line && (is_named_for_lines || !holds_objects);
            skip_space(&mut input)?.is_some_and(|next| {
                may_be_record || matches!(next, b'[' | b'{') || (is_one_line && b"\"-0123456789tfn".contains(&next))
            })
        }
    };
    Ok(if is_followed || (is_one_line && is_named_for_lines) { Layout::Lines } else { Layout::Array })
}
