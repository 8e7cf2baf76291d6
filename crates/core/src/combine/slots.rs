//! States that are a fixed arrangement of numbers, folded with no call to JavaScript.
//!
//! `{ n, sum }` has two slots, and three keys take six floats: `[n0 sum0 | n1 sum1 | n2 sum2]`.

use std::{ops::Range, sync::Arc};

use pairdd_expr::{
    Function,
    float::{max, min, to_int32},
};
use pairdd_value::{Arena, Batch, Column, Text, Val};

use super::{
    accumulator::{GroupsAccumulator, Input},
    spec::{AggregateOp, Shape, SlotFold, Test},
};
use crate::{Result, context::Context};

pub struct SlotStates {
    fold: Arc<SlotFold>,
    /// The fold's own, once the first value has shown how long its vectors are.
    layout: Option<Layout>,
    count: usize,
    states: Vec<f64>,
}

struct Layout {
    shape: Shape,
    update: Vec<AggregateOp>,
    merge: Vec<AggregateOp>,
}

/// With more slots than this, a column for each costs more than bytecode does.
const MOST_SLOTS: usize = 256;

impl Layout {
    fn new(fold: &SlotFold, first: Val<'_>) -> Option<Self> {
        let (mut widths, mut len) = (Vec::new(), None);
        let shape = sized(&fold.shape, Some(first), &mut len, &mut widths)?;
        let repeated = |ops: &[AggregateOp]| {
            ops.iter().zip(&widths).flat_map(|(&op, &width)| std::iter::repeat_n(op, width)).collect()
        };
        Some(Self { shape, update: repeated(&fold.update), merge: repeated(&fold.merge) })
    }
}

/// `shape` with each vector as a tuple. All have one length, `len`. Adds how many slots each operation is for to `widths`.
fn sized(shape: &Shape, value: Option<Val<'_>>, len: &mut Option<usize>, widths: &mut Vec<usize>) -> Option<Shape> {
    let items = if let Some(Val::Arr(items)) = value { items.get() } else { &[] };
    Some(match shape {
        Shape::Number => {
            widths.push(1);
            Shape::Number
        }
        Shape::Vector => {
            widths.push(
                Some(*len.get_or_insert(items.len()))
                    .filter(|&len| len == items.len() && (1..=MOST_SLOTS).contains(&len))?,
            );
            Shape::Tuple { items: vec![Shape::Number; items.len()] }
        }
        Shape::Tuple { items: parts } => {
            let part = |(at, part)| sized(part, items.get(at).copied(), len, widths);
            Shape::Tuple { items: parts.iter().enumerate().map(part).collect::<Option<_>>()? }
        }
        Shape::Object { fields: parts } => {
            let fields = if let Some(Val::Obj(fields)) = value { fields.get() } else { &[] };
            let part = |(at, (name, part)): (usize, &(String, Shape))| {
                Some((name.clone(), sized(part, fields.get(at).map(|field| field.1), len, widths)?))
            };
            Shape::Object { fields: parts.iter().enumerate().map(part).collect::<Option<_>>()? }
        }
    })
}

/// A batch holds something other than numbers in the expected shape. No state has changed.
struct NotNumbers;

impl SlotStates {
    pub fn new(fold: Arc<SlotFold>) -> Self {
        Self { layout: None, fold, count: 0, states: Vec::new() }
    }

    fn fold_all<'a>(
        &mut self,
        Input { ids, count, values, combined }: Input<'_, 'a>,
        arena: &'a Arena,
    ) -> Result<(), NotNumbers> {
        let fold = &*self.fold;
        if self.layout.is_none() && values.len > 0 {
            self.layout = Some(Layout::new(fold, values.column.get(0, arena)).ok_or(NotNumbers)?);
        }
        let Some(layout) = &self.layout else { return Ok(()) };
        let width = layout.update.len();
        let numbers = |function: Option<&Function>| {
            let column = match function {
                Some(function) => function.eval(values, arena).ok_or(NotNumbers)?,
                None => values.column,
            };
            let mut slots = Vec::with_capacity(width);
            unbox(&layout.shape, Batch::new(values.len, column), arena, &mut slots).map(|()| slots)
        };
        let (create, contribution, ops) = if combined {
            (None, None, &layout.merge)
        } else {
            (fold.create.as_ref(), fold.contribution.as_ref(), &layout.update)
        };
        let incoming = numbers(contribution)?;
        let differs = count > self.count && (create.is_some() || contribution.is_some());
        let created = if differs { numbers(create)? } else { incoming.clone() };

        // A comparison with NaN is not associative, so such values must not be folded in pieces.
        let compares_nan = |op: &AggregateOp| matches!(op, AggregateOp::ArgBest { by, .. } if incoming[*by].iter().any(|n| n.is_nan()));
        if ops.iter().any(compares_nan) {
            return Err(NotNumbers);
        }

        self.states.resize(count * width, 0.0);
        let rows = Rows { ids, first_new: self.count as u32, width };
        if ops.iter().enumerate().any(|(slot, op)| matches!(op, AggregateOp::ArgBest { by, .. } if *by != slot)) {
            rows.fold_together(&mut self.states, ops, &created, &incoming);
        } else if count > 0 {
            for (slot, op) in ops.iter().enumerate() {
                rows.fold_slot(&mut self.states[slot..], *op, created[slot], incoming[slot]);
            }
        }
        self.count = count;
        Ok(())
    }

    fn rebuild<'a>(&self, shape: &Shape, slot: &mut usize, ids: &Range<usize>, arena: &'a Arena) -> Column<'a> {
        match shape {
            Shape::Number | Shape::Vector => {
                let width = self.states.len() / self.count.max(1);
                let numbers = ids.clone().map(|id| Val::Num(self.states[id * width + *slot]));
                let column = Column::Vals(arena.alloc_slice_fill_iter(numbers));
                *slot += 1;
                column
            }
            Shape::Tuple { items } => Column::Tuple(
                arena.alloc_slice_fill_iter(items.iter().map(|item| self.rebuild(item, slot, ids, arena))),
            ),
            Shape::Object { fields } => {
                Column::Record(
                    arena.alloc_slice_fill_iter(fields.iter().map(|(name, field)| {
                        (Text::new(arena.alloc_str(name)), self.rebuild(field, slot, ids, arena))
                    })),
                )
            }
        }
    }
}

impl GroupsAccumulator for SlotStates {
    fn count(&self) -> usize {
        self.count
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.states[..])
    }

    fn absorb<'a>(&mut self, rows: Input<'_, 'a>, arena: &'a Arena, _: Context) -> Result<usize> {
        Ok(self.fold_all(rows, arena).map_or(0, |()| rows.ids.len()))
    }

    fn emit<'a>(&mut self, ids: Range<usize>, arena: &'a Arena, _: Context) -> Result<Column<'a>> {
        Ok(self.rebuild(self.layout.as_ref().map_or(&self.fold.shape, |layout| &layout.shape), &mut 0, &ids, arena))
    }

    fn clear(&mut self) {
        self.count = 0;
        self.states.clear();
    }
}

/// Appends a slice of numbers for each slot of `shape`.
fn unbox<'a, 'n>(
    shape: &Shape,
    values: Batch<'a>,
    arena: &'n Arena,
    slots: &mut Vec<&'n [f64]>,
) -> Result<(), NotNumbers>
where
    'n: 'a,
{
    let len = values.len;
    let mut part = |shape, column| unbox(shape, Batch::new(len, column), arena, slots);
    let pick = |read: &dyn Fn(Val<'a>) -> Option<Val<'a>>| {
        let rows = values.rows(arena);
        arena.alloc_slice_try_fill_with(len, |row| read(rows[row]).ok_or(NotNumbers)).map(|part| Column::Vals(part))
    };
    match (shape, values.column) {
        (Shape::Number, Column::Const(Val::Num(number))) => slots.push(arena.alloc_slice_fill_copy(len, number)),
        (Shape::Number, _) => {
            let numbers = values.rows(arena).iter().map(|value| match value {
                Val::Num(number) => Ok(*number),
                _ => Err(NotNumbers),
            });
            slots.push(arena.alloc_slice_try_fill_iter(numbers)?);
        }
        (Shape::Tuple { items }, Column::Tuple(parts)) if items.len() == parts.len() => {
            items.iter().zip(parts).try_for_each(|(item, column)| part(item, *column))?;
        }
        (Shape::Object { fields }, Column::Record(parts))
            if fields.iter().map(|(name, _)| name.as_str()).eq(parts.iter().map(|(name, _)| name.get())) =>
        {
            fields.iter().zip(parts).try_for_each(|((_, field), (_, column))| part(field, *column))?;
        }
        (Shape::Tuple { items }, _) if !items.is_empty() => {
            for (at, item) in items.iter().enumerate() {
                let column = pick(&|value| match value {
                    Val::Arr(row) if row.get().len() == items.len() => Some(row.get()[at]),
                    _ => None,
                })?;
                part(item, column)?;
            }
        }
        (Shape::Object { fields }, _) if !fields.is_empty() => {
            for (at, (name, field)) in fields.iter().enumerate() {
                let column = pick(&|value| match value {
                    Val::Obj(row) if row.get().len() == fields.len() && row.get()[at].0.get() == name => {
                        Some(row.get()[at].1)
                    }
                    _ => None,
                })?;
                part(field, column)?;
            }
        }
        _ => return Err(NotNumbers),
    }
    Ok(())
}

struct Rows<'r> {
    ids: &'r [u32],
    /// Ids are given out in order, so a row starts a state exactly when its id is the next one.
    first_new: u32,
    width: usize,
}

impl Rows<'_> {
    fn fold_slot(&self, states: &mut [f64], op: AggregateOp, created: &[f64], incoming: &[f64]) {
        // Each arm is a loop of its own, with the operation inlined.
        match op {
            AggregateOp::Add => self.each(states, created, incoming, |old, new| old + new),
            AggregateOp::Min => self.each(states, created, incoming, min),
            AggregateOp::Max => self.each(states, created, incoming, max),
            _ => self.each(states, created, incoming, |old, new| apply(op, old, new, |_| (old, new))),
        }
    }

    #[inline(always)]
    fn each(&self, states: &mut [f64], created: &[f64], incoming: &[f64], op: impl Fn(f64, f64) -> f64) {
        let mut next = self.first_new;
        for ((&id, &first), &new) in self.ids.iter().zip(created).zip(incoming) {
            let state = &mut states[id as usize * self.width];
            let is_new = id == next;
            let folded = op(*state, new).to_bits();
            *state = f64::from_bits(std::hint::select_unpredictable(is_new, first.to_bits(), folded));
            next += u32::from(is_new);
        }
    }

    /// Row by row, for slots that follow a comparison of another.
    fn fold_together(&self, states: &mut [f64], ops: &[AggregateOp], created: &[&[f64]], incoming: &[&[f64]]) {
        let mut next = self.first_new;
        let mut old = vec![0.0; self.width];
        for (row, &id) in self.ids.iter().enumerate() {
            let state = &mut states[id as usize * self.width..][..self.width];
            old.copy_from_slice(state);
            for (slot, op) in ops.iter().enumerate() {
                state[slot] = match id == next {
                    true => created[slot][row],
                    false => apply(*op, old[slot], incoming[slot][row], |by| (old[by], incoming[by][row])),
                };
            }
            next += u32::from(id == next);
        }
    }
}

#[inline(always)]
fn apply(op: AggregateOp, old: f64, new: f64, compared: impl Fn(usize) -> (f64, f64)) -> f64 {
    match op {
        AggregateOp::Add => old + new,
        AggregateOp::Multiply => old * new,
        AggregateOp::Min => min(old, new),
        AggregateOp::Max => max(old, new),
        AggregateOp::BitAnd => f64::from(to_int32(old) & to_int32(new)),
        AggregateOp::BitOr => f64::from(to_int32(old) | to_int32(new)),
        AggregateOp::BitXor => f64::from(to_int32(old) ^ to_int32(new)),
        AggregateOp::First => old,
        AggregateOp::Last => new,
        AggregateOp::ArgBest { by, test, keep_old } => {
            let (a, b) = compared(by);
            let holds = match test {
                Test::Less => a < b,
                Test::AtMost => a <= b,
                Test::Greater => a > b,
                Test::AtLeast => a >= b,
            };
            if holds == keep_old { old } else { new }
        }
    }
}
