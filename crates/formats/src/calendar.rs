//! Dates in the proleptic Gregorian calendar, as JavaScript counts them.

pub const DAY_MILLIS: i64 = 86_400_000;

fn days_in_month(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// Days from 1970 to the first day of `year`.
fn year_start(year: i64) -> i64 {
    365 * (year - 1970) + (year - 1969).div_euclid(4) - (year - 1901).div_euclid(100) + (year - 1601).div_euclid(400)
}

/// Days since 1970, if there is such a date. The year is from 0 to 9999.
#[inline]
pub fn day_number(year: i64, month: i64, day: i64) -> Option<i64> {
    let exists = (1..=12).contains(&month) && day >= 1 && (day <= 28 || day <= days_in_month(year, month));
    // Years that start in March have their leap day last. One cycle of 400 more keeps them positive.
    let (year, month) = ((year + 400 - i64::from(month <= 2)) as u32, ((month + 9) % 12) as u32);
    let days = || 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5;
    exists.then(|| i64::from(days()) + day - 1 - 719_468 - 146_097)
}

/// As `toISOString` gives it.
pub fn iso_string(millis: i64) -> String {
    let (days, time) = (millis.div_euclid(DAY_MILLIS), millis.rem_euclid(DAY_MILLIS));
    let mut year = 1971 + (days * 400).div_euclid(146_097);
    while year_start(year) > days {
        year -= 1;
    }
    let (mut month, mut day) = (1, days - year_start(year) + 1);
    while day > days_in_month(year, month) {
        day -= days_in_month(year, month);
        month += 1;
    }
    let year = if (0..=9999).contains(&year) { format!("{year:04}") } else { format!("{year:+07}") };
    let (hour, minute, second, milli) = (time / 3_600_000, time / 60_000 % 60, time / 1000 % 60, time % 1000);
    format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}Z")
}
