//! Loops that turn a function of one row into a function of columns.

use std::convert::identity;

use pairdd_value::Val;

use crate::{
    col::{Col, uninit},
    context::{Context, Frame},
};

/// Computes a column from the columns of its arguments.
pub type Kernel = for<'a> fn(&Context<'a>, &[Col<'a>]) -> Col<'a>;

/// The step of a `reduce`.
pub type Combine = for<'a> fn(&Context<'a>, [Val<'a>; 2]) -> Option<Val<'a>>;

/// A kernel that was prepared for its literal arguments and its projection.
pub trait Operation: Send + Sync {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a>;
}

/// What a function of one row may give.
pub trait Outcome<'a>: Copy {
    /// What a column holds for it.
    type Cell: Copy + 'a;
    /// The cell of a row that has fallen back.
    const PLACEHOLDER: Self::Cell;

    fn into_cell(self) -> Self::Cell;
    fn into_val(self) -> Val<'a>;
    fn column(cells: &'a [Self::Cell]) -> Col<'a>;
}

macro_rules! outcome {
    ($type:ty, $cell:ty, $placeholder:expr, $into_cell:path, $into_val:path, $column:path) => {
        impl<'a> Outcome<'a> for $type {
            type Cell = $cell;
            const PLACEHOLDER: $cell = $placeholder;

            #[inline(always)]
            fn into_cell(self) -> $cell {
                $into_cell(self)
            }

            #[inline(always)]
            fn into_val(self) -> Val<'a> {
                $into_val(self)
            }

            fn column(cells: &'a [$cell]) -> Col<'a> {
                $column(cells)
            }
        }
    };
}

outcome!(Val<'a>, Val<'a>, Val::Undefined, identity, identity, Col::Vals);
outcome!(f64, Val<'a>, Val::Undefined, Val::Num, Val::Num, Col::Vals);
outcome!(&'a str, Val<'a>, Val::Undefined, Val::str, Val::str, Col::Vals);
outcome!(bool, bool, false, identity, Val::Bool, Col::Bools);

/// A column that gives a value for a row with no branch on its form.
#[derive(Clone, Copy)]
pub struct ColumnAccessor<'a> {
    values: &'a [Val<'a>],
    /// Zero for a constant, so that every row reads the one value.
    mask: usize,
}

impl<'a> ColumnAccessor<'a> {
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
pub fn fill<'a, T: Outcome<'a>>(cx: &Context<'a>, mut compute: impl FnMut(usize) -> Option<T>) -> Col<'a> {
    let cells = uninit(cx.len(), cx.arena);
    for (row, cell) in cells.iter_mut().enumerate() {
        if let Some(outcome) = compute(row) {
            cell.write(outcome.into_cell());
        } else {
            cell.write(T::PLACEHOLDER);
            cx.fall_back(row);
        }
    }
    // SAFETY: the loop wrote every cell.
    T::column(unsafe { cells.assume_init_ref() })
}

/// Applies `compute` to the first `N` arguments of each row.
#[inline(always)]
pub fn apply<'a, const N: usize, T: Outcome<'a>>(
    cx: &Context<'a>,
    args: &[Col<'a>],
    mut compute: impl FnMut([Val<'a>; N]) -> Option<T>,
) -> Col<'a> {
    let accessors: [_; N] = std::array::from_fn(|position| ColumnAccessor::new(cx, argument(args, position)));
    cx.focus_on(argument(args, 0));
    over_accessors(
        cx,
        &accessors,
        #[inline(always)]
        |row| {
            let mut values = [Val::Undefined; N];
            for position in 0..N {
                values[position] = accessors[position].get(row);
            }
            compute(values)
        },
    )
}

/// Applies `compute` to all the arguments of each row.
#[inline(always)]
pub fn apply_all<'a, T: Outcome<'a>>(
    cx: &Context<'a>,
    args: &[Col<'a>],
    mut compute: impl FnMut(&[Val<'a>]) -> Option<T>,
) -> Col<'a> {
    let accessors = &*cx.arena.alloc_slice_fill_iter(args.iter().map(|&col| ColumnAccessor::new(cx, col)));
    let values = cx.arena.alloc_slice_fill_copy(args.len(), Val::Undefined);
    cx.focus_on(argument(args, 0));
    over_accessors(
        cx,
        accessors,
        #[inline(always)]
        |row| {
            values.iter_mut().zip(accessors).for_each(|(value, accessor)| *value = accessor.get(row));
            compute(values)
        },
    )
}

/// When every argument is constant, one row is computed and stands for all. It goes through the same loop, so that
/// `compute` has one caller and is inlined.
#[inline(always)]
fn over_accessors<'a, T: Outcome<'a>>(
    cx: &Context<'a>,
    accessors: &[ColumnAccessor<'a>],
    compute: impl FnMut(usize) -> Option<T>,
) -> Col<'a> {
    let is_constant = accessors.iter().all(|accessor| accessor.mask == 0) && cx.len() > 0;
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
