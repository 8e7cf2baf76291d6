//! The tree that the compiler sends. `ts/compile/ir.ts` says what each node means.

use serde::Deserialize;

use super::{
    bytecode::BytecodeSpec,
    leaves::{Environment, Number, RegexSpec},
};

use crate::projection::Projection;

/// A pure function of one parameter.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FunctionSpec {
    pub(crate) body: Expr,
    #[serde(default)]
    pub(crate) constants: Vec<String>,
    #[serde(default)]
    pub(crate) environment: Environment,
}

/// One element-wise operator of a stage.
#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "kind", deny_unknown_fields, rename_all = "camelCase")]
pub enum StepSpec {
    Map { f: FunctionSpec },
    Filter { f: FunctionSpec },
    FlatMap { f: FunctionSpec },
    MapValues { f: FunctionSpec },
    FlatMapValues { f: FunctionSpec },
    KeyBy { f: FunctionSpec },
    Keys,
    Values,
}

impl StepSpec {
    pub(crate) fn function(&self) -> Option<&FunctionSpec> {
        match self {
            Self::Map { f } | Self::Filter { f } | Self::FlatMap { f } => Some(f),
            Self::MapValues { f } | Self::FlatMapValues { f } | Self::KeyBy { f } => Some(f),
            Self::Keys | Self::Values => None,
        }
    }
}

pub(crate) type Slot = u32;

#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "kind", deny_unknown_fields, rename_all = "camelCase")]
pub(crate) enum Expr {
    Undefined,
    Null,
    Boolean { value: bool },
    Number { value: Number },
    String { value: String },
    Constant { index: usize },
    Variable { slot: Slot },
    FallBack,
    Let { bindings: Vec<Binding>, body: Box<Expr> },
    If { test: Box<Expr>, consequent: Box<Expr>, alternate: Box<Expr> },
    Logical { op: Logic, left: Box<Expr>, right: Box<Expr> },
    Unary { op: String, operand: Box<Expr> },
    Binary { op: String, left: Box<Expr>, right: Box<Expr> },
    Template { parts: Vec<Expr> },
    Array { items: Vec<Expr> },
    Object { fields: Vec<(String, Expr)> },
    Member { object: Box<Expr>, key: Box<Expr> },
    Call { name: String, args: Vec<Expr> },
    Each { method: EachMethod, array: Box<Expr>, item: Slot, index: Option<Slot>, body: Box<Expr> },
    Reduce(Box<Reduce>),
    Project { projection: Projection, argument: Box<Expr> },
    Bytecode { bytecode: Box<BytecodeSpec>, flat: bool, argument: Box<Expr> },
    Regex { method: RegexMethod, regex: RegexSpec, subject: Box<Expr> },
    RegexReplace { regex: RegexSpec, subject: Box<Expr>, replacement: Box<Expr> },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Binding {
    pub slot: Slot,
    pub value: Expr,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Reduce {
    pub array: Expr,
    pub initial: Option<Expr>,
    pub accumulator: Slot,
    pub item: Slot,
    pub index: Option<Slot>,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub(crate) enum Logic {
    #[serde(rename = "&&")]
    And,
    #[serde(rename = "||")]
    Or,
    #[serde(rename = "??")]
    Coalesce,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "camelCase")]
pub(crate) enum EachMethod {
    Map,
    Filter,
    FlatMap,
    Some,
    Every,
    Find,
    FindIndex,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "camelCase")]
pub(crate) enum RegexMethod {
    Test,
    Match,
    Split,
}

impl Expr {
    pub fn number(value: f64) -> Self {
        Self::Number { value: Number::Finite(value) }
    }

    /// The value of a finite number literal.
    pub fn as_number(&self) -> Option<f64> {
        match self {
            Self::Number { value: Number::Finite(value) } => Some(*value),
            _ => None,
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String { value } => Some(value),
            _ => None,
        }
    }
}
