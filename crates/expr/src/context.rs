//! The state of one batch's evaluation: which rows are in view, which have fallen back, and what memory is left.
//!
//! A filter, a branch or an array callback opens a *frame*: a new set of rows, each of which stems from one row of
//! the frame below. Falling back marks the input row at the bottom of that chain and leaves a placeholder in the column, so
//! no kernel has to look out for the failures of another.

use std::{
    cell::{Cell, RefCell},
    sync::atomic::{AtomicBool, Ordering},
};

use pairdd_value::{Arena, Val};

use crate::{
    col::{Col, Extent, gather},
    limits::{BYTES_PER_BYTE_OF_LINE, MAX_BATCH_BYTES, MAX_ITEMS},
    long_text::{LONG, LongText, LongTexts},
    simd::Reader,
    zone::Zone,
};

#[derive(Clone, Copy)]
pub enum Frame<'a> {
    /// Row `i` stems from row `rows[i]`.
    Rows(&'a [u32]),
    /// The rows in `extents[i]` stem from row `i`. The extents are dense.
    Items(&'a [Extent]),
    /// One row that stands for all. No frame is opened on top of it, and no variable is read in it.
    Representative,
}

/// What a record adds to an accumulator.
pub struct Addition {
    /// The input row.
    pub row: u32,
    pub accumulator: u32,
    pub value: f64,
}

/// What a function sees of the world beyond its batch.
#[derive(Clone, Copy, Default)]
pub struct Surroundings<'a> {
    pub zone: Option<&'a Zone>,
    /// Set when the job is cancelled, which a long loop must notice.
    pub cancelled: Option<&'a AtomicBool>,
}

pub struct Context<'a> {
    pub arena: &'a Arena,
    pub additions: RefCell<Vec<Addition>>,
    surroundings: Surroundings<'a>,
    long_texts: Cell<LongTexts<'a>>,
    input_len: usize,
    len: Cell<usize>,
    frames: RefCell<Vec<Frame<'a>>>,
    /// A flag for each input row, or empty while none has fallen back.
    fallen_back: RefCell<Vec<bool>>,
    fallback_count: Cell<usize>,
    /// Buffers that strings point into, the batch's backing first.
    buffers: RefCell<Vec<&'a [u8]>>,
    /// The one of them that the running kernel's strings point into.
    focus: Cell<&'a [u8]>,
    scratch: RefCell<String>,
    /// How many bytes of the arena may be in use. Zero once the whole batch falls back.
    memory_limit: Cell<usize>,
    /// The most items in all the arrays of one column.
    pub max_items: usize,
}

impl<'a> Frame<'a> {
    fn len(self) -> usize {
        match self {
            Self::Rows(rows) => rows.len(),
            Self::Items(extents) => extents.last().map_or(0, |last| last.end as usize),
            Self::Representative => 1,
        }
    }

    fn parent(self, row: usize) -> usize {
        match self {
            Self::Rows(rows) => rows[row] as usize,
            Self::Items(extents) => extents.partition_point(|extent| extent.end as usize <= row),
            Self::Representative => 0,
        }
    }

    fn parents(self, arena: &'a Arena) -> &'a [u32] {
        match self {
            Self::Rows(rows) => rows,
            Self::Items(extents) => {
                let rows = arena.alloc_slice_fill_copy(self.len(), 0);
                extents.iter().zip(0..).for_each(|(extent, row)| rows[extent.range()].fill(row));
                rows
            }
            Self::Representative => &[0],
        }
    }
}

impl<'a> Context<'a> {
    pub fn new(len: usize, backing: &'a [u8], arena: &'a Arena) -> Self {
        Self {
            arena,
            additions: RefCell::default(),
            surroundings: Surroundings::default(),
            long_texts: Cell::default(),
            input_len: len,
            len: Cell::new(len),
            frames: RefCell::default(),
            fallen_back: RefCell::default(),
            fallback_count: Cell::new(0),
            buffers: RefCell::new(vec![backing]),
            focus: Cell::new(backing),
            scratch: RefCell::default(),
            memory_limit: Cell::new(bytes_used(arena) + MAX_BATCH_BYTES),
            max_items: MAX_ITEMS,
        }
    }

    /// For making what outlasts any batch.
    pub fn unbounded(arena: &'a Arena) -> Self {
        Self { memory_limit: Cell::new(usize::MAX), ..Self::new(1, &[], arena) }
    }

    /// Raises the limits in proportion to the batch's longest line, since a batch cannot be cut inside a record.
    pub fn with_room_for(self, line_bytes: usize) -> Self {
        let more = line_bytes.saturating_mul(BYTES_PER_BYTE_OF_LINE).saturating_sub(MAX_BATCH_BYTES);
        self.memory_limit.update(|limit| limit.saturating_add(more));
        Self { max_items: MAX_ITEMS.max(line_bytes), ..self }
    }

    pub fn within(self, surroundings: Surroundings<'a>) -> Self {
        Self { surroundings, ..self }
    }

    #[inline]
    pub fn zone(&self) -> Option<&'a Zone> {
        self.surroundings.zone
    }

    pub fn is_cancelled(&self) -> bool {
        self.surroundings.cancelled.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Says that `text` is about to be indexed, and may well be again.
    #[inline(always)]
    pub fn note_text(&self, text: &'a str) {
        if text.len() > LONG {
            self.long_texts.set(self.long_texts.get().with(text, self.arena));
        }
    }

    /// What is known of a noted string that starts with `prefix`.
    #[inline(always)]
    pub fn noted(&self, prefix: &[u8]) -> Option<LongText<'a>> {
        if prefix.len() > LONG { self.long_texts.get().find(prefix) } else { None }
    }

    /// How many rows are in view.
    #[inline]
    pub fn len(&self) -> usize {
        self.len.get()
    }

    /// How many frames are open.
    pub fn depth(&self) -> usize {
        self.frames.borrow().len()
    }

    pub fn open(&self, frame: Frame<'a>) {
        self.frames.borrow_mut().push(frame);
        self.len.set(frame.len());
    }

    pub fn close(&self) {
        let mut frames = self.frames.borrow_mut();
        frames.pop();
        self.len.set(frames.last().map_or(self.input_len, |frame| frame.len()));
    }

    /// For each row in view, the row that it stems from when only `depth` frames were open.
    pub fn ancestors(&self, depth: usize) -> &'a [u32] {
        let frames = self.frames.borrow();
        let mut parents = frames[depth..].iter().rev().map(|frame| frame.parents(self.arena));
        match parents.next() {
            Some(first) => parents.fold(first, |rows, parents| gather(parents, rows, self.arena)),
            None => self.arena.alloc_slice_fill_with(self.len(), |row| row as u32),
        }
    }

    /// Sends the record behind `row` to JavaScript.
    #[cold]
    pub fn fall_back(&self, row: usize) {
        if self.is_too_large() {
            return;
        }
        if matches!(self.frames.borrow().last(), Some(Frame::Representative)) {
            self.close();
            self.fall_back_all();
            return self.open(Frame::Representative);
        }
        let origin = self.frames.borrow().iter().rev().fold(row, |row, frame| frame.parent(row));
        let mut fallen_back = self.fallen_back.borrow_mut();
        fallen_back.resize(self.input_len, false);
        self.fallback_count.update(|count| count + usize::from(!fallen_back[origin]));
        fallen_back[origin] = true;
    }

    /// Every row in view falls back. This gives a placeholder for them.
    #[cold]
    pub fn fall_back_all(&self) -> Col<'a> {
        (0..self.len()).for_each(|row| self.fall_back(row));
        Col::UNDEFINED
    }

    /// The whole batch falls back, having grown too large to go on with. This gives a placeholder.
    #[cold]
    pub fn fall_back_batch(&self) -> Col<'a> {
        if self.memory_limit.replace(0) > 0 {
            self.fallen_back.replace(vec![true; self.input_len]);
            self.fallback_count.set(self.input_len);
        }
        Col::UNDEFINED
    }

    pub fn is_too_large(&self) -> bool {
        self.memory_limit.get() == 0
    }

    /// How many input rows have fallen back.
    pub fn fallback_count(&self) -> usize {
        self.fallback_count.get()
    }

    /// Whether an input row has fallen back, so that the rows which stem from it hold placeholders.
    pub fn has_fallen_back(&self, input_row: u32) -> bool {
        self.fallback_count() > 0 && self.fallen_back.borrow()[input_row as usize]
    }

    /// A flag for each input row, or nothing if none has fallen back.
    pub fn take_fallen_back(&self) -> Vec<bool> {
        self.fallen_back.take()
    }

    /// `None` if so many more bytes would take the batch past its share of memory.
    #[inline]
    pub fn afford(&self, bytes: usize) -> Option<()> {
        (bytes_used(self.arena).saturating_add(bytes) < self.memory_limit.get()).then_some(())
    }

    /// The string that `write` appends to an empty one. Calls must not nest.
    #[inline]
    pub fn build(&self, write: impl FnOnce(&mut String) -> Option<()>) -> Option<&'a str> {
        let mut scratch = self.scratch.borrow_mut();
        scratch.clear();
        write(&mut scratch)?;
        self.afford(scratch.len())?;
        Some(self.arena.alloc_str(&scratch))
    }

    /// An array of the given items.
    #[inline]
    pub fn array(&self, items: impl ExactSizeIterator<Item = Val<'a>>) -> Option<Val<'a>> {
        self.afford(items.len() * size_of::<Val>())?;
        Some(Val::array(self.arena.alloc_slice_fill_iter(items)))
    }

    /// Makes known a buffer that new strings point into.
    pub fn add_buffer(&self, buffer: &'a [u8]) {
        self.buffers.borrow_mut().push(buffer);
    }

    /// The buffer that the first strings of `col` point into, if it is a known one.
    pub fn buffer_of(&self, col: Col<'a>) -> Option<&'a [u8]> {
        match col {
            Col::Vals(values) => values.iter().take(8).find_map(|value| {
                let Val::Str(text) = value else { return None };
                let holds = |buffer: &&[u8]| buffer.as_ptr_range().contains(&text.get().as_ptr());
                self.buffers.borrow().iter().copied().rfind(holds)
            }),
            Col::Tuple(parts) => parts.iter().find_map(|&part| self.buffer_of(part)),
            Col::Record(fields) => fields.iter().find_map(|&(_, part)| self.buffer_of(part)),
            _ => None,
        }
    }

    /// A way to read past the ends of the strings in `col`, which [`reader`](Self::reader) gives from now on too.
    pub fn focus_on(&self, col: Col<'a>) -> Reader<'a> {
        self.focus.set(self.buffer_of(col).unwrap_or_else(|| self.buffers.borrow()[0]));
        self.reader()
    }

    /// It reads any string rightly, and those of the column in focus quickly.
    #[inline(always)]
    pub fn reader(&self) -> Reader<'a> {
        Reader::new(self.focus.get(), self.arena)
    }
}

#[inline]
pub fn bytes_used(arena: &Arena) -> usize {
    arena.allocated_bytes() - arena.chunk_capacity()
}
