//! Iteration, and the methods of `Set` and `Map`.

use super::{
    memory::Heap,
    objects::item,
    table::Key,
    urls,
    value::{Object, Owner, Value, arg},
};
use crate::spec::Walk;

/// What an iterator gives next, and where it then stands. `None` inside once it is done.
///
/// A position is that of an item, of a table's cell, or of a byte of text. The source is read as it is now, so a loop
/// sees what it adds.
#[inline(always)]
pub fn next<'a>(heap: &Heap<'a, '_>, source: Value<'a>, walk: Walk, at: usize) -> Option<Option<(Value<'a>, usize)>> {
    let (key, value, after) = match source {
        Value::Array(array) => {
            let Some(cell) = array.cells().get(at) else { return Some(None) };
            (Value::count(at), cell.get().present().unwrap_or(Value::Undefined), at + 1)
        }
        Value::Map(table) | Value::Set(table) => {
            let entries = table.cells().get(at..).unwrap_or_default().as_chunks().0;
            let Some(skipped) = entries.iter().position(|[key, _]| key.get().present().is_some()) else {
                return Some(None);
            };
            let [key, value] = &entries[skipped];
            (key.get(), if matches!(source, Value::Set(_)) { key.get() } else { value.get() }, at + 2 * skipped + 2)
        }
        Value::Str(text) if walk == Walk::Items => {
            let Some(character) = text.get().get(at..).and_then(|rest| rest.chars().next()) else { return Some(None) };
            let end = at + character.len_utf8();
            return Some(Some((Value::str(&text.get()[at..end]), end)));
        }
        Value::Params(query) => match urls::next_parameter(heap, query.get(), at)? {
            Some(entry) => entry,
            None => return Some(None),
        },
        _ => return None,
    };
    let item = match (walk, source) {
        (Walk::Keys, _) => key,
        (Walk::Entries, _) | (Walk::Items, Value::Map(_) | Value::Params(_)) => heap.array([key, value].into_iter())?,
        _ => value,
    };
    Some(Some((item, after)))
}

#[inline(always)]
fn for_each<'a, 'c>(
    heap: &mut Heap<'a, 'c>,
    source: Value<'a>,
    mut each: impl FnMut(&mut Heap<'a, 'c>, Value<'a>) -> Option<()>,
) -> Option<()> {
    let mut at = 0;
    while let Some((item, after)) = next(heap, source, Walk::Items, at)? {
        each(heap, item)?;
        at = after;
    }
    Some(())
}

/// As `new Map` and `Object.fromEntries` read their argument.
pub fn for_each_entry<'a, 'c>(
    heap: &mut Heap<'a, 'c>,
    source: Value<'a>,
    mut each: impl FnMut(&mut Heap<'a, 'c>, Value<'a>, Value<'a>) -> Option<()>,
) -> Option<()> {
    if let Value::Map(table) = source {
        return table.entries().try_for_each(|(key, value)| each(heap, key, value));
    }
    for_each(heap, source, |heap, entry| each(heap, item(entry.array()?, 0.0), item(entry.array()?, 1.0)))
}

/// About how many items iterating over `source` gives.
fn size_hint(source: Value<'_>) -> usize {
    match source {
        Value::Array(array) => array.cells().len(),
        Value::Map(table) | Value::Set(table) => table.size(),
        _ => 0,
    }
}

pub fn spread<'a>(heap: &mut Heap<'a, '_>, array: &'a Object<'a>, source: Value<'a>) -> Option<()> {
    match source {
        Value::Array(items) => {
            heap.extend(array, items.values().map(|item| item.present().unwrap_or(Value::Undefined)))
        }
        _ => for_each(heap, source, |heap, item| heap.push(array, item)),
    }
}

/// `[...source]`
pub fn to_array<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let array = heap.empty(size_hint(arg(args, 0)))?;
    spread(heap, array, arg(args, 0)).map(|()| Value::Array(array))
}

/// An array that can be indexed in place of iterating over `source`.
pub fn as_array<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    if let array @ Value::Array(_) = arg(args, 0) { Some(array) } else { to_array(heap, args) }
}

/// `array.push(...source)`
pub fn push_all<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let array = arg(args, 0).array()?;
    spread(heap, array, arg(args, 1)).map(|()| Value::count(array.cells().len()))
}

pub fn new_set<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let set = Value::Set(heap.empty(2 * size_hint(arg(args, 0)).min(64))?);
    if matches!(arg(args, 0), Value::Undefined | Value::Null) { Some(set) } else { add_all(heap, &[set, args[0]]) }
}

/// Adds to a Set all that iterating over the second argument gives.
pub fn add_all<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    for_each(heap, arg(args, 1), |heap, member| add(heap, &[args[0], member]).map(drop))?;
    Some(args[0]).filter(|set| matches!(set, Value::Set(_)))
}

pub fn new_map<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let table = heap.empty(2 * size_hint(arg(args, 0)).clamp(8, 64))?;
    if !matches!(arg(args, 0), Value::Undefined | Value::Null) {
        for_each_entry(heap, args[0], |heap, key, value| heap.put(table, Key::new(key)?, value))?;
    }
    Some(Value::Map(table))
}

#[inline]
pub fn add<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let (Value::Set(table), key) = (arg(args, 0), Key::new(arg(args, 1))?) else { return None };
    if heap.find(table, key).is_none() {
        heap.append(table, key, Value::Undefined)?;
    }
    Some(args[0])
}

pub fn set<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let Value::Map(table) = arg(args, 0) else { return None };
    heap.put(table, Key::new(arg(args, 1))?, arg(args, 2)).map(|()| args[0])
}

/// A captured Map may be one that compares objects by value.
#[inline(always)]
fn probe<'a>(table: &Object<'a>, key: Value<'a>) -> Option<Key<'a>> {
    Key::new(key).filter(|_| key.is_primitive() || table.owner != Owner::Captured)
}

pub fn get<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    match *args {
        [Value::Map(table), ..] => Some(heap.get(table, probe(table, arg(args, 1))?).unwrap_or(Value::Undefined)),
        [Value::Params(query), name] => urls::first_value(heap, query.get(), name),
        _ => None,
    }
}

pub fn has<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    Some(Value::Bool(match *args {
        [Value::Map(table) | Value::Set(table), ..] => heap.find(table, probe(table, arg(args, 1))?).is_some(),
        [Value::Params(query), name] => urls::first_value(heap, query.get(), name)?.text().is_some(),
        _ => return None,
    }))
}

pub fn delete<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let (Value::Map(table) | Value::Set(table)) = arg(args, 0) else { return None };
    heap.remove(table, Key::new(arg(args, 1))?).map(Value::Bool)
}

pub fn clear<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let (Value::Map(table) | Value::Set(table)) = arg(args, 0) else { return None };
    // Entries are deleted one by one, so that a loop over the table keeps its place. The last ones are most likely live.
    let mut at = table.cells().len();
    while table.size() > 0 {
        at -= 2;
        if table.cells()[at].get().present().is_some() {
            heap.remove_at(table, at + 1)?;
        }
    }
    Some(Value::Undefined)
}
