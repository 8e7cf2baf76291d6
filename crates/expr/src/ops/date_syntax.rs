//! The spellings of a date that are read natively: ISO 8601, and the commonest of those that V8 adds to it.
//!
//! ```text
//! 2031-04-09   2031-04-09T07:05:00.250+02:00   2031-04-09 07:05 UTC   2031/04/09   4/9/2031 7:05 AM
//! Wed, 09 Apr 2031 07:05:00 GMT   09/Apr/2031 07:05:00 +0000   April 9, 2031   Wed Apr 09 2031 07:05:00 GMT+0200
//! ```
//! V8 reads far more, by rules that no standard gives. Any other text falls back, as does a day that its month lacks.

use std::ops::RangeInclusive;

use super::calendar::{MONTHS, WEEKDAYS, days_in_month, from_fields};

pub enum Parsed {
    Utc(i64),
    Local(i64),
    Invalid,
}

pub fn parse(text: &str) -> Option<Parsed> {
    let mut cursor = Cursor(text.as_bytes());
    if let Some(date) = cursor.attempt(Cursor::iso_date) {
        if cursor.0.is_empty() {
            return Some(Parsed::Utc(midnight(date)?));
        }
        return if cursor.eat(b"T") { cursor.iso_time(midnight(date)?) } else { cursor.loose_time(date) };
    }
    if !text.bytes().any(|byte| byte.is_ascii_digit()) {
        return Some(Parsed::Invalid);
    }
    let date = cursor.attempt(Cursor::numeric_date).or_else(|| cursor.named_date())?;
    cursor.loose_time(date)
}

/// The year, the month from 1, and the day.
type Date = [i64; 3];

fn midnight([year, month, day]: Date) -> Option<i64> {
    let exists = (1..=12).contains(&month) && day >= 1 && (day <= 28 || day <= days_in_month(year, month - 1));
    exists.then(|| from_fields([year, month - 1, day, 0, 0, 0, 0]))
}

#[derive(Clone, Copy)]
struct Cursor<'t>(&'t [u8]);

impl Cursor<'_> {
    /// Moves on only if `read` succeeds.
    #[inline(always)]
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut copy = *self;
        read(&mut copy).inspect(|_| *self = copy)
    }

    #[inline(always)]
    fn eat<const N: usize>(&mut self, mark: &[u8; N]) -> bool {
        self.0.strip_prefix(mark).map(|rest| self.0 = rest).is_some()
    }

    #[inline(always)]
    fn expect<const N: usize>(&mut self, mark: &[u8; N]) -> Option<&mut Self> {
        self.eat(mark).then_some(self)
    }

    /// A whole run of digits, of one of the given lengths.
    #[inline(always)]
    fn number(&mut self, lengths: RangeInclusive<usize>) -> Option<i64> {
        let (mut len, mut number) = (0, 0);
        while let Some(digit @ b'0'..=b'9') = self.0.get(len).filter(|_| len <= *lengths.end()) {
            (len, number) = (len + 1, number * 10 + i64::from(digit - b'0'));
        }
        self.0 = &self.0[len..];
        lengths.contains(&len).then_some(number)
    }

    /// The position of the word among `names`, which it spells whole or by the first three letters.
    fn name(&mut self, names: &[&str]) -> Option<i64> {
        let (word, rest) = self.0.split_at(self.0.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
        let spells = |name: &&str| [&name[..3], name].iter().any(|name| word.eq_ignore_ascii_case(name.as_bytes()));
        names.iter().position(spells).map(|position| position as i64).inspect(|_| self.0 = rest)
    }

    #[inline(always)]
    fn iso_date(&mut self) -> Option<Date> {
        Some([self.number(4..=4)?, self.expect(b"-")?.number(2..=2)?, self.expect(b"-")?.number(2..=2)?])
    }

    fn numeric_date(&mut self) -> Option<Date> {
        if let Some(year) = self.attempt(|cursor| cursor.number(4..=4)) {
            return Some([year, self.expect(b"/")?.number(1..=2)?, self.expect(b"/")?.number(1..=2)?]);
        }
        let (month, day) = (self.number(1..=2)?, self.expect(b"/")?.number(1..=2)?);
        Some([self.expect(b"/")?.number(4..=4)?, month, day])
    }

    fn named_date(&mut self) -> Option<Date> {
        if self.name(&WEEKDAYS).is_some() {
            self.eat(b",");
            self.expect(b" ")?;
        }
        if let Some(month) = self.name(&MONTHS) {
            let day = self.expect(b" ")?.number(1..=2)?;
            self.eat(b",");
            return Some([self.expect(b" ")?.number(4..=4)?, month + 1, day]);
        }
        let day = self.number(1..=2)?;
        let mark = *self.0.first().filter(|mark| matches!(mark, b' ' | b'/'))?;
        let month = self.expect(&[mark])?.name(&MONTHS)?;
        Some([self.expect(&[mark])?.number(4..=4)?, month + 1, day])
    }

    /// The hours, and the milliseconds past them.
    #[inline(always)]
    fn clock(&mut self, hour_digits: RangeInclusive<usize>) -> Option<(i64, i64)> {
        let hours = self.number(hour_digits).filter(|&hours| hours < 24)?;
        let mut millis = self.expect(b":")?.sixtieths()? * 60_000;
        if self.eat(b":") {
            millis += self.sixtieths()? * 1000;
            if self.eat(b".") {
                let before = self.0.len();
                let fraction = self.number(1..=9)?;
                millis += match before - self.0.len() {
                    3 => fraction,
                    digits => fraction * 1000 / 10i64.pow(digits as u32),
                };
            }
        }
        Some((hours, millis))
    }

    #[inline(always)]
    fn sixtieths(&mut self) -> Option<i64> {
        self.number(2..=2).filter(|&count| count < 60)
    }

    /// `+02:00` or `+0200`, in milliseconds.
    fn offset(&mut self) -> Option<i64> {
        let sign = if self.eat(b"+") { 1 } else { self.expect(b"-").map(|_| -1)? };
        let (hours, minutes) = match self.attempt(|cursor| cursor.number(4..=4)) {
            Some(both) => (both / 100, both % 100),
            None => (self.number(2..=2)?, self.expect(b":")?.number(2..=2)?),
        };
        (hours < 24 && minutes < 60).then_some(sign * (hours * 60 + minutes) * 60_000)
    }

    #[inline(always)]
    fn iso_time(&mut self, midnight: i64) -> Option<Parsed> {
        let (hours, millis) = self.clock(2..=2)?;
        let time = midnight + hours * 3_600_000 + millis;
        match self.0 {
            b"" => Some(Parsed::Local(time)),
            b"Z" => Some(Parsed::Utc(time)),
            _ => self.offset().filter(|_| self.0.is_empty()).map(|offset| Parsed::Utc(time - offset)),
        }
    }

    fn loose_time(&mut self, date: Date) -> Option<Parsed> {
        // V8 takes a small year for a day, or for one of this century.
        let midnight = midnight(date).filter(|_| date[0] >= 1000)?;
        if self.0.is_empty() {
            return Some(Parsed::Local(midnight));
        }
        self.eat(b",");
        let (mut hours, millis) = self.expect(b" ")?.clock(1..=2)?;
        let is_afternoon = self.eat(b" PM") || self.eat(b" pm");
        let has_half = is_afternoon || self.eat(b" AM") || self.eat(b" am");
        if has_half {
            hours = Some(hours).filter(|hours| (1..=12).contains(hours))? % 12 + 12 * i64::from(is_afternoon);
        }
        let time = midnight + hours * 3_600_000 + millis;
        match self.0 {
            b"" => return Some(Parsed::Local(time)),
            b"Z" if !has_half => return Some(Parsed::Utc(time)),
            b" Z" | b" GMT" | b" UTC" => return Some(Parsed::Utc(time)),
            _ => {}
        }
        let _ = self.eat(b" GMT") || self.eat(b" UTC") || self.eat(b" ");
        self.offset().filter(|_| self.0.is_empty()).map(|offset| Parsed::Utc(time - offset))
    }
}
