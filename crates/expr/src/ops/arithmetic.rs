//! Arithmetic and `Math`, where Rust's own differs from JavaScript's or is slow.

use pairdd_value::Val;

use super::{convert::to_number, number::is_safe_integer, strings::join_all};
use crate::context::Context;

/// From here on every float is a whole number.
const ALL_WHOLE: f64 = (1u64 << 52) as f64;

#[inline(always)]
pub fn add<'a>(cx: &Context<'a>, [a, b]: [Val<'a>; 2]) -> Option<Val<'a>> {
    match (a, b) {
        (Val::Num(a), Val::Num(b)) => Some(Val::Num(a + b)),
        (Val::Str(_), _) | (_, Val::Str(_)) => join_all(cx, &[a, b]).map(Val::str),
        _ => Some(Val::Num(to_number(a)? + to_number(b)?)),
    }
}

#[inline(always)]
pub fn to_int32(number: f64) -> i32 {
    let wrapped = if number.abs() < ALL_WHOLE { number } else { number % 4_294_967_296.0 };
    wrapped as i64 as i32
}

#[inline(always)]
pub fn to_uint32(number: f64) -> u32 {
    to_int32(number) as u32
}

#[inline(always)]
pub fn remainder(a: f64, b: f64) -> f64 {
    let (dividend, divisor) = (a as i64, b as i64);
    if dividend as f64 == a && divisor as f64 == b && divisor > 0 && a.abs().max(b) < ALL_WHOLE {
        return ((dividend % divisor) as f64).copysign(a);
    }
    a % b
}

/// Only the cases on which every version of V8 agrees, because the result is exact or is one rounded operation.
#[inline]
pub fn power(base: f64, exponent: f64) -> Option<f64> {
    match exponent {
        2.0 => Some(base * base),
        1.0 => Some(base),
        0.0 => Some(1.0),
        0.5 if base > 0.0 => Some(base.sqrt()),
        _ if base.is_nan() || exponent.is_nan() => Some(f64::NAN),
        3.0..=64.0 if is_safe_integer(base) && is_safe_integer(exponent) => {
            Some((0..exponent as u32).fold(1.0, |product, _| product * base)).filter(|&power| is_safe_integer(power))
        }
        _ => None,
    }
}

/// The standard `trunc` is a library call on processors without SSE4.1, which the build cannot assume.
#[inline(always)]
pub fn trunc(number: f64) -> f64 {
    if number.abs() < ALL_WHOLE { (number as i64 as f64).copysign(number) } else { number }
}

#[inline(always)]
pub fn floor(number: f64) -> f64 {
    let whole = trunc(number);
    whole - f64::from(whole > number)
}

/// Halves go up.
#[inline(always)]
pub fn round(number: f64) -> f64 {
    let ceiling = -floor(-number);
    ceiling - f64::from(ceiling - 0.5 > number)
}

#[inline]
pub fn least(values: &[Val<'_>]) -> Option<f64> {
    values.iter().try_fold(f64::INFINITY, |least, &value| Some(min(least, to_number(value)?)))
}

#[inline]
pub fn greatest(values: &[Val<'_>]) -> Option<f64> {
    values.iter().try_fold(f64::NEG_INFINITY, |greatest, &value| Some(-min(-greatest, -to_number(value)?)))
}

/// NaN wins, and `-0` is less than `0`.
#[inline(always)]
fn min(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() {
        return f64::NAN;
    }
    let (left, right) = (if a < b { a } else { b }, if b < a { b } else { a });
    f64::from_bits(left.to_bits() | right.to_bits())
}
