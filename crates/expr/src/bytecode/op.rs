//! An instruction as it is run.

use crate::{
    builtins::Builtin,
    json::Parse,
    spec::{NumericKey, Register, Walk},
};

/// The operators that have a quick case for two numbers.
#[derive(Clone, Copy, PartialEq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Same,
}

pub enum Test {
    Truthy(Register),
    Nullish(Register),
    /// The built-in takes whatever is not two numbers.
    Compare(Comparison, [Register; 2], &'static Builtin),
}

pub enum Op {
    Move {
        to: Register,
        from: Register,
    },
    Arithmetic {
        to: Register,
        operator: Arithmetic,
        args: [Register; 2],
        builtin: &'static Builtin,
    },
    /// A property whose name is in the source, and is no array index.
    Field {
        to: Register,
        object: Register,
        name: Register,
        is_inherited: bool,
    },
    Member {
        to: Register,
        object: Register,
        key: Register,
    },
    /// An item that must be there.
    Item {
        to: Register,
        array: Register,
        index: Register,
    },
    Store {
        object: Register,
        key: Register,
        value: Register,
        defines: bool,
    },
    /// A store to a property whose name is in the source, and is no array index.
    SetField {
        object: Register,
        name: Register,
        value: Register,
        defines: bool,
    },
    Push {
        to: Register,
        array: Register,
        value: Register,
    },
    Concat {
        to: Register,
        parts: Box<[Register]>,
    },
    Call {
        to: Register,
        builtin: &'static Builtin,
        args: Box<[Register]>,
    },
    ParseJson {
        to: Register,
        text: Register,
        parse: Box<Parse>,
    },
    Array {
        to: Register,
        items: Box<[Register]>,
    },
    /// Keys and values in turn.
    Object {
        to: Register,
        cells: Box<[Register]>,
    },
    Jump {
        target: usize,
    },
    Branch {
        test: Test,
        when: bool,
        target: usize,
    },
    Next {
        to: Register,
        source: Register,
        position: Register,
        walk: Walk,
        target: usize,
    },
    /// The comparator's instructions follow, up to `target`.
    Sort {
        array: Register,
        pair: [Register; 2],
        key: Option<Box<NumericKey>>,
        target: usize,
    },
    Emit {
        value: Register,
    },
    Accumulate {
        accumulator: u32,
        value: Register,
        whole: bool,
    },
    Return {
        value: Register,
    },
    FallBack,
}

impl Comparison {
    /// The comparison behind an operator, and whether the operator is true when that is.
    pub fn of(operator: &str) -> Option<(Self, bool)> {
        Some(match operator {
            "<" => (Self::Less, true),
            "<=" => (Self::AtMost, true),
            ">" => (Self::Greater, true),
            ">=" => (Self::AtLeast, true),
            "===" => (Self::Same, true),
            "!==" => (Self::Same, false),
            _ => return None,
        })
    }
}

impl Op {
    /// The registers that it reads.
    pub fn operands(&self) -> Vec<Register> {
        match *self {
            Self::Move { from: only, .. }
            | Self::ParseJson { text: only, .. }
            | Self::Branch { test: Test::Truthy(only) | Test::Nullish(only), .. }
            | Self::Sort { array: only, .. }
            | Self::Emit { value: only }
            | Self::Accumulate { value: only, .. }
            | Self::Return { value: only } => vec![only],
            Self::Arithmetic { args: [a, b], .. }
            | Self::Branch { test: Test::Compare(_, [a, b], _), .. }
            | Self::Field { object: a, name: b, .. }
            | Self::Member { object: a, key: b, .. }
            | Self::Item { array: a, index: b, .. }
            | Self::Push { array: a, value: b, .. }
            | Self::Next { source: a, position: b, .. } => vec![a, b],
            Self::Store { object, key, value, .. } | Self::SetField { object, name: key, value, .. } => {
                vec![object, key, value]
            }
            Self::Concat { parts: ref all, .. }
            | Self::Call { args: ref all, .. }
            | Self::Array { items: ref all, .. }
            | Self::Object { cells: ref all, .. } => all.to_vec(),
            Self::Jump { .. } | Self::FallBack => Vec::new(),
        }
    }

    /// The register that takes its result.
    pub fn result(&self) -> Option<Register> {
        match *self {
            Self::Move { to, .. }
            | Self::Arithmetic { to, .. }
            | Self::Field { to, .. }
            | Self::Member { to, .. }
            | Self::Item { to, .. }
            | Self::Push { to, .. }
            | Self::Concat { to, .. }
            | Self::Call { to, .. }
            | Self::ParseJson { to, .. }
            | Self::Array { to, .. }
            | Self::Object { to, .. }
            | Self::Next { to, .. } => Some(to),
            Self::Store { .. }
            | Self::SetField { .. }
            | Self::Jump { .. }
            | Self::Branch { .. }
            | Self::Sort { .. }
            | Self::Emit { .. }
            | Self::Accumulate { .. }
            | Self::Return { .. }
            | Self::FallBack => None,
        }
    }
}
