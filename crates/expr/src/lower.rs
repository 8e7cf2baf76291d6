//! From the compiler's tree to [`Node`]s, in one backward pass that also works out each value's [`Demand`].

use std::sync::Arc;

use pairdd_value::{Text, Val};

use crate::{
    Error, builtins,
    bytecode::BytecodeStep,
    constant::{Constant, Lookup, Table, TableLookup},
    demand::{Demand, Name},
    json::Parse,
    node::{Argument, Callback, Node},
    ops::{kernel::Operation, member::Emptiness, objects::settle, split::Split},
    project::Project,
    regex::RegexCall,
    spec::{Binding, EachMethod, Expr, Logic, Reduce, RegexMethod, Slot},
};

/// The node for a function's `body`, and the demand on its parameter.
pub fn lower(body: &Expr, constants: &[String], demand: &Demand) -> Result<(Node, Demand), Error> {
    let mut lowering = Lowering { encoded: constants, constants: vec![None; constants.len()], scope: Vec::new() };
    lowering.declare(Some(0));
    let node = lowering.expr(body, demand)?;
    Ok((node, lowering.undeclare().demand))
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
    demand: Demand,
    reads: usize,
}

type Lowered = Result<Node, Error>;

impl Lowering<'_> {
    fn declare(&mut self, slot: Option<Slot>) {
        self.scope.push(Variable { slot, demand: Demand::UNUSED, reads: 0 });
    }

    fn undeclare(&mut self) -> Variable {
        self.scope.pop().expect("every variable is declared first")
    }

    fn boxed(&mut self, expr: &Expr, demand: &Demand) -> Result<Box<Node>, Error> {
        self.expr(expr, demand).map(Box::new)
    }

    fn expr(&mut self, expr: &Expr, demand: &Demand) -> Lowered {
        Ok(match expr {
            Expr::Undefined => Node::Scalar(Val::Undefined),
            Expr::Null => Node::Scalar(Val::Null),
            Expr::Boolean { value } => Node::Scalar(Val::Bool(*value)),
            Expr::Number { value } => Node::Scalar(Val::Num(value.get()?)),
            Expr::String { value } => Node::String(value.clone()),
            Expr::Constant { index } => Node::Constant(self.constant(*index)?.0.clone()),
            Expr::Variable { slot } => self.variable(*slot, demand)?,
            Expr::Bail => Node::Bail,
            Expr::Let { bindings, body } => self.bindings(bindings, body, demand)?,
            Expr::If { test, consequent, alternate } => Node::If {
                test: self.boxed(test, &Demand::SURFACE)?,
                consequent: self.boxed(consequent, demand)?,
                alternate: self.boxed(alternate, demand)?,
            },
            Expr::Logical { op, left, right } => self.logical(*op, left, right, demand)?,
            Expr::Unary { op, operand } => match op.as_str() {
                "+" => self.call("Number", &[operand], demand)?,
                "-" => self.call("negate", &[operand], demand)?,
                _ => self.call(op, &[operand], demand)?,
            },
            Expr::Binary { op, left, right } => self.call(op, &[left, right], demand)?,
            Expr::Template { parts } => self.call("template", &Vec::from_iter(parts), demand)?,
            Expr::Array { items } => {
                let lower = |(index, item): (usize, _)| self.expr(item, &demand.on_member(&index.to_string()));
                Node::Array(items.iter().enumerate().map(lower).collect::<Result<_, _>>()?)
            }
            Expr::Object { fields } => self.object(fields, demand)?,
            Expr::Member { object, key } => self.member(object, key, demand)?,
            Expr::Call { name, args } => self.call(name, &Vec::from_iter(args), demand)?,
            Expr::Each { method, array, item, index, body } => {
                self.each(*method, array, (*item, *index), body, demand)?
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
                let (step, on_argument) = BytecodeStep::new(bytecode, self.encoded, *flat, demand)?;
                Node::Prepared { operation: Box::new(step), args: vec![self.argument(argument, &on_argument)?] }
            }
            Expr::Regex { method, regex, subject } => {
                self.prepared(RegexCall::new(*method, regex, demand), &[subject])?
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

    fn variable(&mut self, slot: Slot, demand: &Demand) -> Lowered {
        let position = self.scope.iter().rposition(|variable| variable.slot == Some(slot));
        let position = position.ok_or_else(|| Error::new(format!("slot {slot} is not bound")))?;
        let variable = &mut self.scope[position];
        variable.demand = std::mem::replace(&mut variable.demand, Demand::UNUSED).and(demand);
        variable.reads += 1;
        Ok(Node::Variable { position, demand: demand.clone() })
    }

    fn bindings(&mut self, bindings: &[Binding], body: &Expr, demand: &Demand) -> Lowered {
        bindings.iter().for_each(|binding| self.declare(Some(binding.slot)));
        let body = self.boxed(body, demand)?;
        let mut values = Vec::new();
        for binding in bindings.iter().rev() {
            let demand = self.undeclare().demand;
            values.push(self.expr(&binding.value, &demand)?);
        }
        values.reverse();
        Ok(Node::Let { values, body })
    }

    fn logical(&mut self, op: Logic, left: &Expr, right: &Expr, demand: &Demand) -> Lowered {
        if let Expr::Regex { method: RegexMethod::Match, regex, subject } = left
            && regex.global
            && op != Logic::And
            && matches!(right, Expr::Array { items } if items.is_empty())
        {
            return self.prepared(RegexCall::matches_or_empty(regex, demand), &[subject]);
        }
        // The left of `&&` is the result only when it is falsy, and so has nothing inside.
        let left = self.boxed(left, &if op == Logic::And { Demand::SURFACE } else { Demand::SURFACE.and(demand) })?;
        Ok(Node::Logical { op, left, right: self.boxed(right, demand)? })
    }

    fn object(&mut self, fields: &[(String, Expr)], demand: &Demand) -> Lowered {
        if fields.iter().any(|(name, _)| name == "__proto__") {
            return Ok(Node::Bail);
        }
        let values = fields.iter().map(|(name, value)| self.expr(value, &demand.on_member(name)));
        let values = values.collect::<Result<_, _>>()?;
        let mut layout = Vec::from_iter(fields.iter().enumerate().map(|(at, (name, _))| (Text::new(name), at)));
        let layout = settle(&mut layout).iter().map(|(name, at)| (name.get().to_owned(), *at)).collect();
        Ok(Node::Object { values, layout })
    }

    fn member(&mut self, object: &Expr, key: &Expr, demand: &Demand) -> Lowered {
        if let Some(node) = self.lookup(Lookup::Member, object, key)? {
            return Ok(node);
        }
        let index = key.as_number().filter(|&number| f64::from(number as u32) == number);
        let Some(name) = key.as_str().map(str::to_owned).or(index.map(|index| (index as u32).to_string())) else {
            return self.call("member", &[object, key], demand);
        };
        if let Expr::Constant { index } = object
            && name == "size"
            && let Some(size) = self.constant(*index)?.0.size()
        {
            return Ok(Node::Scalar(Val::Num(size as f64)));
        }
        Ok(Node::Member { object: self.boxed(object, &Demand::of_member(&name, demand))?, name: Name::new(&name) })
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
        let args = args.iter().map(|arg| self.argument(arg, &Demand::PRIMITIVE)).collect::<Result<_, _>>()?;
        Ok(Node::Prepared { operation: Box::new(operation), args })
    }

    fn argument(&mut self, expr: &Expr, demand: &Demand) -> Result<Argument, Error> {
        Ok(Argument { node: self.expr(expr, demand)?, is_shallow: demand.is_shallow() })
    }

    fn call(&mut self, name: &str, args: &[&Expr], demand: &Demand) -> Lowered {
        if let Some(node) = self.special_call(name, args, demand)? {
            return Ok(node);
        }
        let builtin = builtins::find(name)?;
        let kernel = builtin.on_columns.ok_or_else(|| Error::new(format!("{name:?} is not vectorised")))?;
        let lower = |(at, arg): (usize, &&Expr)| {
            // What is spread into an array is read as the first part of it is, and is not itself an item.
            let is_spread = name == "concat" && matches!(arg, Expr::Call { name, .. } if name == "asArray");
            self.argument(arg, &(builtin.reads)(if is_spread { 0 } else { at }, demand))
        };
        Ok(Node::Call { kernel, args: args.iter().enumerate().map(lower).collect::<Result<_, _>>()? })
    }

    /// A quicker form of a call, which its literal arguments or its demand allow.
    fn special_call(&mut self, name: &str, args: &[&Expr], demand: &Demand) -> Result<Option<Node>, Error> {
        match (name, args) {
            ("has", [table, key]) => self.lookup(Lookup::Has, table, key),
            ("get", [table, key]) => self.lookup(Lookup::Get, table, key),
            ("includes", [table, key]) => self.lookup(Lookup::Includes, table, key),
            ("Object.hasOwn", [table, key]) => self.lookup(Lookup::HasOwn, table, key),
            ("in", [key, table]) => self.lookup(Lookup::In, table, key),
            // A comparison with null converts nothing.
            ("==" | "!=", [value, Expr::Null]) => {
                let args = vec![self.argument(value, &Demand::SURFACE)?, self.argument(&Expr::Null, &Demand::SURFACE)?];
                Ok(builtins::find(name)?.on_columns.map(|kernel| Node::Call { kernel, args }))
            }
            ("JSON.parse", [text]) => self.prepared(Parse::new(demand), &[text]).map(Some),
            ("split", [text, Expr::String { value }]) if !value.is_empty() => {
                self.prepared(Split::new(value, demand), &[text]).map(Some)
            }
            ("Number" | "parseFloat", [_]) if demand.is_unused() => self.call("asPrimitive", args, demand).map(Some),
            (_, [Expr::Member { object, key }, bound]) if key.as_str() == Some("length") => {
                let compare = builtins::find(name)?.on_columns.zip(bound.as_number());
                let Some(test) = compare.and_then(|(compare, bound)| Emptiness::new(name, compare, bound)) else {
                    return Ok(None);
                };
                let object = self.argument(object, &Demand::of_member("length", &Demand::PRIMITIVE))?;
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
        demand: &Demand,
    ) -> Lowered {
        let on_items = demand.on_items();
        let (on_body, on_item) = match method {
            EachMethod::Map => (on_items, Demand::UNUSED),
            EachMethod::FlatMap => (Demand::of_each(&on_items).and(&on_items), Demand::UNUSED),
            EachMethod::Filter => (Demand::SURFACE, on_items),
            EachMethod::Find => (Demand::SURFACE, demand.clone()),
            EachMethod::Some | EachMethod::Every | EachMethod::FindIndex => (Demand::SURFACE, Demand::UNUSED),
        };
        self.declare(Some(item));
        self.declare(index);
        let body = self.boxed(body, &on_body)?;
        let callback = Callback { body, reads_index: self.undeclare().reads > 0 };
        let on_item = on_item.and(&self.undeclare().demand);
        Ok(Node::Each { method, array: self.boxed(array, &Demand::of_each(&on_item))?, callback })
    }

    fn reduce(&mut self, reduce: &Reduce) -> Lowered {
        self.declare(Some(reduce.item));
        self.declare(reduce.index);
        self.declare(Some(reduce.accumulator));
        let body = self.expr(&reduce.body, &Demand::WHOLE)?;
        let accumulator_reads = self.undeclare().reads;
        let reads_index = self.undeclare().reads > 0;
        let on_item = self.undeclare().demand;
        let on_item = if reduce.initial.is_some() { on_item } else { Demand::WHOLE };
        let array = self.boxed(&reduce.array, &Demand::of_each(&on_item))?;
        let initial = reduce.initial.as_ref().map(|initial| self.boxed(initial, &Demand::WHOLE)).transpose()?;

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
