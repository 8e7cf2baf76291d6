//! What a reader has to say beside its records. It travels with the task's result to the driver.

use serde::Serialize;

/// The driver gives one warning of each kind for a stage.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum WarningKind {
    /// Its message is the place and the cause of the first record that was dropped.
    Dropped,
    RoundedInteger,
    DoubtfulHeader,
    RepeatedHeader,
    LikeHeader,
    MisspelledColumn,
    StrayQuote,
    NotText,
}

#[derive(Clone, Debug, Serialize)]
pub struct Warning {
    pub kind: WarningKind,
    pub message: String,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct ReadReport {
    /// How many malformed records were left out.
    pub dropped: u64,
    /// The first of each kind.
    pub warnings: Vec<Warning>,
}

impl ReadReport {
    pub(crate) fn has(&self, kind: WarningKind) -> bool {
        self.warnings.iter().any(|warning| warning.kind == kind)
    }

    /// Adds the report on what was read next.
    pub fn merge(&mut self, later: Self) {
        self.dropped += later.dropped;
        for warning in later.warnings {
            if !self.has(warning.kind) {
                self.warnings.push(warning);
            }
        }
    }
}
