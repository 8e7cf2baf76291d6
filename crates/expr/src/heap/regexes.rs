//! The methods that take a regular expression, or are called on one.

use std::ops::{ControlFlow, Range};

use pairdd_value::Val;

use super::{
    memory::Heap,
    operators::to_number,
    value::{Kind, Object, Owner, Value, arg},
};
use crate::{
    limits::MAX_ITEMS,
    ops::{convert::to_str, float::to_uint32, split::Sink, utf16},
    regex::{self, find_next},
};

type Outcome<'a> = Option<Value<'a>>;

impl<'a> Heap<'a, '_> {
    /// The position of the regular expression's matcher, made ready for `subject`.
    #[inline(always)]
    fn begin(&mut self, regex: Value<'a>, subject: Value<'a>) -> Option<usize> {
        let Value::Regex(position) = regex else { return None };
        self.matchers[position as usize].begin(subject.text()?).map(|()| position as usize)
    }

    fn is_global(&self, matcher: usize) -> bool {
        self.matchers[matcher].regex.is_global
    }

    /// The array for the match that the matcher has just found.
    fn matched(&mut self, matcher: usize, subject: Value<'a>, start: usize) -> Outcome<'a> {
        let matcher = &self.matchers[matcher];
        let (count, names) = (matcher.group_count(), &matcher.regex.code.groups);
        let group = |index| Value::from_primitive(regex::group(matcher, index)).unwrap_or(Value::Undefined);
        let mut groups = Value::Undefined;
        if names.iter().any(Option::is_some) {
            let named =
                names.iter().enumerate().filter_map(|(index, name)| Some([Value::str(name.as_deref()?), group(index)]));
            let cells = self.filled(Vec::from_iter(named).into_flattened().into_iter())?;
            groups = Value::Object(self.object_in(cells, cells.len(), Owner::Function, Kind::Bare, 0.0));
        }
        let cells = self.cells(count + 3)?;
        let values = (0..count).map(group).chain([Value::count(start), subject, groups]);
        cells.iter().zip(values).for_each(|(cell, value)| cell.set(value));
        Some(Value::Array(self.object_in(cells, count, Owner::Function, Kind::Match, 0.0)))
    }

    fn first_match(&mut self, matcher: usize, subject: Value<'a>, from: usize) -> Outcome<'a> {
        match self.matchers[matcher].find(from)? {
            Some(found) => self.matched(matcher, subject, found.start),
            None => Some(Value::Null),
        }
    }

    /// An array of what `each` makes of every match, or of the first if the regular expression is not global.
    #[inline(always)]
    fn all_matches(
        &mut self,
        matcher: usize,
        each: impl Fn(&mut Self, Range<usize>) -> Outcome<'a>,
    ) -> Option<&'a Object<'a>> {
        let (all, mut next) = (self.empty(8)?, self.matchers[matcher].find(0)?);
        while let Some(found) = next {
            let item = each(self, found.clone())?;
            self.push(all, item)?;
            next = if self.is_global(matcher) { find_next(&mut self.matchers[matcher], found)? } else { None };
        }
        Some(all)
    }
}

/// `regex.test(subject)`. A global one keeps a position between calls, and so needs [`exec_from`].
pub fn test<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let matcher = heap.begin(arg(args, 0), arg(args, 1)).filter(|&matcher| !heap.is_global(matcher))?;
    Some(Value::Bool(heap.matchers[matcher].find(0)?.is_some()))
}

pub fn exec<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let matcher = heap.begin(arg(args, 0), arg(args, 1)).filter(|&matcher| !heap.is_global(matcher))?;
    heap.first_match(matcher, args[1], 0)
}

/// `exec` of a global regular expression, given its `lastIndex`.
pub fn exec_from<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let &[regex, subject @ Value::Str(text), Value::Num(from @ 0.0..)] = args else { return None };
    let (matcher, text) = (heap.begin(regex, subject)?, text.get());
    heap.cx.note_text(text);
    let offset = utf16::offset(heap.cx, text, from as usize)?;
    if offset == text.len() && from as usize > utf16::len(heap.cx, text) {
        return Some(Value::Null);
    }
    heap.first_match(matcher, subject, offset)
}

/// The `lastIndex` after `exec` gave this.
pub fn match_end<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let Value::Array(found) = arg(args, 0) else { return Some(Value::Num(0.0)) };
    let start = to_number(heap.member(args[0], Value::str("index"))?)?;
    Some(Value::Num(start + utf16::len(heap.cx, found.values().next()?.text()?) as f64))
}

pub fn match_in<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let (matcher, subject) = (heap.begin(arg(args, 1), arg(args, 0))?, args[0].text()?);
    if !heap.is_global(matcher) {
        return heap.first_match(matcher, args[0], 0);
    }
    let all = heap.all_matches(matcher, |_, found| Some(Value::str(&subject[found])))?;
    Some(if all.cells().is_empty() { Value::Null } else { Value::Array(all) })
}

/// What `matchAll` gives, as an array.
pub fn match_all<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    heap.begin(arg(args, 1), arg(args, 0)).filter(|&matcher| heap.is_global(matcher))?;
    replaced_matches(heap, args)
}

/// The matches that `replace` gives to a function.
pub fn replaced_matches<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let matcher = heap.begin(arg(args, 1), arg(args, 0))?;
    heap.all_matches(matcher, |heap, found| heap.matched(matcher, args[0], found.start)).map(Value::Array)
}

/// The subject, with each of its matches replaced by the value at the same position of a second array.
pub fn splice_matches<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let &[Value::Str(subject), Value::Array(matches), Value::Array(replacements)] = args else { return None };
    let (subject, mut parts, mut copied) = (subject.get(), Vec::new(), 0);
    for (found, replacement) in matches.values().zip(replacements.values()) {
        let found = found.array()?;
        let start = to_number(found.room.get().get().get(found.cells().len())?.get())? as usize;
        parts.extend([Value::str(subject.get(copied..start)?), replacement]);
        copied = start + found.values().next()?.text()?.len();
    }
    parts.push(Value::str(subject.get(copied..)?));
    heap.join(&parts).map(Value::str)
}

pub fn search<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let (matcher, subject) = (heap.begin(arg(args, 1), arg(args, 0))?, args[0].text()?);
    Some(
        heap.matchers[matcher]
            .find(0)?
            .map_or(Value::Num(-1.0), |found| Value::count(utf16::len(heap.cx, &subject[..found.start]))),
    )
}

pub fn replace<'a, const ALL: bool>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    let matcher = heap.begin(arg(args, 1), arg(args, 0)).filter(|&matcher| !ALL || heap.is_global(matcher))?;
    let template = to_str(heap.cx, arg(args, 2).primitive()?)?;
    regex::replace_in(heap.cx, &mut heap.matchers[matcher], args[0].text()?, template).map(Value::str)
}

pub fn split<'a>(heap: &mut Heap<'a, '_>, args: &[Value<'a>]) -> Outcome<'a> {
    struct Pieces<'a>(Vec<Value<'a>>);

    impl<'a> Sink<'a> for Pieces<'a> {
        const EXPECTS_LIKE_ROWS: bool = false;

        fn take(&mut self, piece: Val<'a>) -> ControlFlow<()> {
            self.0.extend(Value::from_primitive(piece));
            if self.0.len() > MAX_ITEMS { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        }
    }

    let (matcher, mut pieces) = (heap.begin(arg(args, 1), arg(args, 0))?, Pieces(Vec::with_capacity(16)));
    let limit = if let Value::Undefined = arg(args, 2) { u32::MAX } else { to_uint32(to_number(args[2])?) };
    regex::split_into(&mut heap.matchers[matcher], args[0].text()?, &mut pieces)
        .filter(|()| pieces.0.len() <= MAX_ITEMS)?;
    heap.array(pieces.0.into_iter().take(limit as usize))
}
