//! The evaluator's columns: those of [`Column`], and three more forms that never leave this crate.

use std::{alloc::Layout, mem::MaybeUninit, ops::Range};

use pairdd_value::{Arena, Column, Text, Val};

use crate::projection::{Projection, WHOLE};

#[derive(Clone, Copy, Debug)]
pub enum Col<'a> {
    Const(Val<'a>),
    Vals(&'a [Val<'a>]),
    Bools(&'a [bool]),
    Tuple(&'a [Col<'a>]),
    Record(&'a [(Text<'a>, Col<'a>)]),
    Picked(&'a Picked<'a>),
    List(&'a List<'a>),
}

/// Arrays of which only the lengths and some leading items are held.
#[derive(Debug)]
pub struct Picked<'a> {
    pub items: &'a [Col<'a>],
    pub lengths: &'a [u32],
}

/// Arrays of any length: each is an extent of one shared column.
#[derive(Clone, Copy, Debug)]
pub struct List<'a> {
    pub extents: &'a [Extent],
    pub items: Col<'a>,
    /// How many rows `items` has.
    pub count: usize,
    /// Whether the extents cover `items` exactly, in order.
    pub is_dense: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub start: u32,
    pub end: u32,
}

impl Extent {
    #[inline(always)]
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline(always)]
    pub fn size(self) -> usize {
        (self.end - self.start) as usize
    }
}

impl<'a> List<'a> {
    pub fn dense(extents: &'a [Extent], items: Col<'a>) -> Self {
        Self { extents, items, count: extents.last().map_or(0, |last| last.end as usize), is_dense: true }
    }
}

impl<'a> Col<'a> {
    pub const UNDEFINED: Self = Self::Const(Val::Undefined);

    pub fn import(column: Column<'a>, len: usize, arena: &'a Arena) -> Self {
        let import = |part| Self::import(part, len, arena);
        match column {
            Column::Const(value) => Self::Const(value),
            Column::Tuple(parts) => Self::Tuple(arena.alloc_slice_fill_iter(parts.iter().map(|&part| import(part)))),
            Column::Record(fields) => {
                Self::Record(arena.alloc_slice_fill_iter(fields.iter().map(|&(name, part)| (name, import(part)))))
            }
            _ => Self::Vals(column.vals(len, arena)),
        }
    }

    pub fn export(self, len: usize, arena: &'a Arena) -> Column<'a> {
        match self {
            Self::Const(value) => Column::Const(value),
            Self::Tuple(parts) => {
                Column::Tuple(arena.alloc_slice_fill_iter(parts.iter().map(|part| part.export(len, arena))))
            }
            Self::Record(fields) => Column::Record(
                arena.alloc_slice_fill_iter(fields.iter().map(|(name, part)| (*name, part.export(len, arena)))),
            ),
            _ => Column::Vals(self.vals(len, arena)),
        }
    }

    /// The value in each of the `len` rows.
    pub fn vals(self, len: usize, arena: &'a Arena) -> &'a [Val<'a>] {
        match self {
            Self::Vals(values) => values,
            Self::Const(value) => arena.alloc_slice_fill_copy(len, value),
            Self::Bools(truths) => arena.alloc_slice_fill_iter(truths.iter().map(|&truth| Val::Bool(truth))),
            Self::List(list) if list.is_dense || matches!(list.items, Self::Vals(_)) => {
                let items = list.items.vals(list.count, arena);
                arena.alloc_slice_fill_iter(list.extents.iter().map(|extent| Val::array(&items[extent.range()])))
            }
            _ => arena.alloc_slice_fill_with(len, |row| self.get(row, arena)),
        }
    }

    #[inline]
    pub fn get(self, row: usize, arena: &'a Arena) -> Val<'a> {
        match self {
            Self::Const(value) => value,
            Self::Vals(values) => values[row],
            _ => self.assemble(row, arena),
        }
    }

    fn assemble(self, row: usize, arena: &'a Arena) -> Val<'a> {
        match self {
            Self::Const(_) | Self::Vals(_) => self.get(row, arena),
            Self::Bools(truths) => Val::Bool(truths[row]),
            Self::Tuple(parts) => {
                Val::array(arena.alloc_slice_fill_iter(parts.iter().map(|part| part.get(row, arena))))
            }
            Self::Record(fields) => Val::object(
                arena.alloc_slice_fill_iter(fields.iter().map(|(name, part)| (*name, part.get(row, arena)))),
            ),
            Self::Picked(picked) => Val::array(arena.alloc_slice_fill_with(picked.lengths[row] as usize, |index| {
                picked.items.get(index).map_or(Val::Undefined, |item| item.get(row, arena))
            })),
            Self::List(list) => Val::array(match list.items {
                Self::Vals(items) => &items[list.extents[row].range()],
                items => arena.alloc_slice_fill_iter(list.extents[row].range().map(|item| items.get(item, arena))),
            }),
        }
    }

    /// The given rows, in the given order.
    pub fn gather(self, rows: &[u32], arena: &'a Arena) -> Self {
        self.gather_for(&WHOLE, rows, arena)
    }

    /// As [`gather`](Self::gather), leaving behind the parts that are not read.
    pub fn gather_for(self, projection: &Projection, rows: &[u32], arena: &'a Arena) -> Self {
        let items = |parts: &[Self]| {
            &*arena.alloc_slice_fill_iter(parts.iter().enumerate().map(|(index, part)| {
                part.gather_for(projection.covering(|name| name.index == Some(index as u32)), rows, arena)
            }))
        };
        match self {
            _ if projection.is_unused() => Self::UNDEFINED,
            Self::Const(_) => self,
            Self::Vals(values) => Self::Vals(gather(values, rows, arena)),
            Self::Bools(truths) => Self::Bools(gather(truths, rows, arena)),
            Self::Tuple(parts) => Self::Tuple(items(parts)),
            Self::Record(fields) => Self::Record(arena.alloc_slice_fill_iter(fields.iter().map(|&(name, part)| {
                (name, part.gather_for(projection.covering(|known| known.text == name.get()), rows, arena))
            }))),
            Self::Picked(picked) => Self::Picked(
                arena.alloc(Picked { items: items(picked.items), lengths: gather(picked.lengths, rows, arena) }),
            ),
            Self::List(list) => {
                Self::List(arena.alloc(List { extents: gather(list.extents, rows, arena), is_dense: false, ..*list }))
            }
        }
    }

    /// The same column for a reader that does not look inside arrays and objects.
    pub fn surface(self) -> Self {
        match self {
            Self::Tuple(_) | Self::Picked(_) | Self::List(_) => Self::Const(Val::array(&[])),
            Self::Record(_) => Self::Const(Val::object(&[])),
            _ => self,
        }
    }

    /// How many columns this one is made of, counting itself.
    pub fn weight(self) -> usize {
        1 + match self {
            Self::Const(_) | Self::Vals(_) | Self::Bools(_) => 0,
            Self::Tuple(parts) | Self::Picked(&Picked { items: parts, .. }) => {
                parts.iter().map(|part| part.weight()).sum()
            }
            Self::Record(fields) => fields.iter().map(|(_, part)| part.weight()).sum(),
            Self::List(list) => list.items.weight(),
        }
    }
}

/// Room for `len` values. Filling it in a plain loop, unlike the arena's own methods, always inlines what fills it.
#[expect(clippy::mut_from_ref, reason = "each call allocates")]
#[inline(always)]
pub fn uninit<T: Copy>(len: usize, arena: &Arena) -> &mut [MaybeUninit<T>] {
    let start = arena.alloc_layout(Layout::array::<T>(len).expect("a column fits in memory"));
    // SAFETY: the allocation is new, has the layout of `len` values and lasts as long as the borrow of the arena.
    unsafe { std::slice::from_raw_parts_mut(start.as_ptr().cast(), len) }
}

pub fn gather<'a, T: Copy>(values: &[T], rows: &[u32], arena: &'a Arena) -> &'a [T] {
    arena.alloc_slice_fill_with(rows.len(), |at| values[rows[at] as usize])
}

/// The positions in `truths` that hold `wanted`.
pub fn positions<'a>(truths: &[bool], wanted: bool, arena: &'a Arena) -> &'a [u32] {
    /// For each byte, the positions of its set bits, and how many there are.
    static SET_BITS: [([u32; 8], u32); 256] = {
        let mut table = [([0; 8], 0); 256];
        let mut at = 0;
        while at < 256 * 8 {
            let (byte, bit) = (at / 8, at % 8);
            if byte >> bit & 1 == 1 {
                table[byte].0[table[byte].1 as usize] = bit as u32;
                table[byte].1 += 1;
            }
            at += 1;
        }
        table
    };
    let rows = arena.alloc_slice_fill_copy(truths.len(), 0);
    let (groups, rest) = truths.as_chunks::<8>();
    let flip = if wanted { 0 } else { 0xff };
    let (mut count, mut first) = (0, 0);
    for group in groups {
        // The multiplication moves the low bit of each byte into the top byte.
        let bits = u64::from_le_bytes(group.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let (offsets, found) = SET_BITS[bits as usize ^ flip];
        rows[count..count + 8].copy_from_slice(&offsets.map(|offset| first + offset));
        (count, first) = (count + found as usize, first + 8);
    }
    for (&truth, row) in rest.iter().zip(first..) {
        rows[count] = row;
        count += usize::from(truth == wanted);
    }
    &rows[..count]
}
