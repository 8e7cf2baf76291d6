//! Hash joins. For each bucket the right side is listed by key and the left streams past it, so neither side's hot
//! key has to fit in memory. Left records keep their order; right records with no match come last.

use std::{ops::Range, sync::Arc};

use bumpalo::collections::Vec as ArenaVec;
use pairdd_value::{Arena, Batch, Column, Decoder, Val};
use serde::Deserialize;

use super::lists::{Cursor, Lists};
use crate::{
    Result,
    context::Context,
    key::KeyTable,
    memory::Section,
    shuffle::Shuffle,
    stream::{BATCH_ROWS, Source, pairs, rows_for},
};

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "camelCase")]
pub enum JoinKind {
    Inner,
    Left,
    Right,
    Full,
    /// The left pairs that have no match, unchanged.
    Subtract,
}

pub struct JoinReader {
    kind: JoinKind,
    left: Arc<Shuffle>,
    right: Arc<Shuffle>,
    buckets: Range<usize>,
    keys: KeyTable,
    lists: Lists,
    /// For each key of the right side, whether the left has shown it.
    matched: Vec<bool>,
    left_sections: Range<usize>,
    section: Section,
    /// Where the current left batch starts in `section`, its keys' ids, and its first row not fully joined.
    offset: usize,
    ids: Vec<u32>,
    row: usize,
    /// The keys still to be checked for right records with no match.
    leftovers: Range<usize>,
    cursor: Cursor,
}

impl JoinReader {
    pub fn new(kind: JoinKind, left: Arc<Shuffle>, right: Arc<Shuffle>, buckets: Range<usize>) -> Self {
        Self {
            kind,
            left,
            right,
            buckets,
            keys: KeyTable::default(),
            lists: Lists::default(),
            matched: Vec::new(),
            left_sections: 0..0,
            section: Section::default(),
            offset: 0,
            ids: Vec::new(),
            row: 0,
            leftovers: 0..0,
            cursor: Cursor::default(),
        }
    }

    fn load(&mut self, bucket: usize, context: Context) -> Result<()> {
        self.keys.clear();
        self.lists.load(&self.right, bucket, &mut self.keys, context)?;
        self.matched.clear();
        self.matched.resize(self.keys.len(), false);
        self.left_sections = self.left.sections(bucket..bucket + 1);
        if matches!(self.kind, JoinKind::Right | JoinKind::Full) {
            self.leftovers = 0..self.keys.len();
        }
        Ok(())
    }

    /// Joins left records until the output is full. If that stops it mid-batch, the next call decodes the batch again.
    fn probe<'a>(&'a mut self, most: usize, arena: &'a Arena) -> Result<Batch<'a>> {
        let mut decoder = Decoder::new(&self.section[self.offset..]);
        let batch = decoder.batch(arena, BATCH_ROWS / 2)?;
        let (keys, values) = pairs(batch, arena)?;
        if self.ids.is_empty() {
            self.keys.intern(keys, arena, &mut self.ids);
        }
        let keeps_unmatched = matches!(self.kind, JoinKind::Left | JoinKind::Full | JoinKind::Subtract);
        let mut rows = ArenaVec::with_capacity_in(batch.len, arena);
        let mut rights = ArenaVec::with_capacity_in(batch.len, arena);
        while self.row < batch.len && rows.len() < most {
            let (row, id) = (self.row as u32, self.ids[self.row] as usize);
            let mut emit = |right| {
                rows.push(row);
                rights.push(right);
            };
            match self.matched.get_mut(id) {
                None if keeps_unmatched => emit(Val::Undefined),
                Some(matched) if self.kind != JoinKind::Subtract => {
                    *matched = true;
                    if !self.lists.read(id, &mut self.cursor, most, arena, emit)? {
                        break;
                    }
                }
                _ => {}
            }
            (self.row, self.cursor) = (self.row + 1, Cursor::default());
        }
        if self.row == batch.len {
            (self.offset, self.row) = (self.offset + decoder.position(), 0);
            self.ids.clear();
        }
        let (keys, lefts) = (keys.gather(&rows, arena), values.column.gather(&rows, arena));
        let values = match self.kind {
            JoinKind::Subtract => lefts,
            _ => Column::pair(lefts, Column::Vals(rights.into_bump_slice()), arena),
        };
        Ok(keys.with(Column::pair(keys.column, values, arena)))
    }

    fn unmatched_rights<'a>(&'a mut self, most: usize, arena: &'a Arena) -> Result<Batch<'a>> {
        let (mut keys, mut rights) = (ArenaVec::new_in(arena), ArenaVec::new_in(arena));
        while !self.leftovers.is_empty() && keys.len() < most {
            let id = self.leftovers.start;
            if !self.matched[id] {
                let is_done = self.lists.read(id, &mut self.cursor, most, arena, |right| rights.push(right))?;
                keys.resize(rights.len(), self.keys.key(id, arena)?);
                if !is_done {
                    break;
                }
            }
            (self.leftovers.start, self.cursor) = (id + 1, Cursor::default());
        }
        let values = Column::pair(Column::Const(Val::Undefined), Column::Vals(rights.into_bump_slice()), arena);
        Ok(Batch::new(keys.len(), Column::pair(Column::Vals(keys.into_bump_slice()), values, arena)))
    }
}

impl Source for JoinReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize, context: Context) -> Result<Option<Batch<'a>>> {
        while self.offset == self.section.len() {
            if let Some(number) = self.left_sections.next() {
                (self.section, self.offset) = (self.left.read(number)?.1, 0);
            } else if !self.leftovers.is_empty() {
                return self.unmatched_rights(rows_for(target_bytes), arena).map(Some);
            } else if let Some(bucket) = self.buckets.next() {
                self.load(bucket, context)?;
            } else {
                return Ok(None);
            }
        }
        self.probe(rows_for(target_bytes), arena).map(Some)
    }
}
