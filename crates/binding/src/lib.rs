//! The N-API surface of the engine: conversions only. `ts/native/addon.ts` types and documents each function.
//!
//! Specs and outcomes cross as JSON, records as bytes, and the engine's objects as numbers that any thread may use.

// napi registers nothing in a test build, so this crate is tested from JavaScript.
#![cfg(not(test))]

mod compiler;
mod convert;
mod host;
mod resources;
mod tasks;
mod transport;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
