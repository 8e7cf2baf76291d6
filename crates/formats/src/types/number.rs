//! Numerals.

use pairdd_value::{Arena, Val};

use crate::opaque::integer;

/// How a file writes a number.
#[derive(Clone, Copy)]
pub struct Marks {
    pub decimal: char,
    pub thousands: Option<char>,
}

impl Marks {
    /// The commonest first.
    pub const ALL: [Self; 6] = [
        Self::new('.', Some(',')),
        Self::new(',', Some('.')),
        Self::new(',', Some(' ')),
        Self::new('.', Some(' ')),
        Self::new('.', Some('\'')),
        Self::new(',', Some('\'')),
    ];

    const fn new(decimal: char, thousands: Option<char>) -> Self {
        Self { decimal, thousands }
    }

    /// As a user writes them in a column's type.
    pub fn as_options(self) -> String {
        let thousands = self.thousands.map(String::from).unwrap_or_default();
        let quote = if thousands == "'" { '"' } else { '\'' };
        format!("decimal: '{}', thousands: {quote}{thousands}{quote}", self.decimal)
    }

    #[inline]
    pub fn number(self, text: &str) -> Option<f64> {
        short_decimal(text.as_bytes(), self.decimal as u8).or_else(|| self.any_number(text))
    }

    fn any_number(self, text: &str) -> Option<f64> {
        // This also reads `inf`, `Infinity` and `NaN`, in any case.
        let plain = text.parse().ok().filter(|_| self.decimal == '.' || !text.contains('.'));
        plain.or_else(|| self.plain_numeral(text)?.parse().ok())
    }

    pub fn bigint<'a>(self, text: &str, arena: &'a Arena) -> Option<Val<'a>> {
        integer(text, arena).or_else(|| integer(&self.plain_numeral(text)?, arena))
    }

    /// A numeral with a decimal point and no groups.
    fn plain_numeral(self, text: &str) -> Option<String> {
        let is_separator = |character: char| match self.thousands {
            Some(' ') => matches!(character, ' ' | '\u{a0}' | '\u{202f}'),
            Some('\'') => matches!(character, '\'' | '\u{2019}'),
            thousands => thousands == Some(character),
        };
        let unsigned = text.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(text);
        let (whole, rest) = unsigned.split_at(unsigned.find([self.decimal, 'e', 'E']).unwrap_or(unsigned.len()));
        let mut numeral = String::from(if text.starts_with(['-', '\u{2212}']) { "-" } else { "" });
        let last = whole.matches(is_separator).count();
        // India groups by two, but for the last three digits.
        let middle = whole.split(is_separator).nth(1).filter(|group| last > 1 && group.len() == 2).map_or(3, str::len);
        for (index, group) in whole.split(is_separator).enumerate() {
            let fits = match index {
                _ if last == 0 => true,
                0 => (1..=middle).contains(&group.len()) && !group.starts_with('0'),
                _ => group.len() == if index == last { 3 } else { middle },
            };
            if !fits || !group.bytes().all(|byte| byte.is_ascii_digit()) {
                return None;
            }
            numeral.push_str(group);
        }
        numeral.push_str(&rest.replacen(self.decimal, ".", 1));
        Some(numeral)
    }
}

/// The usual number. With 15 digits at most, both sides of the division are exact, so it rounds correctly.
#[inline(always)]
fn short_decimal(bytes: &[u8], decimal: u8) -> Option<f64> {
    const POWERS: [f64; 15] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let (sign, bytes) = if let [b'-', rest @ ..] = bytes { (-1.0, rest) } else { (1.0, bytes) };
    if bytes.len() > 15 || !bytes.last()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut places) = (0_i64, 0);
    for (index, &byte) in bytes.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            _ if byte == decimal && places == 0 => places = bytes.len() - 1 - index,
            _ => return None,
        }
    }
    Some(sign * digits as f64 / POWERS[places])
}
