//! What each register always holds, and where it is kept.

use super::Source;
use crate::{
    builtins::Gives,
    bytecode::op::{Arithmetic, Op},
    heap::Value,
    spec::Register,
};

/// Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
    /// Nothing is known yet.
    Unset,
    /// A safe integer other than `-0`.
    Whole,
    Number,
    Any,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Home {
    /// Nothing writes to it, so it is a constant in the code.
    Preset,
    Processor,
    /// A parameter, or a register that a comparator shares with the code around it.
    Memory,
}

pub struct Types {
    pub types: Vec<Type>,
    pub homes: Vec<Home>,
}

/// A counter that goes in steps this small would take hours to leave the safe integers.
const SMALL_STEP: f64 = 16.0;

pub fn gives_whole(name: &str) -> bool {
    matches!(name, "&" | "|" | "^" | "<<" | ">>" | ">>>" | "~" | "Math.imul" | "lengthOf")
}

impl Types {
    pub fn new(source: &Source<'_>) -> Self {
        let homes = homes(source);
        let first_type = |(home, value): (&Home, &Value<'_>)| match (home, *value) {
            (Home::Preset, Value::Num(number)) if (number as i32 as f64).to_bits() == number.to_bits() => Type::Whole,
            (Home::Preset, Value::Num(number)) if number > 0.0 && f64::from(number as u32) == number => Type::Whole,
            (Home::Preset, Value::Num(_)) => Type::Number,
            (Home::Processor, _) => Type::Unset,
            _ => Type::Any,
        };
        let mut this = Self { types: homes.iter().zip(source.registers).map(first_type).collect(), homes };
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for op in source.ops {
                let Some(to) = op.result() else { continue };
                let given = this.result_type(op, source);
                has_grown |= given > this.of(to);
                this.types[to as usize] = given.max(this.of(to));
            }
        }
        this.types.iter_mut().filter(|own| **own == Type::Unset).for_each(|own| *own = Type::Any);
        this
    }

    pub fn of(&self, register: Register) -> Type {
        self.types[register as usize]
    }

    /// Whether adding or subtracting these keeps a whole number whole and safe.
    pub fn is_count(&self, operator: Arithmetic, [a, b]: [Register; 2], source: &Source<'_>) -> bool {
        let is_small = matches!(source.registers[b as usize], Value::Num(step) if step.abs() <= SMALL_STEP);
        matches!(operator, Arithmetic::Add | Arithmetic::Subtract)
            && self.of(a).max(self.of(b)) <= Type::Whole
            && self.homes[b as usize] == Home::Preset
            && is_small
    }

    fn result_type(&self, op: &Op, source: &Source<'_>) -> Type {
        match *op {
            Op::Move { from, .. } => self.of(from),
            Op::Arithmetic { operator, args, .. } if self.is_count(operator, args, source) => Type::Whole,
            Op::Arithmetic { operator: Arithmetic::Add, args: [a, b], .. } => {
                self.of(a).max(self.of(b)).max(Type::Number)
            }
            Op::Arithmetic { .. } => Type::Number,
            Op::Push { .. } => Type::Whole,
            Op::Call { builtin, ref args, .. } => match (builtin.name, &args[..]) {
                ("Number", &[number]) => self.of(number).min(Type::Number),
                (name, _) if gives_whole(name) => Type::Whole,
                _ if builtin.gives == Gives::Number => Type::Number,
                _ => Type::Any,
            },
            _ => Type::Any,
        }
    }
}

fn homes(source: &Source<'_>) -> Vec<Home> {
    let mut homes = vec![Home::Preset; source.registers.len()];
    // For each instruction the start of its comparator, or 0; and for each register where it was last seen.
    let (mut regions, mut seen) = (vec![0; source.ops.len()], vec![None; homes.len()]);
    for (at, op) in source.ops.iter().enumerate() {
        op.result().into_iter().for_each(|to| homes[to as usize] = Home::Processor);
        if let Op::Sort { target, .. } = *op {
            regions[at + 1..target].fill(at + 1);
        }
    }
    for (op, region) in source.ops.iter().zip(regions) {
        for register in op.operands().into_iter().chain(op.result()).map(|register| register as usize) {
            if seen[register].replace(region).is_some_and(|other| other != region) && homes[register] == Home::Processor
            {
                homes[register] = Home::Memory;
            }
        }
        if let Op::Sort { pair, .. } = *op {
            pair.into_iter().for_each(|register| homes[register as usize] = Home::Memory);
        }
    }
    homes[..2].fill(Home::Memory);
    homes
}
