//! From a source's paths to the splits of its partitions.

use pairdd_storage::{Result, find_files};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{ReadFormat, split};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct PlanRequest {
    format: ReadFormat,
    path: String,
    min_partitions: u64,
    #[serde(default)]
    min_split: u64,
}

/// The splits of each partition.
pub fn plan(request: PlanRequest) -> Result<Value> {
    let PlanRequest { format, path, min_partitions, min_split } = request;
    Ok(json!(split::plan(&format.kind, &find_files(&path, &format.store)?, min_partitions, min_split)))
}
