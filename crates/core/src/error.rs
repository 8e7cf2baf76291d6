//! How the engine fails.

use std::{
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    path::PathBuf,
};

use pairdd_value::{Corrupt, Val, encode};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Files(Box<pairdd_formats::Error>),
    #[error("Cannot spill to {}: {cause}. Free some space, or set spark.local.dir or pairdd.memory", .directory.display())]
    Spill { directory: PathBuf, cause: io::Error },
    #[error("A spill file in {} is damaged: {cause}", .directory.display())]
    SpillDamaged { directory: PathBuf, cause: io::Error },
    #[error("A record is nested more than {} levels deep", pairdd_value::MAX_DEPTH)]
    Undecodable(#[from] Corrupt),
    #[error("needs [key, value] pairs, but got")]
    NotAPair(Vec<u8>),
    #[error("needs numbers, but got")]
    NotANumber(Vec<u8>),
    #[error(
        "cannot hold one key's values in the JavaScript heap. Fold them with reduceByKey or aggregateByKey, \
         or raise --max-old-space-size. The key is"
    )]
    GroupTooLarge(Vec<u8>),
    #[error("A reducer's state must be data, but one is circular, nested too deeply, or holds a URL")]
    StateIsNotData,
    #[error("The job was cancelled")]
    Cancelled,
    /// The host knows the cause; the engine adds the file and line of the record, if it has one.
    #[error("A function failed")]
    Host(Option<(String, u64)>),
    #[error("The engine failed, which is a bug in pairdd: {0}")]
    Internal(String),
}

impl Error {
    /// The `code` of the error that users see.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Files(error) => error.code(),
            Self::Spill { .. } | Self::SpillDamaged { .. } => "SPILL_FAILED",
            Self::Undecodable(_) | Self::GroupTooLarge(_) => "TOO_LARGE",
            Self::NotAPair(_) => "NOT_A_PAIR",
            Self::NotANumber(_) => "NOT_A_NUMBER",
            Self::StateIsNotData => "NOT_SERIALIZABLE",
            Self::Cancelled => "CANCELLED",
            Self::Host(_) => "USER_FUNCTION_FAILED",
            Self::Internal(_) => "ENGINE_FAILED",
        }
    }

    /// The encoded value that completes the message, which then also wants the operation's name in front.
    pub fn record(&self) -> Option<&[u8]> {
        match self {
            Self::NotAPair(record) | Self::NotANumber(record) | Self::GroupTooLarge(record) => Some(record),
            _ => None,
        }
    }

    pub(crate) fn about(kind: fn(Vec<u8>) -> Self, value: Val<'_>) -> Self {
        let mut record = Vec::new();
        encode(value, &mut record);
        kind(record)
    }

    pub fn internal(cause: impl ToString) -> Self {
        Self::Internal(cause.to_string())
    }
}

impl From<pairdd_formats::Error> for Error {
    fn from(error: pairdd_formats::Error) -> Self {
        Self::Files(Box::new(error))
    }
}

/// Turns a panic into an error. What `work` touched belongs to a task, which is dropped after any error.
pub fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
        Err(Error::internal(text.unwrap_or("a panic")))
    })
}
