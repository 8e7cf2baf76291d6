//! What a source or a sink may reach while it runs.

use std::sync::Arc;

use crate::{Host, Job, Result, memory::Store};

#[derive(Clone, Copy)]
pub struct Context<'t> {
    pub job: &'t Job,
    pub host: &'t dyn Host,
}

impl<'t> Context<'t> {
    pub fn store(self) -> &'t Arc<Store> {
        &self.job.store
    }

    /// For loops that run long between batches.
    pub fn check(self) -> Result<()> {
        self.job.check()
    }
}
