//! Making objects and writing to them. Every write goes through here, so that it is checked and can be undone.

use std::{cell::Cell, ptr::NonNull};

use foldhash::HashMap;
use pairdd_value::Span;

use super::value::{Cells, Kind, Object, Owner, Value};
use crate::{
    context::Context,
    regex::{Matcher, Regex},
};

/// A smaller allocation is not checked against the batch's memory; a loop checks every so many rounds.
const CHECKED_CELLS: usize = 64;

/// Long strings that have room to grow in place, by the address of their start.
pub type Builders = HashMap<usize, Builder>;

pub struct Builder {
    pub start: NonNull<u8>,
    pub len: usize,
    pub capacity: usize,
}

enum Undo<'a> {
    Cell(&'a Cell<Value<'a>>, Value<'a>),
    Extent(&'a Object<'a>, Span<'a, Cell<Value<'a>>>, u32),
}

pub struct Heap<'a, 'c> {
    pub cx: &'c Context<'a>,
    /// One for each of the function's regular expressions.
    pub matchers: Vec<Matcher<'a>>,
    /// The encoding of each.
    pub encodings: &'a [Vec<u8>],
    pub builders: Builders,
    /// Room to encode a value in.
    pub scratch: Vec<u8>,
    /// The writes since [`Self::checkpoint`], once that has been called.
    undo: Option<Vec<Undo<'a>>>,
}

impl<'a, 'c> Heap<'a, 'c> {
    pub fn new(cx: &'c Context<'a>, regexes: &'a [Regex], encodings: &'a [Vec<u8>]) -> Self {
        let matchers = regexes.iter().map(|regex| Matcher::new(regex, cx.reader())).collect();
        Self { cx, matchers, encodings, builders: Builders::default(), scratch: Vec::new(), undo: None }
    }

    /// Room for `len` values, all of them holes.
    #[inline(always)]
    pub fn cells(&self, len: usize) -> Option<Cells<'a>> {
        if len > CHECKED_CELLS {
            self.cx.afford(len.checked_mul(size_of::<Value>())?)?;
        }
        Some(Cell::from_mut(self.cx.arena.alloc_slice_fill_copy(len, Value::Hole)).as_slice_of_cells())
    }

    /// An object whose first `len` cells are in use.
    #[inline(always)]
    pub fn object_in(&self, room: Cells<'a>, len: usize, owner: Owner, kind: Kind, class: f64) -> &'a Object<'a> {
        self.cx.arena.alloc_with(|| Object {
            room: Cell::new(Span::new(room)),
            len: Cell::new(len as u32),
            index: Cell::new(Span::new(&[])),
            deleted: Cell::new(0),
            class,
            mark: Cell::new(0),
            owner,
            kind,
        })
    }

    /// A new object of the function's own, which uses all of `cells`.
    #[inline(always)]
    pub fn object(&self, cells: Cells<'a>) -> &'a Object<'a> {
        self.object_in(cells, cells.len(), Owner::Function, Kind::Plain, 0.0)
    }

    /// A new object with room for `capacity` cells, and none in use.
    #[inline(always)]
    pub fn empty(&self, capacity: usize) -> Option<&'a Object<'a>> {
        Some(self.object_in(self.cells(capacity)?, 0, Owner::Function, Kind::Plain, 0.0))
    }

    #[inline(always)]
    pub fn filled(&self, values: impl ExactSizeIterator<Item = Value<'a>>) -> Option<Cells<'a>> {
        let cells = self.cells(values.len())?;
        cells.iter().zip(values).for_each(|(cell, value)| cell.set(value));
        Some(cells)
    }

    #[inline(always)]
    pub fn array(&self, items: impl ExactSizeIterator<Item = Value<'a>>) -> Option<Value<'a>> {
        Some(Value::Array(self.object(self.filled(items)?)))
    }

    /// Another object of the same kind with the same cells, and no room to spare.
    pub fn shallow_copy(&self, object: &Object<'a>) -> &'a Object<'a> {
        let len = object.cells().len();
        let cells = &object.room.get().get()[..len + if object.kind == Kind::Match { 3 } else { 0 }];
        let cells = self.cx.arena.alloc_slice_fill_iter(cells.iter().map(|cell| Cell::new(cell.get())));
        let copy = self.object_in(cells, len, object.owner, object.kind, object.class);
        copy.deleted.set(object.deleted.get());
        copy
    }

    /// Says that the object is about to change its length or its cells. Fails if it may not.
    #[inline(always)]
    pub fn resizing(&mut self, object: &'a Object<'a>) -> Option<()> {
        writable(object)?;
        if let Some(undo) = &mut self.undo {
            undo.push(Undo::Extent(object, object.room.get(), object.len.get()));
        }
        Some(())
    }

    /// Writes one of the object's cells that are in use.
    #[inline(always)]
    pub fn write(&mut self, object: &'a Object<'a>, at: usize, value: Value<'a>) -> Option<()> {
        writable(object)?;
        let cell = object.cells().get(at)?;
        let old = cell.replace(value);
        if let Some(undo) = &mut self.undo {
            undo.push(Undo::Cell(cell, old));
        }
        Some(())
    }

    /// Adds values at the end.
    #[inline(always)]
    pub fn extend(&mut self, object: &'a Object<'a>, values: impl ExactSizeIterator<Item = Value<'a>>) -> Option<()> {
        self.resizing(object)?;
        let (start, end) = (object.len.get() as usize, object.len.get() as usize + values.len());
        if end > object.room.get().get().len() {
            self.grow(object, end)?;
        }
        object.room.get().get()[start..end].iter().zip(values).for_each(|(cell, value)| cell.set(value));
        object.len.set(end as u32);
        Some(())
    }

    #[inline(always)]
    pub fn push(&mut self, object: &'a Object<'a>, value: Value<'a>) -> Option<()> {
        self.extend(object, [value].into_iter())
    }

    #[inline(never)]
    fn grow(&self, object: &'a Object<'a>, needed: usize) -> Option<()> {
        let room = self.cells(needed.max(2 * object.len.get() as usize).max(4))?;
        room.iter().zip(object.values()).for_each(|(cell, value)| cell.set(value));
        object.room.set(Span::new(room));
        Some(())
    }

    /// Drops the cells from `len` on.
    pub fn truncate(&mut self, object: &'a Object<'a>, len: usize) -> Option<()> {
        self.resizing(object)?;
        if let Some(undo) = &mut self.undo {
            undo.extend(object.cells().get(len..)?.iter().map(|cell| Undo::Cell(cell, cell.get())));
        }
        object.len.set(len as u32);
        Some(())
    }

    /// Gives the object other cells, all in use.
    pub fn replace_cells(&mut self, object: &'a Object<'a>, cells: Cells<'a>) -> Option<()> {
        self.resizing(object)?;
        object.room.set(Span::new(cells));
        object.len.set(cells.len() as u32);
        Some(())
    }

    /// From here on, writes can be undone.
    #[inline]
    pub fn checkpoint(&mut self) {
        self.undo.get_or_insert_default().clear();
    }

    /// Undoes the writes since the checkpoint. The objects can then be exported, but no longer searched.
    pub fn roll_back(&mut self) {
        for undo in self.undo.take().into_iter().flatten().rev() {
            match undo {
                Undo::Cell(cell, value) => cell.set(value),
                Undo::Extent(object, room, len) => {
                    object.room.set(room);
                    object.len.set(len);
                }
            }
        }
    }
}

#[inline(always)]
fn writable(object: &Object<'_>) -> Option<()> {
    (object.owner == Owner::Function && object.kind != Kind::Match).then_some(())
}
