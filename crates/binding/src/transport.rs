//! Data that leaves this process for Spark, or comes from it.

use napi::{Env, Result, bindgen_prelude::BufferSlice};
use napi_derive::napi;
use pairdd_core as core;

use crate::{
    convert::{closed, guarded, parse, to_json},
    host::copy,
};

#[napi]
pub struct BlockReceiver {
    receiver: Option<core::BlockReceiver>,
}

#[napi]
impl BlockReceiver {
    #[napi(constructor)]
    pub fn new(job: i64, bucketing: String) -> Result<Self> {
        guarded(|| Ok(Self { receiver: Some(core::BlockReceiver::new(job as u64, parse(&bucketing)?)?) }))
    }

    #[napi]
    pub fn add(&mut self, bytes: &[u8]) -> Result<()> {
        guarded(|| self.receiver.as_mut().ok_or_else(closed)?.add(bytes))
    }

    #[napi]
    pub fn finish(&mut self) -> Result<String> {
        guarded(|| to_json(self.receiver.take().ok_or_else(closed)?.finish()?))
    }

    #[napi]
    pub fn close(&mut self) {
        self.receiver = None;
    }
}

#[napi]
pub struct ShuffleBlocks {
    blocks: Option<core::ShuffleBlocks>,
}

#[napi]
impl ShuffleBlocks {
    #[napi(constructor)]
    pub fn new(output: i64, bucketing: String) -> Result<Self> {
        guarded(|| Ok(Self { blocks: Some(core::shuffle_blocks_of(output as u64, parse(&bucketing)?)?) }))
    }

    #[napi]
    pub fn next<'e>(&mut self, env: &'e Env) -> Result<Option<BufferSlice<'e>>> {
        let mut block = Vec::new();
        let more = guarded(|| self.blocks.as_mut().ok_or_else(closed)?.write_next(&mut block))?;
        if !more {
            self.blocks = None;
        }
        more.then(|| copy(env, &block)).transpose()
    }
}

#[napi]
pub fn bounds_from_samples(env: &Env, samples: String, partitions: u32, ascending: bool) -> Result<BufferSlice<'_>> {
    copy(env, &guarded(|| core::bounds_from_samples(&parse::<Vec<_>>(&samples)?, partitions as usize, ascending))?)
}
