//! Operators, where an operand may be an object.

use pairdd_value::{Val, tag};

use super::{
    convert::time,
    memory::Heap,
    table::{Key, same_text},
    value::{Kind, Owner, Value, arg},
};
use crate::ops::{compare, convert};

#[inline(always)]
pub fn truthy(value: Value<'_>) -> Option<bool> {
    match value {
        Value::Bool(truth) => Some(truth),
        Value::Opaque(encoding) => convert::truthy(Val::Opaque(encoding)),
        _ => value.primitive().map_or(Some(true), convert::truthy),
    }
}

#[inline(always)]
pub fn to_number(value: Value<'_>) -> Option<f64> {
    match value {
        Value::Num(number) => Some(number),
        Value::Date(date) => Some(time(date)),
        _ => convert::to_number(value.primitive()?),
    }
}

/// `===`. Two objects that are not the same one differ only if one of them cannot be a copy.
#[inline(always)]
pub fn strict<'a>(a: Value<'a>, b: Value<'a>) -> Option<bool> {
    match (a, b) {
        (Value::Num(a), Value::Num(b)) => Some(a == b),
        (Value::Str(a), Value::Str(b)) => Some(same_text(a.get(), b.get())),
        (Value::Bool(a), Value::Bool(b)) => Some(a == b),
        (Value::Undefined, Value::Undefined) | (Value::Null, Value::Null) => Some(true),
        _ if a.is_primitive() || b.is_primitive() => Some(false),
        _ => match (a.object()?, b.object()?) {
            (a, b) if std::ptr::eq(a, b) => Some(true),
            (a, b) => (a.owner == Owner::Function || b.owner == Owner::Function).then_some(false),
        },
    }
}

#[inline(always)]
pub fn loose<'a>(a: Value<'a>, b: Value<'a>) -> Option<bool> {
    match (a, b) {
        (other, Value::Undefined | Value::Null) | (Value::Undefined | Value::Null, other) => {
            Some(matches!(other, Value::Undefined | Value::Null))
        }
        _ if a.object().is_some() && b.object().is_some() => strict(a, b),
        _ => compare::loose(a.primitive()?, b.primitive()?),
    }
}

pub fn type_of<'a>(_: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    match arg(args, 0) {
        Value::Opaque(encoding) => convert::type_of(Val::Opaque(encoding)),
        value => value.primitive().map_or(Some("object"), convert::type_of),
    }
    .map(Value::str)
}

/// What `instanceof` and calls of methods go by: the id of an instance's class, or the name of a built-in one.
///
/// Given the name of a method too, it takes an instance for a plain object if a field of its own hides that method.
pub fn class_of<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    Some(Value::str(match arg(args, 0) {
        Value::Object(object) if args.len() > 1 && heap.find_field(object, Key::new(args[1])?).is_some() => "Object",
        Value::Object(object) if object.kind == Kind::Instance => return Some(Value::Num(object.class)),
        Value::Object(object) if object.kind == Kind::Bare => return Some(Value::Null),
        Value::Object(_) => "Object",
        Value::Array(_) => "Array",
        Value::Map(_) => "Map",
        Value::Set(_) => "Set",
        Value::Date(_) => "Date",
        Value::Regex(_) => "RegExp",
        Value::Url(_) => "URL",
        Value::Params(_) => "URLSearchParams",
        Value::Opaque(encoding) if encoding.get()[1] > tag::kind::BIGINT => return None,
        _ => return Some(Value::Null),
    }))
}
