//! A function made ready to run: variables are resolved, and each operation has its kernel.

use std::sync::Arc;

use pairdd_value::Val;

use crate::{
    constant::Constant,
    ops::kernel::Operation,
    ops::kernel::{Combine, Kernel},
    projection::{Name, Projection},
    spec::{EachMethod, Logic},
};

pub enum Node {
    Scalar(Val<'static>),
    String(String),
    Constant(Arc<Constant>),
    /// A position in the stack of variables.
    Variable {
        position: usize,
        projection: Projection,
    },
    FallBack,
    Let {
        values: Vec<Node>,
        body: Box<Node>,
    },
    If {
        test: Box<Node>,
        consequent: Box<Node>,
        alternate: Box<Node>,
    },
    Logical {
        op: Logic,
        left: Box<Node>,
        right: Box<Node>,
    },
    Array(Vec<Node>),
    /// `layout` has the final names in their final order, each with its position in `values`.
    Object {
        values: Vec<Node>,
        layout: Vec<(String, usize)>,
    },
    Member {
        object: Box<Node>,
        name: Name,
    },
    Call {
        kernel: Kernel,
        args: Vec<Argument>,
    },
    /// An operation that was prepared for its literal arguments and its projection.
    Prepared {
        operation: Box<dyn Operation>,
        args: Vec<Argument>,
    },
    Each {
        method: EachMethod,
        array: Box<Node>,
        callback: Callback,
    },
    /// The callback sees the accumulator after the item and the index.
    Reduce {
        array: Box<Node>,
        initial: Option<Box<Node>>,
        callback: Callback,
    },
    /// A `reduce` of the form `combine(accumulator, callback(item))`.
    Fold {
        array: Box<Node>,
        initial: Option<Box<Node>>,
        callback: Callback,
        combine: Combine,
    },
}

pub struct Argument {
    pub node: Node,
    /// Whether nothing inside an array or an object is read.
    pub is_shallow: bool,
}

/// A body that sees two more variables: an item and its index.
pub struct Callback {
    pub body: Box<Node>,
    pub reads_index: bool,
}
