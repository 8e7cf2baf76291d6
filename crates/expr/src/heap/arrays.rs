//! The methods of an array that take no function.

use std::cell::Cell;

use pairdd_value::Span;

use super::{
    memory::Heap,
    operators::{strict, to_number},
    value::{Kind, Object, Value, arg},
};
use crate::ops::{
    convert::{relative, to_integer, to_str},
    utf16,
};

type Outcome<'a> = Option<Value<'a>>;

/// The argument at `position` as a place in the array, counted from the end if negative.
fn place(array: &Object<'_>, args: &[Value<'_>], position: usize, default: i64) -> Option<usize> {
    Some(relative(to_integer(arg(args, position).primitive()?, default)?, array.cells().len()))
}

fn length<'a>(array: &Object<'_>) -> Value<'a> {
    Value::count(array.cells().len())
}

fn or_undefined(item: Option<Value<'_>>) -> Value<'_> {
    item.and_then(Value::present).unwrap_or(Value::Undefined)
}

/// `new Array(...)`
pub fn construct<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    match *args {
        [Value::Num(len)] if f64::from(len as u32) == len => Some(Value::Array(heap.object(heap.cells(len as usize)?))),
        [Value::Num(_)] => None,
        _ => heap.array(args.iter().copied()),
    }
}

/// What `Array.from` walks: its argument, or for `{ length: n }` that many holes.
pub fn array_like<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let Value::Object(fields) = arg(args, 0) else { return Some(arg(args, 0)) };
    let [name, len] = fields.cells() else { return None };
    let len = to_integer(len.get().primitive()?, 0)
        .filter(|_| name.get().text() == Some("length") && fields.kind == Kind::Plain)?;
    Some(Value::Array(heap.object(heap.cells(len.max(0) as usize)?)))
}

pub fn is_array<'a>(_: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    if let Value::Opaque(_) = arg(args, 0) { None } else { Some(Value::Bool(arg(args, 0).array().is_some())) }
}

pub fn push<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    heap.extend(array, args[1..].iter().copied()).map(|()| length(array))
}

pub fn pop<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    let last = or_undefined(array.values().next_back());
    heap.truncate(array, array.cells().len().saturating_sub(1)).map(|()| last)
}

/// Takes constant time, so that an array can be a queue.
pub fn shift<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    let first = array.values().next();
    heap.resizing(array)?;
    if first.is_some() {
        array.room.set(Span::new(&array.room.get().get()[1..]));
        array.len.update(|len| len - 1);
    }
    Some(or_undefined(first))
}

/// Replaces the items in `start..end`.
fn replace<'a>(
    heap: &mut Heap<'a, '_>,
    array: &'a Object<'a>,
    [start, end]: [usize; 2],
    items: &[Value<'a>],
) -> Option<()> {
    let tail = Vec::from_iter(array.values().skip(end));
    heap.truncate(array, start)?;
    heap.extend(array, items.iter().copied())?;
    heap.extend(array, tail.into_iter())
}

pub fn unshift<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    replace(heap, array, [0, 0], &args[1..]).map(|()| length(array))
}

pub fn splice<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    let start = place(array, args, 1, 0)?;
    let count = if args.len() == 2 { i64::MAX } else { to_integer(arg(args, 2).primitive()?, 0)? };
    let end = start + count.clamp(0, (array.cells().len() - start) as i64) as usize;
    let removed = heap.array(array.cells()[start..end].iter().map(Cell::get))?;
    replace(heap, array, [start, end], args.get(3..).unwrap_or_default()).map(|()| removed)
}

pub fn fill<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    let mut places = place(array, args, 2, 0)?..place(array, args, 3, i64::MAX)?;
    places.try_for_each(|at| heap.write(array, at, arg(args, 1))).map(|()| args[0])
}

pub fn reverse<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    heap.replace_cells(array, heap.filled(array.values().rev())?).map(|()| args[0])
}

pub fn to_reversed<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    heap.array(arg(args, 0).array()?.values().rev().map(|item| or_undefined(Some(item))))
}

/// With no comparator: stably, by the items' text.
pub fn sort<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    let key = |item: Value<'a>| Some((matches!(item, Value::Undefined), to_str(heap.cx, item.primitive()?)?, item));
    let mut keyed = array.values().map(key).collect::<Option<Vec<_>>>()?;
    keyed.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| utf16::compare(a.1, b.1)));
    heap.replace_cells(array, heap.filled(keyed.iter().map(|keyed| keyed.2))?).map(|()| args[0])
}

pub fn to_sorted<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let copy = heap.array(arg(args, 0).array()?.values())?;
    sort(heap, &[copy])
}

pub fn at<'a>(_: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let (array, index) = (arg(args, 0).array()?, to_integer(arg(args, 1).primitive()?, 0)?);
    let index = usize::try_from(if index < 0 { index + array.cells().len() as i64 } else { index });
    Some(or_undefined(index.ok().and_then(|index| array.cells().get(index)).map(Cell::get)))
}

pub fn slice<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    let cells = array.cells().get(place(array, args, 1, 0)?..place(array, args, 2, i64::MAX)?);
    heap.array(cells.unwrap_or_default().iter().map(Cell::get))
}

/// Adds each value to the array that comes first, or its items if it is an array.
pub fn concat_into<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    for &value in &args[1..] {
        match value {
            Value::Array(items) => heap.extend(array, items.values())?,
            // Either may be a kind of array, or ask to be spread.
            Value::Opaque(_) => return None,
            _ => heap.push(array, value)?,
        }
    }
    Some(args[0])
}

pub fn concat<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    arg(args, 0).array()?;
    let all =
        Value::Array(heap.empty(args.iter().map(|arg| arg.array().map_or(1, |array| array.cells().len())).sum())?);
    args.iter().try_for_each(|&part| concat_into(heap, &[all, part]).map(drop)).map(|()| all)
}

pub fn flat<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    fn flatten<'a>(
        heap: &mut Heap<'a, '_>,
        all: &'a Object<'a>,
        array: &'a Object<'a>,
        depth: i64,
        room: u8,
    ) -> Option<()> {
        array.values().filter_map(Value::present).try_for_each(|item| match item {
            Value::Array(inner) if depth > 0 => flatten(heap, all, inner, depth - 1, room.checked_sub(1)?),
            Value::Opaque(_) => None,
            _ => heap.push(all, item),
        })
    }
    let all = heap.empty(8)?;
    flatten(heap, all, arg(args, 0).array()?, to_integer(arg(args, 1).primitive()?, 1)?, u8::MAX)?;
    Some(Value::Array(all))
}

fn search<'a>(array: &Object<'a>, mut places: impl Iterator<Item = usize>, wanted: Value<'a>) -> Option<f64> {
    let cells = array.cells();
    let found = places.find_map(|at| match cells[at].get().present().and_then(|item| strict(item, wanted)) {
        Some(false) => None,
        Some(true) => Some(Some(at as f64)),
        None => Some(None),
    });
    found.unwrap_or(Some(-1.0))
}

pub fn index_of<'a>(_: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let array = arg(args, 0).array()?;
    search(array, place(array, args, 2, 0)?..array.cells().len(), arg(args, 1)).map(Value::Num)
}

pub fn last_index_of<'a>(_: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let &[Value::Array(array), wanted] = args else { return None };
    search(array, (0..array.cells().len()).rev(), wanted).map(Value::Num)
}

pub fn includes<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let is_nan = |value: Value<'a>| matches!(value, Value::Num(number) if number.is_nan());
    Some(Value::Bool(match arg(args, 0).array()? {
        array if is_nan(arg(args, 1)) => array.values().skip(place(array, args, 2, 0)?).any(is_nan),
        _ => to_number(index_of(heap, args)?)? >= 0.0,
    }))
}
