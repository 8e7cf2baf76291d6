//! Cutting strings into pieces, of which only the projected ones are kept.

use std::{mem::MaybeUninit, ops::ControlFlow};

use bumpalo::collections::Vec as ArenaVec;
use memchr::memmem::Finder;
use pairdd_value::{Arena, Val};
use wide::u8x16;

use super::{
    convert::{text, to_number, to_str},
    float::to_uint32,
    utf16,
};
use crate::{
    col::{Col, Extent, List, Picked, uninit},
    context::Context,
    limits::MAX_WEIGHT,
    ops::kernel::Operation,
    projection::Projection,
    simd::{Reader, block_bits, load_block, low_bits},
};

/// Receives the pieces of one string, and says when it has had enough.
pub trait Sink<'a> {
    /// Whether the rows are likely to be of like length, so that a branch on the length is predictable.
    const EXPECTS_LIKE_ROWS: bool;

    fn take(&mut self, piece: Val<'a>) -> ControlFlow<()>;
}

/// One way to cut a string.
pub trait Cutter<'a> {
    /// Gives the pieces of `text` to `sink`, in order.
    fn cut<S: Sink<'a>>(&mut self, text: &'a str, sink: &mut S) -> Option<()>;
}

/// The form that the arrays of pieces take.
pub enum Layout {
    /// All the pieces of all the rows in one column.
    List,
    /// A column for each wanted position. Unless the pieces are counted, a row is read no further than the last.
    Picks { wanted: Vec<bool>, counts: bool },
}

impl Layout {
    pub fn new(projection: &Projection) -> Self {
        let Some(members) = projection.only_members() else { return Self::List };
        let indexes = || members.iter().filter_map(|(name, _)| name.index).map(|index| index as usize);
        let width = indexes().max().map_or(0, |last| last + 1);
        if width >= MAX_WEIGHT {
            return Self::List;
        }
        Self::Picks {
            wanted: (0..width).map(|position| indexes().any(|index| index == position)).collect(),
            counts: members.iter().any(|(name, _)| name.text == "length"),
        }
    }

    /// Cuts the string in each row of `subjects`.
    pub fn collect<'a>(&self, cx: &Context<'a>, subjects: Col<'a>, cutter: impl Cutter<'a>) -> Col<'a> {
        let subjects = subjects.vals(cx.len(), cx.arena);
        match self {
            Self::List => list(cx, subjects, cutter),
            Self::Picks { wanted, counts } => picks(cx, subjects, cutter, wanted, *counts),
        }
    }
}

/// The pieces of all the rows so far. Unlike a vector it is never borrowed by a call, so it stays in registers.
struct Pieces<'a> {
    cells: &'a mut [MaybeUninit<Val<'a>>],
    /// How many cells are written.
    len: usize,
    max_len: usize,
    arena: &'a Arena,
}

impl<'a> Sink<'a> for Pieces<'a> {
    const EXPECTS_LIKE_ROWS: bool = false;

    #[inline(always)]
    fn take(&mut self, piece: Val<'a>) -> ControlFlow<()> {
        if self.len >= self.cells.len() {
            if self.len > self.max_len {
                return ControlFlow::Break(());
            }
            self.cells = grown(self.cells, self.max_len, self.arena);
        }
        self.cells[self.len].write(piece);
        self.len += 1;
        ControlFlow::Continue(())
    }
}

#[cold]
fn grown<'a>(cells: &[MaybeUninit<Val<'a>>], max_len: usize, arena: &'a Arena) -> &'a mut [MaybeUninit<Val<'a>>] {
    // Pages that are never written cost nothing, so a large array goes to its full size at once.
    let len = if cells.len() < 1 << 20 { (2 * cells.len()).max(16) } else { max_len + 1 };
    let larger = uninit(len, arena);
    larger[..cells.len()].copy_from_slice(cells);
    larger
}

#[inline(never)]
fn list<'a>(cx: &Context<'a>, subjects: &[Val<'a>], mut cutter: impl Cutter<'a>) -> Col<'a> {
    let arena = cx.arena;
    let bytes = subjects.iter().map(|&subject| text(subject).map_or(0, str::len)).sum::<usize>();
    let mut pieces = Pieces {
        cells: uninit((subjects.len() + bytes / 4).min(1 << 16), arena),
        len: 0,
        max_len: cx.max_items,
        arena,
    };
    let extents = arena.alloc_slice_fill_copy(subjects.len(), Extent::new(0, 0));
    for (row, (subject, extent)) in subjects.iter().zip(&mut *extents).enumerate() {
        let start = pieces.len;
        if !matches!(subject, Val::Str(text) if cutter.cut(text.get(), &mut pieces).is_some() && pieces.len <= cx.max_items)
        {
            pieces.len = start;
            cx.fall_back(row);
        }
        *extent = Extent::new(start, pieces.len);
    }
    let Pieces { cells, len, .. } = pieces;
    // SAFETY: `take` writes a cell before it counts it.
    Col::List(arena.alloc(List::dense(extents, Col::Vals(unsafe { cells[..len].assume_init_ref() }))))
}

struct Picker<'p, 'a> {
    /// One for each position. That of an unwanted position is empty.
    columns: &'p mut [&'a mut [Val<'a>]],
    row: usize,
    count: usize,
    limit: usize,
}

impl<'a> Sink<'a> for Picker<'_, 'a> {
    const EXPECTS_LIKE_ROWS: bool = true;

    #[inline(always)]
    fn take(&mut self, piece: Val<'a>) -> ControlFlow<()> {
        if let Some(cell) = self.columns.get_mut(self.count).and_then(|column| column.get_mut(self.row)) {
            *cell = piece;
        }
        self.count += 1;
        if self.count < self.limit { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

#[inline(never)]
fn picks<'a>(
    cx: &Context<'a>,
    subjects: &[Val<'a>],
    mut cutter: impl Cutter<'a>,
    wanted: &[bool],
    counts: bool,
) -> Col<'a> {
    let (arena, len) = (cx.arena, subjects.len());
    let column = |&is_wanted: &bool| arena.alloc_slice_fill_copy(if is_wanted { len } else { 0 }, Val::Undefined);
    let mut columns = Vec::from_iter(wanted.iter().map(column));
    let limit = if counts { usize::MAX } else { wanted.len() };
    let lengths = arena.alloc_slice_fill_copy(len, 0);
    for (row, (subject, length)) in subjects.iter().zip(&mut *lengths).enumerate() {
        let mut picker = Picker { columns: &mut columns, row, count: 0, limit };
        if !matches!(subject, Val::Str(text) if cutter.cut(text.get(), &mut picker).is_some()) {
            cx.fall_back(row);
        }
        *length = picker.count as u32;
    }
    let items = columns.into_iter().map(|column| if column.is_empty() { Col::UNDEFINED } else { Col::Vals(column) });
    let items = arena.alloc_slice_fill_iter(items);
    if counts { Col::Picked(arena.alloc(Picked { items, lengths })) } else { Col::Tuple(items) }
}

/// What the marked bytes of a string are.
pub mod marks {
    /// Each is a separator.
    pub const SEPARATORS: u8 = 0;
    /// Each run of them is a separator.
    pub const SEPARATOR_RUNS: u8 = 1;
    /// Each run of them is a piece.
    pub const PIECES: u8 = 2;
}

/// Finds the bytes at which strings are cut.
///
/// # Safety
/// The bytes of one character must be all marked or all unmarked, and with `SEPARATORS` only ASCII may be marked.
pub unsafe trait Marker {
    /// One of [`marks`].
    const MARKS: u8;

    /// A bit for each marked byte of the `16 * N` at `at`. `bytes` are those of `text`, padded.
    fn mask<const N: usize>(&self, text: &str, bytes: &[u8], at: usize) -> u64;
}

/// Cuts by masks of many bytes at a time.
pub struct ByMask<'a, M>(pub M, pub Reader<'a>);

impl<'a, M: Marker> Cutter<'a> for ByMask<'a, M> {
    #[inline(always)]
    fn cut<S: Sink<'a>>(&mut self, text: &'a str, sink: &mut S) -> Option<()> {
        let bytes = self.1.padded(text);
        let _ = if S::EXPECTS_LIKE_ROWS && text.len() < 32 {
            cut_short(&self.0, text, bytes, sink)
        } else {
            cut_long(&self.0, text, bytes, sink)
        };
        Some(())
    }
}

/// The bits at which pieces start, and those at which they end. `first` and `last` are the ends of the text.
#[inline(always)]
fn edges<M: Marker>(marked: u64, after_marked: u64, first: u64, last: u64) -> (u64, u64) {
    match M::MARKS {
        marks::SEPARATORS => (after_marked | first, marked | last),
        marks::SEPARATOR_RUNS => (after_marked & !marked | first, marked & !after_marked | last),
        _ => (marked & !after_marked, after_marked & !marked),
    }
}

#[inline(always)]
fn take_lowest(bits: &mut u64) -> usize {
    let lowest = bits.trailing_zeros() as usize;
    *bits &= bits.wrapping_sub(1);
    lowest
}

/// # Safety
/// `start` and `end` must be a pair of [`edges`] of `text`.
#[inline(always)]
unsafe fn piece(text: &str, start: usize, end: usize) -> Val<'_> {
    // The length fits, as that of `text` does. Saying so spares a check.
    let len = (end - start) as u32 as usize;
    // SAFETY: edges are within the text and in order, and by the marker's promise on the boundaries of characters.
    Val::str(unsafe { text.get_unchecked(start..start + len) })
}

#[inline(always)]
fn cut_short<'a, M: Marker>(marker: &M, text: &'a str, bytes: &[u8], sink: &mut impl Sink<'a>) -> ControlFlow<()> {
    let last = 1 << text.len();
    let marked = marker.mask::<2>(text, bytes, 0) & (last - 1);
    let (mut starts, mut ends) = edges::<M>(marked, marked << 1, 1, last);
    while ends != 0 {
        // SAFETY: starts and ends alternate.
        sink.take(unsafe { piece(text, take_lowest(&mut starts), take_lowest(&mut ends)) })?;
    }
    ControlFlow::Continue(())
}

#[inline(always)]
fn cut_long<'a, M: Marker>(marker: &M, text: &'a str, bytes: &[u8], sink: &mut impl Sink<'a>) -> ControlFlow<()> {
    let mut unfinished = None;
    let (mut at, mut carry) = (0, 0);
    loop {
        let within = low_bits(text.len() - at);
        let last = within.wrapping_add(1);
        let marked = marker.mask::<4>(text, bytes, at) & within;
        let (mut starts, mut ends) = edges::<M>(marked, marked << 1 | carry, u64::from(at == 0), last);
        if let Some(start) = unfinished.take_if(|_| ends != 0) {
            // SAFETY: this is the first end since that start.
            sink.take(unsafe { piece(text, start, at + take_lowest(&mut ends)) })?;
        }
        while ends != 0 {
            // SAFETY: starts and ends alternate.
            sink.take(unsafe { piece(text, at + take_lowest(&mut starts), at + take_lowest(&mut ends)) })?;
        }
        if last != 0 {
            return ControlFlow::Continue(());
        }
        if starts != 0 {
            unfinished = Some(at + take_lowest(&mut starts));
        }
        (at, carry) = (at + 64, marked >> 63);
    }
}

/// `split` with a literal separator.
pub struct Split {
    separator: Finder<'static>,
    layout: Layout,
}

impl Split {
    pub fn new(separator: &str, projection: &Projection) -> Self {
        Self { separator: Finder::new(separator).into_owned(), layout: Layout::new(projection) }
    }
}

impl Operation for Split {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
        match *self.separator.needle() {
            [byte] => self.layout.collect(cx, args[0], ByMask(Byte(u8x16::splat(byte)), cx.focus_on(args[0]))),
            _ => self.layout.collect(cx, args[0], &self.separator),
        }
    }
}

/// A separator of one byte, sixteen times over.
struct Byte(u8x16);

// SAFETY: a string of one byte is ASCII.
unsafe impl Marker for Byte {
    const MARKS: u8 = marks::SEPARATORS;

    #[inline(always)]
    fn mask<const N: usize>(&self, _: &str, bytes: &[u8], at: usize) -> u64 {
        block_bits(load_block::<N>(bytes, at), |chunk| chunk.simd_eq(self.0))
    }
}

impl<'a> Cutter<'a> for &Finder<'_> {
    fn cut<S: Sink<'a>>(&mut self, text: &'a str, sink: &mut S) -> Option<()> {
        let mut start = 0;
        for end in self.find_iter(text.as_bytes()).chain([text.len()]) {
            if sink.take(Val::str(&text[start..end])).is_break() {
                break;
            }
            start = end + self.needle().len();
        }
        Some(())
    }
}

/// `split` with a limit, or with a separator that is empty or computed.
pub fn by_value<'a>(cx: &Context<'a>, [subject, separator, limit]: [Val<'a>; 3]) -> Option<Val<'a>> {
    let mut rest = text(subject)?;
    let limit = if matches!(limit, Val::Undefined) { u32::MAX } else { to_uint32(to_number(limit)?) } as usize;
    if matches!(separator, Val::Undefined) {
        return cx.array([subject].into_iter().take(limit));
    }
    let separator = to_str(cx, separator)?;
    cx.afford(rest.len().min(limit) * size_of::<Val>())?;
    let mut pieces = ArenaVec::with_capacity_in(4, cx.arena);
    if separator.is_empty() {
        if utf16::has_astral(rest) {
            return None;
        }
        pieces.extend(rest.split_inclusive(|_| true).take(limit).map(Val::str));
        return Some(Val::array(pieces.into_bump_slice()));
    }
    while pieces.len() < limit {
        let end = cx.reader().find(rest, separator);
        pieces.push(Val::str(&rest[..end.unwrap_or(rest.len())]));
        let Some(end) = end else { break };
        rest = &rest[end + separator.len()..];
    }
    Some(Val::array(pieces.into_bump_slice()))
}
