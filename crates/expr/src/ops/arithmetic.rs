//! `+`, `**`, and the functions of `Math` that take any number of arguments.

use pairdd_value::Val;

use super::{
    convert::to_number,
    float::{is_safe_integer, max, min},
    math,
    strings::join_all,
};
use crate::context::Context;

#[inline(always)]
pub fn add<'a>(cx: &Context<'a>, [a, b]: [Val<'a>; 2]) -> Option<Val<'a>> {
    match (a, b) {
        (Val::Num(a), Val::Num(b)) => Some(Val::Num(a + b)),
        (Val::Str(_), _) | (_, Val::Str(_)) => join_all(cx, &[a, b]).map(Val::str),
        // A date is a number to every other operator, but text to this one.
        (Val::Opaque(_), _) | (_, Val::Opaque(_)) => None,
        _ => Some(Val::Num(to_number(a)? + to_number(b)?)),
    }
}

/// The listed cases need no routine of V8's: their result is exact, or is one rounded operation.
#[inline]
pub fn power(base: f64, exponent: f64) -> Option<f64> {
    match exponent {
        2.0 => Some(base * base),
        1.0 => Some(base),
        0.0 => Some(1.0),
        0.5 if base > 0.0 => Some(base.sqrt()),
        _ if base.is_nan() || exponent.is_nan() => Some(f64::NAN),
        // The language differs from C's `pow` here.
        _ if base.abs() == 1.0 && exponent.is_infinite() => Some(f64::NAN),
        _ => math::POW.call(base, exponent).or_else(|| whole_power(base, exponent)),
    }
}

fn whole_power(base: f64, exponent: f64) -> Option<f64> {
    let is_small = (3.0..=64.0).contains(&exponent) && is_safe_integer(base) && is_safe_integer(exponent);
    is_small
        .then(|| (0..exponent as u32).fold(1.0, |product, _| product * base))
        .filter(|&power| is_safe_integer(power))
}

#[inline]
pub fn least(values: &[Val<'_>]) -> Option<f64> {
    values.iter().try_fold(f64::INFINITY, |least, &value| Some(min(least, to_number(value)?)))
}

#[inline]
pub fn greatest(values: &[Val<'_>]) -> Option<f64> {
    values.iter().try_fold(f64::NEG_INFINITY, |greatest, &value| Some(max(greatest, to_number(value)?)))
}

/// As V8 rounds it: the squares are scaled by the largest, and summed with Kahan's compensation.
pub fn hypot(values: &[Val<'_>]) -> Option<f64> {
    let sizes = || values.iter().map(|&value| to_number(value).map(f64::abs));
    let largest = sizes().try_fold(0.0, |largest: f64, size| Some(largest.max(size?)))?;
    if largest.is_infinite() {
        return Some(largest);
    }
    let scale = if largest == 0.0 { 1.0 } else { largest };
    let (sum, _) = sizes().flatten().map(|size| size / scale).fold((0.0, 0.0), |(sum, lost), size| {
        let term = size * size - lost;
        (sum + term, (sum + term - sum) - term)
    });
    Some(f64::sqrt(sum) * scale)
}
