//! What the compiler says about a reducer. `ts/compile/fold-spec.ts` documents the JSON.

use std::sync::Arc;

use pairdd_expr::{Function, FunctionSpec};
use serde::Deserialize;

use crate::{Error, Result};

#[derive(Clone)]
pub struct Aggregator {
    /// Absent when the functions must run as JavaScript.
    pub fold: Option<Arc<Fold>>,
    /// Whether a value is a state already and one associative function does everything, as in `reduceByKey`.
    pub is_reduce: bool,
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Shape {
    Number,
    Tuple { items: Vec<Shape> },
    Object { fields: Vec<(String, Shape)> },
}

#[derive(Clone, Copy, Deserialize)]
pub enum Test {
    #[serde(rename = "<")]
    Less,
    #[serde(rename = "<=")]
    AtMost,
    #[serde(rename = ">")]
    Greater,
    #[serde(rename = ">=")]
    AtLeast,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum LaneOp {
    Add,
    Multiply,
    Min,
    Max,
    BitAnd,
    BitOr,
    BitXor,
    First,
    Last,
    Pick { by: usize, test: Test, keep_old: bool },
}

#[derive(Deserialize)]
struct FoldSpec {
    shape: Shape,
    create: Option<FunctionSpec>,
    contribution: Option<FunctionSpec>,
    update: Vec<LaneOp>,
    merge: Vec<LaneOp>,
}

pub struct Fold {
    pub(super) shape: Shape,
    pub(super) create: Option<Function>,
    pub(super) contribution: Option<Function>,
    pub(super) update: Vec<LaneOp>,
    pub(super) merge: Vec<LaneOp>,
}

impl Fold {
    pub fn from_json(json: &str) -> Result<Self> {
        let FoldSpec { shape, create, contribution, update, merge } = crate::task::parse_deep(json)?;
        let build = |spec: Option<FunctionSpec>| spec.as_ref().map(Function::new).transpose().map_err(Error::internal);
        Ok(Self { shape, create: build(create)?, contribution: build(contribution)?, update, merge })
    }
}
