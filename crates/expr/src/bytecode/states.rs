//! The states of a reducer that runs as bytecode: any values at all, by id.
//!
//! They lie in an arena of their own, with all that folding has made and dropped. When that has doubled, the states are
//! copied to a new one.

use std::{
    ops::Range,
    sync::{Arc, atomic::AtomicBool},
};

use pairdd_value::{Arena, Batch, Column, Span, Text, Val};

use super::{code::Code, frame::Frame};
use crate::{
    Error,
    col::Col,
    context::{Context, Surroundings, bytes_used},
    heap::{Builders, Heap, Object, Owner, Value, convert::Import},
    projection::Projection,
    spec::{BytecodeSpec, Environment},
    zone::Zone,
};

/// Less garbage than this is not worth a copy.
const LEAST_GARBAGE: usize = 1 << 20;

/// The entries of a reducer's code. Each takes the state in register 0 and the value in register 1.
const CREATE: usize = 0;
const UPDATE: usize = 1;
const MERGE: usize = 2;

pub struct Reducer {
    code: Code,
    zone: Option<Zone>,
}

impl Reducer {
    pub fn new(spec: &BytecodeSpec, constants: &[String], environment: &Environment) -> Result<Self, Error> {
        if spec.entries.len() <= MERGE {
            return Err(Error::new("a reducer has three entries"));
        }
        Ok(Self { code: Code::load(spec, constants, &Projection::WHOLE)?.0, zone: environment.install().cloned() })
    }
}

pub struct HeapStates {
    reducer: Arc<Reducer>,
    /// They point into `memory` and into the reducer's constants.
    states: Vec<Value<'static>>,
    builders: Builders,
    memory: Arena,
    live_bytes: usize,
}

// SAFETY: the cells and the builders point only into `memory`, which moves with them, or at constants that never change.
unsafe impl Send for HeapStates {}

/// The states, with the lifetime that they really have.
///
/// # Safety
/// They must point only at memory that lasts for `'a`, and whatever is put among them must last as long as they do.
unsafe fn shorten<'s, 'a>(states: &'s mut Vec<Value<'static>>) -> &'s mut Vec<Value<'a>> {
    // SAFETY: the two types differ only in a lifetime, for which the caller answers.
    unsafe { std::mem::transmute(states) }
}

impl HeapStates {
    pub fn new(reducer: Arc<Reducer>) -> Self {
        Self { reducer, states: Vec::new(), builders: Builders::default(), memory: Arena::new(), live_bytes: 0 }
    }

    pub fn count(&self) -> usize {
        self.states.len()
    }

    pub fn bytes(&self) -> usize {
        bytes_used(&self.memory) + size_of_val(&self.states[..])
    }

    pub fn clear(&mut self) {
        self.states.clear();
        self.builders.clear();
        self.memory.reset();
        self.live_bytes = 0;
    }

    /// Folds each of `values`, which are states if `combined`, into the state with its id. The next id starts a state.
    ///
    /// Gives how many rows it folded. If that is not all, the states are as that many left them, and can only be emitted.
    pub fn absorb<'v>(
        &mut self,
        ids: &[u32],
        values: Batch<'v>,
        combined: bool,
        arena: &'v Arena,
        cancelled: &AtomicBool,
    ) -> usize {
        let (col, mut folded) = (Col::import(values.column, values.len, arena), 0);
        while folded < ids.len() {
            if bytes_used(&self.memory) > 2 * self.live_bytes + LEAST_GARBAGE {
                self.collect();
            }
            match self.absorb_until_full(ids, &col, folded, combined, cancelled) {
                Ok(end) => folded = end,
                Err(row) => return row,
            }
        }
        folded
    }

    fn absorb_until_full(
        &mut self,
        ids: &[u32],
        col: &Col<'_>,
        from: usize,
        combined: bool,
        cancelled: &AtomicBool,
    ) -> Result<usize, usize> {
        let Reducer { code, zone } = &*self.reducer;
        let memory = &self.memory;
        let cx = Context::new(1, &[], memory).within(Surroundings { zone: zone.as_ref(), cancelled: Some(cancelled) });
        // SAFETY: values are imported by copying them into `memory`, where the heap also puts all that it makes, and the
        // code's constants last as long as `self`. No value points at `cancelled`.
        let states = unsafe { shorten(&mut self.states) };
        let mut frame = Frame::new(&cx, code);
        frame.heap.builders = std::mem::take(&mut self.builders);
        let (entry, most_bytes) =
            (code.entries[if combined { MERGE } else { UPDATE }], 4 * (self.live_bytes + LEAST_GARBAGE));
        let mut fold = |frame: &mut _, row: usize| {
            let frame: &mut Frame = frame;
            frame.heap.checkpoint();
            let value = frame.heap.import_row(col, row, Import::FRESH, memory)?;
            frame.set(1, value);
            match states.get_mut(ids[row] as usize) {
                Some(state) => {
                    frame.set(0, *state);
                    *state = frame.run(entry)?;
                }
                None => states.push(if combined { value } else { frame.run(code.entries[CREATE])? }),
            }
            Some(())
        };
        let mut row = from;
        while row < ids.len() && (row == from || bytes_used(memory) < most_bytes) {
            if fold(&mut frame, row).is_none() {
                frame.heap.roll_back();
                return Err(row);
            }
            row += 1;
        }
        self.builders = std::mem::take(&mut frame.heap.builders);
        Ok(row)
    }

    /// Copies the states to a new arena. An object that is held twice is copied once.
    fn collect(&mut self) {
        let memory = Arena::with_capacity(self.live_bytes);
        let cx = Context::unbounded(&memory);
        let mut copier = Copier { heap: Heap::new(&cx, &[], &[]), copies: Vec::new() };
        // SAFETY: the old arena lasts until the end of this function, by when every state points into the new one.
        for state in unsafe { shorten(&mut self.states) } {
            let done = copier.copies.len();
            *state = copier.copy(*state);
            copier.copy_contents(done);
        }
        drop(copier);
        drop(cx);
        self.builders.clear();
        self.live_bytes = bytes_used(&memory);
        self.memory = memory;
    }

    /// Copies of the states of `ids`, or `None` if one cannot be a record.
    pub fn emit<'a>(&mut self, ids: Range<usize>, arena: &'a Arena) -> Option<Column<'a>> {
        let (code, scratch) = (&self.reducer.code, Arena::new());
        let cx = Context::unbounded(&scratch);
        let mut heap = Heap::new(&cx, &[], &code.encodings);
        // SAFETY: exporting reads the states, and puts nothing among them.
        let states = unsafe { shorten(&mut self.states) };
        let export = |&state| heap.export(state).map(|record| copy_record(record, arena)).ok_or(());
        Some(Column::Vals(arena.alloc_slice_try_fill_iter(states[ids].iter().map(export)).ok()?))
    }
}

struct Copier<'a, 'c> {
    heap: Heap<'a, 'c>,
    /// An old object's mark is the position of its copy here, plus one.
    copies: Vec<&'a Object<'a>>,
}

impl<'a> Copier<'a, '_> {
    /// The copy of an object still holds the old values.
    fn copy(&mut self, value: Value<'a>) -> Value<'a> {
        let arena = self.heap.cx.arena;
        let text = |text: Text<'_>| Text::new(arena.alloc_str(text.get()));
        let old = match value {
            Value::Str(old) => return Value::Str(text(old)),
            Value::Url(old) => return Value::Url(text(old)),
            Value::Params(old) => return Value::Params(text(old)),
            Value::Opaque(old) => return Value::Opaque(Span::new(arena.alloc_slice_copy(old.get()))),
            _ => match value.object() {
                Some(old) if old.owner != Owner::Captured => old,
                _ => return value,
            },
        };
        if old.mark.get() == 0 {
            self.copies.push(self.heap.shallow_copy(old));
            old.mark.set(self.copies.len() as u32);
        }
        value.retyped(self.copies[old.mark.get() as usize - 1])
    }

    fn copy_contents(&mut self, mut done: usize) {
        while let Some(&object) = self.copies.get(done) {
            object.room.get().get().iter().for_each(|cell| cell.set(self.copy(cell.get())));
            done += 1;
        }
    }
}

fn copy_record<'a>(record: Val<'_>, arena: &'a Arena) -> Val<'a> {
    match record {
        Val::Undefined | Val::FallBack => Val::Undefined,
        Val::Null => Val::Null,
        Val::Bool(truth) => Val::Bool(truth),
        Val::Num(number) => Val::Num(number),
        Val::Str(text) => Val::str(arena.alloc_str(text.get())),
        Val::Opaque(encoding) => Val::Opaque(Span::new(arena.alloc_slice_copy(encoding.get()))),
        Val::Arr(items) => {
            Val::array(arena.alloc_slice_fill_iter(items.get().iter().map(|&item| copy_record(item, arena))))
        }
        Val::Obj(fields) => Val::object(
            arena.alloc_slice_fill_iter(
                fields
                    .get()
                    .iter()
                    .map(|&(name, value)| (Text::new(arena.alloc_str(name.get())), copy_record(value, arena))),
            ),
        ),
    }
}
