//! Fields as numbers, dates and the like. What a type does not cover exactly is refused, never guessed at.

use pairdd_value::{Arena, Val, tag::kind};
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{DAY_MILLIS, day_number},
    opaque::{MAX_BIGINT_DIGITS, bigint, opaque, rebase},
};

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Type {
    String,
    Number,
    Bigint,
    Boolean,
    Date,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Order {
    Ymd,
    Dmy,
    Mdy,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ColumnType {
    pub name: String,
    r#type: Type,
    optional: bool,
    decimal: char,
    thousands: Option<char>,
    order: Order,
}

impl ColumnType {
    #[inline]
    pub fn parse<'a>(&self, text: &'a str, arena: &'a Arena) -> Option<Val<'a>> {
        if self.r#type == Type::Number
            && let Some(number) = short_decimal(text.as_bytes(), self.decimal as u8)
        {
            return Some(Val::Num(number));
        }
        self.parse_any(text, arena)
    }

    fn parse_any<'a>(&self, text: &'a str, arena: &'a Arena) -> Option<Val<'a>> {
        match (self.r#type, text.trim()) {
            (Type::String, _) => Some(if self.optional && text.is_empty() { Val::Null } else { Val::str(text) }),
            (_, "") => self.optional.then_some(Val::Null),
            (Type::Number, "NaN") => Some(Val::Num(f64::NAN)),
            (Type::Number, text @ ("Infinity" | "-Infinity")) => text.parse().ok().map(Val::Num),
            (Type::Number, text) => self.plain_numeral(text)?.parse().ok().map(Val::Num),
            (Type::Bigint, text) => {
                let numeral = self.plain_numeral(text)?;
                let digits = numeral.strip_prefix(['-', '+']).unwrap_or(&numeral);
                let is_valid =
                    (1..=MAX_BIGINT_DIGITS).contains(&digits.len()) && digits.bytes().all(|b| b.is_ascii_digit());
                let magnitude = is_valid.then(|| rebase(digits.bytes().map(|digit| digit - b'0'), 10, 256))?;
                Some(bigint(numeral.starts_with('-'), &magnitude, arena))
            }
            (Type::Boolean, text) => {
                let is_any = |words: [&str; 3]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
                let truth = is_any(["true", "yes", "1"]);
                (truth || is_any(["false", "no", "0"])).then_some(Val::Bool(truth))
            }
            (Type::Date, text) => Some(opaque(kind::DATE, &[&(date(text, self.order)? as f64).to_le_bytes()], arena)),
        }
    }

    /// A numeral with a decimal point and no groups.
    fn plain_numeral(&self, text: &str) -> Option<String> {
        let is_separator = |character: char| match self.thousands {
            Some(' ') => matches!(character, ' ' | '\u{a0}' | '\u{202f}'),
            Some('\'') => matches!(character, '\'' | '\u{2019}'),
            thousands => thousands == Some(character),
        };
        let unsigned = text.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(text);
        let (whole, rest) = unsigned.split_at(unsigned.find([self.decimal, 'e', 'E']).unwrap_or(unsigned.len()));
        let mut numeral = String::from(if text.starts_with(['-', '\u{2212}']) { "-" } else { "" });
        let is_grouped = whole.contains(is_separator);
        for (index, group) in whole.split(is_separator).enumerate() {
            let fits =
                if index == 0 { (1..=3).contains(&group.len()) && !group.starts_with('0') } else { group.len() == 3 };
            if (is_grouped && !fits) || !group.bytes().all(|byte| byte.is_ascii_digit()) {
                return None;
            }
            numeral.push_str(group);
        }
        numeral.push_str(&rest.replacen(self.decimal, ".", 1));
        Some(numeral)
    }

    /// Why `text` was refused, and what to do about it.
    pub fn explain(&self, text: &str) -> String {
        let name = format!("{:?}", self.r#type).to_lowercase();
        if text.trim().is_empty() {
            return format!("the column {:?} is empty; give it the type '{name}?' to read that as null", self.name);
        }
        let hint = match self.r#type {
            Type::Number | Type::Bigint if text.contains([',', '.', ' ', '\'']) => {
                "; if the file spells numbers so, name its marks, as in { type: 'number', decimal: ',', thousands: '.' }"
            }
            Type::Date => "; write 2024-01-31, or name the order, as in { type: 'date', order: 'dmy' }",
            _ => "",
        };
        format!("{:?} in the column {:?} is not a {name}{hint}", text.chars().take(80).collect::<String>(), self.name)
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

/// Takes digits from the front of `text`, if there are as many as `widths` allows.
fn digits(text: &mut &str, widths: std::ops::RangeInclusive<usize>) -> Option<i64> {
    let len = text.bytes().take(*widths.end()).take_while(u8::is_ascii_digit).count();
    let (taken, rest) = text.split_at(len);
    *text = rest;
    widths.contains(&len).then(|| taken.parse().ok())?
}

fn skip(text: &mut &str, any_of: &[char]) -> bool {
    text.strip_prefix(any_of).map(|rest| *text = rest).is_some()
}

/// Milliseconds since 1970. A time with no zone is UTC. A year that comes first is never in doubt.
fn date(mut text: &str, order: Order) -> Option<i64> {
    let text = &mut text;
    let is_year_first = text.bytes().take_while(u8::is_ascii_digit).count() == 4;
    let mut parts = [0; 3];
    for (index, part) in parts.iter_mut().enumerate() {
        (index == 0 || skip(text, &['-', '/', '.'])).then_some(())?;
        *part = digits(text, if index == if is_year_first { 0 } else { 2 } { 4..=4 } else { 1..=2 })?;
    }
    let midnight = DAY_MILLIS
        * match (order, parts) {
            (_, [year, month, day]) if is_year_first => day_number(year, month, day)?,
            (Order::Dmy, [day, month, year]) | (Order::Mdy, [month, day, year]) => day_number(year, month, day)?,
            (Order::Ymd, _) => return None,
        };
    let time = if skip(text, &['T', ' ']) { time_of_day(text)? - zone_offset(text)? } else { 0 };
    text.is_empty().then_some(midnight + time)
}

fn time_of_day(text: &mut &str) -> Option<i64> {
    let hour = digits(text, 1..=2).filter(|&hour| hour < 24 && skip(text, &[':']))?;
    let minute = digits(text, 2..=2).filter(|&minute| minute < 60)?;
    let mut millis = (hour * 60 + minute) * 60_000;
    if skip(text, &[':']) {
        millis += digits(text, 2..=2).filter(|&second| second < 60)? * 1000;
        if skip(text, &['.', ',']) {
            let before = text.len();
            millis += digits(text, 1..=9)? * 1000 / 10_i64.pow((before - text.len()) as u32);
        }
    }
    Some(millis)
}

fn zone_offset(text: &mut &str) -> Option<i64> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    if skip(text, &['Z']) || !skip(text, &['+', '-']) {
        return Some(0);
    }
    let hours = digits(text, 2..=2).filter(|&hours| hours < 24)?;
    let minutes = if skip(text, &[':']) || !text.is_empty() { digits(text, 2..=2).filter(|&m| m < 60)? } else { 0 };
    Some(sign * (hours * 60 + minutes) * 60_000)
}
