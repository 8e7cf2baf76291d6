//! The engine's one way to call users' functions as JavaScript: by batch, in encoded records.

use crate::Error;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    /// Runs the compiled steps' original functions. The reply has an array of outputs for each record.
    Steps = 0,
    /// Folds each value into the state that has its id. An id past the last state starts a new one.
    Update = 1,
    /// As `Update`, for values that are states themselves.
    Merge = 2,
    /// Replies with `ids[1]` states from `ids[0]` on. Giving the last state empties the table.
    Emit = 3,
    /// Replies with the partition of each key.
    Partition = 4,
}

/// A function threw. The host keeps the error, and says which record of the request caused it.
#[derive(Debug)]
pub struct HostFailed {
    pub row: Option<usize>,
}

impl From<HostFailed> for Error {
    fn from(_: HostFailed) -> Self {
        Self::Host(None)
    }
}

pub trait Host {
    /// `table` picks a table of states, for the requests that have one.
    fn call(&self, request: Request, table: u32, ids: &[u32], records: &[u8]) -> Result<Vec<u8>, HostFailed>;
}
