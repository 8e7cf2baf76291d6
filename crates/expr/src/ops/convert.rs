//! JavaScript's conversions between types.

use pairdd_value::{Field, Val, tag};

use super::{decimal, opaque::time_of};
use crate::{context::Context, limits::MAX_STRING_BYTES};

#[inline(always)]
pub fn text(value: Val<'_>) -> Option<&str> {
    if let Val::Str(text) = value { Some(text.get()) } else { None }
}

#[inline(always)]
pub fn items<'a>(value: Val<'a>) -> Option<&'a [Val<'a>]> {
    if let Val::Arr(items) = value { Some(items.get()) } else { None }
}

#[inline(always)]
pub fn fields<'a>(value: Val<'a>) -> Option<&'a [Field<'a>]> {
    if let Val::Obj(fields) = value { Some(fields.get()) } else { None }
}

/// Whether it is a primitive that the evaluator computes with.
#[inline(always)]
pub fn is_primitive(value: Val<'_>) -> bool {
    matches!(value, Val::Undefined | Val::Null | Val::Bool(_) | Val::Num(_) | Val::Str(_))
}

#[inline(always)]
pub fn truthy(value: Val<'_>) -> Option<bool> {
    if let Val::Str(text) = value {
        return Some(!text.get().is_empty());
    }
    Some(match value {
        Val::Undefined | Val::Null => false,
        Val::Bool(truth) => truth,
        Val::Num(number) => number.abs() > 0.0,
        Val::Opaque(encoding) if encoding.get()[1] == tag::kind::BIGINT => return None,
        _ => true,
    })
}

pub fn type_of(value: Val<'_>) -> Option<&'static str> {
    Some(match value {
        Val::Undefined => "undefined",
        Val::Bool(_) => "boolean",
        Val::Num(_) => "number",
        Val::Str(_) => "string",
        Val::Null | Val::Arr(_) | Val::Obj(_) => "object",
        Val::Opaque(encoding) if encoding.get()[1] > tag::kind::BIGINT => "object",
        Val::Opaque(_) | Val::FallBack => return None,
    })
}

#[inline(always)]
pub fn to_number(value: Val<'_>) -> Option<f64> {
    match value {
        Val::Num(number) => Some(number),
        Val::Str(text) => decimal::parse(text.get()),
        Val::Undefined => Some(f64::NAN),
        Val::Null => Some(0.0),
        Val::Bool(truth) => Some(f64::from(truth)),
        _ => time_of(value),
    }
}

/// `ToIntegerOrInfinity`, saturated far past any length. An undefined value gives `default`.
#[inline(always)]
pub fn to_integer(value: Val<'_>, default: i64) -> Option<i64> {
    if matches!(value, Val::Undefined) { Some(default) } else { Some(to_number(value)? as i64) }
}

/// A position in something of length `len`, counted from the end if negative.
#[inline(always)]
pub fn relative(position: i64, len: usize) -> usize {
    let len = len as i64;
    (if position < 0 { (len + position).max(0) } else { position.min(len) }) as usize
}

/// `String(value)`. Not for use inside [`Context::build`].
#[inline(always)]
pub fn to_str<'a>(cx: &Context<'a>, value: Val<'a>) -> Option<&'a str> {
    text(value).or_else(|| other_to_str(cx, value))
}

#[inline(never)]
fn other_to_str<'a>(cx: &Context<'a>, value: Val<'a>) -> Option<&'a str> {
    cx.build(|out| push_value(out, value))
}

/// Appends `String(value)`.
#[inline]
pub fn push_value(out: &mut String, value: Val<'_>) -> Option<()> {
    match value {
        Val::Str(text) => return push_str(out, text.get()),
        Val::Num(number) => decimal::push(out, number),
        Val::Undefined => out.push_str("undefined"),
        Val::Null => out.push_str("null"),
        Val::Bool(truth) => out.push_str(if truth { "true" } else { "false" }),
        _ => return None,
    }
    Some(())
}

/// Appends `text`, unless that makes the string too long.
#[inline]
pub fn push_str(out: &mut String, text: &str) -> Option<()> {
    (out.len() + text.len() <= MAX_STRING_BYTES).then(|| out.push_str(text))
}
