//! JSON in, JSON out, and the one place where an engine error becomes a JavaScript one.

use napi::{Env, Status, bindgen_prelude::Object};
use pairdd_core::{Engine, Error, Result, catch_panic, registry};
use serde::{Serialize, de::DeserializeOwned};

/// A record in a message is only shown, so a large one is left out.
const MOST_RECORD_BYTES: usize = 64 << 10;

/// The `code` of an error whose message is the engine's report. napi gives no error of its own this status.
const REPORT: Status = Status::Unknown;

pub fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(Error::internal)
}

pub fn to_json(value: impl Serialize) -> Result<String> {
    serde_json::to_string(&value).map_err(Error::internal)
}

pub fn closed() -> Error {
    Error::internal("an object was used after its end")
}

/// Runs `work`, and turns its error or panic into one whose message is JSON.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> napi::Result<T> {
    catch_panic(work).map_err(|error| {
        let record = error.record().map(|record| if record.len() <= MOST_RECORD_BYTES { record } else { &[] });
        let location = if let Error::Host(location) = &error { location.as_ref() } else { None };
        let fields = serde_json::json!({
            "code": error.code(),
            "message": error.to_string(),
            "record": record,
            "location": location,
        });
        napi::Error::new(REPORT, fields.to_string())
    })
}

/// A promise of what `work` gives on one of the engine's threads.
pub fn on_engine<'e>(
    env: &'e Env,
    engine: i64,
    work: impl FnOnce() -> Result<String> + Send + 'static,
) -> napi::Result<Object<'e>> {
    let engine = guarded(|| registry::get::<Engine>(engine as u64))?;
    let (deferred, promise) = env.create_deferred()?;
    guarded(|| engine.spawn(move || guarded(work), move |result| deferred.resolve(move |_| result)))?;
    Ok(promise)
}

/// A closure to run on any thread, and the promise that it settles with the result of `work`.
pub fn promised<W>(env: &Env, work: W) -> napi::Result<(impl FnOnce() + Send + use<W>, Object<'_>)>
where
    W: FnOnce() -> Result<String> + Send + 'static,
{
    let (deferred, promise) = env.create_deferred()?;
    let settle = move || {
        let result = guarded(work);
        deferred.resolve(move |_| result);
    };
    Ok((settle, promise))
}
