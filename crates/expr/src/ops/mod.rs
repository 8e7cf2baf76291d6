//! The operators and built-in functions, by name.

mod arithmetic;
mod arrays;
mod case;
mod compare;
pub mod convert;
pub mod kernel;
pub mod member;
pub mod number;
pub mod objects;
pub mod replace;
pub mod split;
mod strings;
pub mod utf16;

use std::cmp::Ordering;

use pairdd_value::Val;

use self::{
    arithmetic::{to_int32, to_uint32},
    convert::{to_number, to_str},
    kernel::{apply, apply_all},
};
use crate::{col::Col, context::Context, demand::Demand, json, node::Combine, spec::Expr};

/// Computes a column from the columns of its arguments.
pub type Kernel = for<'a> fn(&Context<'a>, &[Col<'a>]) -> Col<'a>;

/// A kernel from a function of one row's arguments.
macro_rules! rows {
    (|$($arg:ident),+| $body:expr) => { |cx, args| apply(cx, args, #[inline(always)] |[$($arg),+]| $body) };
    ($function:path) => { |cx, args| apply(cx, args, #[inline(always)] |values| $function(cx, values)) };
    (..$function:path) => { |cx, args| apply_all(cx, args, |values| $function(cx, values)) };
}

/// A kernel from an expression over arguments that are converted to numbers.
macro_rules! numeric {
    (|$($arg:ident),+| $body:expr) => {
        rows!(|$($arg),+| {
            $(let $arg = to_number($arg)?;)+
            Some($body)
        })
    };
}

/// The kernel for an operator, a built-in, or one of the few operations that lowering introduces.
pub fn find(name: &str) -> Option<Kernel> {
    operator(name).or_else(|| global(name)).or_else(|| math(name)).or_else(|| method(name))
}

fn operator(name: &str) -> Option<Kernel> {
    Some(match name {
        "!" => rows!(|a| Some(!convert::truthy(a)?)),
        "typeof" => rows!(|a| convert::type_of(a)),
        "negate" => numeric!(|a| -a),
        "~" => numeric!(|a| f64::from(!to_int32(a))),
        "+" => rows!(arithmetic::add),
        "-" => numeric!(|a, b| a - b),
        "*" => numeric!(|a, b| a * b),
        "/" => numeric!(|a, b| a / b),
        "%" => numeric!(|a, b| arithmetic::remainder(a, b)),
        "**" | "Math.pow" => numeric!(|a, b| arithmetic::power(a, b)?),
        "&" => numeric!(|a, b| f64::from(to_int32(a) & to_int32(b))),
        "|" => numeric!(|a, b| f64::from(to_int32(a) | to_int32(b))),
        "^" => numeric!(|a, b| f64::from(to_int32(a) ^ to_int32(b))),
        "<<" => numeric!(|a, b| f64::from(to_int32(a).wrapping_shl(to_uint32(b)))),
        ">>" => numeric!(|a, b| f64::from(to_int32(a).wrapping_shr(to_uint32(b)))),
        ">>>" => numeric!(|a, b| f64::from(to_uint32(a).wrapping_shr(to_uint32(b)))),
        "===" => |cx, args| compare::equality(cx, args, true, compare::strict),
        "!==" => |cx, args| compare::equality(cx, args, false, compare::strict),
        "==" => |cx, args| compare::equality(cx, args, true, compare::loose),
        "!=" => |cx, args| compare::equality(cx, args, false, compare::loose),
        "<" => rows!(|a, b| compare::relation(a, b, |a, b| a < b, Ordering::is_lt)),
        "<=" => rows!(|a, b| compare::relation(a, b, |a, b| a <= b, Ordering::is_le)),
        ">" => rows!(|a, b| compare::relation(a, b, |a, b| a > b, Ordering::is_gt)),
        ">=" => rows!(|a, b| compare::relation(a, b, |a, b| a >= b, Ordering::is_ge)),
        "in" => rows!(objects::is_in),
        "member" => rows!(member::computed),
        "template" => rows!(..strings::join_all),
        _ => return None,
    })
}

fn global(name: &str) -> Option<Kernel> {
    Some(match name {
        "Number" => |cx, args| number::parse_column(cx, args, to_number),
        "parseFloat" => |cx, args| number::parse_column(cx, args, |a| Some(number::parse_float(to_str(cx, a)?))),
        "parseInt" => number::parse_int_column,
        "String" => |cx, args| apply(cx, args, |[a]| to_str(cx, a)),
        "Boolean" => rows!(|a| convert::truthy(a)),
        "isNaN" => numeric!(|a| a.is_nan()),
        "isFinite" => numeric!(|a| a.is_finite()),
        "Number.isNaN" => rows!(|a| Some(matches!(a, Val::Num(a) if a.is_nan()))),
        "Number.isFinite" => rows!(|a| Some(matches!(a, Val::Num(a) if a.is_finite()))),
        "Number.isInteger" => rows!(|a| Some(matches!(a, Val::Num(a) if a.fract() == 0.0))),
        "Number.isSafeInteger" => rows!(|a| Some(matches!(a, Val::Num(a) if number::is_safe_integer(a)))),
        "Array.isArray" => arrays::is_array,
        "JSON.stringify" => rows!(json::stringify),
        "Object.keys" => rows!(objects::keys),
        "Object.values" => rows!(objects::values),
        "Object.entries" => rows!(objects::entries),
        "Object.hasOwn" => rows!(objects::has_own),
        "merge" => rows!(..objects::merge),
        "singleton" => rows!(objects::singleton),
        "asArray" => arrays::as_array,
        "asPair" => arrays::as_pair,
        "asPrimitive" => rows!(|a| convert::is_primitive(a).then_some(true)),
        _ => return None,
    })
}

fn math(name: &str) -> Option<Kernel> {
    Some(match name {
        "Math.abs" => numeric!(|a| a.abs()),
        "Math.floor" => numeric!(|a| arithmetic::floor(a)),
        "Math.ceil" => numeric!(|a| -arithmetic::floor(-a)),
        "Math.round" => numeric!(|a| arithmetic::round(a)),
        "Math.trunc" => numeric!(|a| arithmetic::trunc(a)),
        "Math.sign" => numeric!(|a| if a == 0.0 { a } else { a.signum() }),
        "Math.sqrt" => numeric!(|a| a.sqrt()),
        "Math.fround" => numeric!(|a| f64::from(a as f32)),
        "Math.clz32" => numeric!(|a| f64::from(to_uint32(a).leading_zeros())),
        "Math.imul" => numeric!(|a, b| f64::from(to_int32(a).wrapping_mul(to_int32(b)))),
        "Math.min" => |cx, args| apply_all(cx, args, arithmetic::least),
        "Math.max" => |cx, args| apply_all(cx, args, arithmetic::greatest),
        "minOf" => rows!(|a| arithmetic::least(convert::items(a)?)),
        "maxOf" => rows!(|a| arithmetic::greatest(convert::items(a)?)),
        _ => return None,
    })
}

fn method(name: &str) -> Option<Kernel> {
    Some(match name {
        "at" => rows!(arrays::at),
        "slice" => rows!(arrays::slice),
        "concat" => rows!(..arrays::concat),
        "includes" => rows!(arrays::includes),
        "indexOf" => rows!(arrays::index_of),
        "lastIndexOf" => rows!(..arrays::last_index_of),
        "split" => rows!(split::by_value),
        "substring" => rows!(strings::substring),
        "substr" => rows!(strings::substr),
        "charAt" => rows!(strings::char_at),
        "charCodeAt" => rows!(strings::char_code_at),
        "codePointAt" => rows!(strings::code_point_at),
        "startsWith" => rows!(strings::starts_with),
        "endsWith" => rows!(strings::ends_with),
        "trim" => rows!(|a| Some(strings::trim_end(strings::trim_start(convert::text(a)?)))),
        "trimStart" => rows!(|a| convert::text(a).map(strings::trim_start)),
        "trimEnd" => rows!(|a| convert::text(a).map(strings::trim_end)),
        "toLowerCase" => |cx, args| case::convert(cx, args, case::Case::Lower),
        "toUpperCase" => |cx, args| case::convert(cx, args, case::Case::Upper),
        "padStart" => |cx, args| apply(cx, args, |values| strings::pad(cx, values, true)),
        "padEnd" => |cx, args| apply(cx, args, |values| strings::pad(cx, values, false)),
        "repeat" => rows!(strings::repeat),
        "replace" => |cx, args| apply(cx, args, |values| replace::by_text(cx, values, 1)),
        "replaceAll" => |cx, args| apply(cx, args, |values| replace::by_text(cx, values, usize::MAX)),
        "join" => rows!(arrays::join),
        "toReversed" => rows!(arrays::to_reversed),
        "toSorted" => rows!(arrays::to_sorted),
        "toFixed" => rows!(number::to_fixed),
        "toString" => rows!(number::to_string),
        // These are native only on a constant Set or Map, where lowering makes them table lookups.
        "has" | "get" => |cx, _| cx.bail_all(),
        _ => return None,
    })
}

/// The operation as the step of a `reduce`.
pub fn find_combine(name: &str) -> Option<Combine> {
    Some(match name {
        "+" => arithmetic::add,
        "*" => |_, [a, b]| Some(Val::Num(to_number(a)? * to_number(b)?)),
        "Math.min" => |_, values| arithmetic::least(&values).map(Val::Num),
        "Math.max" => |_, values| arithmetic::greatest(&values).map(Val::Num),
        _ => return None,
    })
}

/// The demand on the argument at `position`, given that on the result.
pub fn demand_on_argument(name: &str, position: usize, argument: &Expr, result: &Demand) -> Demand {
    let is_spread = matches!(argument, Expr::Call { name, .. } if name == "asArray");
    match (name, position) {
        ("asArray", 0) => Demand::SURFACE.and(result),
        ("asPair", 0) => Demand::of_member("length", &Demand::SURFACE).and(result),
        ("member" | "at", 0) => Demand::of_each(result),
        ("slice" | "toReversed" | "concat", 0) => Demand::of_each(&result.on_items()),
        ("concat", _) if is_spread => Demand::of_each(&result.on_items()),
        ("concat", _) => Demand::of_each(&result.on_items()).and(&result.on_items()),
        ("includes" | "indexOf" | "lastIndexOf" | "join" | "toSorted" | "minOf" | "maxOf", 0) => {
            Demand::of_each(&Demand::SURFACE)
        }
        ("Array.isArray" | "Object.keys" | "Object.hasOwn", 0) | ("in", 1) => Demand::of_each(&Demand::UNUSED),
        ("JSON.stringify" | "Object.values" | "Object.entries", 0) | ("singleton", 1) | ("merge", _) => Demand::WHOLE,
        _ => Demand::SURFACE,
    }
}
