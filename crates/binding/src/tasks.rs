//! Running tasks: whole, or as two ends with JavaScript between them.

use napi::{
    Env, Result,
    bindgen_prelude::{BufferSlice, Object},
};
use napi_derive::napi;
use pairdd_core::{self as core, SourcePipeline, TaskSink, TaskSpec};

use crate::{
    convert::{closed, guarded, on_engine, parse, to_json},
    host::{LocalCallback, LocalHost, RemoteCallback, RemoteHost, copy},
};

#[napi]
pub fn run_task<'e>(env: &'e Env, engine: i64, spec: String, callback: RemoteCallback) -> Result<Object<'e>> {
    on_engine(env, engine, move || to_json(core::run(parse(&spec)?, &RemoteHost(callback))?))
}

#[napi]
pub fn run_task_here<'e>(env: &'e Env, spec: String, callback: LocalCallback<'e>) -> Result<String> {
    guarded(|| to_json(core::run(parse(&spec)?, &LocalHost { env, callback })?))
}

#[napi]
pub struct TaskInput {
    pipeline: Option<SourcePipeline>,
    records: Vec<u8>,
}

#[napi]
impl TaskInput {
    #[napi(constructor)]
    pub fn new(spec: String) -> Result<Self> {
        guarded(|| Ok(Self { pipeline: Some(SourcePipeline::new(parse(&spec)?)?), records: Vec::new() }))
    }

    #[napi]
    pub fn next<'e>(&mut self, env: &'e Env, callback: LocalCallback<'e>) -> Result<Option<BufferSlice<'e>>> {
        self.records.clear();
        let host = LocalHost { env, callback };
        let more = guarded(|| self.pipeline.as_mut().ok_or_else(closed)?.next_encoded(&host, &mut self.records))?;
        more.then(|| copy(env, &self.records)).transpose()
    }

    #[napi]
    pub fn locate(&self, row: u32) -> Result<String> {
        guarded(|| to_json(self.pipeline.as_ref().and_then(|pipeline| pipeline.locate(row as usize))))
    }

    #[napi]
    pub fn metrics(&mut self) -> Result<String> {
        guarded(|| to_json(self.pipeline.as_mut().ok_or_else(closed)?.take_metrics()))
    }

    #[napi]
    pub fn close(&mut self) {
        (self.pipeline, self.records) = Default::default();
    }
}

#[napi]
pub struct TaskOutput {
    sink: Option<TaskSink>,
}

#[napi]
impl TaskOutput {
    #[napi(constructor)]
    pub fn new(spec: String) -> Result<Self> {
        guarded(|| Ok(Self { sink: Some(TaskSink::new(&parse::<TaskSpec>(&spec)?)?) }))
    }

    #[napi]
    pub fn push<'e>(&mut self, env: &'e Env, records: &[u8], callback: LocalCallback<'e>) -> Result<()> {
        guarded(|| self.sink.as_mut().ok_or_else(closed)?.push_encoded(records, &LocalHost { env, callback }))
    }

    #[napi]
    pub fn finish<'e>(&mut self, env: &'e Env, callback: LocalCallback<'e>) -> Result<String> {
        guarded(|| to_json(self.sink.take().ok_or_else(closed)?.finish(&LocalHost { env, callback })?))
    }

    #[napi]
    pub fn close(&mut self) {
        self.sink = None;
    }
}
