//! Sinks that keep a few numbers and no records.

use pairdd_expr::float::{max, min};
use pairdd_value::{Arena, Batch, Val};

use crate::{Error, Result, block::BlockWriter, context::Context, registry::Resource, stream::Sink};

/// Every task counts what reaches its sink, so this one has nothing to do.
pub struct Discard;

impl Sink for Discard {
    fn push<'a>(&mut self, _: Batch<'a>, _: &'a Arena, _: Context) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>, _: Context) -> Result<Option<Resource>> {
        Ok(None)
    }
}

/// Welford's method. Its block holds the six fields as records, in this order.
pub struct StatCounter {
    count: f64,
    sum: f64,
    mean: f64,
    m2: f64,
    min: f64,
    max: f64,
}

impl Default for StatCounter {
    fn default() -> Self {
        Self { count: 0.0, sum: 0.0, mean: 0.0, m2: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY }
    }
}

impl Sink for StatCounter {
    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, _: Context) -> Result<()> {
        for record in batch.rows(arena) {
            let Val::Num(number) = *record else { return Err(Error::about(Error::NotANumber, *record)) };
            let distance = number - self.mean;
            self.count += 1.0;
            self.sum += number;
            self.mean += distance / self.count;
            self.m2 += distance * (number - self.mean);
            self.min = min(self.min, number);
            self.max = max(self.max, number);
        }
        Ok(())
    }

    fn finish(self: Box<Self>, context: Context) -> Result<Option<Resource>> {
        let fields = [self.count, self.sum, self.mean, self.m2, self.min, self.max].map(Val::Num);
        let mut block = Box::<BlockWriter>::default();
        block.push(Batch::of(&fields), &Arena::new(), context)?;
        block.finish(context)
    }
}
