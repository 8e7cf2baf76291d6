//! Making what a stage's tasks wrote readable by partition.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::resolve_all;
use crate::{
    Job, Result,
    registry::{self, Id},
    shuffle::{Bucketing, Shuffle},
    sort::{Bounds, Sorted},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CommitSpec {
    job: Id,
    /// In input order.
    outputs: Vec<Id>,
    partitions: u32,
    order: Order,
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase", deny_unknown_fields)]
enum Order {
    Arrival {},
    ByKey {},
    /// Sorted within partitions that the writers' partitioning decided.
    SortedWithin {},
    /// Sorted as a whole. `bounds` are those of an earlier run of the same sort.
    Sorted {
        bounds: Option<Vec<u8>>,
    },
}

/// The job owns `output`.
#[derive(Serialize)]
pub struct Committed {
    output: Id,
    bytes: usize,
    bounds: Option<Vec<u8>>,
}

pub fn commit(CommitSpec { job, outputs, partitions, order }: CommitSpec) -> Result<Committed> {
    let bounds = match order {
        Order::Arrival {} | Order::ByKey {} => {
            let shuffle =
                Shuffle::commit(Bucketing::new(partitions, matches!(order, Order::ByKey {})), &resolve_all(&outputs)?);
            return Ok(Committed {
                bytes: shuffle.bytes(),
                output: registry::insert(job, Arc::new(shuffle))?,
                bounds: None,
            });
        }
        Order::SortedWithin {} => Some(Bounds::by_number(partitions as usize)),
        Order::Sorted { bounds } => bounds.as_deref().map(Bounds::from_bytes).transpose()?,
    };
    let are_new = bounds.is_none();
    let sorted = Sorted::commit(&resolve_all(&outputs)?, partitions as usize, bounds, &*registry::get::<Job>(job)?)?;
    let bounds = are_new.then(|| sorted.bounds.to_bytes());
    Ok(Committed { bytes: sorted.bytes(), bounds, output: registry::insert(job, Arc::new(sorted))? })
}
