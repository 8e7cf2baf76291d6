//! The proleptic Gregorian calendar, in days and milliseconds since 1970.

pub const DAY_MILLIS: i64 = 86_400_000;
pub const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub const WEEKDAYS: [&str; 7] = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

/// The calendar repeats after 400 years.
const CYCLE_DAYS: i64 = 146_097;
/// From 1 March of the year 0, where years are counted from so that a leap day comes last, to 1970.
const EPOCH_DAYS: i64 = 719_468;
/// The milliseconds in an hour, a minute, a second and a millisecond.
const TIME_UNITS: [i64; 4] = [3_600_000, 60_000, 1000, 1];

/// The year, the month from 0, the day from 1, and the hours, minutes, seconds and milliseconds.
pub type Fields = [i64; 7];

pub fn days_in_month(year: i64, month: i64) -> i64 {
    month_start(year, month + 1) - month_start(year, month)
}

/// A month past either end of the year carries over.
#[inline]
fn month_start(year: i64, month: i64) -> i64 {
    let months = year * 12 + month - 2;
    let (year, month) = (months.div_euclid(12), months.rem_euclid(12));
    let (cycle, year) = (year.div_euclid(400), year.rem_euclid(400));
    cycle * CYCLE_DAYS + year * 365 + year / 4 - year / 100 + (153 * month + 2) / 5 - EPOCH_DAYS
}

/// Any field may be out of its range, and carries over.
#[inline]
pub fn from_fields(fields: Fields) -> i64 {
    let [year, month, day, time @ ..] = fields;
    let time: i64 = time.iter().zip(TIME_UNITS).map(|(count, unit)| count * unit).sum();
    (month_start(year, month) + day - 1) * DAY_MILLIS + time
}

#[inline(always)]
pub fn to_fields(millis: i64) -> Fields {
    let (days, time) = (millis.div_euclid(DAY_MILLIS) + EPOCH_DAYS, millis.rem_euclid(DAY_MILLIS));
    let (cycle, day) = (days.div_euclid(CYCLE_DAYS), days.rem_euclid(CYCLE_DAYS));
    let century = (4 * day + 3) / CYCLE_DAYS;
    let day = day - century * CYCLE_DAYS / 4;
    let year = (4 * day + 3) / 1461;
    let day = day - year * 1461 / 4;
    let month = (5 * day + 2) / 153;
    let year = cycle * 400 + century * 100 + year + i64::from(month >= 10);
    let day = day - (153 * month + 2) / 5 + 1;
    [year, (month + 2) % 12, day, time / 3_600_000, time / 60_000 % 60, time / 1000 % 60, time % 1000]
}

/// Sunday is 0.
#[inline(always)]
pub fn weekday(millis: i64) -> i64 {
    (millis.div_euclid(DAY_MILLIS) + 4).rem_euclid(7)
}

/// Appends a time as `toISOString` gives it.
pub fn push_iso(out: &mut String, millis: i64) {
    let [year, month, day, hours, minutes, seconds, millis] = to_fields(millis);
    if (0..=9999).contains(&year) {
        push_digits::<4>(out, year);
    } else {
        out.push(if year < 0 { '-' } else { '+' });
        push_digits::<6>(out, year.abs());
    }
    for (mark, field) in [('-', month + 1), ('-', day), ('T', hours), (':', minutes), (':', seconds)] {
        out.push(mark);
        push_digits::<2>(out, field);
    }
    out.push('.');
    push_digits::<3>(out, millis);
    out.push('Z');
}

#[inline(always)]
fn push_digits<const N: u32>(out: &mut String, number: i64) {
    out.extend((0..N).rev().map(|place| char::from(b'0' + (number as u32 / 10u32.pow(place) % 10) as u8)));
}
