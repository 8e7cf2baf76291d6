//! What the compiler asks of the engine.

use napi::Result;
use napi_derive::napi;
use pairdd_core::{Error, fold_projection, parse_deep};
use pairdd_expr::{Program, Projection, StepSpec};

use crate::convert::{guarded, parse, to_json};

#[napi]
pub fn builtins() -> Result<String> {
    guarded(|| to_json(pairdd_expr::describe_builtins()))
}

#[napi]
pub fn find_math_routine(name: String, samples: &[f64]) -> Option<u32> {
    pairdd_expr::find_routine(&name, samples).map(|place| place as u32)
}

#[napi]
pub fn read_by_steps(steps: String, on_output: String) -> Result<String> {
    guarded(|| {
        let steps: Vec<StepSpec> = parse_deep(&steps)?;
        to_json(Program::projection(&steps, parse(&on_output)?).map_err(Error::internal)?.lasting())
    })
}

#[napi]
pub fn read_by_fold(fold: String, on_state: Option<String>) -> Result<String> {
    guarded(|| {
        to_json(fold_projection(&fold, on_state.as_deref().map(parse::<Projection>).transpose()?.as_ref())?.lasting())
    })
}
