//! The setters of a date.

use pairdd_value::Val;

use super::{
    convert::time,
    memory::Heap,
    operators::to_number,
    value::{Value, arg},
};
use crate::ops::date;

fn store<'a>(heap: &mut Heap<'a, '_>, date: Value<'a>, time: f64) -> Option<Value<'a>> {
    let Value::Date(date) = date else { return None };
    heap.write(date, 0, Value::Num(time)).map(|()| Value::Num(time))
}

pub fn set_time<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    store(heap, arg(args, 0), date::clip(to_number(arg(args, 1))?))
}

pub fn set<'a, const FIELD: usize, const IS_LOCAL: bool>(
    heap: &mut Heap<'a, '_>,
    args: &[Value<'a>],
) -> Option<Value<'a>> {
    let [Value::Date(object), given @ ..] = args else { return None };
    let mut fields = [Val::Undefined; 4];
    for (field, value) in fields.iter_mut().zip(given) {
        *field = value.primitive()?;
    }
    let time = date::set(heap.cx, time(object), FIELD, &fields[..given.len().min(fields.len())], IS_LOCAL)?;
    store(heap, args[0], time)
}
