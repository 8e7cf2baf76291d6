//! Walks a function's nodes, computing each for all the rows in view before the next.

use pairdd_value::{Text, Val};

use crate::{
    col::{Col, positions},
    context::{Context, Frame},
    limits::MAX_WEIGHT,
    node::{Argument, Node},
    ops::{convert::truthy, kernel, member},
    spec::Logic,
};

pub struct Interpreter<'a, 'c> {
    pub cx: &'c Context<'a>,
    /// Each variable's column, and how many frames were open when it was bound.
    variables: Vec<(Col<'a>, usize)>,
}

/// The truth of each row in view.
pub enum Truths<'a> {
    All(bool),
    Mixed(&'a [bool]),
}

impl<'a, 'c> Interpreter<'a, 'c> {
    pub fn new(cx: &'c Context<'a>) -> Self {
        Self { cx, variables: Vec::new() }
    }

    /// Evaluates `body` with more variables in scope.
    pub fn call(&mut self, body: &'a Node, arguments: &[Col<'a>]) -> Col<'a> {
        let (outer, depth) = (self.variables.len(), self.cx.depth());
        self.variables.extend(arguments.iter().map(|&argument| (argument, depth)));
        let result = self.eval(body);
        self.variables.truncate(outer);
        result
    }

    pub fn eval(&mut self, node: &'a Node) -> Col<'a> {
        let (cx, arena) = (self.cx, self.cx.arena);
        if cx.len() == 0 {
            return Col::UNDEFINED;
        }
        if cx.afford(cx.len() * size_of::<Val>()).is_none() {
            return cx.fall_back_batch();
        }
        match node {
            Node::Scalar(value) => Col::Const(*value),
            Node::String(text) => Col::Const(Val::str(text)),
            Node::Constant(constant) => Col::Const(constant.value()),
            Node::Variable { position, projection } => match self.variables[*position] {
                (col, depth) if depth == cx.depth() || matches!(col, Col::Const(_)) => col,
                (col, depth) => col.gather_for(projection, cx.ancestors(depth), arena),
            },
            Node::FallBack => cx.fall_back_all(),
            Node::Let { values, body } => {
                let outer = self.variables.len();
                for value in values {
                    let col = self.eval(value);
                    self.variables.push((col, cx.depth()));
                }
                let result = self.eval(body);
                self.variables.truncate(outer);
                result
            }
            Node::If { test, consequent, alternate } => self.branch(test, consequent, alternate),
            Node::Logical { op, left, right } => self.logical(*op, left, right),
            Node::Array(items) => Col::Tuple(self.parts(items)),
            Node::Object { values, layout } => {
                let values = self.parts(values);
                Col::Record(arena.alloc_slice_fill_iter(layout.iter().map(|(name, at)| (Text::new(name), values[*at]))))
            }
            Node::Member { object, name } => member::named(cx, self.eval(object), name),
            Node::Call { kernel, args } => kernel(cx, self.arguments(args)),
            Node::Prepared { operation, args } => operation.run(cx, self.arguments(args)),
            Node::Each { method, array, callback } => self.each(*method, array, callback),
            Node::Reduce { array, initial, callback } => self.reduce(array, initial.as_deref(), callback),
            Node::Fold { array, initial, callback, combine } => {
                self.fold(array, initial.as_deref(), callback, *combine)
            }
        }
    }

    fn arguments(&mut self, args: &'a [Argument]) -> &'a [Col<'a>] {
        self.cx.arena.alloc_slice_fill_iter(args.iter().map(|arg| {
            let col = self.eval(&arg.node);
            if arg.is_shallow { col.surface() } else { col }
        }))
    }

    fn parts(&mut self, nodes: &'a [Node]) -> &'a [Col<'a>] {
        let cx = self.cx;
        let parts = cx.arena.alloc_slice_fill_iter(nodes.iter().map(|node| self.eval(node)));
        // Steps such as `x => [x, x]` would otherwise double the number of columns each time.
        if parts.iter().map(|part| part.weight()).sum::<usize>() > MAX_WEIGHT {
            parts.iter_mut().for_each(|part| *part = flat(cx, *part));
        }
        parts
    }

    pub fn truths(&self, col: Col<'a>) -> Truths<'a> {
        match col.surface() {
            Col::Bools(truths) => Truths::new(Col::Bools(truths)),
            col => Truths::new(kernel::apply(self.cx, &[col], |[value]| truthy(value))),
        }
    }

    fn eval_rows(&mut self, node: &'a Node, rows: &'a [u32]) -> Col<'a> {
        self.cx.open(Frame::Rows(rows));
        let result = self.eval(node);
        self.cx.close();
        result
    }

    fn branch(&mut self, test: &'a Node, consequent: &'a Node, alternate: &'a Node) -> Col<'a> {
        let test = self.eval(test);
        match self.truths(test) {
            Truths::All(truth) => self.eval(if truth { consequent } else { alternate }),
            Truths::Mixed(truths) => {
                let rows = [true, false].map(|wanted| positions(truths, wanted, self.cx.arena));
                let cols = [self.eval_rows(consequent, rows[0]), self.eval_rows(alternate, rows[1])];
                match (consequent, alternate) {
                    (Node::FallBack, _) => spread(self.cx, cols[1], rows[1]),
                    (_, Node::FallBack) => spread(self.cx, cols[0], rows[0]),
                    _ => interleave(self.cx, cols, rows),
                }
            }
        }
    }

    fn logical(&mut self, op: Logic, left: &'a Node, right: &'a Node) -> Col<'a> {
        let (cx, arena) = (self.cx, self.cx.arena);
        let left = self.eval(left);
        let truths = match op {
            Logic::And | Logic::Or => self.truths(left),
            Logic::Coalesce => Truths::new(kernel::apply(cx, &[left.surface()], |[value]| {
                Some(!matches!(value, Val::Undefined | Val::Null))
            })),
        };
        let goes_on = op == Logic::And;
        let rows = match truths {
            Truths::All(truth) => return if truth == goes_on { self.eval(right) } else { left },
            Truths::Mixed(truths) => positions(truths, goes_on, arena),
        };
        match (left, self.eval_rows(right, rows)) {
            (Col::Bools(left), Col::Bools(right)) => Col::Bools(scatter(arena.alloc_slice_copy(left), right, rows)),
            (left, right) => {
                let left = arena.alloc_slice_copy(left.vals(cx.len(), arena));
                Col::Vals(scatter(left, right.vals(rows.len(), arena), rows))
            }
        }
    }
}

impl<'a> Truths<'a> {
    fn new(col: Col<'a>) -> Self {
        match col {
            Col::Bools(truths) if truths.contains(&true) && truths.contains(&false) => Self::Mixed(truths),
            Col::Bools(truths) => Self::All(truths.first() == Some(&true)),
            _ => Self::All(matches!(col, Col::Const(Val::Bool(true)))),
        }
    }
}

/// The same values in a column with no parts.
fn flat<'a>(cx: &Context<'a>, col: Col<'a>) -> Col<'a> {
    match col.weight() {
        1 => col,
        weight if cx.afford(cx.len() * weight * size_of::<Val>()).is_none() => cx.fall_back_batch(),
        _ => Col::Vals(col.vals(cx.len(), cx.arena)),
    }
}

fn scatter<'a, T: Copy>(target: &'a mut [T], values: &[T], rows: &[u32]) -> &'a mut [T] {
    rows.iter().zip(values).for_each(|(&row, &value)| target[row as usize] = value);
    target
}

/// Puts the rows of `col` at `rows`. The others have fallen back, so any value will do for them.
fn spread<'a>(cx: &Context<'a>, col: Col<'a>, rows: &[u32]) -> Col<'a> {
    let sources = cx.arena.alloc_slice_fill_copy(cx.len(), 0);
    rows.iter().zip(0..).for_each(|(&row, source)| sources[row as usize] = source);
    col.gather(sources, cx.arena)
}

/// Joins the results of two branches, part by part where their shapes agree.
fn interleave<'a>(cx: &Context<'a>, cols: [Col<'a>; 2], rows: [&[u32]; 2]) -> Col<'a> {
    let arena = cx.arena;
    match cols {
        [Col::Tuple(first), Col::Tuple(second)] if first.len() == second.len() => Col::Tuple(
            arena.alloc_slice_fill_iter(first.iter().zip(second).map(|(&a, &b)| interleave(cx, [a, b], rows))),
        ),
        [Col::Record(first), Col::Record(second)] if first.iter().map(|a| a.0).eq(second.iter().map(|b| b.0)) => {
            let fields = first.iter().zip(second).map(|(&(name, a), &(_, b))| (name, interleave(cx, [a, b], rows)));
            Col::Record(arena.alloc_slice_fill_iter(fields))
        }
        [Col::Const(value), other] => overlay(cx, value, other, rows[1]),
        [other, Col::Const(value)] => overlay(cx, value, other, rows[0]),
        [first, second] => {
            let values = arena.alloc_slice_fill_copy(cx.len(), Val::Undefined);
            let values = scatter(values, first.vals(rows[0].len(), arena), rows[0]);
            Col::Vals(scatter(values, second.vals(rows[1].len(), arena), rows[1]))
        }
    }
}

fn overlay<'a>(cx: &Context<'a>, background: Val<'a>, col: Col<'a>, rows: &[u32]) -> Col<'a> {
    Col::Vals(scatter(cx.arena.alloc_slice_fill_copy(cx.len(), background), col.vals(rows.len(), cx.arena), rows))
}
