//! Dates by a `strftime` pattern. `ts/files/columns.ts` refuses any directive that is not read here.

use super::date::{Scanner, clock, hour_of_day};
use crate::calendar::{DAY_MILLIS, day_number};

/// JavaScript's dates end here.
const MAX_MILLIS: i64 = 8_640_000_000_000_000;

/// What a pattern leaves out is that of the first moment of 1970.
#[derive(Default)]
struct Parts {
    year: Option<i64>,
    month: Option<i64>,
    day: Option<i64>,
    day_of_year: Option<i64>,
    hour: i64,
    is_pm: Option<bool>,
    minute: i64,
    second: i64,
    millis: i64,
    offset: i64,
    since_1970: Option<i64>,
}

/// Milliseconds since 1970.
pub fn parse(text: &str, pattern: &str) -> Option<i64> {
    let (mut text, mut parts) = (Scanner(text), Parts::default());
    parts.read(&mut text, pattern.trim()).filter(|()| text.0.is_empty())?;
    if let Some(millis) = parts.since_1970 {
        return Some(millis + parts.millis * if millis < 0 { -1 } else { 1 }).filter(|all| all.abs() <= MAX_MILLIS);
    }
    let year = parts.year.unwrap_or(1970);
    let days = match parts.day_of_year {
        Some(day) => {
            Some(day_number(year, 1, 1)? + day - 1).filter(|&days| day > 0 && Some(days) <= day_number(year, 12, 31))?
        }
        None => day_number(year, parts.month.unwrap_or(1), parts.day.unwrap_or(1))?,
    };
    let hour = parts.is_pm.map_or(Some(parts.hour), |is_pm| hour_of_day(parts.hour, is_pm))?;
    Some(days * DAY_MILLIS + clock(hour, parts.minute, parts.second)? + parts.millis - parts.offset)
}

impl Parts {
    fn read(&mut self, text: &mut Scanner, pattern: &str) -> Option<()> {
        let mut pattern = pattern.chars();
        while let Some(character) = pattern.next() {
            match character {
                // Flags and widths say how to pad, which does not matter to a reader.
                '%' => {
                    let rest = pattern.as_str();
                    let directive =
                        pattern.find(|character| !matches!(character, '-' | '_' | ':' | '.' | '0'..='9'))?;
                    if !rest.starts_with('.') || text.skip(&['.']) {
                        self.read_directive(text, directive)?;
                    }
                }
                _ if character.is_whitespace() => text.spaces(),
                _ => text.skip(&[character]).then_some(())?,
            }
        }
        Some(())
    }

    fn read_directive(&mut self, text: &mut Scanner, directive: char) -> Option<()> {
        if directive != '%' {
            text.spaces();
        }
        match directive {
            'Y' => self.year = Some(text.digits(4..=4)?),
            // As POSIX has it, 69 is 1969 and 68 is 2068.
            'y' => self.year = Some(text.digits(2..=2).map(|year| year + if year < 69 { 2000 } else { 1900 })?),
            'm' => self.month = Some(text.digits(1..=2)?),
            'b' | 'B' | 'h' => self.month = Some(text.month()?),
            'd' | 'e' => self.day = Some(text.digits(1..=2)?),
            'j' => self.day_of_year = Some(text.digits(1..=3)?),
            'a' | 'A' => drop(text.weekday()?),
            'H' | 'k' => self.hour = text.digits(1..=2)?,
            'I' | 'l' => self.hour = text.digits(1..=2).filter(|hour| (1..=12).contains(hour))?,
            'p' | 'P' => self.is_pm = Some(text.meridiem()?),
            'M' => self.minute = text.digits(1..=2)?,
            'S' => self.second = text.digits(1..=2)?,
            'f' | 'L' | 'N' | 'g' => self.millis = text.fraction()?,
            'z' | 'Z' => self.offset = text.zone()?,
            's' | 'Q' => {
                let unit = if directive == 's' { 1000 } else { 1 } * if text.skip(&['-']) { -1 } else { 1 };
                self.since_1970 = Some(text.digits(1..=16)?.checked_mul(unit).filter(|all| all.abs() <= MAX_MILLIS)?);
            }
            'F' => self.read(text, "%Y-%m-%d")?,
            'D' => self.read(text, "%m/%d/%y")?,
            'T' | 'X' => self.read(text, "%H:%M:%S")?,
            'R' => self.read(text, "%H:%M")?,
            'r' => self.read(text, "%I:%M:%S %p")?,
            'n' | 't' => {}
            '%' => text.skip(&['%']).then_some(())?,
            _ => return None,
        }
        Some(())
    }
}

/// The common patterns that read `text`.
pub fn guesses(text: &str) -> impl Iterator<Item = String> {
    const DAYS: [&str; 13] = [
        "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%y", "%d %b %y", "%b %d", "%Y-%m", "%m/%Y",
        "%b %Y", "%Y", "",
    ];
    const TIMES: [&str; 6] = ["", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p"];
    let since_1970 = match text.len() {
        9 | 10 => Some("%s".to_owned()),
        12 | 13 => Some("%Q".to_owned()),
        _ => None,
    };
    let patterns = DAYS.iter().flat_map(|day| TIMES.iter().map(move |time| format!("{day}{time}").trim().to_owned()));
    patterns.chain(since_1970).filter(move |pattern| parse(text, pattern).is_some())
}
