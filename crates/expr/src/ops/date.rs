//! `Date`. Outside the bytecode's heap a date never changes, and is held in its encoding.

use std::fmt::Write;

use pairdd_value::Val;

use super::{
    calendar::{self, Fields, MONTHS, WEEKDAYS},
    convert::{text, to_number},
    date_syntax::{self, Parsed},
    float::trunc,
    opaque::{date, time_of},
};
use crate::context::Context;

const MAX_TIME: f64 = 8.64e15;
/// Up to these, no sum of the fields is rounded, so the order in which V8 adds them cannot matter.
const MAX_FIELDS: [f64; 7] = [2e4, 2e5, 1e7, 2e8, 1e10, 1e12, 1e15];

/// Positions in [`Fields`], and one more for the day of the week.
pub mod field {
    pub const YEAR: usize = 0;
    pub const MONTH: usize = 1;
    pub const DATE: usize = 2;
    pub const HOURS: usize = 3;
    pub const MINUTES: usize = 4;
    pub const SECONDS: usize = 5;
    pub const MILLISECONDS: usize = 6;
    pub const WEEKDAY: usize = 7;
}

pub const LOCAL: bool = true;
pub const UTC: bool = false;

/// `TimeClip`
#[inline(always)]
pub fn clip(time: f64) -> f64 {
    if time.abs() <= MAX_TIME { trunc(time) + 0.0 } else { f64::NAN }
}

/// What a clock in the zone shows at a valid time.
#[inline(always)]
fn wall_time(cx: &Context<'_>, time: f64, is_local: bool) -> Option<i64> {
    Some(if is_local { time + cx.zone()?.offset_at(time)? } else { time } as i64)
}

/// The time at which a clock in the zone shows `fields`, after `args` have replaced those from `first` on.
fn compose(cx: &Context<'_>, mut fields: Fields, first: usize, args: &[Val<'_>], is_local: bool) -> Option<f64> {
    let mut is_valid = true;
    for (at, &arg) in (first..fields.len()).zip(args) {
        let number = to_number(arg)?;
        is_valid &= number.is_finite();
        fields[at] = Some(number).filter(|number| !number.is_finite() || number.abs() <= MAX_FIELDS[at])? as i64;
    }
    if !is_valid {
        return Some(f64::NAN);
    }
    let wall = calendar::from_fields(fields) as f64;
    Some(clip(if is_local { cx.zone()?.to_utc(wall)? } else { wall }))
}

/// `Date.UTC(...)`, or the time of `new Date(year, month, ...)`.
pub fn from_parts(cx: &Context<'_>, args: &[Val<'_>], is_local: bool) -> Option<f64> {
    let year = trunc(to_number(*args.first()?)?);
    let mut parts = [Val::Num(if (0.0..=99.0).contains(&year) { year + 1900.0 } else { year }); 7];
    let count = args.len().min(parts.len());
    parts[1..count].copy_from_slice(&args[1..count]);
    compose(cx, [0, 0, 1, 0, 0, 0, 0], field::YEAR, &parts[..count], is_local)
}

#[inline]
pub fn parse(cx: &Context<'_>, [value]: [Val<'_>; 1]) -> Option<f64> {
    if matches!(value, Val::Undefined | Val::Null) {
        return Some(f64::NAN);
    }
    match date_syntax::parse(text(value)?)? {
        Parsed::Utc(time) => Some(time as f64),
        Parsed::Local(wall) => cx.zone()?.to_utc(wall as f64),
        Parsed::Invalid => Some(f64::NAN),
    }
}

#[inline]
pub fn construct<'a>(cx: &Context<'a>, args: &[Val<'a>]) -> Option<Val<'a>> {
    let time = match *args {
        [value @ Val::Str(_)] => parse(cx, [value])?,
        [value] => clip(to_number(value)?),
        _ => from_parts(cx, args, LOCAL)?,
    };
    Some(date(time, cx.arena))
}

#[inline(always)]
pub fn get<const FIELD: usize, const IS_LOCAL: bool>(cx: &Context<'_>, [value]: [Val<'_>; 1]) -> Option<f64> {
    let time = time_of(value)?;
    if time.is_nan() {
        return Some(time);
    }
    let wall = wall_time(cx, time, IS_LOCAL)?;
    Some(calendar::to_fields(wall).get(FIELD).copied().unwrap_or_else(|| calendar::weekday(wall)) as f64)
}

/// The time after a setter, such as `setHours(0, 0, 0, 0)`. It takes the fields up to the day, or up to the last.
pub fn set(cx: &Context<'_>, time: f64, first: usize, args: &[Val<'_>], is_local: bool) -> Option<f64> {
    let most = if first <= field::DATE { field::HOURS } else { field::WEEKDAY } - first;
    let time = Some(time).filter(|time| !time.is_nan() && !args.is_empty())?;
    let fields = calendar::to_fields(wall_time(cx, time, is_local)?);
    compose(cx, fields, first, &args[..args.len().min(most)], is_local)
}

pub fn timezone_offset(cx: &Context<'_>, [value]: [Val<'_>; 1]) -> Option<f64> {
    // Versions of V8 differ on an offset with seconds, as a zone had before standard time.
    let offset = cx.zone()?.offset_at(valid_time(value)?).filter(|offset| offset % 60_000.0 == 0.0)?;
    Some(0.0 - offset / 60_000.0)
}

fn valid_time(value: Val<'_>) -> Option<f64> {
    time_of(value).filter(|time| !time.is_nan())
}

#[inline]
pub fn to_iso_string<'a>(cx: &Context<'a>, [value]: [Val<'a>; 1]) -> Option<&'a str> {
    let time = valid_time(value)?;
    cx.build(|out| {
        calendar::push_iso(out, time as i64);
        Some(())
    })
}

/// `toDateString` in local time, or else `toUTCString`.
pub fn to_words<'a, const IS_LOCAL: bool>(cx: &Context<'a>, [value]: [Val<'a>; 1]) -> Option<&'a str> {
    let wall = wall_time(cx, valid_time(value)?, IS_LOCAL)?;
    let [year @ 0..=9999, month, day, hours, minutes, seconds, _] = calendar::to_fields(wall) else { return None };
    let (weekday, month) = (&WEEKDAYS[calendar::weekday(wall) as usize][..3], &MONTHS[month as usize][..3]);
    cx.build(|out| {
        match IS_LOCAL {
            true => write!(out, "{weekday} {month} {day:02} {year:04}"),
            false => write!(out, "{weekday}, {day:02} {month} {year:04} {hours:02}:{minutes:02}:{seconds:02} GMT"),
        }
        .ok()
    })
}
