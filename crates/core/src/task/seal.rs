//! Making what a stage's tasks wrote readable by partition.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::resolve_all;
use crate::{
    Job, Result,
    registry::{self, Id},
    shuffle::{Shuffle, Spread},
    sort::{Bounds, Sorted},
};

#[derive(Deserialize)]
pub struct SealSpec {
    job: Id,
    /// In input order.
    outputs: Vec<Id>,
    partitions: u32,
    order: Order,
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
enum Order {
    Arrival,
    ByKey,
    /// Sorted within partitions that the writers' placement decided.
    SortedWithin,
    /// Sorted as a whole. `bounds` are those of an earlier run of the same sort.
    Sorted {
        bounds: Option<Vec<u8>>,
    },
}

/// The job owns `output`.
#[derive(Serialize)]
pub struct Sealed {
    output: Id,
    bytes: usize,
    bounds: Option<Vec<u8>>,
}

pub fn seal(SealSpec { job, outputs, partitions, order }: SealSpec) -> Result<Sealed> {
    let bounds = match order {
        Order::Arrival | Order::ByKey => {
            let shuffle =
                Shuffle::seal(Spread::new(partitions, matches!(order, Order::ByKey)), &resolve_all(&outputs)?);
            return Ok(Sealed {
                bytes: shuffle.bytes(),
                output: registry::insert(job, Arc::new(shuffle))?,
                bounds: None,
            });
        }
        Order::SortedWithin => Some(Bounds::by_number(partitions as usize)),
        Order::Sorted { bounds } => bounds.as_deref().map(Bounds::from_bytes).transpose()?,
    };
    let are_new = bounds.is_none();
    let sorted = Sorted::seal(&resolve_all(&outputs)?, partitions as usize, bounds, &*registry::get::<Job>(job)?)?;
    let bounds = are_new.then(|| sorted.bounds.to_bytes());
    Ok(Sealed { bytes: sorted.bytes(), bounds, output: registry::insert(job, Arc::new(sorted))? })
}
