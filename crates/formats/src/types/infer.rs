//! The narrowest type that fits every value of a column, and loses nothing of any.

use super::{
    ColumnType, Type,
    date::{self, Order},
};
use crate::opaque::MAX_BIGINT_DIGITS;

const BOOLEAN: u8 = 1;
const NUMBER: u8 = 2;
const BIGINT: u8 = 4;
const DATE: u8 = 8;

/// What is known of a column so far.
#[derive(Clone, Copy, Default)]
pub struct Candidates {
    ruled_out: u8,
    /// Whether any value is more than a lone letter, `NaN` or `inf`, each of which could as well be text.
    has_evidence: bool,
    has_t_and_f: u8,
}

impl Candidates {
    pub fn is_string(self) -> bool {
        self.ruled_out == BOOLEAN | NUMBER | BIGINT | DATE
    }

    pub fn add(&mut self, field: &str) {
        let text = super::trim(field);
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let digits = unsigned.bytes().take_while(u8::is_ascii_digit).count();
        let (fits, is_evidence) = match unsigned.as_bytes() {
            _ if text.is_empty() => return,
            // Codes and telephone numbers would lose their first character.
            [b'0', b'0'..=b'9', ..] if digits == unsigned.len() => (0, true),
            [_, ..] if digits == unsigned.len() => {
                let is_safe = digits < 16 || unsigned.parse::<u64>().is_ok_and(|number| number < 1 << 53);
                (if is_safe { NUMBER } else { 0 } | if digits <= MAX_BIGINT_DIGITS { BIGINT } else { 0 }, true)
            }
            [b'.' | b'1'..=b'9', ..] | [b'0', b'.' | b'e' | b'E', ..]
                if self.ruled_out & NUMBER == 0 && text.parse().is_ok_and(f64::is_finite) =>
            {
                (NUMBER, true)
            }
            _ if matches!(unsigned, "NaN" | "nan" | "inf" | "Inf" | "Infinity") => (NUMBER, false),
            _ if matches!(text, "t" | "f") => {
                self.has_t_and_f |= if text == "t" { 1 } else { 2 };
                (BOOLEAN, false)
            }
            _ if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") => (BOOLEAN, true),
            _ => (if self.ruled_out & DATE == 0 && date::parse(text, Order::Ymd).is_some() { DATE } else { 0 }, true),
        };
        self.ruled_out |= !fits & (BOOLEAN | NUMBER | BIGINT | DATE);
        self.has_evidence |= is_evidence;
    }

    pub fn merge(&mut self, other: Self) {
        self.ruled_out |= other.ruled_out;
        self.has_evidence |= other.has_evidence;
        self.has_t_and_f |= other.has_t_and_f;
    }

    /// `None` for a column of strings.
    pub fn column_type(self, name: &str) -> Option<ColumnType> {
        let types = [(BOOLEAN, Type::Boolean), (NUMBER, Type::Number), (BIGINT, Type::Bigint), (DATE, Type::Date)];
        let (_, narrowest) = types.into_iter().find(|(bit, _)| self.ruled_out & bit == 0)?;
        (self.has_evidence || self.has_t_and_f == 3).then(|| ColumnType::plain(name, narrowest, true))
    }
}
