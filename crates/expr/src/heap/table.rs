//! Objects, Sets and Maps: entries in the order in which they came, and for a large table a hash index into them.
//!
//! A deleted entry stays in place with a hole for its key, so that a loop over the table keeps its position.

use std::{cell::Cell, hash::BuildHasher, sync::LazyLock};

use foldhash::fast::RandomState;
use pairdd_value::Span;

use super::{
    memory::Heap,
    value::{Object, Owner, Value},
};

/// Up to this many entries, a table is searched from end to end.
const FEW_ENTRIES: usize = 8;

/// One for the process, since captured tables are shared. Its seed is random, so keys cannot be crafted to collide.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

/// A value that is known to be comparable by `SameValueZero`.
#[derive(Clone, Copy)]
pub struct Key<'a>(Value<'a>);

impl<'a> Key<'a> {
    /// Nothing for an object whose identity may have been lost in a copy.
    #[inline(always)]
    pub fn new(value: Value<'a>) -> Option<Self> {
        match value {
            Value::Num(number) => Some(Self(Value::Num(if number.is_nan() { f64::NAN } else { number + 0.0 }))),
            _ if value.is_primitive() => Some(Self(value)),
            _ => (value.object()?.owner == Owner::Function).then_some(Self(value)),
        }
    }

    #[inline(always)]
    fn matches(self, other: Value<'a>) -> bool {
        match (self.0, other) {
            (Value::Str(a), Value::Str(b)) => same_text(a.get(), b.get()),
            (Value::Num(a), Value::Num(b)) => a == b || (a.is_nan() && b.is_nan()),
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Undefined, Value::Undefined) | (Value::Null, Value::Null) => true,
            (a, b) => a.object().zip(b.object()).is_some_and(|(a, b)| std::ptr::eq(a, b)),
        }
    }
}

/// Short strings are compared by two loads that overlap, with no call.
#[inline(always)]
pub fn same_text(a: &str, b: &str) -> bool {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    match a.len() {
        len if len != b.len() => false,
        0 => true,
        len @ 1..4 => a[0] == b[0] && a[len / 2] == b[len / 2] && a[len - 1] == b[len - 1],
        4..8 => a.first_chunk::<4>() == b.first_chunk() && a.last_chunk::<4>() == b.last_chunk(),
        8..=16 => a.first_chunk::<8>() == b.first_chunk() && a.last_chunk::<8>() == b.last_chunk(),
        _ => a == b,
    }
}

#[inline(always)]
fn hash(key: Value<'_>) -> u64 {
    match key {
        Value::Str(text) => HASHER.hash_one(text.get()),
        Value::Num(number) if !number.is_nan() => HASHER.hash_one((number + 0.0).to_bits()),
        _ => HASHER.hash_one(key.object().map_or(0, |object| std::ptr::from_ref(object).addr())),
    }
}

/// A slot holds spare bits of the hash over its entry's number plus one.
#[inline(always)]
fn tag_of(hash: u64, slots: usize) -> u32 {
    (hash >> 32) as u32 & !(slots as u32 - 1)
}

#[inline(always)]
fn point(index: &[Cell<u32>], hash: u64, entry: usize) {
    let mut at = hash as usize & (index.len() - 1);
    while index[at].get() != 0 {
        at = (at + 1) & (index.len() - 1);
    }
    index[at].set(tag_of(hash, index.len()) | (entry as u32 + 1));
}

impl<'a> Heap<'a, '_> {
    /// Gives a large table its index. Captured tables get theirs before they are shared.
    #[inline(never)]
    pub fn index(&self, table: &'a Object<'a>) {
        let entries = table.cells().len() / 2;
        if entries <= FEW_ENTRIES {
            return;
        }
        let slots = self.cx.arena.alloc_slice_fill_copy((3 * entries).next_power_of_two().max(64), 0);
        let index = Cell::from_mut(slots).as_slice_of_cells();
        for (entry, key) in table.values().step_by(2).enumerate().filter(|(_, key)| key.present().is_some()) {
            point(index, hash(key), entry);
        }
        table.index.set(Span::new(index));
    }

    /// The cell of the value under `key`.
    #[inline(always)]
    pub fn find(&self, table: &'a Object<'a>, key: Key<'a>) -> Option<usize> {
        if table.cells().len() <= 2 * FEW_ENTRIES { scan(table, key) } else { self.probe(table, key, hash(key.0)) }
    }

    /// As [`Self::find`], for a name in the source, which is looked up too seldom to be worth making an index for.
    #[inline]
    pub fn find_field(&self, table: &'a Object<'a>, key: Key<'a>) -> Option<usize> {
        if table.index.get().get().is_empty() { scan(table, key) } else { self.find(table, key) }
    }

    #[inline(always)]
    fn probe(&self, table: &'a Object<'a>, key: Key<'a>, hash: u64) -> Option<usize> {
        if table.index.get().get().is_empty() {
            self.index(table);
        }
        let (index, cells) = (table.index.get().get(), table.cells());
        let (mask, tag) = (index.len() - 1, tag_of(hash, index.len()));
        let mut at = hash as usize & mask;
        loop {
            let slot = index[at].get();
            if slot == 0 {
                return None;
            }
            let cell = 2 * (slot ^ tag).wrapping_sub(1) as usize;
            if cells.get(cell).is_some_and(|other| key.matches(other.get())) {
                return Some(cell + 1);
            }
            at = (at + 1) & mask;
        }
    }

    #[inline(always)]
    pub fn get(&self, table: &'a Object<'a>, key: Key<'a>) -> Option<Value<'a>> {
        self.find(table, key).map(|at| table.cells()[at].get())
    }

    /// Adds an entry for a key that the table lacks.
    #[inline(always)]
    pub fn append(&mut self, table: &'a Object<'a>, key: Key<'a>, value: Value<'a>) -> Option<()> {
        self.extend(table, [key.0, value].into_iter())?;
        let (index, cells) = (table.index.get().get(), table.cells().len());
        match index.len() {
            0 => {}
            slots if cells > slots => self.index(table),
            _ => point(index, hash(key.0), cells / 2 - 1),
        }
        Some(())
    }

    #[inline(always)]
    pub fn put(&mut self, table: &'a Object<'a>, key: Key<'a>, value: Value<'a>) -> Option<()> {
        match self.find(table, key) {
            Some(at) => self.write(table, at, value),
            None => self.append(table, key, value),
        }
    }

    /// Says whether there was such an entry.
    pub fn remove(&mut self, table: &'a Object<'a>, key: Key<'a>) -> Option<bool> {
        let Some(at) = self.find(table, key) else { return Some(false) };
        self.remove_at(table, at).map(|()| true)
    }

    /// Deletes the entry whose value is in the cell `at`.
    pub fn remove_at(&mut self, table: &'a Object<'a>, at: usize) -> Option<()> {
        self.write(table, at - 1, Value::Hole)?;
        table.deleted.update(|count| count + 1);
        self.write(table, at, Value::Undefined)
    }
}

#[inline(always)]
fn scan<'a>(table: &Object<'a>, key: Key<'a>) -> Option<usize> {
    table.cells().as_chunks::<2>().0.iter().position(|[other, _]| key.matches(other.get())).map(|entry| 2 * entry + 1)
}
