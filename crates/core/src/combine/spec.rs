//! What the compiler says about a reducer. `ts/compile/fold-spec.ts` documents the JSON.

use std::sync::Arc;

use pairdd_expr::{BytecodeSpec, Environment, Function, FunctionSpec, Projection, Reducer, reducer_projection};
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

#[derive(Clone, Deserialize)]
#[serde(tag = "kind", deny_unknown_fields, rename_all = "camelCase")]
pub enum Shape {
    Number,
    /// An array of numbers, as long as in the first value. Its one operation is for each of them.
    Vector,
    Tuple {
        items: Vec<Shape>,
    },
    Object {
        fields: Vec<(String, Shape)>,
    },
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

/// What a fold reads of each value. `on_state` is what is read of the last state, for a fold whose values are states.
pub fn fold_projection(json: &str, on_state: Option<&Projection>) -> Result<Projection> {
    let FoldSpec { slots, reducer, .. } = crate::task::parse_deep(json)?;
    let of_function = |spec: &Option<FunctionSpec>| spec.as_ref().map_or(Ok(Projection::WHOLE), Function::projection);
    let by_slots = slots.map(|slots| Ok(of_function(&slots.create)?.and(&of_function(&slots.contribution)?)));
    let by_reducer = reducer.map(|reducer| reducer_projection(&reducer.bytecode, on_state));
    let projections =
        [by_slots, by_reducer].into_iter().flatten().collect::<Result<Vec<_>, _>>().map_err(Error::internal)?;
    Ok(projections.into_iter().reduce(|all, projection| all.and(&projection)).unwrap_or(Projection::WHOLE))
}
