//! From a source's paths to the splits of its partitions.

use std::collections::BTreeMap;

use pairdd_storage::{Entry, Listing, Result, find_files};
use pairdd_value::{Arena, Val};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::{ReadFormat, format::ReadKind, records::folder_values, schema, split};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct PlanRequest {
    format: Box<ReadFormat>,
    paths: Vec<String>,
    min_partitions: u64,
    #[serde(default)]
    min_split: u64,
}

/// The splits of each partition, the types that were inferred, and what the folders of each file say.
pub fn plan(request: PlanRequest) -> Result<Value> {
    let PlanRequest { format, paths, min_partitions, min_split } = request;
    let listing = Listing { is_recursive: format.hive_partitioning, may_grow: format.kind.has_lines() };
    let files = find_files(&paths, listing, &format.store)?;
    let splits = split::plan(&format.kind, &files, min_partitions, min_split);
    let infers = matches!(&format.kind, ReadKind::Csv(options) if options.infer_schema);
    let inferred = infers.then(|| schema::infer(&format, &splits.concat())).transpose()?;
    let keyed = files.iter().filter(|_| format.hive_partitioning);
    let folders: BTreeMap<_, _> = keyed.map(|file| (&file.path, folders(&format, file))).collect();
    Ok(json!({ "splits": splits, "inferred": inferred, "folders": folders }))
}

/// The fields that a file's folders give, in a form that JSON can hold.
fn folders(format: &ReadFormat, file: &Entry) -> Map<String, Value> {
    let arena = Arena::new();
    let as_json = |value: Val| match value {
        Val::Null => Some(Value::Null),
        Val::Bool(truth) => Some(truth.into()),
        Val::Num(number) if number.is_finite() => Some(number.into()),
        Val::Str(text) => Some(text.get().into()),
        _ => None,
    };
    let fields = folder_values(format, &file.path);
    fields.iter().filter_map(|field| Some((field.name.clone(), as_json(field.value(&arena)?)?))).collect()
}
