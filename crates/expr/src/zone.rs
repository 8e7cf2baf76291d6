//! The process's time zone, as a table that the compiler reads from V8 itself.

use serde::Deserialize;

const DAY: f64 = 86_400_000.0;

/// From `starts[i]` up to `starts[i + 1]`, local time is `offsets[i]` milliseconds ahead of UTC. Outside the table the
/// offset is not known.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Zone {
    starts: Vec<f64>,
    offsets: Vec<f64>,
}

impl Zone {
    #[inline]
    pub fn offset_at(&self, time: f64) -> Option<f64> {
        self.offsets.get(self.starts.partition_point(|&start| start <= time).checked_sub(1)?).copied()
    }

    /// A local time that a change of offset skips or repeats is read with the offset from before the change.
    pub fn to_utc(&self, local: f64) -> Option<f64> {
        let (before, after) = (self.offset_at(local - DAY)?, self.offset_at(local + DAY)?);
        let fits = |offset: f64| self.offset_at(local - offset) == Some(offset);
        Some(local - if before == after || fits(before) || !fits(after) { before } else { after })
    }
}
