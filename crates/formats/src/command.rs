//! What the driver asks for, as JSON in and JSON out.

use pairdd_storage::{Code, Error, Output, Result, Settings, Site, for_executors, store_for};
use serde::Deserialize;
use serde_json::json;

use crate::text::encoding_for;

#[derive(Deserialize)]
#[serde(tag = "command", rename_all = "camelCase", rename_all_fields = "camelCase")]
enum Command {
    /// Gives the splits of each partition.
    Plan(crate::PlanRequest),
    CheckEncoding {
        label: String,
    },
    /// Gives the settings of the stores.
    ReadSite(Site),
    ForExecutors {
        store: Settings,
    },
    /// Gives the output, to be passed back.
    Begin {
        store: Settings,
        path: String,
        overwrite: bool,
    },
    /// Gives every part of a CSV output the same header.
    AlignHeaders(crate::AlignRequest),
    Commit {
        store: Settings,
        output: Output,
        parts: Vec<String>,
    },
    Abort {
        store: Settings,
        output: Output,
    },
    /// These three are for the parts of a save on a cluster, where each attempt writes under a name of its own.
    MakeDirectory {
        store: Settings,
        path: String,
    },
    Move {
        store: Settings,
        path: String,
        to: String,
    },
    Remove {
        store: Settings,
        path: String,
    },
}

pub fn command(request_json: &str) -> Result<String> {
    let request = serde_json::from_str(request_json).map_err(|error| {
        Error::new(Code::InvalidArgument, format!("The engine cannot use this path or option: {error}"))
    })?;
    let answer = match request {
        Command::Plan(request) => crate::plan(request)?,
        Command::ReadSite(site) => json!(site.settings()?),
        Command::ForExecutors { store } => json!(for_executors(store)?),
        Command::CheckEncoding { label } => json!(encoding_for(&label)?.name()),
        Command::Begin { store, path, overwrite } => json!(Output::begin(&path, overwrite, &store)?),
        Command::AlignHeaders(request) => json!(crate::align_headers(request)?),
        Command::Commit { store, output, parts } => json!(output.commit(&parts, &store)?),
        Command::Abort { store, output } => json!(output.abort(&store)?),
        Command::MakeDirectory { store, path } => json!(store_for(&path, &store)?.create_directory(&path)?),
        Command::Move { store, path, to } => json!(store_for(&path, &store)?.rename(&path, &to)?),
        Command::Remove { store, path } => json!(store_for(&path, &store)?.remove(&path)?),
    };
    Ok(answer.to_string())
}
