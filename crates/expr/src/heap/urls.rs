//! `URL` and `URLSearchParams`, which can be read but not changed.

use pairdd_value::Text;

use super::{
    memory::Heap,
    value::{Value, arg},
};
use crate::ops::{
    uri::{decode_parameter, parameters},
    url::{self, Parts},
};

/// A URL, or `null` where `new URL` would throw.
pub fn parse<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let base = if let Value::Undefined = arg(args, 1) { None } else { Some(args[1].text()?) };
    Some(url::parse(heap.cx, arg(args, 0).text()?, base)?.map_or(Value::Null, |href| Value::Url(Text::new(href))))
}

pub fn new_params<'a>(_: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let query = if let Value::Undefined = arg(args, 0) { "" } else { args[0].text()? };
    Some(Value::Params(Text::new(query.strip_prefix('?').unwrap_or(query))))
}

pub fn property<'a>(object: Value<'a>, name: &str) -> Option<Value<'a>> {
    match (object, name) {
        (Value::Url(href), "searchParams") => Some(Value::Params(Text::new(Parts::of(href.get())?.query()))),
        (Value::Url(href), _) => url::property(href.get(), name).map(Value::str),
        (Value::Params(query), "size") => Some(Value::count(parameters(query.get()).count())),
        _ => None,
    }
}

/// The name and the value of the first parameter from the byte `at` on, and where it ends.
pub fn next_parameter<'a>(
    heap: &Heap<'a, '_>,
    query: &'a str,
    at: usize,
) -> Option<Option<(Value<'a>, Value<'a>, usize)>> {
    let rest = query.get(at..).unwrap_or("").trim_start_matches('&');
    let Some((name, value)) = parameters(rest).next() else { return Some(None) };
    let end = query.len() - rest.len() + rest.find('&').unwrap_or(rest.len());
    Some(Some((Value::str(decode_parameter(heap.cx, name)?), Value::str(decode_parameter(heap.cx, value)?), end)))
}

/// `params.get(name)`
pub fn first_value<'a>(heap: &Heap<'a, '_>, query: &'a str, wanted: Value<'a>) -> Option<Value<'a>> {
    let wanted = wanted.text()?;
    for (name, value) in parameters(query) {
        if decode_parameter(heap.cx, name)? == wanted {
            return decode_parameter(heap.cx, value).map(Value::str);
        }
    }
    Some(Value::Null)
}

pub fn get_all<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let &[Value::Params(query), Value::Str(wanted)] = args else { return None };
    let values = heap.empty(2)?;
    for (name, value) in parameters(query.get()) {
        if decode_parameter(heap.cx, name)? == wanted.get() {
            heap.push(values, Value::str(decode_parameter(heap.cx, value)?))?;
        }
    }
    Some(Value::Array(values))
}
