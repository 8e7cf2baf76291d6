//! Reading and writing properties, and the functions of `Object`.

use super::{
    collections,
    convert::name_key,
    memory::Heap,
    table::Key,
    urls,
    value::{Kind, Object, Owner, Value, arg},
};
use crate::{
    names::is_inherited,
    ops::{convert::to_str, member},
};

/// The whole number that `number` is, if it could index an array.
#[inline(always)]
fn as_index(number: f64) -> Option<usize> {
    Some(number as u32).filter(|&index| f64::from(index) == number && index != u32::MAX).map(|index| index as usize)
}

/// Whether a missing property may still be found, on a prototype or in a class.
#[inline(always)]
fn may_inherit(object: &Object<'_>, key: Value<'_>) -> bool {
    match object.kind {
        Kind::Bare => false,
        Kind::Instance => true,
        _ => key.text().is_some_and(is_inherited),
    }
}

impl<'a> Heap<'a, '_> {
    /// The key under which an object holds `object[name]`.
    #[inline(always)]
    pub fn property_key(&self, name: Value<'a>) -> Option<Value<'a>> {
        match name {
            Value::Num(number) if as_index(number).is_some() => Some(Value::Num(number + 0.0)),
            Value::Str(text) => Some(name_key(text.get())),
            _ => Some(name_key(to_str(self.cx, name.primitive()?)?)),
        }
    }

    /// `object[name]`
    #[inline]
    pub fn member(&mut self, object: Value<'a>, name: Value<'a>) -> Option<Value<'a>> {
        match (object, name) {
            (Value::Array(array), Value::Num(number)) => Some(item(array, number)),
            (Value::Str(text), _) => {
                self.cx.note_text(text.get());
                Value::from_primitive(member::computed(self.cx, [object.primitive()?, name.primitive()?])?)
            }
            _ => self.keyed_member(object, self.property_key(name)?),
        }
    }

    fn keyed_member(&mut self, object: Value<'a>, key: Value<'a>) -> Option<Value<'a>> {
        match (object, key) {
            (Value::Object(fields), _) => {
                self.get(fields, Key::new(key)?).or_else(|| (!may_inherit(fields, key)).then_some(Value::Undefined))
            }
            (Value::Array(array), Value::Num(index)) => Some(item(array, index)),
            (Value::Array(array), _) => self.array_property(array, key.text()?),
            (Value::Map(table) | Value::Set(table), _) => (key.text()? == "size").then(|| Value::count(table.size())),
            _ => urls::property(object, key.text()?),
        }
    }

    fn array_property(&self, array: &'a Object<'a>, name: &str) -> Option<Value<'a>> {
        if name == "length" {
            return Some(Value::count(array.cells().len()));
        }
        self.match_properties(array)?.into_iter().find(|property| property.0 == name).map(|property| property.1)
    }

    /// `object[name] = value`. With `defines` the name is known to have no setter, as in a literal.
    #[inline]
    pub fn set_member(&mut self, object: Value<'a>, name: Value<'a>, value: Value<'a>, defines: bool) -> Option<()> {
        let key = self.property_key(name)?;
        match (object, key) {
            (Value::Object(fields), _) => match self.find(fields, Key::new(key)?) {
                Some(at) => self.write(fields, at, value),
                None if !defines && fields.kind == Kind::Instance => None,
                None if !defines && fields.kind != Kind::Bare && key.text() == Some("__proto__") => None,
                None => self.append(fields, Key::new(key)?, value),
            },
            (Value::Array(array), Value::Num(index)) => {
                self.lengthen(array, index as usize + 1)?;
                self.write(array, index as usize, value)
            }
            (Value::Array(array), _) if key.text()? == "length" => {
                let Value::Num(len) = value else { return None };
                self.lengthen(array, as_index(len)?)?;
                self.truncate(array, len as usize)
            }
            _ => None,
        }
    }

    /// Adds holes to an array that is shorter than `len`.
    #[inline]
    fn lengthen(&mut self, array: &'a Object<'a>, len: usize) -> Option<()> {
        match len.saturating_sub(array.cells().len()) {
            0 => Some(()),
            missing => self.extend(array, std::iter::repeat_n(Value::Hole, missing)),
        }
    }

    /// Gives `target` the own fields of `source`, as a spread does.
    fn copy_fields(&mut self, target: &'a Object<'a>, source: Value<'a>, defines: bool) -> Option<()> {
        match source {
            Value::Object(fields) if defines && target.cells().is_empty() && fields.deleted.get() == 0 => {
                self.extend(target, fields.values())
            }
            Value::Object(fields) => self
                .in_key_order(fields)?
                .entries()
                .try_for_each(|(key, value)| self.set_member(Value::Object(target), key, value, defines)),
            Value::Undefined | Value::Null | Value::Bool(_) | Value::Num(_) => Some(()),
            _ => None,
        }
    }

    /// An array of what `each` makes of the name and the value of each own field.
    fn list_fields(
        &mut self,
        object: Value<'a>,
        each: impl Fn(&Self, Value<'a>, Value<'a>) -> Option<Value<'a>>,
    ) -> Option<Value<'a>> {
        let list = self.empty(object.object()?.size())?;
        match object {
            Value::Object(fields) => self
                .in_key_order(fields)?
                .entries()
                .try_for_each(|(key, value)| self.push(list, each(self, key, value)?))?,
            Value::Array(array) if array.kind == Kind::Plain => array
                .values()
                .enumerate()
                .try_for_each(|(index, item)| self.push(list, each(self, Value::count(index), item.present()?)?))?,
            _ => return None,
        }
        Some(Value::Array(list))
    }
}

#[inline(always)]
pub fn item<'a>(array: &Object<'a>, index: f64) -> Value<'a> {
    as_index(index).and_then(|index| array.cells().get(index)?.get().present()).unwrap_or(Value::Undefined)
}

pub fn keys<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    heap.list_fields(arg(args, 0), |heap, key, _| heap.key_name(key).map(Value::str))
}

pub fn values<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    heap.list_fields(arg(args, 0), |_, _, value| Some(value))
}

pub fn entries<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    heap.list_fields(arg(args, 0), |heap, key, value| heap.array([Value::str(heap.key_name(key)?), value].into_iter()))
}

/// The names that `for...in` visits. A class might add to them.
pub fn enumerate<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    match arg(args, 0) {
        Value::Undefined | Value::Null => heap.array([].into_iter()),
        Value::Object(fields) if fields.kind == Kind::Instance => None,
        _ => keys(heap, args),
    }
}

pub fn has_own<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    Some(Value::Bool(match (arg(args, 0), heap.property_key(arg(args, 1))?) {
        (Value::Object(fields), key) => heap.find(fields, Key::new(key)?).is_some(),
        (Value::Array(array), Value::Num(index)) => {
            array.cells().get(index as usize).is_some_and(|cell| cell.get().present().is_some())
        }
        _ => return None,
    }))
}

/// `object.hasOwnProperty(name)`, which an object may lack or hide.
pub fn has_own_property<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let Value::Object(fields) = arg(args, 0) else { return None };
    let is_hidden = heap.find(fields, Key::new(Value::str("hasOwnProperty"))?).is_some();
    has_own(heap, args).filter(|_| fields.kind == Kind::Plain && !is_hidden)
}

pub fn is_in<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let (key, object) = (heap.property_key(arg(args, 0))?, arg(args, 1));
    let is_own = matches!(has_own(heap, &[object, key])?, Value::Bool(true));
    (is_own || !may_inherit(object.object()?, key)).then_some(Value::Bool(is_own))
}

pub fn delete<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let Value::Object(fields) = arg(args, 0) else { return None };
    heap.remove(fields, Key::new(heap.property_key(arg(args, 1))?)?).map(|_| Value::Bool(true))
}

/// `{ ...a, ...b }`
pub fn merge<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let target = heap.empty(args.iter().filter_map(|arg| Some(arg.object()?.cells().len())).sum())?;
    args.iter().try_for_each(|&source| heap.copy_fields(target, source, true))?;
    Some(Value::Object(target))
}

/// Spreads the other arguments into the first, an object literal that is being built.
pub fn merge_into<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let [Value::Object(target), sources @ ..] = args else { return None };
    sources.iter().try_for_each(|&source| heap.copy_fields(target, source, true))?;
    Some(args[0])
}

pub fn assign<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let [Value::Object(target), sources @ ..] = args else { return None };
    sources.iter().try_for_each(|&source| heap.copy_fields(target, source, false))?;
    Some(args[0])
}

/// The `rest` of `{ a, b, ...rest } = object`, given the object and then the names.
pub fn rest<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let [Value::Object(fields), names @ ..] = args else { return None };
    let target = heap.empty(fields.cells().len())?;
    heap.copy_fields(target, args[0], true)?;
    names.iter().try_for_each(|&name| heap.remove(target, Key::new(heap.property_key(name)?)?).map(drop))?;
    Some(Value::Object(target))
}

pub fn from_entries<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let target = Value::Object(heap.empty(8)?);
    collections::for_each_entry(heap, arg(args, 0), |heap, name, value| heap.set_member(target, name, value, true))?;
    Some(target)
}

/// `Object.create(null)`, or with a class's id an instance that has no fields yet.
pub fn create<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Option<Value<'a>> {
    let (kind, class) = match arg(args, 0) {
        Value::Null => (Kind::Bare, 0.0),
        Value::Num(class) => (Kind::Instance, class),
        _ => return None,
    };
    Some(Value::Object(heap.object_in(heap.cells(8)?, 0, Owner::Function, kind, class)))
}
