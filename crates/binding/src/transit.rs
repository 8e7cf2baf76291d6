//! Data that leaves this process for Spark, or comes from it.

use napi::{Env, Result, bindgen_prelude::BufferSlice};
use napi_derive::napi;
use pairdd_core as core;

use crate::{
    convert::{closed, guarded, parse, to_json},
    host::copy,
};

#[napi]
pub struct Inbox {
    inbox: Option<core::Inbox>,
}

#[napi]
impl Inbox {
    #[napi(constructor)]
    pub fn new(job: i64, spread: String) -> Result<Self> {
        guarded(|| Ok(Self { inbox: Some(core::Inbox::new(job as u64, parse(&spread)?)?) }))
    }

    #[napi]
    pub fn add(&mut self, bytes: &[u8]) -> Result<()> {
        guarded(|| self.inbox.as_mut().ok_or_else(closed)?.add(bytes))
    }

    #[napi]
    pub fn finish(&mut self) -> Result<String> {
        guarded(|| to_json(self.inbox.take().ok_or_else(closed)?.finish()?))
    }

    #[napi]
    pub fn close(&mut self) {
        self.inbox = None;
    }
}

#[napi]
pub struct Parcels {
    parcels: Option<core::Parcels>,
}

#[napi]
impl Parcels {
    #[napi(constructor)]
    pub fn new(output: i64, spread: String) -> Result<Self> {
        guarded(|| Ok(Self { parcels: Some(core::parcels_of(output as u64, parse(&spread)?)?) }))
    }

    #[napi]
    pub fn next<'e>(&mut self, env: &'e Env) -> Result<Option<BufferSlice<'e>>> {
        let mut parcel = Vec::new();
        let more = guarded(|| self.parcels.as_mut().ok_or_else(closed)?.write_next(&mut parcel))?;
        if !more {
            self.parcels = None;
        }
        more.then(|| copy(env, &parcel)).transpose()
    }
}

#[napi]
pub fn bounds_from_samples(env: &Env, samples: String, partitions: u32, ascending: bool) -> Result<BufferSlice<'_>> {
    copy(env, &guarded(|| core::bounds_from_samples(&parse::<Vec<_>>(&samples)?, partitions as usize, ascending))?)
}
