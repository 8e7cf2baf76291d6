//! What the driver says about a format. `ts/files` writes these as JSON.

use std::num::NonZeroUsize;

use pairdd_storage::Settings;
use serde::{Deserialize, Serialize};

use crate::{
    compression::Compression,
    csv::{CsvOptions, CsvWriteOptions},
    json::JsonOptions,
    records::Mode,
    sequence::SequenceWriteOptions,
    text::{Decoding, TextOptions},
    types::ColumnType,
};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ReadFormat {
    #[serde(default)]
    pub(crate) decoding: Decoding,
    #[serde(default)]
    pub(crate) mode: Mode,
    #[serde(default)]
    pub(crate) filename: bool,
    #[serde(default)]
    pub(crate) hive_partitioning: bool,
    /// The types of CSV columns and of folders' keys.
    #[serde(default)]
    pub(crate) columns: Vec<ColumnType>,
    /// It takes the remaining fields, and refuses any that it does not know.
    #[serde(flatten)]
    pub(crate) kind: ReadKind,
    #[serde(default)]
    pub(crate) store: Settings,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub(crate) enum ReadKind {
    Text(TextOptions),
    Csv(CsvOptions),
    Json(JsonOptions),
    WholeText {},
    Binary {},
    BinaryRecords { record_length: NonZeroUsize },
    Sequence { bigint: Option<bool> },
    Object {},
}

impl ReadKind {
    /// Whether its files are text with a record after each line end, or the like.
    pub fn has_lines(&self) -> bool {
        matches!(self, Self::Text(_) | Self::Csv(_) | Self::Json(_))
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct WriteFormat {
    /// Where CSV parts note their headers, if the driver is to align them.
    pub(crate) notes: Option<String>,
    #[serde(flatten)]
    pub(crate) kind: WriteKind,
    #[serde(default)]
    pub(crate) store: Settings,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, tag = "kind", rename_all = "camelCase")]
pub(crate) enum WriteKind {
    Text { compression: Option<Compression> },
    Json { compression: Option<Compression> },
    Csv(CsvWriteOptions),
    Sequence(SequenceWriteOptions),
    Object {},
}
