//! Cutting strings into pieces, of which only the demanded ones are kept.

use std::ops::ControlFlow;

use bumpalo::collections::Vec as ArenaVec;
use memchr::memmem::Finder;
use pairdd_value::Val;
use wide::u8x16;

use super::{
    arithmetic::to_uint32,
    convert::{text, to_number, to_str},
    strings::find,
    utf16,
};
use crate::{
    col::{Col, Extent, List, Picked},
    context::Context,
    demand::Demand,
    limits::{MAX_ITEMS, MAX_WEIGHT},
    node::Operation,
    simd::{Reader, block_bits, load_block, low_bits},
};

/// Receives the pieces of one string, and says when it has had enough.
pub trait Sink<'a> {
    fn take(&mut self, piece: Val<'a>) -> ControlFlow<()>;
}

/// One way to cut a string.
pub trait Cutter<'a> {
    /// Gives the pieces of `text` to `sink`, in order.
    fn cut(&mut self, text: &'a str, sink: &mut impl Sink<'a>) -> Option<()>;
}

/// The form that the arrays of pieces take.
pub enum Layout {
    /// All the pieces of all the rows in one column.
    List,
    /// A column for each wanted position. Unless the pieces are counted, a row is read no further than the last.
    Picks { wanted: Vec<bool>, counts: bool },
}

impl Layout {
    pub fn new(demand: &Demand) -> Self {
        let Some(members) = demand.only_members() else { return Self::List };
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

impl<'a> Sink<'a> for ArenaVec<'a, Val<'a>> {
    #[inline(always)]
    fn take(&mut self, piece: Val<'a>) -> ControlFlow<()> {
        if self.len() == self.capacity() && self.len() > MAX_ITEMS {
            return ControlFlow::Break(());
        }
        self.push(piece);
        ControlFlow::Continue(())
    }
}

#[inline(never)]
fn list<'a>(cx: &Context<'a>, subjects: &[Val<'a>], mut cutter: impl Cutter<'a>) -> Col<'a> {
    let bytes = subjects.iter().map(|&subject| text(subject).map_or(0, str::len)).sum::<usize>();
    let mut pieces = ArenaVec::with_capacity_in((subjects.len() + bytes / 4).min(1 << 16), cx.arena);
    let extents = cx.arena.alloc_slice_fill_with(subjects.len(), |row| {
        let start = pieces.len();
        if text(subjects[row]).and_then(|text| cutter.cut(text, &mut pieces)).is_none() || pieces.len() > MAX_ITEMS {
            pieces.truncate(start);
            cx.bail(row);
        }
        Extent::new(start, pieces.len())
    });
    Col::List(cx.arena.alloc(List::dense(extents, Col::Vals(pieces.into_bump_slice()))))
}

struct Picker<'p, 'a> {
    /// One for each position. That of an unwanted position is empty.
    columns: &'p mut [&'a mut [Val<'a>]],
    row: usize,
    count: usize,
    limit: usize,
}

impl<'a> Sink<'a> for Picker<'_, 'a> {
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
    let lengths = arena.alloc_slice_fill_with(len, |row| {
        let mut picker = Picker { columns: &mut columns, row, count: 0, limit };
        if text(subjects[row]).and_then(|text| cutter.cut(text, &mut picker)).is_none() {
            cx.bail(row);
        }
        picker.count as u32
    });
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

/// Cuts `text` by masks of 64 bytes at a time, which `mask_at` gives for an offset.
///
/// # Safety
/// The bytes of one character must be all marked or all unmarked, and with `SEPARATORS` only ASCII may be marked.
#[inline(always)]
pub unsafe fn cut_by_mask<'a, const MARKS: u8>(
    text: &'a str,
    mask_at: impl Fn(usize) -> u64,
    sink: &mut impl Sink<'a>,
) -> ControlFlow<()> {
    // SAFETY: each piece starts and ends within the text, in that order, and by the caller's promise on a boundary.
    let piece = |start, end| Val::str(unsafe { text.get_unchecked(start..end) });
    let next = |bits: &mut u64| {
        let lowest = bits.trailing_zeros() as usize;
        *bits &= bits.wrapping_sub(1);
        lowest
    };
    let mut unfinished = None;
    let (mut at, mut carry) = (0, 0);
    loop {
        let within = low_bits(text.len() - at);
        let (first, last) = (u64::from(at == 0), within.wrapping_add(1));
        let marked = mask_at(at) & within;
        let after_marked = marked << 1 | carry;
        let (mut starts, mut ends) = match MARKS {
            marks::SEPARATORS => (after_marked | first, marked | last),
            marks::SEPARATOR_RUNS => (after_marked & !marked | first, marked & !after_marked | last),
            _ => (marked & !after_marked, after_marked & !marked),
        };
        if let Some(start) = unfinished.take_if(|_| ends != 0) {
            sink.take(piece(start, at + next(&mut ends)))?;
        }
        while ends != 0 {
            sink.take(piece(at + next(&mut starts), at + next(&mut ends)))?;
        }
        if last != 0 {
            return ControlFlow::Continue(());
        }
        if starts != 0 {
            unfinished = Some(at + next(&mut starts));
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
    pub fn new(separator: &str, demand: &Demand) -> Self {
        Self { separator: Finder::new(separator).into_owned(), layout: Layout::new(demand) }
    }
}

impl Operation for Split {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
        match *self.separator.needle() {
            [byte] => self.layout.collect(cx, args[0], ByByte(u8x16::splat(byte), cx.reader(args[0]))),
            _ => self.layout.collect(cx, args[0], &self.separator),
        }
    }
}

struct ByByte<'a>(u8x16, Reader<'a>);

impl<'a> Cutter<'a> for ByByte<'a> {
    #[inline(always)]
    fn cut(&mut self, text: &'a str, sink: &mut impl Sink<'a>) -> Option<()> {
        let bytes = self.1.padded(text);
        let mask_at = |at| block_bits(load_block(bytes, at), |chunk| chunk.simd_eq(self.0));
        // SAFETY: a string of one byte is ASCII.
        let _ = unsafe { cut_by_mask::<{ marks::SEPARATORS }>(text, mask_at, sink) };
        Some(())
    }
}

impl<'a> Cutter<'a> for &Finder<'_> {
    fn cut(&mut self, text: &'a str, sink: &mut impl Sink<'a>) -> Option<()> {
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
        let end = find(rest, separator);
        pieces.push(Val::str(&rest[..end.unwrap_or(rest.len())]));
        let Some(end) = end else { break };
        rest = &rest[end + separator.len()..];
    }
    Some(Val::array(pieces.into_bump_slice()))
}
