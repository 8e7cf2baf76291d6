//! What the compiler asks of the engine.

use napi::Result;
use napi_derive::napi;

use crate::convert::{guarded, to_json};

#[napi]
pub fn builtins() -> Result<String> {
    guarded(|| to_json(pairdd_expr::describe_builtins()))
}

#[napi]
pub fn find_math_routine(name: String, samples: &[f64]) -> Option<u32> {
    pairdd_expr::find_routine(&name, samples).map(|place| place as u32)
}
