//! A JavaScript function as the engine's host. It takes `(request, table, ids, records)` and gives the reply's bytes,
//! or, if a user's function threw, the row that caused it (negative if unknown).

use std::sync::mpsc;

use napi::{
    Env, Status,
    bindgen_prelude::{Buffer, BufferSlice, Either, FnArgs, Function},
    threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode},
};
use pairdd_core::{Host, HostFailed, Request};

const UNKNOWN_ROW: HostFailed = HostFailed { row: None };

fn id_bytes(ids: &[u32]) -> Vec<u8> {
    ids.iter().flat_map(|id| id.to_le_bytes()).collect()
}

fn to_reply(returned: napi::Result<Either<impl AsRef<[u8]>, i32>>) -> Result<Vec<u8>, HostFailed> {
    match returned {
        Ok(Either::A(bytes)) => Ok(bytes.as_ref().to_vec()),
        Ok(Either::B(row)) => Err(HostFailed { row: usize::try_from(row).ok() }),
        Err(_) => Err(UNKNOWN_ROW),
    }
}

pub type LocalCallback<'e> =
    Function<'e, FnArgs<(u32, u32, BufferSlice<'e>, BufferSlice<'e>)>, Either<BufferSlice<'e>, i32>>;

/// For a task that runs on the JavaScript thread itself.
pub struct LocalHost<'e> {
    pub env: &'e Env,
    pub callback: LocalCallback<'e>,
}

impl Host for LocalHost<'_> {
    fn call(&self, request: Request, table: u32, ids: &[u32], records: &[u8]) -> Result<Vec<u8>, HostFailed> {
        // A task makes thousands of calls before it returns, and each call's buffers must be collectable at once.
        let reply = self.env.run_in_scope(|| {
            let (ids, records) = (copy(self.env, &id_bytes(ids))?, copy(self.env, records)?);
            Ok(to_reply(self.callback.call((request as u32, table, ids, records).into())))
        });
        reply.unwrap_or(Err(UNKNOWN_ROW))
    }
}

/// A copy that V8 owns. Memory lent to it would be freed only between turns of the event loop.
pub fn copy<'e>(env: &'e Env, bytes: &[u8]) -> napi::Result<BufferSlice<'e>> {
    BufferSlice::copy_from(env, bytes)
}

type RemoteArguments = FnArgs<(u32, u32, Buffer, Buffer)>;
pub type RemoteCallback = ThreadsafeFunction<RemoteArguments, Either<Buffer, i32>, RemoteArguments, Status, false>;

/// For a task on one of the engine's threads, which waits while the JavaScript thread answers.
pub struct RemoteHost(pub RemoteCallback);

impl Host for RemoteHost {
    fn call(&self, request: Request, table: u32, ids: &[u32], records: &[u8]) -> Result<Vec<u8>, HostFailed> {
        let (answer, answered) = mpsc::sync_channel(1);
        let arguments = (request as u32, table, id_bytes(ids).into(), records.to_vec().into());
        self.0.call_with_return_value(arguments.into(), ThreadsafeFunctionCallMode::NonBlocking, move |returned, _| {
            // The task may have been dropped with its engine.
            let _ = answer.send(to_reply(returned));
            Ok(())
        });
        answered.recv().unwrap_or(Err(UNKNOWN_ROW))
    }
}
