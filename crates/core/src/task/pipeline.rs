//! The front of a task: its sources, through its compiled steps.

use std::{sync::Arc, vec};

use bumpalo::collections::Vec as ArenaVec;
use pairdd_expr::{Addition, Output, Program};
use pairdd_formats::ReadReport;
use pairdd_value::{Arena, Batch, Column, Decoder, Val};

use super::{TaskSpec, sources::SourceSpec};
use crate::{Error, Host, HostFailed, Job, Request, Result, context::Context, registry, stream::Source};

/// Small enough that a batch and its columns stay in cache.
const BATCH_BYTES: usize = 64 << 10;
/// Batches start small, since steps may turn each record into something huge.
const FIRST_BATCH_BYTES: usize = 1 << 10;
/// A batch that grew to more than this makes the next one smaller.
const MOST_GROWN_BYTES: usize = 16 << 20;
/// While records fall back, batches grow to this, since each batch then costs a call to the host.
const MOST_BATCH_BYTES: usize = 512 << 10;

/// How many records a task has read, and how many of them its compiled steps handed to the host.
#[derive(Clone, Default, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct InputMetrics {
    records_in: u64,
    /// By the step that gave them up. It may be shorter than the steps.
    fell_back: Vec<usize>,
    #[serde(flatten)]
    report: ReadReport,
    accumulated: Vec<Tally>,
    /// How many values the source's compiled fold left to JavaScript.
    source_fell_back: u64,
}

/// What compiled steps added to one accumulator: its id, the sum, and how many numbers that was.
#[derive(Clone, serde::Serialize)]
struct Tally(u32, #[serde(serialize_with = "as_text")] f64, u64);

/// JSON has no infinite number.
fn as_text<S: serde::Serializer>(number: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&number.to_string().replace("inf", "Infinity"))
}

impl InputMetrics {
    fn accumulate(&mut self, &Addition { accumulator, value, .. }: &Addition) {
        match self.accumulated.iter_mut().find(|tally| tally.0 == accumulator) {
            Some(tally) => (tally.1, tally.2) = (tally.1 + value, tally.2 + 1),
            None => self.accumulated.push(Tally(accumulator, value, 1)),
        }
    }
}

pub struct SourcePipeline {
    metrics: InputMetrics,
    job: Arc<Job>,
    unopened: vec::IntoIter<SourceSpec>,
    source: Option<Box<dyn Source>>,
    program: Option<Arc<Program>>,
    fields: Option<Vec<String>>,
    arena: Arena,
    batch_bytes: usize,
    /// Whether records of the last batch fell back, and the size of its encoding, if it was given one.
    fell_back: bool,
    encoded_bytes: usize,
    /// The ordinals in `source` of the last batch's records.
    ordinals: std::ops::Range<u64>,
    /// For each row that the last batch gave, the row of the source that it came from, if that was asked for.
    origins: Vec<u32>,
}

impl SourcePipeline {
    pub fn new(spec: TaskSpec) -> Result<Self> {
        let program: Option<Arc<Program>> = spec.program.map(registry::get).transpose()?;
        Ok(Self {
            metrics: InputMetrics::default(),
            job: registry::get(spec.job)?,
            unopened: spec.sources.into_iter(),
            source: None,
            fields: program.as_ref().and_then(|program| program.fields_read()),
            program,
            arena: Arena::new(),
            batch_bytes: FIRST_BATCH_BYTES,
            fell_back: false,
            encoded_bytes: 0,
            ordinals: 0..0,
            origins: Vec::new(),
        })
    }

    /// Appends the next batch, which may be empty, to `out`. Says whether there was one.
    pub fn next_encoded(&mut self, host: &dyn Host, out: &mut Vec<u8>) -> Result<bool> {
        let more = self.advance(host, usize::MAX, true, |batch, _| {
            batch.encode(out);
            Ok(())
        })?;
        self.encoded_bytes = out.len();
        Ok(more)
    }

    /// The counts of a task that has read all that it will.
    pub fn take_metrics(&mut self) -> InputMetrics {
        self.close_source();
        std::mem::take(&mut self.metrics)
    }

    fn close_source(&mut self) {
        if let Some(mut source) = self.source.take() {
            self.metrics.source_fell_back += source.fell_back();
            self.metrics.report.merge(source.take_report());
        }
    }

    /// Sizes the next batch by what became of the last.
    fn resize_batch(&mut self) {
        let grown = self.arena.allocated_bytes() - self.arena.chunk_capacity() + self.encoded_bytes;
        self.batch_bytes = match grown / (MOST_GROWN_BYTES / 2) {
            0 if self.fell_back => MOST_BATCH_BYTES.min(self.batch_bytes * 2),
            0 => BATCH_BYTES.min(self.batch_bytes * 2).max(self.batch_bytes / 4 * 3),
            halves => (self.batch_bytes / halves).max(32),
        };
    }

    /// The file and line behind a row of the last batch from [`Self::next_encoded`].
    pub fn locate(&self, row: usize) -> Option<(String, u64)> {
        let origin = if self.program.is_some() { *self.origins.get(row)? as usize } else { row };
        self.source.as_ref()?.locate(self.ordinals.start + origin as u64)
    }

    /// Gives `consume` one batch. Records past the first `wanted` outputs may be left out, and cannot fail the task.
    pub(super) fn advance(
        &mut self,
        host: &dyn Host,
        wanted: usize,
        keep_origins: bool,
        consume: impl for<'a> FnOnce(Batch<'a>, &'a Arena) -> Result<()>,
    ) -> Result<bool> {
        self.job.check()?;
        self.resize_batch();
        self.arena.reset();
        let source = match &mut self.source {
            Some(source) => source,
            None => {
                let Some(spec) = self.unopened.next() else { return Ok(false) };
                self.ordinals = 0..0;
                self.source.insert(spec.open(self.fields.as_deref())?)
            }
        };
        let Some(input) = source.next(&self.arena, self.batch_bytes, Context { job: &self.job, host })? else {
            self.close_source();
            return Ok(true);
        };
        self.ordinals = self.ordinals.end..self.ordinals.end + input.len as u64;
        self.metrics.records_in += input.len as u64;
        let Some(program) = &self.program else { return consume(input, &self.arena).map(|()| true) };

        let mut output = program.run(input, &self.arena, keep_origins || wanted < usize::MAX / 2, &self.job.cancelled);
        self.job.check()?;
        let additions = std::mem::take(&mut output.additions);
        let fallback_rows = output.fallback_rows;
        let totals = &mut self.metrics.fell_back;
        totals.resize(totals.len().max(output.causes.len()), 0);
        totals.iter_mut().zip(&output.causes).for_each(|(total, count)| *total += count);
        self.fell_back = !fallback_rows.is_empty();
        if self.fell_back {
            output = match fall_back(input, output, wanted, &self.arena, host) {
                Ok(output) => output?,
                Err(HostFailed { row }) => {
                    let ordinal =
                        row.and_then(|row| fallback_rows.get(row)).map(|row| self.ordinals.start + u64::from(*row));
                    return Err(Error::Host(ordinal.and_then(|ordinal| source.locate(ordinal))));
                }
            };
        }
        // JavaScript would not have run the records after the last that is wanted.
        let last_row = output.origins.get(wanted.saturating_sub(1)).copied().unwrap_or(u32::MAX);
        additions
            .iter()
            .filter(|addition| addition.row <= last_row)
            .for_each(|addition| self.metrics.accumulate(addition));
        if keep_origins {
            self.origins.clear();
            self.origins.extend_from_slice(output.origins);
        }
        consume(output.batch, &self.arena).map(|()| true)
    }
}

/// Has the host run the records that fell back, and puts what they give in its place among the rest.
fn fall_back<'a>(
    input: Batch<'a>,
    output: Output<'a>,
    wanted: usize,
    arena: &'a Arena,
    host: &dyn Host,
) -> Result<Result<Output<'a>>, HostFailed> {
    let mut records = Vec::new();
    output.fallback_rows.iter().for_each(|&row| input.column.encode_row(row as usize, &mut records));
    // With a limit, the host is told how many outputs are still wanted at each record, so that it can stop in time.
    let still_wanted = |row: &u32| wanted.saturating_sub(output.origins.partition_point(|origin| origin < row)) as u32;
    let quotas: Vec<u32> =
        if wanted < u32::MAX as usize { output.fallback_rows.iter().map(still_wanted).collect() } else { Vec::new() };
    let reply = host.call(Request::Steps, 0, &quotas, &records)?;
    Ok(splice(output, arena.alloc_slice_copy(&reply), arena))
}

fn splice<'a>(output: Output<'a>, reply: &'a [u8], arena: &'a Arena) -> Result<Output<'a>> {
    let mut decoder = Decoder::new(reply);
    let mut extra = ArenaVec::new_in(arena);
    // `(rows of the native output, rows of the extra)` taken so far, after each record that fell back.
    let mut cuts = Vec::with_capacity(output.fallback_rows.len() + 1);
    let mut origins = ArenaVec::with_capacity_in(output.origins.len() + output.fallback_rows.len(), arena);
    let mut native = 0;
    for &row in output.fallback_rows {
        let Val::Arr(results) = decoder.value(arena)? else { return Err(Error::internal("outputs are an array")) };
        let before = output.origins[native..].iter().take_while(|origin| **origin < row).count();
        origins.extend_from_slice_copy(&output.origins[native..native + before]);
        origins.resize(origins.len() + results.get().len(), row);
        extra.extend_from_slice_copy(results.get());
        native += before;
        cuts.push((native, extra.len()));
    }
    origins.extend_from_slice_copy(&output.origins[native..]);
    cuts.push((output.batch.len, extra.len()));
    let column = interleave(output.batch.column, extra.into_bump_slice(), &cuts, arena);
    let batch = Batch { len: origins.len(), column, backing: output.batch.backing };
    Ok(Output { batch, fallback_rows: &[], origins: origins.into_bump_slice(), ..output })
}

/// Tuples stay in parts if the extra rows have their length, so a few odd records do not slow the sink.
fn interleave<'a>(native: Column<'a>, extra: &'a [Val<'a>], cuts: &[(usize, usize)], arena: &'a Arena) -> Column<'a> {
    let items = |value: &Val<'a>| if let Val::Arr(items) = value { Some(items.get()) } else { None };
    if let Column::Tuple(parts) = native
        && extra.iter().all(|value| items(value).is_some_and(|items| items.len() == parts.len()))
    {
        return Column::Tuple(arena.alloc_slice_fill_with(parts.len(), |at| {
            let part = arena.alloc_slice_fill_iter(extra.iter().map(|value| items(value).unwrap_or_default()[at]));
            interleave(parts[at], part, cuts, arena)
        }));
    }
    let native = native.vals(cuts.last().map_or(0, |cut| cut.0), arena);
    let mut rows = ArenaVec::with_capacity_in(native.len() + extra.len(), arena);
    let mut from = (0, 0);
    for &to in cuts {
        rows.extend_from_slice_copy(&native[from.0..to.0]);
        rows.extend_from_slice_copy(&extra[from.1..to.1]);
        from = to;
    }
    Column::Vals(rows.into_bump_slice())
}
