//! Making, reading and freeing the engine's objects.

use std::sync::Arc;

use napi::{
    Env, Result,
    bindgen_prelude::{BufferSlice, Object},
};
use napi_derive::napi;
use pairdd_core::{self as core, Block, Engine, registry};

use crate::{
    convert::{guarded, on_engine, parse, promised, to_json},
    host::copy,
};

fn id(work: impl FnOnce() -> core::Result<registry::Id>) -> Result<i64> {
    guarded(work).map(|id| id as i64)
}

#[napi]
pub fn create_engine(env: &Env, settings: String) -> Result<i64> {
    let engine = guarded(|| registry::insert(registry::ROOT, Arc::new(Engine::new(parse(&settings)?))))?;
    // The thread that made it may be a worker, and end without stopping it.
    env.add_env_cleanup_hook(engine, registry::release)?;
    Ok(engine as i64)
}

#[napi]
pub fn create_job(engine: i64) -> Result<i64> {
    id(|| registry::insert(engine as u64, Arc::new(registry::get::<Engine>(engine as u64)?.job())))
}

#[napi]
pub fn usage(engine: i64) -> Result<String> {
    guarded(|| to_json(registry::get::<Engine>(engine as u64)?.usage()))
}

#[napi]
pub fn share(resource: i64, owner: i64) -> Result<i64> {
    id(|| registry::share(resource as u64, owner as u64))
}

#[napi]
pub fn release(resource: i64) {
    registry::release(resource as u64);
}

#[napi]
pub fn report_external_memory(env: &Env, change: i64) -> Result<i64> {
    env.adjust_external_memory(change)
}

#[napi]
pub fn prepare_steps(job: i64, steps: String, only_counted: bool) -> Result<i64> {
    id(|| core::prepare_steps(job as u64, &steps, only_counted))
}

#[napi]
pub fn prepare_fold(job: i64, fold: String) -> Result<i64> {
    id(|| core::prepare_fold(job as u64, &fold))
}

#[napi]
pub fn prepare_bounds(job: i64, bounds: &[u8]) -> Result<i64> {
    id(|| core::prepare_bounds(job as u64, bounds))
}

#[napi]
pub fn commit_shuffle<'e>(env: &'e Env, engine: i64, spec: String) -> Result<Object<'e>> {
    on_engine(env, engine, move || to_json(core::commit(parse(&spec)?)?))
}

#[napi]
pub fn read_block<'e>(env: &'e Env, block: i64, section: u32) -> Result<Option<BufferSlice<'e>>> {
    let section = guarded(|| registry::get::<Block>(block as u64)?.section(section as usize))?;
    section.map(|records| copy(env, &records)).transpose()
}

#[napi]
pub fn spill_block<'e>(env: &'e Env, engine: i64, block: i64) -> Result<Object<'e>> {
    let block = guarded(|| registry::get::<Block>(block as u64))?;
    on_engine(env, engine, move || to_json(block.spill()?))
}

#[napi]
pub fn hash_partition(key: &[u8], partitions: u32) -> Result<u32> {
    guarded(|| Ok(core::hash_partition(key, partitions)?))
}

#[napi]
pub fn range_partition(key: &[u8], bounds: &[u8], ascending: bool) -> Result<u32> {
    guarded(|| Ok(core::range_partition(key, bounds, ascending)?))
}

#[napi]
pub fn sort_key<'e>(env: &'e Env, key: &[u8]) -> Result<BufferSlice<'e>> {
    copy(env, &guarded(|| Ok(core::sort_key(key)?))?)
}

#[napi]
pub fn files_command(request: String) -> Result<String> {
    guarded(|| Ok(core::files_command(&request)?))
}

#[napi]
pub fn files_command_async(env: &Env, request: String) -> Result<Object<'_>> {
    let (settle, promise) = promised(env, move || Ok(core::files_command(&request)?))?;
    std::thread::Builder::new().spawn(settle)?;
    Ok(promise)
}
