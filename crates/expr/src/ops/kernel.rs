//! Loops that turn a function of one row into a function of columns.

use pairdd_value::Val;

use crate::{
    col::Col,
    context::{Context, Frame},
};

/// What a function of one row may give.
pub trait Outcome<'a>: Copy {
    fn into_val(self) -> Val<'a>;

    #[inline(always)]
    fn collect(cx: &Context<'a>, mut compute: impl FnMut(usize) -> Option<Self>) -> Col<'a> {
        let values = cx.arena.alloc_slice_fill_with(cx.len(), |row| match compute(row) {
            Some(outcome) => outcome.into_val(),
            None => {
                cx.bail(row);
                Val::Undefined
            }
        });
        Col::Vals(values)
    }
}

impl<'a> Outcome<'a> for Val<'a> {
    #[inline(always)]
    fn into_val(self) -> Val<'a> {
        self
    }
}

impl<'a> Outcome<'a> for f64 {
    #[inline(always)]
    fn into_val(self) -> Val<'a> {
        Val::Num(self)
    }
}

impl<'a> Outcome<'a> for &'a str {
    #[inline(always)]
    fn into_val(self) -> Val<'a> {
        Val::str(self)
    }
}

impl<'a> Outcome<'a> for bool {
    #[inline(always)]
    fn into_val(self) -> Val<'a> {
        Val::Bool(self)
    }

    #[inline(always)]
    fn collect(cx: &Context<'a>, mut compute: impl FnMut(usize) -> Option<Self>) -> Col<'a> {
        Col::Bools(cx.arena.alloc_slice_fill_with(cx.len(), |row| {
            compute(row).unwrap_or_else(|| {
                cx.bail(row);
                false
            })
        }))
    }
}

/// A column that gives a value for a row with no branch on its form.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    values: &'a [Val<'a>],
    /// Zero for a constant, so that every row reads the one value.
    mask: usize,
}

impl<'a> Lane<'a> {
    pub fn new(cx: &Context<'a>, col: Col<'a>) -> Self {
        match col {
            Col::Const(_) => Self { values: col.vals(1, cx.arena), mask: 0 },
            _ => Self { values: col.vals(cx.len(), cx.arena), mask: usize::MAX },
        }
    }

    #[inline(always)]
    pub fn get(self, row: usize) -> Val<'a> {
        self.values[row & self.mask]
    }
}

/// The argument at `position`, which is undefined if it was left out.
pub fn argument<'a>(args: &[Col<'a>], position: usize) -> Col<'a> {
    args.get(position).copied().unwrap_or(Col::UNDEFINED)
}

/// The column of `compute(row)` for each row in view.
#[inline(always)]
pub fn fill<'a, T: Outcome<'a>>(cx: &Context<'a>, compute: impl FnMut(usize) -> Option<T>) -> Col<'a> {
    T::collect(cx, compute)
}

/// Applies `compute` to the first `N` arguments of each row.
#[inline(always)]
pub fn apply<'a, const N: usize, T: Outcome<'a>>(
    cx: &Context<'a>,
    args: &[Col<'a>],
    mut compute: impl FnMut([Val<'a>; N]) -> Option<T>,
) -> Col<'a> {
    let lanes: [_; N] = std::array::from_fn(|position| Lane::new(cx, argument(args, position)));
    over_lanes(cx, &lanes, |row| compute(std::array::from_fn(|position| lanes[position].get(row))))
}

/// Applies `compute` to all the arguments of each row.
#[inline(always)]
pub fn apply_all<'a, T: Outcome<'a>>(
    cx: &Context<'a>,
    args: &[Col<'a>],
    mut compute: impl FnMut(&[Val<'a>]) -> Option<T>,
) -> Col<'a> {
    let lanes = &*cx.arena.alloc_slice_fill_iter(args.iter().map(|&col| Lane::new(cx, col)));
    let values = cx.arena.alloc_slice_fill_copy(args.len(), Val::Undefined);
    over_lanes(cx, lanes, |row| {
        values.iter_mut().zip(lanes).for_each(|(value, lane)| *value = lane.get(row));
        compute(values)
    })
}

/// When every argument is constant, one row is computed and stands for all. It goes through the same loop, so that
/// `compute` has one caller and is inlined.
#[inline(always)]
fn over_lanes<'a, T: Outcome<'a>>(
    cx: &Context<'a>,
    lanes: &[Lane<'a>],
    compute: impl FnMut(usize) -> Option<T>,
) -> Col<'a> {
    let is_constant = lanes.iter().all(|lane| lane.mask == 0) && cx.len() > 0;
    if is_constant {
        cx.open(Frame::Representative);
    }
    let col = fill(cx, compute);
    if !is_constant {
        return col;
    }
    cx.close();
    Col::Const(col.get(0, cx.arena))
}
