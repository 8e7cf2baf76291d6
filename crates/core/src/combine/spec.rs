//! What the compiler says about a reducer. `ts/compile/fold-spec.ts` documents the JSON.

use std::sync::Arc;

use pairdd_expr::{BytecodeSpec, Environment, Function, FunctionSpec, Reducer};
use serde::Deserialize;

use crate::{Error, Result};

#[derive(Clone)]
pub struct Aggregator {
    /// Absent when the functions must run as JavaScript.
    pub fold: Option<Arc<Fold>>,
    /// Whether a value is a state already and one associative function does everything, as in `reduceByKey`.
    pub is_reduce: bool,
    /// Whether every value must pass through the states before the shuffle, however seldom keys repeat.
    pub always_folds: bool,
}

#[derive(Deserialize)]
#[serde(tag = "kind", deny_unknown_fields, rename_all = "camelCase")]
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
#[serde(tag = "kind", deny_unknown_fields, rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum AggregateOp {
    Add,
    Multiply,
    Min,
    Max,
    BitAnd,
    BitOr,
    BitXor,
    First,
    Last,
    ArgBest { by: usize, test: Test, keep_old: bool },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SlotSpec {
    shape: Shape,
    create: Option<FunctionSpec>,
    contribution: Option<FunctionSpec>,
    update: Vec<AggregateOp>,
    merge: Vec<AggregateOp>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ReducerSpec {
    bytecode: BytecodeSpec,
    #[serde(default)]
    constants: Vec<String>,
    #[serde(default)]
    environment: Environment,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct FoldSpec {
    slots: Option<SlotSpec>,
    reducer: Option<ReducerSpec>,
    sketch_precision: Option<u32>,
}

pub struct SlotFold {
    pub shape: Shape,
    pub create: Option<Function>,
    pub contribution: Option<Function>,
    pub update: Vec<AggregateOp>,
    pub merge: Vec<AggregateOp>,
}

/// The native forms of an aggregator. States start in the first that is there.
pub struct Fold {
    pub(super) slots: Option<Arc<SlotFold>>,
    pub(super) reducer: Option<Arc<Reducer>>,
    pub(super) sketch_precision: Option<u32>,
}

impl Fold {
    pub fn from_json(json: &str) -> Result<Self> {
        let FoldSpec { slots, reducer, sketch_precision } = crate::task::parse_deep(json)?;
        let function = |spec: Option<FunctionSpec>| spec.as_ref().map(Function::new).transpose();
        let slots = slots.map(|SlotSpec { shape, create, contribution, update, merge }| {
            Ok(SlotFold { shape, create: function(create)?, contribution: function(contribution)?, update, merge })
        });
        let reducer = reducer.map(|spec| Reducer::new(&spec.bytecode, &spec.constants, &spec.environment));
        Ok(Self { slots: shared(slots)?, reducer: shared(reducer)?, sketch_precision })
    }
}

fn shared<T>(built: Option<Result<T, pairdd_expr::Error>>) -> Result<Option<Arc<T>>> {
    Ok(built.transpose().map_err(Error::internal)?.map(Arc::new))
}
