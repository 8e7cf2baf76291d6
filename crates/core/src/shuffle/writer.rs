use std::sync::Arc;

use pairdd_value::{Arena, Batch, Column, encode_array_header};

use super::{Bucketing, MapOutput, Run};
use crate::{
    Result,
    context::Context,
    key::encode_within,
    partitioning::{Partitioning, stable_hashes},
    registry::Resource,
    stream::{Sink, pairs},
};

/// Large enough to read from disk one at a time.
const SECTION_BYTES: usize = 8 << 10;

pub struct ShuffleWriter {
    bucketing: Bucketing,
    partitioning: Partitioning,
    input: u32,
    /// For each bucket, its place in `open` plus one, or zero. A task pays only for the buckets that it uses.
    places: Vec<u32>,
    open: Vec<(u32, Vec<u8>)>,
    buffered: usize,
    combined: bool,
    runs: Vec<(Run, Vec<u32>)>,
}

impl ShuffleWriter {
    pub fn new(bucketing: Bucketing, partitioning: Partitioning, input: u32) -> Self {
        let places = vec![0; bucketing.total()];
        Self {
            bucketing,
            partitioning,
            input,
            places,
            open: Vec::new(),
            buffered: 0,
            combined: false,
            runs: Vec::new(),
        }
    }

    pub fn write<'a>(
        &mut self,
        keys: Batch<'a>,
        values: Column<'a>,
        combined: bool,
        arena: &'a Arena,
        context: Context,
    ) -> Result<()> {
        if combined != self.combined {
            self.flush(context)?;
            self.combined = combined;
        }
        let key_values = keys.rows(arena);
        let keys = keys.with(Column::Vals(key_values));
        let hashes = stable_hashes(keys, arena);
        let partitions = self.partitioning.assign(keys, hashes, self.bucketing.partitions, arena, context)?;
        let run_bytes = context.store().blob_size(self.bucketing.total().max(256) * SECTION_BYTES);
        let buckets = self.bucketing.buckets;
        for (row, ((key, hash), partition)) in key_values.iter().zip(hashes).zip(partitions).enumerate() {
            let out = self.buffer(partition * buckets + (*hash as u32 & (buckets - 1)));
            let before = out.len();
            encode_array_header(2, out);
            encode_within(key, keys.backing, out);
            match values {
                Column::Vals(values) => encode_within(&values[row], keys.backing, out),
                _ => values.encode_row(row, out),
            }
            self.buffered += out.len() - before;
            if self.buffered >= run_bytes {
                self.flush(context)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn buffer(&mut self, bucket: u32) -> &mut Vec<u8> {
        let place = &mut self.places[bucket as usize];
        if *place == 0 {
            self.open.push((bucket, Vec::new()));
            *place = self.open.len() as u32;
        }
        &mut self.open[*place as usize - 1].1
    }

    fn flush(&mut self, context: Context) -> Result<()> {
        if self.buffered == 0 {
            return Ok(());
        }
        let (mut bytes, mut ends, mut buckets) = (Vec::with_capacity(self.buffered), Vec::new(), Vec::new());
        for (bucket, buffer) in &mut self.open {
            if !buffer.is_empty() {
                bytes.extend_from_slice(buffer);
                ends.push(bytes.len());
                buckets.push(*bucket);
            }
            // On sorted input each bucket is large in its turn, and must not stay so.
            if buffer.capacity() > 4 * buffer.len() {
                *buffer = Vec::new();
            }
            buffer.clear();
        }
        self.buffered = 0;
        let blob = context.store().put(bytes, ends)?;
        self.runs.push((Run { blob, input: self.input, combined: self.combined }, buckets));
        Ok(())
    }

    pub fn into_output(mut self, context: Context) -> Result<Option<Resource>> {
        self.flush(context)?;
        Ok(Some(Arc::new(MapOutput { runs: self.runs })))
    }
}

impl Sink for ShuffleWriter {
    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, context: Context) -> Result<()> {
        let (keys, values) = pairs(batch, arena)?;
        self.write(keys, values.column, false, arena, context)
    }

    fn finish(self: Box<Self>, context: Context) -> Result<Option<Resource>> {
        self.into_output(context)
    }
}
