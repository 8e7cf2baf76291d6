//! States that are a fixed arrangement of numbers, folded with no call to JavaScript.
//!
//! `{ n, sum }` has two lanes, and three keys take six floats: `[n0 sum0 | n1 sum1 | n2 sum2]`.

use std::{ops::Range, sync::Arc};

use pairdd_expr::Function;
use pairdd_value::{Arena, Batch, Column, Text, Val};

use super::spec::{Fold, LaneOp, Shape, Test};

pub struct Lanes {
    fold: Arc<Fold>,
    width: usize,
    count: usize,
    states: Vec<f64>,
}

/// A batch holds something other than numbers in the expected shape. No state has changed.
pub struct NotNumbers;

impl Lanes {
    pub fn new(fold: Arc<Fold>) -> Self {
        Self { width: fold.update.len(), fold, count: 0, states: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn clear(&mut self) {
        self.count = 0;
        self.states.clear();
    }

    /// Folds in `values`, which are states if `combined`. There are `count` states afterwards.
    pub fn absorb<'a>(
        &mut self,
        ids: &[u32],
        count: usize,
        values: Batch<'a>,
        combined: bool,
        arena: &'a Arena,
    ) -> Result<(), NotNumbers> {
        let fold = &*self.fold;
        let numbers = |function: Option<&Function>| {
            let column = match function {
                Some(function) => function.eval(values, arena).ok_or(NotNumbers)?,
                None => values.column,
            };
            let mut lanes = Vec::with_capacity(self.width);
            unbox(&fold.shape, Batch::new(values.len, column), arena, &mut lanes).map(|()| lanes)
        };
        let (create, contribution, ops) = if combined {
            (None, None, &fold.merge)
        } else {
            (fold.create.as_ref(), fold.contribution.as_ref(), &fold.update)
        };
        let incoming = numbers(contribution)?;
        let differs = count > self.count && (create.is_some() || contribution.is_some());
        let created = if differs { numbers(create)? } else { incoming.clone() };

        // A comparison with NaN is not associative, so such values must not be folded in pieces.
        let compares_nan =
            |op: &LaneOp| matches!(op, LaneOp::Pick { by, .. } if incoming[*by].iter().any(|n| n.is_nan()));
        if ops.iter().any(compares_nan) {
            return Err(NotNumbers);
        }

        self.states.resize(count * self.width, 0.0);
        let rows = Rows { ids, first_new: self.count as u32, width: self.width };
        if ops.iter().enumerate().any(|(lane, op)| matches!(op, LaneOp::Pick { by, .. } if *by != lane)) {
            rows.fold_together(&mut self.states, ops, &created, &incoming);
        } else if count > 0 {
            for (lane, op) in ops.iter().enumerate() {
                rows.fold_lane(&mut self.states[lane..], *op, created[lane], incoming[lane]);
            }
        }
        self.count = count;
        Ok(())
    }

    pub fn emit<'a>(&self, ids: Range<usize>, arena: &'a Arena) -> Column<'a> {
        self.rebuild(&self.fold.shape, &mut 0, &ids, arena)
    }

    fn rebuild<'a>(&self, shape: &Shape, lane: &mut usize, ids: &Range<usize>, arena: &'a Arena) -> Column<'a> {
        match shape {
            Shape::Number => {
                let numbers = ids.clone().map(|id| Val::Num(self.states[id * self.width + *lane]));
                let column = Column::Vals(arena.alloc_slice_fill_iter(numbers));
                *lane += 1;
                column
            }
            Shape::Tuple { items } => Column::Tuple(
                arena.alloc_slice_fill_iter(items.iter().map(|item| self.rebuild(item, lane, ids, arena))),
            ),
            Shape::Object { fields } => {
                Column::Record(
                    arena.alloc_slice_fill_iter(fields.iter().map(|(name, field)| {
                        (Text::new(arena.alloc_str(name)), self.rebuild(field, lane, ids, arena))
                    })),
                )
            }
        }
    }
}

/// Appends a slice of numbers for each lane of `shape`.
fn unbox<'a, 'n>(
    shape: &Shape,
    values: Batch<'a>,
    arena: &'n Arena,
    lanes: &mut Vec<&'n [f64]>,
) -> Result<(), NotNumbers>
where
    'n: 'a,
{
    let len = values.len;
    let mut part = |shape, column| unbox(shape, Batch::new(len, column), arena, lanes);
    let pick = |read: &dyn Fn(Val<'a>) -> Option<Val<'a>>| {
        let rows = values.rows(arena);
        arena.alloc_slice_try_fill_with(len, |row| read(rows[row]).ok_or(NotNumbers)).map(|part| Column::Vals(part))
    };
    match (shape, values.column) {
        (Shape::Number, Column::Const(Val::Num(number))) => lanes.push(arena.alloc_slice_fill_copy(len, number)),
        (Shape::Number, _) => {
            let numbers = values.rows(arena).iter().map(|value| match value {
                Val::Num(number) => Ok(*number),
                _ => Err(NotNumbers),
            });
            lanes.push(arena.alloc_slice_try_fill_iter(numbers)?);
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
    fn fold_lane(&self, states: &mut [f64], op: LaneOp, created: &[f64], incoming: &[f64]) {
        // Each arm is a loop of its own, with the operation inlined.
        match op {
            LaneOp::Add => self.each(states, created, incoming, |old, new| old + new),
            LaneOp::Min => self.each(states, created, incoming, min),
            LaneOp::Max => self.each(states, created, incoming, max),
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

    /// Row by row, for lanes that follow a comparison of another.
    fn fold_together(&self, states: &mut [f64], ops: &[LaneOp], created: &[&[f64]], incoming: &[&[f64]]) {
        let mut next = self.first_new;
        let mut old = vec![0.0; self.width];
        for (row, &id) in self.ids.iter().enumerate() {
            let state = &mut states[id as usize * self.width..][..self.width];
            old.copy_from_slice(state);
            for (lane, op) in ops.iter().enumerate() {
                state[lane] = match id == next {
                    true => created[lane][row],
                    false => apply(*op, old[lane], incoming[lane][row], |by| (old[by], incoming[by][row])),
                };
            }
            next += u32::from(id == next);
        }
    }
}

#[inline(always)]
fn apply(op: LaneOp, old: f64, new: f64, compared: impl Fn(usize) -> (f64, f64)) -> f64 {
    match op {
        LaneOp::Add => old + new,
        LaneOp::Multiply => old * new,
        LaneOp::Min => min(old, new),
        LaneOp::Max => max(old, new),
        LaneOp::BitAnd => f64::from(to_int32(old) & to_int32(new)),
        LaneOp::BitOr => f64::from(to_int32(old) | to_int32(new)),
        LaneOp::BitXor => f64::from(to_int32(old) ^ to_int32(new)),
        LaneOp::First => old,
        LaneOp::Last => new,
        LaneOp::Pick { by, test, keep_old } => {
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

/// `Math.max`: NaN wins, and `0` is above `-0`.
#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    match a.partial_cmp(&b) {
        Some(std::cmp::Ordering::Greater) => a,
        Some(std::cmp::Ordering::Less) => b,
        Some(std::cmp::Ordering::Equal) => f64::from_bits(a.to_bits() & b.to_bits()),
        None => f64::NAN,
    }
}

#[inline(always)]
pub fn min(a: f64, b: f64) -> f64 {
    -max(-a, -b)
}

/// `x | 0`. NaN and the infinities give a NaN remainder, which casts to zero.
fn to_int32(number: f64) -> i32 {
    let wrapped = if number.abs() < 9e18 { number } else { number % 4_294_967_296.0 };
    wrapped as i64 as i32
}
