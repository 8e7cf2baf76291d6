//! Records into the heap, and out of it.

use bumpalo::collections::Vec as ArenaVec;
use pairdd_value::{Arena, Field, MAX_DEPTH, Span, Text, Val, tag::kind};

use super::{
    memory::Heap,
    value::{Kind, Object, Owner, Value},
};
use crate::{
    col::Col,
    names::array_index,
    ops::{
        convert::items,
        opaque::{self, Contents},
        utf16,
    },
};

/// How a record comes into the heap.
#[derive(Clone, Copy)]
pub struct Import<'r> {
    pub owner: Owner,
    /// The encoding of each regular expression that captured data may hold, in the function's order.
    pub regexes: &'r [Vec<u8>],
}

impl Import<'_> {
    /// For what nothing else holds, such as the array that `split` has just made.
    pub const FRESH: Self = Self { owner: Owner::Function, regexes: &[] };
}

/// Gives a string the lifetime of the heap, by copying it if it must.
pub trait Keep<'v, 'a>: Copy {
    fn text(self, text: &'v str) -> &'a str;
    fn bytes(self, bytes: &'v [u8]) -> &'a [u8];
}

/// For a record that lasts as long as the heap.
#[derive(Clone, Copy)]
pub struct Borrowed;

impl<'a> Keep<'a, 'a> for Borrowed {
    #[inline(always)]
    fn text(self, text: &'a str) -> &'a str {
        text
    }

    fn bytes(self, bytes: &'a [u8]) -> &'a [u8] {
        bytes
    }
}

impl<'v, 'a> Keep<'v, 'a> for &'a Arena {
    #[inline(always)]
    fn text(self, text: &'v str) -> &'a str {
        self.alloc_str(text)
    }

    fn bytes(self, bytes: &'v [u8]) -> &'a [u8] {
        self.alloc_slice_copy(bytes)
    }
}

/// The key under which an object holds the property `name`.
#[inline(always)]
pub fn name_key(name: &str) -> Value<'_> {
    array_index(name).map_or(Value::str(name), |index| Value::Num(f64::from(index)))
}

impl<'a> Heap<'a, '_> {
    /// A value that lasts as long as the heap, and that nothing else holds.
    #[inline(always)]
    pub fn adopt(&self, value: Val<'a>) -> Option<Value<'a>> {
        Value::from_primitive(value).or_else(|| self.import_object(value, Import::FRESH, Borrowed))
    }

    #[inline(always)]
    pub fn import<'v>(&self, value: Val<'v>, how: Import<'_>, keep: impl Keep<'v, 'a>) -> Option<Value<'a>> {
        match value {
            Val::Num(number) => Some(Value::Num(number)),
            Val::Str(text) => Some(Value::str(keep.text(text.get()))),
            _ => self.import_object(value, how, keep),
        }
    }

    fn import_object<'v>(&self, value: Val<'v>, how: Import<'_>, keep: impl Keep<'v, 'a>) -> Option<Value<'a>> {
        Some(match value {
            Val::Undefined => Value::Undefined,
            Val::Null => Value::Null,
            Val::Bool(truth) => Value::Bool(truth),
            Val::Arr(items) => self.import_array(items.get().iter().map(|&item| self.import(item, how, keep)), how)?,
            Val::Obj(fields) => self.import_fields(fields.get(), (Kind::Plain, 0.0), how, keep)?,
            Val::Opaque(encoding) => match opaque::time_of(value) {
                Some(time) => Value::Date(self.imported([Some(Value::Num(time))].into_iter(), how)?),
                None => self.import_opaque(keep.bytes(encoding.get()), how)?,
            },
            Val::Num(_) | Val::Str(_) | Val::FallBack => return None,
        })
    }

    #[inline(always)]
    fn imported(
        &self,
        values: impl ExactSizeIterator<Item = Option<Value<'a>>>,
        how: Import<'_>,
    ) -> Option<&'a Object<'a>> {
        let cells = self.cells(values.len())?;
        for (cell, value) in cells.iter().zip(values) {
            cell.set(value?);
        }
        Some(self.object_in(cells, cells.len(), how.owner, Kind::Plain, 0.0))
    }

    #[inline(always)]
    fn import_array(
        &self,
        items: impl ExactSizeIterator<Item = Option<Value<'a>>>,
        how: Import<'_>,
    ) -> Option<Value<'a>> {
        self.imported(items, how).map(Value::Array)
    }

    #[inline(always)]
    fn import_table(
        &self,
        entries: impl ExactSizeIterator<Item = Option<(Value<'a>, Value<'a>)>>,
        (kind, class): (Kind, f64),
        how: Import<'_>,
    ) -> Option<&'a Object<'a>> {
        let cells = self.cells(2 * entries.len())?;
        for ([key, value], entry) in cells.as_chunks().0.iter().zip(entries) {
            let entry = entry?;
            key.set(entry.0);
            value.set(entry.1);
        }
        let table = self.object_in(cells, cells.len(), how.owner, kind, class);
        if how.owner == Owner::Captured {
            self.index(table);
        }
        Some(table)
    }

    #[inline(always)]
    fn import_fields<'v>(
        &self,
        fields: &[Field<'v>],
        kind: (Kind, f64),
        how: Import<'_>,
        keep: impl Keep<'v, 'a>,
    ) -> Option<Value<'a>> {
        let entry =
            |&(name, value): &Field<'v>| Some((name_key(keep.text(name.get())), self.import(value, how, keep)?));
        self.import_table(fields.iter().map(entry), kind, how).map(Value::Object)
    }

    fn import_opaque(&self, encoding: &'a [u8], how: Import<'_>) -> Option<Value<'a>> {
        const PLAIN: (Kind, f64) = (Kind::Plain, 0.0);
        let import = |value| self.import(value, how, Borrowed);
        Some(match opaque::contents(Val::Opaque(Span::new(encoding)), self.cx.arena) {
            Some(Contents::Set(members)) => {
                let entries = members.iter().map(|&member| Some((import(member)?, Value::Undefined)));
                Value::Set(self.import_table(entries, PLAIN, how)?)
            }
            Some(Contents::Map(entries)) => {
                let entry = |&entry| match items(entry)? {
                    &[key, value] => Some((import(key)?, import(value)?)),
                    _ => None,
                };
                Value::Map(self.import_table(entries.iter().map(entry), PLAIN, how)?)
            }
            Some(Contents::Bare(fields)) => self.import_fields(fields, (Kind::Bare, 0.0), how, Borrowed)?,
            Some(Contents::Instance { class, fields }) => {
                self.import_fields(fields, (Kind::Instance, class), how, Borrowed)?
            }
            None => match how.regexes.iter().position(|regex| regex == encoding) {
                Some(position) => Value::Regex(position as u32),
                None => Value::Opaque(Span::new(encoding)),
            },
        })
    }

    /// One row of a column, with nothing built on the way.
    #[inline(always)]
    pub fn import_row<'v>(
        &self,
        col: &Col<'v>,
        row: usize,
        how: Import<'_>,
        keep: impl Keep<'v, 'a>,
    ) -> Option<Value<'a>> {
        match col {
            Col::Vals(values) => self.import(values[row], how, keep),
            _ => self.import_parts(col, row, how, keep),
        }
    }

    fn import_parts<'v>(
        &self,
        col: &Col<'v>,
        row: usize,
        how: Import<'_>,
        keep: impl Keep<'v, 'a>,
    ) -> Option<Value<'a>> {
        let part = |part: &Col<'v>| self.import_row(part, row, how, keep);
        match *col {
            Col::Const(value) => self.import(value, how, keep),
            Col::Vals(values) => self.import(values[row], how, keep),
            Col::Bools(truths) => Some(Value::Bool(truths[row])),
            Col::Tuple(parts) => self.import_array(parts.iter().map(part), how),
            Col::Record(fields) => {
                let entries = fields.iter().map(|(name, col)| Some((name_key(keep.text(name.get())), part(col)?)));
                self.import_table(entries, (Kind::Plain, 0.0), how).map(Value::Object)
            }
            Col::Picked(picked) => {
                let item = |index| picked.items.get(index).map_or(Some(Value::Undefined), part);
                self.import_array((0..picked.lengths[row] as usize).map(item), how)
            }
            Col::List(list) => self
                .import_array(list.extents[row].range().map(|item| self.import_row(&list.items, item, how, keep)), how),
        }
    }

    /// A copy of `value` as a record.
    #[inline(always)]
    pub fn export(&mut self, value: Value<'a>) -> Option<Val<'a>> {
        value.primitive().or_else(|| self.export_object(value, &mut |_| true, MAX_DEPTH))
    }

    /// As [`Self::export`], but fails on an object that is captured or that carries `mark`, and marks the others. So
    /// the values that are exported under one mark share nothing.
    pub fn export_once(&mut self, value: Value<'a>, mark: u32) -> Option<Val<'a>> {
        let mut is_new = |object: &Object<'a>| object.owner == Owner::Function && object.mark.replace(mark) != mark;
        value.primitive().or_else(|| self.export_object(value, &mut is_new, MAX_DEPTH))
    }

    fn export_object(
        &mut self,
        value: Value<'a>,
        admits: &mut impl FnMut(&Object<'a>) -> bool,
        depth: usize,
    ) -> Option<Val<'a>> {
        match value {
            Value::Opaque(encoding) => return Some(Val::Opaque(encoding)),
            Value::Regex(position) => return Some(Val::Opaque(Span::new(self.encodings.get(position as usize)?))),
            _ => {}
        }
        let (arena, object) = (self.cx.arena, value.object()?);
        let depth = depth.checked_sub(1).filter(|_| admits(object))?;
        // An object that is held many times over is copied as often.
        self.cx.afford(size_of_val(object.cells()))?;
        let mut inner =
            |heap: &mut Self, value: Value<'a>| value.primitive().or_else(|| heap.export_object(value, admits, depth));
        let (kind, payload) = match (value, object.kind) {
            (Value::Array(_), kind) if kind == Kind::Match || object.values().any(|item| item.present().is_none()) => {
                let mut fields = ArenaVec::new_in(arena);
                for (index, item) in object.values().enumerate().filter(|(_, item)| item.present().is_some()) {
                    fields.push((Text::new(self.key_name(Value::count(index))?), inner(self, item)?));
                }
                for (name, extra) in self.match_properties(object).into_iter().flatten() {
                    fields.push((Text::new(name), inner(self, extra)?));
                }
                let parts = [Val::Num(object.cells().len() as f64), Val::object(fields.into_bump_slice())];
                (kind::LOOSE_ARRAY, Val::array(arena.alloc(parts)))
            }
            (Value::Array(_), _) => {
                let items = arena.alloc_slice_fill_copy(object.cells().len(), Val::Undefined);
                for (item, value) in items.iter_mut().zip(object.values()) {
                    *item = inner(self, value)?;
                }
                return Some(Val::array(items));
            }
            (Value::Object(_), kind) => {
                let mut fields = ArenaVec::with_capacity_in(object.cells().len() / 2, arena);
                for (key, value) in self.in_key_order(object)?.entries() {
                    fields.push((Text::new(self.key_name(key)?), inner(self, value)?));
                }
                let fields = Val::object(fields.into_bump_slice());
                match kind {
                    Kind::Bare => (kind::BARE_OBJECT, fields),
                    Kind::Instance => (kind::INSTANCE, Val::array(arena.alloc([Val::Num(object.class), fields]))),
                    _ => return Some(fields),
                }
            }
            (Value::Date(_), _) => return Some(opaque::date(time(object), arena)),
            _ => {
                let is_set = matches!(value, Value::Set(_));
                let mut entries = ArenaVec::with_capacity_in(object.cells().len() / 2, arena);
                for (key, value) in object.entries() {
                    let key = inner(self, key)?;
                    entries.push(if is_set { key } else { Val::array(arena.alloc([key, inner(self, value)?])) });
                }
                (if is_set { kind::SET } else { kind::MAP }, Val::array(entries.into_bump_slice()))
            }
        };
        Some(opaque::wrap(kind, payload, &mut self.scratch, arena))
    }

    /// The object's entries as JavaScript lists them: array indexes first, in numeric order.
    #[inline(always)]
    pub fn in_key_order(&self, object: &'a Object<'a>) -> Option<&'a Object<'a>> {
        if !object.entries().any(|(key, _)| matches!(key, Value::Num(_))) {
            return Some(object);
        }
        let mut entries = Vec::from_iter(object.entries().map(|(key, value)| [key, value]));
        entries.sort_by_key(|[key, _]| if let Value::Num(index) = key { *index as u32 } else { u32::MAX });
        Some(self.object(self.filled(entries.as_flattened().iter().copied())?))
    }

    /// What the array of a match has besides its items.
    pub fn match_properties(&self, array: &Object<'a>) -> Option<[(&'static str, Value<'a>); 3]> {
        let extras = array.room.get().get().get(array.cells().len()..).filter(|_| array.kind == Kind::Match)?;
        let [Value::Num(offset), input, groups] = extras.first_chunk()?.each_ref().map(|cell| cell.get()) else {
            return None;
        };
        let index = Value::count(utf16::len(self.cx, input.text()?.get(..offset as usize)?));
        Some([("index", index), ("input", input), ("groups", groups)])
    }

    /// The name of an object's key.
    #[inline(always)]
    pub fn key_name(&self, key: Value<'a>) -> Option<&'a str> {
        match key {
            Value::Num(index) => Some(self.cx.arena.alloc_str(itoa::Buffer::new().format(index as u32))),
            _ => key.text(),
        }
    }
}

/// The time of a date.
#[inline(always)]
pub fn time(date: &Object<'_>) -> f64 {
    if let Some(Value::Num(time)) = date.values().next() { time } else { f64::NAN }
}
