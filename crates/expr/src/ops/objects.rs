//! Functions of plain objects.

use bumpalo::collections::Vec as ArenaVec;
use foldhash::HashMap;
use pairdd_value::{Field, Text, Val};

use super::{
    convert::fields,
    kernel::apply_all,
    member::{field, property_name},
};
use crate::{
    col::Col,
    context::Context,
    names::{array_index, is_inherited, is_same},
};

/// Up to this many fields, repeated names are found without a hash table.
const FEW_FIELDS: usize = 48;

/// The object that assigning `fields` in turn would make: a repeated name keeps its first place and its last value,
/// and names that are array indexes come first, in numeric order.
pub fn settle<'f, 't, T: Copy>(fields: &'f mut [(Text<'t>, T)]) -> &'f [(Text<'t>, T)] {
    let mut places = (fields.len() > FEW_FIELDS).then(HashMap::default);
    let mut count = 0;
    for at in 0..fields.len() {
        let name = fields[at].0;
        let place = match &mut places {
            Some(places) => *places.entry(name.get()).or_insert(count),
            None => fields[..count].iter().position(|field| is_same(field.0.get(), name.get())).unwrap_or(count),
        };
        fields[place] = fields[at];
        count += usize::from(place == count);
    }
    let fields = &mut fields[..count];
    if has_indexes(fields) {
        fields.sort_by_key(|(name, _)| array_index(name.get()).unwrap_or(u32::MAX));
    }
    fields
}

fn has_indexes<T>(fields: &[(Text<'_>, T)]) -> bool {
    fields.iter().any(|(name, _)| array_index(name.get()).is_some())
}

/// The fields in the order in which JavaScript lists them. A source such as a CSV header may give them in another.
pub fn ordered<'a>(cx: &Context<'a>, value: Val<'a>) -> Option<&'a [Field<'a>]> {
    let fields = fields(value)?;
    if !has_indexes(fields) {
        return Some(fields);
    }
    cx.afford(size_of_val(fields))?;
    Some(settle(cx.arena.alloc_slice_copy(fields)))
}

pub fn keys<'a>(cx: &Context<'a>, [object]: [Val<'a>; 1]) -> Option<Val<'a>> {
    cx.array(ordered(cx, object)?.iter().map(|&(name, _)| Val::Str(name)))
}

pub fn values<'a>(cx: &Context<'a>, [object]: [Val<'a>; 1]) -> Option<Val<'a>> {
    cx.array(ordered(cx, object)?.iter().map(|&(_, value)| value))
}

pub fn entries<'a>(cx: &Context<'a>, [object]: [Val<'a>; 1]) -> Option<Val<'a>> {
    cx.array(ordered(cx, object)?.iter().map(|&(name, value)| Val::array(cx.arena.alloc([Val::Str(name), value]))))
}

pub fn has_own<'a>(cx: &Context<'a>, [object, key]: [Val<'a>; 2]) -> Option<bool> {
    Some(field(fields(object)?, property_name(cx, key)?).is_some())
}

pub fn is_in<'a>(cx: &Context<'a>, [key, object]: [Val<'a>; 2]) -> Option<bool> {
    let name = property_name(cx, key)?;
    let is_own = field(fields(object)?, name).is_some();
    (is_own || !is_inherited(name)).then_some(is_own)
}

/// `{ ...a, ...b }`, which costs nothing for each row when all the objects are held field by field.
pub fn merge_columns<'a>(cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
    let mut all = ArenaVec::new_in(cx.arena);
    for arg in args {
        let Col::Record(fields) = arg else { return apply_all(cx, args, |objects| merge(cx, objects)) };
        all.extend_from_slice_copy(fields);
    }
    Col::Record(settle(all.into_bump_slice_mut()))
}

fn merge<'a>(cx: &Context<'a>, objects: &[Val<'a>]) -> Option<Val<'a>> {
    let spread = |value| match value {
        Val::Undefined | Val::Null | Val::Bool(_) | Val::Num(_) => Some(&[][..]),
        _ => fields(value),
    };
    let count = objects.iter().map(|&object| Some(spread(object)?.len())).sum::<Option<usize>>()?;
    cx.afford(count * size_of::<Field>())?;
    let mut all = ArenaVec::with_capacity_in(count, cx.arena);
    objects.iter().filter_map(|&object| spread(object)).for_each(|fields| all.extend_from_slice_copy(fields));
    Some(Val::object(settle(all.into_bump_slice_mut())))
}

pub fn singleton<'a>(cx: &Context<'a>, [key, value]: [Val<'a>; 2]) -> Option<Val<'a>> {
    Some(Val::object(cx.arena.alloc([(Text::new(property_name(cx, key)?), value)])))
}
