//! Equality and order.

use std::cmp::Ordering;

use pairdd_value::Val;

use super::{
    convert::{is_primitive, to_number},
    kernel::{apply, argument, fill},
    utf16,
};
use crate::{col::Col, context::Context, simd::low_bits};

/// Whether `equal` gives `wanted`, for each row.
#[inline(always)]
pub fn equality<'a>(
    cx: &Context<'a>,
    args: &[Col<'a>],
    wanted: bool,
    equal: impl Fn(Val<'a>, Val<'a>) -> Option<bool>,
) -> Col<'a> {
    // Against a short literal, comparing whole words leaves the processor no branch on the length to guess wrong.
    if let (col @ Col::Vals(values), Col::Const(literal @ Val::Str(text))) = (argument(args, 0), argument(args, 1))
        && let len @ ..=16 = text.get().len()
    {
        let reader = cx.reader(col);
        let head = |text| u128::from_le_bytes(reader.head(text));
        let mask = u128::from(low_bits(8 * len)) | u128::from(low_bits((8 * len).saturating_sub(64))) << 64;
        let expected = head(text.get());
        return fill(cx, |row| match values[row] {
            Val::Str(text) => {
                let differences = ((head(text.get()) ^ expected) & mask) | (text.get().len() ^ len) as u128;
                Some((differences == 0) == wanted)
            }
            other => Some(equal(other, literal)? == wanted),
        });
    }
    apply(cx, args, |[a, b]| Some(equal(a, b)? == wanted))
}

#[inline(always)]
pub fn strict(a: Val<'_>, b: Val<'_>) -> Option<bool> {
    match (a, b) {
        (Val::Num(a), Val::Num(b)) => Some(a == b),
        (Val::Str(a), Val::Str(b)) => Some(a == b),
        (Val::Bool(a), Val::Bool(b)) => Some(a == b),
        (Val::Undefined, Val::Undefined) | (Val::Null, Val::Null) => Some(true),
        _ => (is_primitive(a) || is_primitive(b)).then_some(false),
    }
}

#[inline(always)]
pub fn loose(a: Val<'_>, b: Val<'_>) -> Option<bool> {
    match (a, b) {
        (other, Val::Undefined | Val::Null) | (Val::Undefined | Val::Null, other) => {
            Some(matches!(other, Val::Undefined | Val::Null))
        }
        (Val::Str(a), Val::Str(b)) => Some(a == b),
        _ => Some(to_number(a)? == to_number(b)?),
    }
}

/// One of `<`, `<=`, `>` and `>=`, given as its test of numbers and its test of the order of strings.
#[inline(always)]
pub fn relation(
    a: Val<'_>,
    b: Val<'_>,
    numbers: impl Fn(f64, f64) -> bool,
    strings: impl Fn(Ordering) -> bool,
) -> Option<bool> {
    match (a, b) {
        (Val::Num(a), Val::Num(b)) => Some(numbers(a, b)),
        (Val::Str(a), Val::Str(b)) => Some(strings(utf16::compare(a.get(), b.get()))),
        _ => Some(numbers(to_number(a)?, to_number(b)?)),
    }
}
