//! Encoded records in order: a result, a cached partition, or a slice of a collection.

use std::{mem, sync::Arc};

use pairdd_value::{Arena, Batch, Column, Decoder};

use crate::{
    Job, Result,
    context::Context,
    memory::{Blob, Section, Store},
    registry::Resource,
    stream::{Sink, Source, rows_for},
};

const SECTION_BYTES: usize = 64 << 10;

/// Each section holds whole records.
#[derive(Default)]
pub struct Block {
    sections: Vec<(Arc<Blob>, usize)>,
    bytes: usize,
}

impl Block {
    pub fn from_sections<'b>(job: &Job, sections: impl IntoIterator<Item = &'b [u8]>) -> Result<Self> {
        let mut writer = BlockWriter::default();
        sections.into_iter().try_for_each(|records| writer.append_encoded(records, &job.store))?;
        writer.into_block(&job.store)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The records of one section, or `None` past the last.
    pub fn section(&self, index: usize) -> Result<Option<Section>> {
        self.sections.get(index).map(|(blob, section)| blob.read(*section)).transpose()
    }

    pub fn spill(&self) -> Result<()> {
        self.sections.iter().try_for_each(|(blob, _)| blob.spill())
    }
}

pub struct BlockWriter {
    blob_bytes: usize,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    block: Block,
}

impl Default for BlockWriter {
    fn default() -> Self {
        Self::with_blobs_of(1 << 20)
    }
}

impl BlockWriter {
    pub fn with_blobs_of(blob_bytes: usize) -> Self {
        Self { blob_bytes, bytes: Vec::new(), ends: Vec::new(), block: Block::default() }
    }

    #[inline]
    pub fn append_row(&mut self, column: &Column<'_>, row: usize, store: &Arc<Store>) -> Result<()> {
        column.encode_row(row, &mut self.bytes);
        self.cut_if_full(store)
    }

    pub fn append_encoded(&mut self, records: &[u8], store: &Arc<Store>) -> Result<()> {
        self.bytes.extend_from_slice(records);
        self.cut_if_full(store)
    }

    #[inline]
    fn cut_if_full(&mut self, store: &Arc<Store>) -> Result<()> {
        if self.open_bytes() < SECTION_BYTES {
            return Ok(());
        }
        self.ends.push(self.bytes.len());
        if self.bytes.len() + 2 * SECTION_BYTES >= store.blob_size(self.blob_bytes) {
            self.flush(store)
        } else {
            Ok(())
        }
    }

    fn open_bytes(&self) -> usize {
        self.bytes.len() - self.ends.last().unwrap_or(&0)
    }

    fn flush(&mut self, store: &Arc<Store>) -> Result<()> {
        let blob = store.put(self.bytes.clone(), mem::take(&mut self.ends))?;
        self.bytes.clear();
        self.block.bytes += blob.bytes();
        self.block.sections.extend((0..blob.sections()).map(|section| (blob.clone(), section)));
        Ok(())
    }

    pub fn into_block(mut self, store: &Arc<Store>) -> Result<Block> {
        if self.open_bytes() > 0 {
            self.ends.push(self.bytes.len());
        }
        if !self.ends.is_empty() {
            self.flush(store)?;
        }
        Ok(self.block)
    }
}

impl Sink for BlockWriter {
    fn push<'a>(&mut self, batch: Batch<'a>, _: &'a Arena, context: Context) -> Result<()> {
        (0..batch.len).try_for_each(|row| self.append_row(&batch.column, row, context.store()))
    }

    fn finish(self: Box<Self>, context: Context) -> Result<Option<Resource>> {
        Ok(Some(Arc::new(self.into_block(context.store())?)))
    }
}

/// Decodes a section a batch at a time.
#[derive(Default)]
pub struct SectionReader {
    section: Section,
    at: usize,
}

impl SectionReader {
    pub fn new(section: Section) -> Self {
        Self { section, at: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.at == self.section.len()
    }

    pub fn batch<'a>(&'a mut self, arena: &'a Arena, rows: usize) -> Result<Batch<'a>> {
        self.batch_of_fields(arena, rows, None)
    }

    /// Given `fields`, objects may lack any others.
    fn batch_of_fields<'a>(
        &'a mut self,
        arena: &'a Arena,
        rows: usize,
        fields: Option<&[String]>,
    ) -> Result<Batch<'a>> {
        let mut decoder = Decoder::new(&self.section[self.at..]);
        let batch = match fields {
            Some(fields) => decoder.batch_of_fields(arena, rows, fields)?,
            None => decoder.batch(arena, rows)?,
        };
        self.at += decoder.position();
        Ok(batch)
    }
}

/// The records of sections that `next_section` supplies.
pub struct Sections<F> {
    next_section: F,
    reader: SectionReader,
    fields: Option<Vec<String>>,
}

impl<F: FnMut() -> Result<Option<Section>> + Send> Sections<F> {
    pub fn new(next_section: F) -> Self {
        Self { next_section, reader: SectionReader::default(), fields: None }
    }

    /// Given `fields`, it may leave every other field out of a record that is an object.
    pub fn reading(self, fields: Option<&[String]>) -> Self {
        Self { fields: fields.map(<[_]>::to_vec), ..self }
    }
}

impl<F: FnMut() -> Result<Option<Section>> + Send> Source for Sections<F> {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize, _: Context) -> Result<Option<Batch<'a>>> {
        if self.reader.is_done() {
            let Some(section) = (self.next_section)()? else { return Ok(None) };
            self.reader = SectionReader::new(section);
        }
        self.reader.batch_of_fields(arena, rows_for(target_bytes), self.fields.as_deref()).map(Some)
    }
}
