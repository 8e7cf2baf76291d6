//! Array methods, and the methods that arrays share with strings.

use pairdd_value::Val;

use super::{
    compare::strict,
    convert::{items, push_str, push_value, relative, to_integer, to_str},
    kernel::{apply, argument},
    opaque::{Contents, contents},
    strings, utf16,
};
use crate::{col::Col, context::Context};

pub fn is_array<'a>(cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
    apply(cx, &[argument(args, 0).surface()], |[value]| match value {
        Val::Opaque(_) => None,
        _ => Some(matches!(value, Val::Arr(_))),
    })
}

/// What iterating over an array, a Set or a Map gives.
pub fn as_array<'a>(cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
    let col = argument(args, 0);
    match col {
        Col::Tuple(_) | Col::Picked(_) | Col::List(_) => col,
        Col::Vals(values) if values.iter().all(|value| matches!(value, Val::Arr(_))) => col,
        _ => apply(cx, &[col], |[value]| match value {
            Val::Arr(_) => Some(value),
            _ => match contents(value, cx.arena)? {
                Contents::Set(entries) | Contents::Map(entries) => Some(Val::array(entries)),
                _ => None,
            },
        }),
    }
}

pub fn as_pair<'a>(cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
    let col = argument(args, 0);
    match col {
        Col::Tuple([_, _]) => {}
        Col::Picked(picked) => (0..cx.len()).filter(|&row| picked.lengths[row] != 2).for_each(|row| cx.fall_back(row)),
        _ => drop(apply(cx, args, |[value]| (items(value)?.len() == 2).then_some(true))),
    }
    col
}

pub fn at<'a>(cx: &Context<'a>, [subject, index]: [Val<'a>; 2]) -> Option<Val<'a>> {
    let index = to_integer(index, 0)?;
    if let Val::Str(text) = subject {
        let index = if index < 0 { index + utf16::len(cx, text.get()) as i64 } else { index };
        return strings::unit(cx, text.get(), index)
            .map(|unit| if unit.is_empty() { Val::Undefined } else { Val::str(unit) });
    }
    let items = items(subject)?;
    let index = usize::try_from(if index < 0 { index + items.len() as i64 } else { index });
    Some(index.ok().and_then(|index| items.get(index).copied()).unwrap_or(Val::Undefined))
}

#[inline(always)]
pub fn slice<'a>(cx: &Context<'a>, [subject, start, end]: [Val<'a>; 3]) -> Option<Val<'a>> {
    let (start, end) = (to_integer(start, 0)?, to_integer(end, i64::MAX)?);
    if let Val::Str(text) = subject {
        return strings::slice(cx, text.get(), start, end).map(Val::str);
    }
    let items = items(subject)?;
    Some(Val::array(items.get(relative(start, items.len())..relative(end, items.len())).unwrap_or_default()))
}

pub fn concat<'a>(cx: &Context<'a>, values: &[Val<'a>]) -> Option<Val<'a>> {
    if let Val::Str(_) = values.first()? {
        return strings::join_all(cx, values).map(Val::str);
    }
    // An opaque value may be a sparse array, or ask to be spread.
    if items(values[0]).is_none() || values.iter().any(|value| matches!(value, Val::Opaque(_))) {
        return None;
    }
    let parts = || values.iter().map(|value| items(*value).unwrap_or(std::slice::from_ref(value)));
    let mut all = parts().flatten();
    cx.array((0..parts().map(<[_]>::len).sum::<usize>()).map(|_| all.next().copied().unwrap_or(Val::Undefined)))
}

#[inline(always)]
pub fn includes<'a>(cx: &Context<'a>, args: [Val<'a>; 3]) -> Option<bool> {
    if let [Val::Str(text), Val::Str(needle), Val::Undefined] = args {
        return Some(cx.reader().find(text.get(), needle.get()).is_some());
    }
    let is_nan = |value: &Val<'_>| matches!(value, Val::Num(number) if number.is_nan());
    if let [Val::Arr(items), wanted, from] = args
        && is_nan(&wanted)
    {
        return Some(items.get()[relative(to_integer(from, 0)?, items.get().len())..].iter().any(is_nan));
    }
    Some(index_of(cx, args)? >= 0.0)
}

#[inline(always)]
pub fn index_of<'a>(cx: &Context<'a>, [subject, wanted, from]: [Val<'a>; 3]) -> Option<f64> {
    if let Val::Str(text) = subject {
        return strings::index_of(cx, text.get(), to_str(cx, wanted)?, from);
    }
    let items = items(subject)?;
    search(items, relative(to_integer(from, 0)?, items.len())..items.len(), wanted)
}

/// Takes a list, since on an array a position of `undefined` differs from none.
pub fn last_index_of<'a>(cx: &Context<'a>, args: &[Val<'a>]) -> Option<f64> {
    let wanted = args.get(1).copied().unwrap_or(Val::Undefined);
    let from = args.get(2).copied().unwrap_or(Val::Num(f64::INFINITY));
    if let Val::Str(text) = args.first()? {
        return strings::last_index_of(cx, text.get(), to_str(cx, wanted)?, from);
    }
    let (items, from) = (items(args[0])?, to_integer(from, 0)?);
    let len = items.len() as i64;
    let last = if from < 0 { from + len } else { from.min(len - 1) };
    search(items, (0..(last + 1).max(0) as usize).rev(), wanted)
}

fn search(items: &[Val<'_>], indexes: impl Iterator<Item = usize>, wanted: Val<'_>) -> Option<f64> {
    for index in indexes {
        if strict(items[index], wanted)? {
            return Some(index as f64);
        }
    }
    Some(-1.0)
}

pub fn join<'a>(cx: &Context<'a>, [subject, separator]: [Val<'a>; 2]) -> Option<&'a str> {
    let items = items(subject)?;
    let separator = if matches!(separator, Val::Undefined) { "," } else { to_str(cx, separator)? };
    cx.build(|out| {
        for (index, &item) in items.iter().enumerate() {
            if index > 0 {
                push_str(out, separator)?;
            }
            if !matches!(item, Val::Undefined | Val::Null) {
                push_value(out, item)?;
            }
        }
        Some(())
    })
}

pub fn to_reversed<'a>(cx: &Context<'a>, [subject]: [Val<'a>; 1]) -> Option<Val<'a>> {
    cx.array(items(subject)?.iter().rev().copied())
}

/// Stably by the items' text, with `undefined` last.
pub fn to_sorted<'a>(cx: &Context<'a>, [subject]: [Val<'a>; 1]) -> Option<Val<'a>> {
    let items = items(subject)?;
    cx.afford(items.len() * size_of::<(&str, usize)>())?;
    let keyed = items.iter().enumerate().map(|(index, &item)| to_str(cx, item).map(|key| (key, index)).ok_or(()));
    let keyed = cx.arena.alloc_slice_try_fill_iter(keyed).ok()?;
    let is_last = |index: usize| matches!(items[index], Val::Undefined);
    keyed.sort_unstable_by(|a, b| is_last(a.1).cmp(&is_last(b.1)).then(utf16::compare(a.0, b.0)).then(a.1.cmp(&b.1)));
    cx.array(keyed.iter().map(|&(_, index)| items[index]))
}
