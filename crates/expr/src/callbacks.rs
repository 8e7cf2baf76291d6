//! Array methods that take a function. The items of all the rows' arrays become the rows of one frame, so the
//! callback is as vectorised as any other code.

use bumpalo::collections::Vec as ArenaVec;
use pairdd_value::Val;

use crate::{
    col::{Col, Extent, List, gather, positions},
    context::{Context, Frame},
    interpreter::{Interpreter, Truths},
    limits::MAX_WEIGHT,
    node::{Callback, Node},
    ops::kernel::{self, Combine},
    spec::EachMethod,
};

impl<'a> Interpreter<'a, '_> {
    pub fn each(&mut self, method: EachMethod, array: &'a Node, callback: &'a Callback) -> Col<'a> {
        let (cx, arena) = (self.cx, self.cx.arena);
        let arrays = self.eval(array);
        if let (Col::Const(Val::Arr(items)), EachMethod::Some | EachMethod::Every) = (arrays, method) {
            return self.any_of_constant(items.get(), callback, method == EachMethod::Some);
        }
        let list = flatten(cx, arrays, Others::FallBack);
        cx.open(Frame::Items(list.extents));
        let results = self.call(&callback.body, &[list.items, indexes(cx, list, callback)]);
        if let EachMethod::Map | EachMethod::FlatMap = method {
            let inner = (method == EachMethod::FlatMap).then(|| flatten(cx, results, Others::Keep));
            cx.close();
            let mut list = match inner {
                Some(inner) => regroup(cx, list, inner.items, |item| inner.extents[item].size()),
                None => List { items: results, ..list },
            };
            if list.items.weight() > MAX_WEIGHT {
                list.items = Col::Vals(list.items.vals(list.count, arena));
            }
            return Col::List(arena.alloc(list));
        }
        let truths = match self.truths(results) {
            Truths::All(truth) => arena.alloc_slice_fill_copy(list.count, truth),
            Truths::Mixed(truths) => truths,
        };
        cx.close();
        let first = |row: usize, wanted| truths[list.extents[row].range()].iter().position(|&truth| truth == wanted);
        match method {
            EachMethod::Some => kernel::fill(cx, |row| Some(first(row, true).is_some())),
            EachMethod::Every => kernel::fill(cx, |row| Some(first(row, false).is_none())),
            EachMethod::FindIndex => kernel::fill(cx, |row| Some(first(row, true).map_or(-1.0, |at| at as f64))),
            EachMethod::Find => kernel::fill(cx, |row| {
                let item = |at| list.items.get(list.extents[row].start as usize + at, arena);
                Some(first(row, true).map_or(Val::Undefined, item))
            }),
            _ => {
                let kept = list.items.gather(positions(truths, true, arena), arena);
                Col::List(arena.alloc(regroup(cx, list, kept, |item| usize::from(truths[item]))))
            }
        }
    }

    /// `some` or `every` over a captured array: `wanted` if the callback ever gives that. Taking one item at a time
    /// spares a copy of the array for each row.
    fn any_of_constant(&mut self, items: &'a [Val<'a>], callback: &'a Callback, wanted: bool) -> Col<'a> {
        let results = self.cx.arena.alloc_slice_fill_copy(self.cx.len(), !wanted);
        for (index, &item) in items.iter().enumerate() {
            let outcome = self.call(&callback.body, &[Col::Const(item), Col::Const(Val::Num(index as f64))]);
            match self.truths(outcome) {
                Truths::All(truth) if truth == wanted => return Col::Const(Val::Bool(wanted)),
                Truths::All(_) => {}
                Truths::Mixed(truths) => {
                    for (result, &truth) in results.iter_mut().zip(truths) {
                        *result = if truth == wanted { wanted } else { *result };
                    }
                }
            }
        }
        Col::Bools(results)
    }

    /// Takes the first item of every row, then the second of every row that has one, and so on.
    pub fn reduce(&mut self, array: &'a Node, initial: Option<&'a Node>, callback: &'a Callback) -> Col<'a> {
        let (cx, arena) = (self.cx, self.cx.arena);
        let list = flatten(cx, self.eval(array), Others::FallBack);
        let (states, skipped) = self.first_states(list, initial);
        let mut rows = &*arena.alloc_slice_fill_with(cx.len(), |row| row as u32);
        for index in skipped.. {
            let goes_on = |row: &u32| list.extents[*row as usize].size() > index;
            if !rows.iter().all(goes_on) {
                rows = ArenaVec::from_iter_in(rows.iter().copied().filter(goes_on), arena).into_bump_slice();
            }
            if rows.is_empty() {
                break;
            }
            if cx.afford(0).is_none() {
                return cx.fall_back_batch();
            }
            let items = rows.iter().map(|&row| list.extents[row as usize].start + index as u32);
            let items = list.items.gather(arena.alloc_slice_fill_iter(items), arena);
            let old = Col::Vals(gather(states, rows, arena));
            cx.open(Frame::Rows(rows));
            let new = self.call(&callback.body, &[items, Col::Const(Val::Num(index as f64)), old]);
            cx.close();
            rows.iter().zip(new.vals(rows.len(), arena)).for_each(|(&row, &state)| states[row as usize] = state);
        }
        Col::Vals(states)
    }

    pub fn fold(
        &mut self,
        array: &'a Node,
        initial: Option<&'a Node>,
        callback: &'a Callback,
        combine: Combine,
    ) -> Col<'a> {
        let cx = self.cx;
        let list = flatten(cx, self.eval(array), Others::FallBack);
        let (states, skipped) = self.first_states(list, initial);
        cx.open(Frame::Items(list.extents));
        let terms = self.call(&callback.body, &[list.items, indexes(cx, list, callback), Col::UNDEFINED]);
        cx.close();
        let terms = terms.surface().vals(list.count, cx.arena);
        kernel::fill(cx, |row| {
            let mut terms = terms[list.extents[row].range()].iter().skip(skipped);
            terms.try_fold(states[row], |state, &term| combine(cx, [state, term]))
        })
    }

    /// Each row's accumulator before the first call, and how many items that used up.
    fn first_states(&mut self, list: List<'a>, initial: Option<&'a Node>) -> (&'a mut [Val<'a>], usize) {
        let cx = self.cx;
        let states = match initial {
            Some(initial) => self.eval(initial),
            None => kernel::fill(cx, |row| list.extents[row].range().next().map(|at| list.items.get(at, cx.arena))),
        };
        (cx.arena.alloc_slice_copy(states.vals(cx.len(), cx.arena)), usize::from(initial.is_none()))
    }
}

/// What [`flatten`] does with a value that is not an array.
#[derive(Clone, Copy, PartialEq)]
pub enum Others {
    FallBack,
    /// Treats it as an array of one.
    Keep,
}

/// The arrays in `col` as a dense list.
pub fn flatten<'a>(cx: &Context<'a>, col: Col<'a>, others: Others) -> List<'a> {
    let arena = cx.arena;
    match col {
        Col::List(list) if list.is_dense => *list,
        Col::List(list) => {
            let Some(extents) = lay_out(cx, |row| list.extents[row].size()) else { return nothing(cx) };
            let mut items = ArenaVec::with_capacity_in(List::dense(extents, col).count, arena);
            list.extents.iter().for_each(|extent| items.extend(extent.start..extent.end));
            List::dense(extents, list.items.gather(&items, arena))
        }
        Col::Tuple(parts) if !parts.is_empty() => match lay_out(cx, |_| parts.len()) {
            Some(extents) => List::dense(extents, alternate(cx, parts)),
            None => nothing(cx),
        },
        _ => {
            let values = col.vals(cx.len(), arena);
            let items_of = |row: usize| match &values[row] {
                Val::Arr(items) => items.get(),
                other if others == Others::Keep => std::slice::from_ref(other),
                _ => {
                    cx.fall_back(row);
                    &[]
                }
            };
            let Some(extents) = lay_out(cx, |row| items_of(row).len()) else { return nothing(cx) };
            let mut items = ArenaVec::with_capacity_in(List::dense(extents, col).count, arena);
            (0..cx.len()).for_each(|row| items.extend_from_slice_copy(items_of(row)));
            List::dense(extents, Col::Vals(items.into_bump_slice()))
        }
    }
}

/// The first row of each column, then the second of each, and so on.
fn alternate<'a>(cx: &Context<'a>, cols: &[Col<'a>]) -> Col<'a> {
    let arena = cx.arena;
    let parts_of = |col: &Col<'a>| if let Col::Tuple(parts) = col { Some(*parts) } else { None };
    if let [only] = cols {
        return *only;
    }
    if let Some(first) = parts_of(&cols[0])
        && let Some(all) = cols.iter().map(parts_of).collect::<Option<Vec<_>>>()
        && all.iter().all(|parts| parts.len() == first.len())
    {
        let part = |at: usize| alternate(cx, &Vec::from_iter(all.iter().map(|parts| parts[at])));
        return Col::Tuple(arena.alloc_slice_fill_with(first.len(), part));
    }
    let values = arena.alloc_slice_fill_copy(cx.len() * cols.len(), Val::Undefined);
    for (row, values) in values.chunks_exact_mut(cols.len()).enumerate() {
        values.iter_mut().zip(cols).for_each(|(value, col)| *value = col.get(row, arena));
    }
    Col::Vals(values)
}

/// Dense extents of the given sizes, unless they come to too many items.
fn lay_out<'a>(cx: &Context<'a>, mut size_of_row: impl FnMut(usize) -> usize) -> Option<&'a [Extent]> {
    let mut end = 0;
    let extents = cx.arena.alloc_slice_fill_with(cx.len(), |row| {
        let start = end;
        end += size_of_row(row);
        Extent::new(start, end)
    });
    (end <= cx.max_items).then_some(extents)
}

/// Gives up, with an empty array for each row.
fn nothing<'a>(cx: &Context<'a>) -> List<'a> {
    List::dense(cx.arena.alloc_slice_fill_copy(cx.len(), Extent::new(0, 0)), cx.fall_back_batch())
}

/// The list in which each item of `list` has given way to `count(item)` of `items`.
fn regroup<'a>(cx: &Context<'a>, list: List<'a>, items: Col<'a>, count: impl Fn(usize) -> usize) -> List<'a> {
    match lay_out(cx, |row| list.extents[row].range().map(&count).sum()) {
        Some(extents) => List::dense(extents, items),
        None => nothing(cx),
    }
}

fn indexes<'a>(cx: &Context<'a>, list: List<'a>, callback: &Callback) -> Col<'a> {
    if !callback.reads_index {
        return Col::UNDEFINED;
    }
    let mut indexes = ArenaVec::with_capacity_in(list.count, cx.arena);
    list.extents.iter().for_each(|extent| indexes.extend((0..extent.size()).map(|index| Val::Num(index as f64))));
    Col::Vals(indexes.into_bump_slice())
}
