//! The built-ins that read and write numbers.

use pairdd_value::Val;

use super::{
    convert::{to_integer, to_number, to_str},
    decimal::{self, quick_decimal},
    float::{is_safe_integer, to_int32, trunc},
    kernel::{apply, argument, fill},
};
use crate::{col::Col, context::Context};

/// `Number` or `parseFloat`: they agree on plain decimals, and `general` is given everything else.
#[inline(always)]
pub fn parse_column<'a>(cx: &Context<'a>, args: &[Col<'a>], general: impl Fn(Val<'a>) -> Option<f64>) -> Col<'a> {
    let col @ Col::Vals(values) = argument(args, 0) else { return apply(cx, args, |[value]| general(value)) };
    let reader = cx.focus_on(col);
    fill(
        cx,
        #[inline(always)]
        |row| {
            if let Val::Str(text) = values[row]
                && let Some(number) = quick_decimal(reader.head(text.get()), text.get().as_bytes())
            {
                return Some(number);
            }
            general(values[row])
        },
    )
}

#[inline(always)]
pub fn parse_int<'a>(cx: &Context<'a>, [value, radix]: [Val<'a>; 2]) -> Option<f64> {
    let text = to_str(cx, value)?;
    let radix = if matches!(radix, Val::Undefined) { 0 } else { to_int32(to_number(radix)?) };
    let head = cx.reader().head(text);
    if matches!(radix, 0 | 10)
        && text.as_bytes().get(usize::from(head[0] == b'-')).is_some_and(u8::is_ascii_digit)
        && let Some(number) = quick_decimal(head, text.as_bytes())
    {
        return Some(trunc(number));
    }
    decimal::parse_int(text, radix)
}

pub fn to_fixed<'a>(cx: &Context<'a>, [value, digits]: [Val<'a>; 2]) -> Option<&'a str> {
    let Val::Num(number) = value else { return None };
    let digits = u8::try_from(to_integer(digits, 0)?).ok().filter(|&digits| digits <= 100)?;
    Some(cx.arena.alloc_str(ryu_js::Buffer::new().format_to_fixed(number, digits)))
}

pub fn to_string<'a>(cx: &Context<'a>, [value, radix]: [Val<'a>; 2]) -> Option<&'a str> {
    match (value, to_integer(radix, 10)?) {
        (Val::Str(_) | Val::Bool(_), _) | (Val::Num(_), 10) => to_str(cx, value),
        (Val::Num(number), radix @ 2..=36) if is_safe_integer(number) => cx.build(|out| {
            let (magnitude, radix) = (number.abs() as u64, radix as u64);
            out.extend((number < 0.0).then_some('-'));
            for place in (0..=magnitude.checked_ilog(radix).unwrap_or(0)).rev() {
                out.push(char::from_digit((magnitude / radix.pow(place) % radix) as u32, radix as u32)?);
            }
            Some(())
        }),
        _ => None,
    }
}
