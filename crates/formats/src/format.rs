//! What the driver says about a format. `ts/files` writes these as JSON.

use std::num::NonZeroUsize;

use pairdd_storage::{Compression, Settings};
use serde::{Deserialize, Serialize};

use crate::{
    csv::{CsvOptions, CsvWriteOptions},
    json::JsonOptions,
    sequence::SequenceWriteOptions,
    text::Decoding,
};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ReadFormat {
    #[serde(flatten)]
    pub(crate) kind: ReadKind,
    #[serde(default)]
    pub(crate) store: Settings,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub(crate) enum ReadKind {
    Text(Decoding),
    Csv(CsvOptions),
    Json(JsonOptions),
    WholeText(Decoding),
    Binary,
    BinaryRecords { record_length: NonZeroUsize },
    Sequence { bigint: Option<bool> },
    Object,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct WriteFormat {
    #[serde(flatten)]
    pub(crate) kind: WriteKind,
    #[serde(default)]
    pub(crate) store: Settings,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub(crate) enum WriteKind {
    Text { compression: Option<Compression> },
    Json { compression: Option<Compression> },
    Csv(CsvWriteOptions),
    Sequence(SequenceWriteOptions),
    Object,
}
