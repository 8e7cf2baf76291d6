//! Reading a property.

use pairdd_value::{Field, Val};

pub use super::convert::to_str as property_name;
use super::{
    compare,
    kernel::{Kernel, Operation, apply, fill},
    opaque::{Contents, contents},
    strings, utf16,
};
use crate::{
    col::Col,
    context::Context,
    names::is_inherited,
    names::{array_index, is_same},
    projection::Name,
};

#[inline(always)]
pub fn field<'a>(fields: &[Field<'a>], name: &str) -> Option<Val<'a>> {
    fields.iter().find(|field| is_same(field.0.get(), name)).map(|field| field.1)
}

/// `object[key]`
pub fn computed<'a>(cx: &Context<'a>, [object, key]: [Val<'a>; 2]) -> Option<Val<'a>> {
    if let (Val::Arr(_) | Val::Str(_), Val::Num(number)) = (object, key) {
        let index = number as u32;
        return if f64::from(index) == number { item(cx, object, index) } else { Some(Val::Undefined) };
    }
    let name = property_name(cx, key)?;
    property(cx, object, name, array_index(name))
}

#[inline(always)]
fn item<'a>(cx: &Context<'a>, sequence: Val<'a>, index: u32) -> Option<Val<'a>> {
    match sequence {
        Val::Arr(items) => Some(items.get().get(index as usize).copied().unwrap_or(Val::Undefined)),
        Val::Str(text) => {
            let unit = strings::unit(cx, text.get(), i64::from(index))?;
            Some(if unit.is_empty() { Val::Undefined } else { Val::str(unit) })
        }
        _ => None,
    }
}

#[inline(always)]
fn property<'a>(cx: &Context<'a>, object: Val<'a>, name: &str, index: Option<u32>) -> Option<Val<'a>> {
    match (object, index) {
        (Val::Obj(fields), _) => field(fields.get(), name).or_else(|| (!is_inherited(name)).then_some(Val::Undefined)),
        (Val::Opaque(_), _) => opaque_property(cx, object, name),
        (_, Some(index)) => item(cx, object, index),
        (Val::Arr(items), None) if name == "length" => Some(count(items.get().len())),
        (Val::Str(text), None) if name == "length" => Some(count(utf16::len(cx, text.get()))),
        _ => None,
    }
}

/// An own field, or a `size`. What an instance inherits is the compiler's to find.
#[inline(never)]
fn opaque_property<'a>(cx: &Context<'a>, object: Val<'a>, name: &str) -> Option<Val<'a>> {
    match contents(object, cx.arena)? {
        Contents::Set(entries) | Contents::Map(entries) => (name == "size").then(|| count(entries.len())),
        Contents::Bare(fields) => Some(field(fields, name).unwrap_or(Val::Undefined)),
        Contents::Instance { fields, .. } => field(fields, name),
    }
}

#[inline(always)]
fn count(count: usize) -> Val<'static> {
    Val::Num(f64::from(count as u32))
}

/// `object.name`, which costs nothing per row when the objects are held part by part.
pub fn named<'a>(cx: &Context<'a>, objects: Col<'a>, name: &Name) -> Col<'a> {
    let (text, is_length) = (name.text.as_str(), name.text == "length");
    let part = |parts: &[Col<'a>], index: u32| parts.get(index as usize).copied().unwrap_or(Col::UNDEFINED);
    match (objects, name.index) {
        (Col::Record(fields), _) => match fields.iter().find(|field| field.0.get() == text) {
            Some(field) => field.1,
            None if is_inherited(text) => cx.fall_back_all(),
            None => Col::UNDEFINED,
        },
        (Col::Tuple(parts), Some(index)) => part(parts, index),
        (Col::Tuple(parts), None) if is_length => Col::Const(count(parts.len())),
        (Col::Picked(picked), Some(index)) => part(picked.items, index),
        (Col::Picked(picked), None) if is_length => fill(cx, |row| Some(f64::from(picked.lengths[row]))),
        (Col::List(list), Some(index)) => fill(cx, |row| {
            let item = list.extents[row].range().nth(index as usize);
            Some(item.map_or(Val::Undefined, |item| list.items.get(item, cx.arena)))
        }),
        (Col::List(list), None) if is_length => fill(cx, |row| Some(count(list.extents[row].size()))),
        (_, None) if is_length => apply(
            cx,
            &[objects],
            #[inline(always)]
            |[object]| property(cx, object, "length", None),
        ),
        _ => apply(
            cx,
            &[objects],
            #[inline(always)]
            |[object]| property(cx, object, text, name.index),
        ),
    }
}

/// A comparison of `length` that only asks whether it is zero, for which a string's units need not be counted.
pub struct Emptiness {
    when_empty: bool,
    compare: Kernel,
    bound: f64,
    length: Name,
}

impl Emptiness {
    pub fn new(operator: &str, compare: Kernel, bound: f64) -> Option<Self> {
        let when_empty = match (operator, bound) {
            (">" | "!==" | "!=", 0.0) | (">=", 1.0) => false,
            ("===" | "==" | "<=", 0.0) | ("<", 1.0) => true,
            _ => return None,
        };
        Some(Self { when_empty, compare, bound, length: Name::new("length") })
    }
}

impl Operation for Emptiness {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
        if let Some(col) = compare::emptiness(cx, args[0], self.when_empty) {
            return col;
        }
        (self.compare)(cx, &[named(cx, args[0], &self.length), Col::Const(Val::Num(self.bound))])
    }
}
