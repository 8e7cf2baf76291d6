//! What the driver says about a format. `ts/files` writes these as JSON.

use pairdd_storage::Settings;
use serde::{Deserialize, Serialize};

use crate::text::Decoding;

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
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct WriteFormat {
    #[serde(default)]
    pub(crate) store: Settings,
}
