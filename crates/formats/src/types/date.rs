//! The spellings of a date that leave no doubt, and the pieces that `strftime` patterns are made of.
//!
//! ```text
//! 2031-04-09T10:00:00Z     2031/4/9 10:00 AM UTC    20310409     20310409T100000Z
//! 9 Apr 2031 10:00 +0200   April 9th, 2031          09-APR-2031  09/Apr/2031:10:00:00 +0000
//! Wed, 09 Apr 2031 10:00:00 GMT                     Wed Apr  9 10:00:00 2031
//! ```
//! Each gives milliseconds since 1970. A time with no zone is UTC.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::calendar::{DAY_MILLIS, day_number};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// With their hours east of Greenwich. `CST`, `IST` and `BST` each stand for several zones, and are left out.
const ZONES: [(&str, i64); 16] = [
    ("Z", 0),
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("EST", -5),
    ("EDT", -4),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("JST", 9),
];
pub const HOUR_MILLIS: i64 = 3_600_000;

/// Of day, month and year, where all three are numbers and the year is not first.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Order {
    Ymd,
    Dmy,
    Mdy,
}

#[inline]
pub fn parse(text: &str, order: Order) -> Option<i64> {
    usual_iso(text.as_bytes()).or_else(|| any_spelling(text, order))
}

/// `2031-04-09`, perhaps with `10:00:00`, milliseconds and `Z`.
#[inline(always)]
pub fn usual_iso(bytes: &[u8]) -> Option<i64> {
    // Eight bytes of the form `dd-dd-dd` as their three numbers.
    let pairs = |at: usize, mark: u8| {
        let template = u64::from_le_bytes([b'0', b'0', mark, b'0', b'0', mark, b'0', b'0']);
        let digits = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?) ^ template;
        let is_valid = (digits | digits.wrapping_add(0x0606_0006_0600_0606)) & 0xf0f0_fff0_f0ff_f0f0 == 0;
        let numbers = digits.wrapping_mul(10).wrapping_add(digits >> 8).to_le_bytes();
        is_valid.then(|| [numbers[0], numbers[3], numbers[6]].map(i64::from))
    };
    let digit = |byte: u8| i64::from(byte - b'0');
    let ([year, month, day], &[high @ b'0'..=b'9', low @ b'0'..=b'9', ..]) = (pairs(2, b'-')?, bytes) else {
        return None;
    };
    let midnight = DAY_MILLIS * day_number(1000 * digit(high) + 100 * digit(low) + year, month, day)?;
    if bytes.len() == 10 {
        return Some(midnight);
    }
    let [hour @ ..24, minute @ ..60, second @ ..60] = pairs(11, b':')? else { return None };
    let millis = match bytes[19..].strip_suffix(b"Z").unwrap_or(&bytes[19..]) {
        [] => 0,
        &[b'.', a @ b'0'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9'] => 100 * digit(a) + 10 * digit(b) + digit(c),
        _ => return None,
    };
    matches!(bytes[10], b'T' | b' ').then_some(midnight + ((hour * 60 + minute) * 60 + second) * 1000 + millis)
}

fn any_spelling(text: &str, order: Order) -> Option<i64> {
    let text = &mut Scanner(text);
    if text.attempt(Scanner::weekday).is_some() {
        text.skip(&[',']);
        text.spaces();
    }
    let mut time = None;
    let days = match text.digit_count() {
        0 => {
            let month = text.month()?;
            let day = text.after_gap(Scanner::day)?;
            // C's `ctime` puts the year last.
            time =
                text.attempt(|text| text.after_gap(|text| (text.digit_count() <= 2).then(|| text.time_and_zone())?));
            day_number(text.after_gap(Scanner::year)?, month, day)?
        }
        4 => {
            let year = text.year()?;
            let month = text.after_gap(|text| text.attempt(Scanner::month).or_else(|| text.digits(1..=2)))?;
            day_number(year, month, text.after_gap(Scanner::day)?)?
        }
        8 | 12 | 14 => compact_day(text.digits(8..=8)?, order)?,
        _ => {
            let first = text.day()?;
            let (month, day) = match (text.attempt(Scanner::month_among_numbers), order) {
                (Some(month), _) => (month, first),
                (None, Order::Dmy) => (text.after_gap(Scanner::day)?, first),
                (None, Order::Mdy) => (first, text.after_gap(Scanner::day)?),
                (None, Order::Ymd) => return None,
            };
            text.attempt(Scanner::gap);
            day_number(text.year()?, month, day)?
        }
    };
    if time.is_none() && !text.0.is_empty() {
        time = text.attempt(|text| {
            text.skip(&[',', 'T', 't', ':', '_']);
            text.spaces();
            text.0 = text.0.strip_prefix("at ").unwrap_or(text.0);
            text.time_and_zone()
        });
    }
    let time = time.or_else(|| text.attempt(Scanner::zone).map(|offset| -offset)).unwrap_or(0);
    text.0.is_empty().then_some(days * DAY_MILLIS + time)
}

/// Eight digits. In a file that puts the year last, a plausible year in that place outranks one in front.
fn compact_day(digits: i64, order: Order) -> Option<i64> {
    let (first, second, year) = (digits / 1_000_000, digits / 10_000 % 100, digits % 10_000);
    match order {
        Order::Dmy if (1900..2200).contains(&year) => day_number(year, second, first),
        Order::Mdy if (1900..2200).contains(&year) => day_number(year, first, second),
        _ => day_number(Some(digits / 10_000).filter(|&year| year >= 1000)?, digits / 100 % 100, digits % 100),
    }
}

/// The text that is still to be read. After a method gives `None`, it may have been left anywhere.
pub struct Scanner<'a>(pub &'a str);

impl<'a> Scanner<'a> {
    /// Reads nothing unless `read` succeeds.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = self.0;
        read(self).or_else(|| {
            self.0 = before;
            None
        })
    }

    pub fn skip(&mut self, any_of: &[char]) -> bool {
        self.0.strip_prefix(any_of).map(|rest| self.0 = rest).is_some()
    }

    pub fn spaces(&mut self) {
        self.0 = self.0.trim_start();
    }

    pub fn digit_count(&self) -> usize {
        self.0.bytes().take_while(u8::is_ascii_digit).count()
    }

    /// Takes digits, if there are as many as `widths` allows.
    pub fn digits(&mut self, widths: RangeInclusive<usize>) -> Option<i64> {
        let len = self.0.bytes().take(*widths.end()).take_while(u8::is_ascii_digit).count();
        let (taken, rest) = self.0.split_at(len);
        self.0 = rest;
        widths.contains(&len).then(|| taken.bytes().fold(0, |number, digit| number * 10 + i64::from(digit - b'0')))
    }

    fn word(&mut self) -> &'a str {
        let (word, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_alphabetic).count());
        self.0 = rest;
        word
    }

    /// The place, from 1, of the English name that a word spells or abbreviates.
    fn name(&mut self, names: &[&str]) -> Option<i64> {
        let word = self.word();
        let is_meant = |name: &&str| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        names.iter().position(is_meant).filter(|_| word.len() >= 3).map(|index| index as i64 + 1)
    }

    pub fn month(&mut self) -> Option<i64> {
        self.name(&MONTHS)
    }

    fn month_among_numbers(&mut self) -> Option<i64> {
        self.attempt(Self::gap);
        self.month()
    }

    pub fn weekday(&mut self) -> Option<i64> {
        self.name(&WEEKDAYS)
    }

    fn year(&mut self) -> Option<i64> {
        (self.digit_count() == 4).then(|| self.digits(4..=4))?
    }

    fn day(&mut self) -> Option<i64> {
        let day = (self.digit_count() <= 2).then(|| self.digits(1..=2))??;
        self.0 = ["st", "nd", "rd", "th"].iter().find_map(|ending| self.0.strip_prefix(ending)).unwrap_or(self.0);
        Some(day)
    }

    /// What stands between two parts of a date.
    fn gap(&mut self) -> Option<()> {
        let before = self.0.len();
        self.skip(&['-', '/', '.', ',']);
        self.spaces();
        (self.0.len() < before).then_some(())
    }

    fn after_gap<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.gap().and_then(|()| read(self))
    }

    /// The digits after a second's decimal mark, as whole milliseconds.
    pub fn fraction(&mut self) -> Option<i64> {
        let len = self.digit_count().min(3);
        let millis = self.digits(1..=3)? * 10_i64.pow(3 - len as u32);
        self.0 = &self.0[self.digit_count()..];
        Some(millis)
    }

    /// Whether it is PM.
    pub fn meridiem(&mut self) -> Option<bool> {
        let spelled =
            |spelling: &&str| self.0.get(..spelling.len()).is_some_and(|at| at.eq_ignore_ascii_case(spelling));
        let spelling = ["am", "a.m.", "pm", "p.m."].into_iter().find(spelled)?;
        self.0 = &self.0[spelling.len()..];
        Some(spelling.starts_with('p'))
    }

    /// Milliseconds since the midnight of UTC.
    fn time_and_zone(&mut self) -> Option<i64> {
        let is_compact = matches!(self.digit_count(), 4 | 6);
        let mut hour = self.digits(1..=2)?;
        let next = |text: &mut Self| (is_compact || text.skip(&[':'])).then(|| text.digits(2..=2))?;
        let minute = self.attempt(next);
        let second = minute.and_then(|_| self.attempt(next));
        let fraction = second.and_then(|_| self.attempt(|text| text.skip(&['.', ',']).then(|| text.fraction())?));
        let after_spaces = |text: &mut Self| {
            text.spaces();
            text.meridiem()
        };
        match self.attempt(after_spaces) {
            Some(is_pm) => hour = hour_of_day(hour, is_pm)?,
            None => drop(minute?),
        }
        let millis = clock(hour, minute.unwrap_or(0), second.unwrap_or(0))? + fraction.unwrap_or(0);
        Some(millis - self.attempt(Self::zone).unwrap_or(0))
    }

    /// A zone's offset in milliseconds: `Z`, `UTC`, `+02`, `+0200`, `GMT+02:00 (CEST)` or `+02:00[Europe/Oslo]`.
    pub fn zone(&mut self) -> Option<i64> {
        self.spaces();
        let word = self.word();
        let named =
            ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, hours)| hours * HOUR_MILLIS);
        let sign = if self.0.starts_with('-') { -1 } else { 1 };
        if !(word.is_empty() || named == Some(0)) || !self.skip(&['+', '-']) {
            return named;
        }
        let hours = self.digits(if word.is_empty() { 2 } else { 1 }..=2)?;
        let minutes = if self.skip(&[':']) || self.digit_count() > 0 { self.digits(2..=2)? } else { 0 };
        // The offset has said all, so the zone's name after it can be anything.
        self.attempt(|text| {
            text.spaces();
            match text.0.chars().next()? {
                '(' | '[' => text.0 = &text.0[text.0.find([')', ']'])? + 1..],
                _ => drop(Some(text.word()).filter(|word| word.len() >= 3)?),
            }
            Some(())
        });
        Some(sign * clock(hours, minutes, 0)?)
    }
}

pub fn hour_of_day(hour: i64, is_pm: bool) -> Option<i64> {
    (1..=12).contains(&hour).then_some(hour % 12 + 12 * i64::from(is_pm))
}

/// Milliseconds since midnight.
pub fn clock(hour: i64, minute: i64, second: i64) -> Option<i64> {
    (hour < 24 && minute < 60 && second < 60).then_some(((hour * 60 + minute) * 60 + second) * 1000)
}
