//! Equality and order.

use std::cmp::Ordering;

use pairdd_value::Val;
use wide::u8x16;

use super::{
    convert::{is_primitive, to_number},
    kernel::{apply, argument, fill},
    utf16,
};
use crate::{col::Col, context::Context};

/// Whether `equal` gives `wanted`, for each row.
#[inline(always)]
pub fn equality<'a>(
    cx: &Context<'a>,
    args: &[Col<'a>],
    wanted: bool,
    equal: impl Fn(Val<'a>, Val<'a>) -> Option<bool>,
) -> Col<'a> {
    // Against a short literal, comparing sixteen bytes leaves the processor no branch on the length to guess wrong.
    if let (col @ Col::Vals(values), Col::Const(literal @ Val::Str(text))) = (argument(args, 0), argument(args, 1))
        && let len @ ..=16 = text.get().len()
    {
        if let Some(truths) = (len == 0).then(|| emptiness(cx, col, wanted)).flatten() {
            return truths;
        }
        let reader = cx.focus_on(col);
        let (expected, mask) = (u8x16::from_array(reader.head(text.get())), (1 << len) - 1);
        return fill(
            cx,
            #[inline(always)]
            |row| match values[row] {
                Val::Str(text) => {
                    let same = u8x16::from_array(reader.head(text.get())).simd_eq(expected).to_bitmask();
                    Some(((same & mask == mask) & (text.get().len() == len)) == wanted)
                }
                other => Some(equal(other, literal)? == wanted),
            },
        );
    }
    apply(
        cx,
        args,
        #[inline(always)]
        |[a, b]| Some(equal(a, b)? == wanted),
    )
}

/// Whether being empty is `wanted`, for each row, if all the rows are strings.
pub fn emptiness<'a>(cx: &Context<'a>, col: Col<'a>, wanted: bool) -> Option<Col<'a>> {
    let Col::Vals(values) = col else { return None };
    let truths = cx.arena.alloc_slice_fill_copy(values.len(), false);
    for (truth, value) in truths.iter_mut().zip(values) {
        let Val::Str(text) = value else { return None };
        *truth = text.get().is_empty() == wanted;
    }
    Some(Col::Bools(truths))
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
        (Val::Opaque(_), _) | (_, Val::Opaque(_)) => None,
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
