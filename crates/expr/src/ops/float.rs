//! Operations on numbers, where Rust's own differ from JavaScript's or are slow.

pub const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;
/// From here on every float is a whole number.
const ALL_WHOLE: f64 = (1u64 << 52) as f64;

#[inline]
pub fn is_safe_integer(number: f64) -> bool {
    number.abs() <= MAX_SAFE_INTEGER as f64 && trunc(number) == number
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

/// NaN wins, and `-0` is less than `0`.
#[inline(always)]
pub fn min(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() {
        return f64::NAN;
    }
    let (left, right) = (if a < b { a } else { b }, if b < a { b } else { a });
    f64::from_bits(left.to_bits() | right.to_bits())
}

#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    -min(-a, -b)
}
