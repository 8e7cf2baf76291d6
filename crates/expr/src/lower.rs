//! From the compiler's tree to [`Node`]s, in one backward pass that also works out each value's [`Projection`].

use std::sync::Arc;

use pairdd_value::{Text, Val};

use crate::{
    Error, builtins,
    bytecode::BytecodeStep,
    constant::{Constant, Lookup, Table, TableLookup},
    json::Parse,
    node::{Argument, Callback, Node},
    ops::{kernel::Operation, member::Emptiness, objects::settle, split::Split},
    project::Project,
    projection::{Name, Projection},
    regex::RegexCall,
    spec::{Binding, EachMethod, Expr, Logic, Reduce, RegexMethod, Slot},
};

/// The node for a function's `body`, and the projection on its parameter.
pub fn lower(body: &Expr, constants: &[String], projection: &Projection) -> Result<(Node, Projection), Error> {
    let mut lowering = Lowering { encoded: constants, constants: vec![None; constants.len()], scope: Vec::new() };
    lowering.declare(Some(0));
    let node = lowering.expr(body, projection)?;
    Ok((node, lowering.undeclare().projection))
}

/// A constant, and its hash table once one is wanted.
type Decoded = (Arc<Constant>, Option<Arc<Table>>);

struct Lowering<'s> {
    encoded: &'s [String],
    constants: Vec<Option<Decoded>>,
    scope: Vec<Variable>,
}

struct Variable {
    slot: Option<Slot>,
    projection: Projection,
    reads: usize,
}

type Lowered = Result<Node, Error>;

impl Lowering<'_> {
    fn declare(&mut self, slot: Option<Slot>) {
        self.scope.push(Variable { slot, projection: Projection::UNUSED, reads: 0 });
    }

    fn undeclare(&mut self) -> Variable {
        self.scope.pop().expect("every variable is declared first")
    }

    fn boxed(&mut self, expr: &Expr, projection: &Projection) -> Result<Box<Node>, Error> {
        self.expr(expr, projection).map(Box::new)
    }

    fn expr(&mut self, expr: &Expr, projection: &Projection) -> Lowered {
        Ok(match expr {
            Expr::Undefined => Node::Scalar(Val::Undefined),
            Expr::Null => Node::Scalar(Val::Null),
            Expr::Boolean { value } => Node::Scalar(Val::Bool(*value)),
            Expr::Number { value } => Node::Scalar(Val::Num(value.get()?)),
            Expr::String { value } => Node::String(value.clone()),
            Expr::Constant { index } => Node::Constant(self.constant(*index)?.0.clone()),
            Expr::Variable { slot } => self.variable(*slot, projection)?,
            Expr::FallBack => Node::FallBack,
            Expr::Let { bindings, body } => self.bindings(bindings, body, projection)?,
            Expr::If { test, consequent, alternate } => Node::If {
                test: self.boxed(test, &Projection::SURFACE)?,
                consequent: self.boxed(consequent, projection)?,
                alternate: self.boxed(alternate, projection)?,
            },
            Expr::Logical { op, left, right } => self.logical(*op, left, right, projection)?,
            Expr::Unary { op, operand } => match op.as_str() {
                "+" => self.call("Number", &[operand], projection)?,
                "-" => self.call("negate", &[operand], projection)?,
                _ => self.call(op, &[operand], projection)?,
            },
            Expr::Binary { op, left, right } => self.call(op, &[left, right], projection)?,
            Expr::Template { parts } => self.call("template", &Vec::from_iter(parts), projection)?,
            Expr::Array { items } => {
                let lower = |(index, item): (usize, _)| self.expr(item, &projection.on_member(&index.to_string()));
                Node::Array(items.iter().enumerate().map(lower).collect::<Result<_, _>>()?)
            }
            Expr::Object { fields } => self.object(fields, projection)?,
            Expr::Member { object, key } => self.member(object, key, projection)?,
            Expr::Call { name, args } => self.call(name, &Vec::from_iter(args), projection)?,
            Expr::Each { method, array, item, index, body } => {
                self.each(*method, array, (*item, *index), body, projection)?
            }
            Expr::Reduce(reduce) => self.reduce(reduce)?,
            Expr::Project { projection, argument } => {
                let kept = projection.lasting();
                Node::Prepared {
                    args: vec![Argument { node: self.expr(argument, &kept)?, is_shallow: false }],
                    operation: Box::new(Project(kept)),
                }
            }
            Expr::Bytecode { bytecode, flat, argument } => {
                let (step, on_argument) = BytecodeStep::new(bytecode, self.encoded, *flat, projection)?;
                Node::Prepared { operation: Box::new(step), args: vec![self.argument(argument, &on_argument)?] }
            }
            Expr::Regex { method, regex, subject } => {
                self.prepared(RegexCall::new(*method, regex, projection), &[subject])?
            }
            Expr::RegexReplace { regex, subject, replacement } => {
                self.prepared(RegexCall::replace(regex), &[subject, replacement])?
            }
        })
    }

    fn constant(&mut self, index: usize) -> Result<&mut Decoded, Error> {
        let encoded = self.encoded.get(index).ok_or_else(|| Error::new(format!("there is no constant {index}")))?;
        Ok(match &mut self.constants[index] {
            Some(decoded) => decoded,
            absent => absent.insert((Arc::new(Constant::decode(encoded)?), None)),
        })
    }

    fn variable(&mut self, slot: Slot, projection: &Projection) -> Lowered {
        let position = self.scope.iter().rposition(|variable| variable.slot == Some(slot));
        let position = position.ok_or_else(|| Error::new(format!("slot {slot} is not bound")))?;
        let variable = &mut self.scope[position];
        variable.projection = std::mem::replace(&mut variable.projection, Projection::UNUSED).and(projection);
        variable.reads += 1;
        Ok(Node::Variable { position, projection: projection.clone() })
    }

    fn bindings(&mut self, bindings: &[Binding], body: &Expr, projection: &Projection) -> Lowered {
        bindings.iter().for_each(|binding| self.declare(Some(binding.slot)));
        let body = self.boxed(body, projection)?;
        let mut values = Vec::new();
        for binding in bindings.iter().rev() {
            let projection = self.undeclare().projection;
            values.push(self.expr(&binding.value, &projection)?);
        }
        values.reverse();
        Ok(Node::Let { values, body })
    }

    fn logical(&mut self, op: Logic, left: &Expr, right: &Expr, projection: &Projection) -> Lowered {
        if let Expr::Regex { method: RegexMethod::Match, regex, subject } = left
            && regex.global
            && op != Logic::And
            && matches!(right, Expr::Array { items } if items.is_empty())
        {
            return self.prepared(RegexCall::matches_or_empty(regex, projection), &[subject]);
        }
        // The left of `&&` is the result only when it is falsy, and so has nothing inside.
        let left = self
            .boxed(left, &if op == Logic::And { Projection::SURFACE } else { Projection::SURFACE.and(projection) })?;
        Ok(Node::Logical { op, left, right: self.boxed(right, projection)? })
    }

    fn object(&mut self, fields: &[(String, Expr)], projection: &Projection) -> Lowered {
        if fields.iter().any(|(name, _)| name == "__proto__") {
            return Ok(Node::FallBack);
        }
        let values = fields.iter().map(|(name, value)| self.expr(value, &projection.on_member(name)));
        let values = values.collect::<Result<_, _>>()?;
        let mut layout = Vec::from_iter(fields.iter().enumerate().map(|(at, (name, _))| (Text::new(name), at)));
        let layout = settle(&mut layout).iter().map(|(name, at)| (name.get().to_owned(), *at)).collect();
        Ok(Node::Object { values, layout })
    }

    fn member(&mut self, object: &Expr, key: &Expr, projection: &Projection) -> Lowered {
        if let Some(node) = self.lookup(Lookup::Member, object, key)? {
            return Ok(node);
        }
        let index = key.as_number().filter(|&number| f64::from(number as u32) == number);
        let Some(name) = key.as_str().map(str::to_owned).or(index.map(|index| (index as u32).to_string())) else {
            return self.call("member", &[object, key], projection);
        };
        if let Expr::Constant { index } = object
            && name == "size"
            && let Some(size) = self.constant(*index)?.0.size()
        {
            return Ok(Node::Scalar(Val::Num(size as f64)));
        }
        Ok(Node::Member {
            object: self.boxed(object, &Projection::of_member(&name, projection))?,
            name: Name::new(&name),
        })
    }

    /// A lookup by hash, if `container` is a constant of a type that allows it.
    fn lookup(&mut self, lookup: Lookup, container: &Expr, key: &Expr) -> Result<Option<Node>, Error> {
        let Expr::Constant { index } = container else { return Ok(None) };
        let (constant, table) = self.constant(*index)?;
        if !Table::serves(constant, lookup) {
            return Ok(None);
        }
        let table = table.get_or_insert_with(|| Arc::new(Table::new(constant.clone()))).clone();
        self.prepared(TableLookup { table, lookup }, &[key]).map(Some)
    }

    fn prepared(&mut self, operation: impl Operation + 'static, args: &[&Expr]) -> Lowered {
        let args = args.iter().map(|arg| self.argument(arg, &Projection::PRIMITIVE)).collect::<Result<_, _>>()?;
        Ok(Node::Prepared { operation: Box::new(operation), args })
    }

    fn argument(&mut self, expr: &Expr, projection: &Projection) -> Result<Argument, Error> {
        Ok(Argument { node: self.expr(expr, projection)?, is_shallow: projection.is_shallow() })
    }

    fn call(&mut self, name: &str, args: &[&Expr], projection: &Projection) -> Lowered {
        if let Some(node) = self.special_call(name, args, projection)? {
            return Ok(node);
        }
        let builtin = builtins::find(name)?;
        let kernel = builtin.on_columns.ok_or_else(|| Error::new(format!("{name:?} is not vectorised")))?;
        let lower = |(at, arg): (usize, &&Expr)| {
            // What is spread into an array is read as the first part of it is, and is not itself an item.
            let is_spread = name == "concat" && matches!(arg, Expr::Call { name, .. } if name == "asArray");
            self.argument(arg, &(builtin.reads)(if is_spread { 0 } else { at }, projection))
        };
        Ok(Node::Call { kernel, args: args.iter().enumerate().map(lower).collect::<Result<_, _>>()? })
    }

    /// A quicker form of a call, which its literal arguments or its projection allow.
    fn special_call(&mut self, name: &str, args: &[&Expr], projection: &Projection) -> Result<Option<Node>, Error> {
        match (name, args) {
            ("has", [table, key]) => self.lookup(Lookup::Has, table, key),
            ("get", [table, key]) => self.lookup(Lookup::Get, table, key),
            ("includes", [table, key]) => self.lookup(Lookup::Includes, table, key),
            ("Object.hasOwn", [table, key]) => self.lookup(Lookup::HasOwn, table, key),
            ("in", [key, table]) => self.lookup(Lookup::In, table, key),
            // A comparison with null converts nothing.
            ("==" | "!=", [value, Expr::Null]) => {
                let args = vec![
                    self.argument(value, &Projection::SURFACE)?,
                    self.argument(&Expr::Null, &Projection::SURFACE)?,
                ];
                Ok(builtins::find(name)?.on_columns.map(|kernel| Node::Call { kernel, args }))
            }
            ("JSON.parse", [text]) => self.prepared(Parse::new(projection), &[text]).map(Some),
            ("split", [text, Expr::String { value }]) if !value.is_empty() => {
                self.prepared(Split::new(value, projection), &[text]).map(Some)
            }
            ("Number" | "parseFloat", [_]) if projection.is_unused() => {
                self.call("asPrimitive", args, projection).map(Some)
            }
            (_, [Expr::Member { object, key }, bound]) if key.as_str() == Some("length") => {
                let compare = builtins::find(name)?.on_columns.zip(bound.as_number());
                let Some(test) = compare.and_then(|(compare, bound)| Emptiness::new(name, compare, bound)) else {
                    return Ok(None);
                };
                let object = self.argument(object, &Projection::of_member("length", &Projection::PRIMITIVE))?;
                Ok(Some(Node::Prepared { operation: Box::new(test), args: vec![object] }))
            }
            _ => Ok(None),
        }
    }

    fn each(
        &mut self,
        method: EachMethod,
        array: &Expr,
        (item, index): (Slot, Option<Slot>),
        body: &Expr,
        projection: &Projection,
    ) -> Lowered {
        let on_items = projection.on_items();
        let (on_body, on_item) = match method {
            EachMethod::Map => (on_items, Projection::UNUSED),
            EachMethod::FlatMap => (Projection::of_each(&on_items).and(&on_items), Projection::UNUSED),
            EachMethod::Filter => (Projection::SURFACE, on_items),
            EachMethod::Find => (Projection::SURFACE, projection.clone()),
            EachMethod::Some | EachMethod::Every | EachMethod::FindIndex => (Projection::SURFACE, Projection::UNUSED),
        };
        self.declare(Some(item));
        self.declare(index);
        let body = self.boxed(body, &on_body)?;
        let callback = Callback { body, reads_index: self.undeclare().reads > 0 };
        let on_item = on_item.and(&self.undeclare().projection);
        Ok(Node::Each { method, array: self.boxed(array, &Projection::of_each(&on_item))?, callback })
    }

    fn reduce(&mut self, reduce: &Reduce) -> Lowered {
        self.declare(Some(reduce.item));
        self.declare(reduce.index);
        self.declare(Some(reduce.accumulator));
        let body = self.expr(&reduce.body, &Projection::WHOLE)?;
        let accumulator_reads = self.undeclare().reads;
        let reads_index = self.undeclare().reads > 0;
        let on_item = self.undeclare().projection;
        let on_item = if reduce.initial.is_some() { on_item } else { Projection::WHOLE };
        let array = self.boxed(&reduce.array, &Projection::of_each(&on_item))?;
        let initial = reduce.initial.as_ref().map(|initial| self.boxed(initial, &Projection::WHOLE)).transpose()?;

        let combine = match &reduce.body {
            Expr::Binary { op: name, .. } | Expr::Call { name, .. } => builtins::find(name)?.combine,
            _ => None,
        };
        let accumulator = self.scope.len() + 2;
        Ok(match (body, combine) {
            (Node::Call { mut args, .. }, Some(combine))
                if accumulator_reads == 1
                    && args.len() == 2
                    && matches!(args[0].node, Node::Variable { position, .. } if position == accumulator) =>
            {
                let callback = Callback { body: Box::new(args.swap_remove(1).node), reads_index };
                Node::Fold { array, initial, callback, combine }
            }
            (body, _) => Node::Reduce { array, initial, callback: Callback { body: Box::new(body), reads_index } },
        })
    }
}
