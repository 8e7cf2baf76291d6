//! One row at a time: the plain statement of the syntax, for headers and the edges of splits.

use std::borrow::Cow;

use memchr::{memchr, memchr3};

pub struct Row<'a> {
    /// As written, quotes included.
    pub fields: Vec<&'a [u8]>,
    /// With the line end.
    pub len: usize,
}

pub enum Unreadable {
    /// The bytes end before the row is known to.
    Incomplete,
    TextAfterQuote,
}

/// The row at the front of `bytes`. `is_all` says that no more bytes follow.
pub fn parse(bytes: &[u8], delimiter: u8, is_all: bool) -> Result<Row<'_>, Unreadable> {
    let (mut fields, mut start) = (Vec::new(), 0);
    loop {
        let mut end = start;
        while bytes.get(end) == Some(&b'"') {
            end += 2 + memchr(b'"', &bytes[end + 1..]).ok_or(Unreadable::Incomplete)?;
        }
        if end == start {
            end = memchr3(delimiter, b'\n', b'\r', &bytes[start..]).map_or(bytes.len(), |at| start + at);
        }
        fields.push(&bytes[start..end]);
        let line_end = match bytes[end..] {
            [] | [b'\r'] if !is_all => return Err(Unreadable::Incomplete),
            [] => 0,
            [b'\r', b'\n', ..] => 2,
            [b'\r' | b'\n', ..] => 1,
            [byte, ..] if byte == delimiter => {
                start = end + 1;
                continue;
            }
            _ => return Err(Unreadable::TextAfterQuote),
        };
        return Ok(Row { fields, len: end + line_end });
    }
}

/// Whether a row, or a field, has nothing but spaces and delimiters.
#[inline]
pub fn is_blank(bytes: &[u8], delimiter: u8) -> bool {
    bytes.iter().all(|&byte| byte == delimiter || matches!(byte, b' ' | b'\t'))
}

/// The text of a field as written.
#[inline]
pub fn unquote(field: &str) -> Cow<'_, str> {
    match field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) if !inner.bytes().any(|byte| byte == b'"') => inner.into(),
        Some(inner) if inner.split("\"\"").all(|piece| !piece.contains('"')) => inner.replace("\"\"", "\"").into(),
        _ => field.into(),
    }
}
