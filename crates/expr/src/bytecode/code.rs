//! Bytecode made ready to run: built-ins are looked up, the commonest become instructions, and constants are decoded.

use std::sync::{
    OnceLock,
    atomic::{AtomicU64, Ordering},
};

use base64::Engine;
use pairdd_value::{Arena, Decoder, Val};

use super::{
    jit::{MachineCode, Source, Step},
    op::{Arithmetic, Comparison, Op, Test},
    projection::{self, Projections},
};
use crate::{
    Error,
    builtins::{self, Builtin},
    context::Context,
    heap::{
        Heap, Owner, Value,
        convert::{Borrowed, Import, name_key},
    },
    json::Parse,
    names::is_inherited,
    projection::Projection,
    regex::Regex,
    spec::{BytecodeSpec, Instruction, Preset, Register},
};

/// Interpreting so many instructions, for each one in the code, takes about half as long as making machine code.
const STEPS_PER_OP: u64 = 5000;

pub struct Code {
    pub ops: Vec<Op>,
    pub entries: Vec<usize>,
    pub regexes: Vec<Regex>,
    /// The encoding of each regular expression.
    pub encodings: Vec<Vec<u8>>,
    /// What each register holds at first.
    registers: Vec<Value<'static>>,
    /// How many instructions have been interpreted, and after how many machine code is made.
    steps: AtomicU64,
    warm_up: u64,
    machine_code: OnceLock<Option<MachineCode>>,
    /// Holds the constants.
    _memory: Arena,
}

// SAFETY: the cells and the arena are what is not `Send` or `Sync`. The objects in `registers` are all `Owner::Captured`
// and have their indexes, so the heap never writes to their cells or headers, and the arena is not touched after `load`.
unsafe impl Sync for Code {}
// SAFETY: as for `Sync`.
unsafe impl Send for Code {}

impl Code {
    /// Also gives the projection on the first parameter, given that on each result.
    pub fn load(
        spec: &BytecodeSpec,
        constants: &[String],
        on_output: &Projection,
    ) -> Result<(Self, Projection), Error> {
        let memory = Arena::new();
        let encodings = spec.regexes.iter().map(|(_, text)| decode_base64(text)).collect::<Result<Vec<_>, _>>()?;
        let registers = preset(spec, constants, &encodings, &memory)?;
        let projections = projection::analyse(spec, &spec.code, on_output)?;
        let ops = spec.code.iter().map(|instruction| lower(instruction, &registers, &projections));
        let ops: Vec<_> = ops.collect::<Result<_, _>>()?;
        let warm_up = spec.warm_up.unwrap_or(STEPS_PER_OP * ops.len() as u64);
        // SAFETY: the values point only into the chunks of `memory`, which stay in place until `self` is dropped, and
        // they are handed out for no longer than `self` is borrowed.
        let registers = unsafe { std::mem::transmute::<Vec<Value<'_>>, Vec<Value<'static>>>(registers) };
        let regexes = spec.regexes.iter().map(|(regex, _)| Regex::new(regex)).collect();
        let code = Self {
            ops,
            entries: spec.entries.clone(),
            regexes,
            encodings,
            registers,
            steps: AtomicU64::new(0),
            warm_up,
            machine_code: OnceLock::new(),
            _memory: memory,
        };
        Ok((code, projections.of(0).allowing_moves()))
    }

    /// Counts interpreted instructions, and gives machine code once there is some. The thread whose count passes the
    /// threshold makes it, while the others go on.
    pub fn warm_up(&self, steps: u64, step: Step) -> Option<&MachineCode> {
        let before = self.steps.fetch_add(steps + 1, Ordering::Relaxed);
        if (before..=before + steps).contains(&self.warm_up) {
            // Only a reducer has several entries.
            let logs_writes = self.entries.len() > 1;
            let source =
                Source { ops: &self.ops, entries: &self.entries, registers: self.registers(), logs_writes, step };
            self.machine_code.get_or_init(|| MachineCode::new(&source));
        }
        self.machine_code.get()?.as_ref()
    }

    pub fn registers<'a>(&'a self) -> &'a [Value<'a>] {
        // SAFETY: a value is invariant only because a shorter-lived one could be written into its cells, and nothing
        // writes to a captured object.
        unsafe { std::mem::transmute::<&[Value<'static>], &'a [Value<'a>]>(&self.registers) }
    }
}

fn decode_base64(text: &str) -> Result<Vec<u8>, Error> {
    base64::engine::general_purpose::STANDARD.decode(text).map_err(|_| Error::new("a constant is not base64"))
}

fn preset<'a>(
    spec: &BytecodeSpec,
    constants: &[String],
    regexes: &[Vec<u8>],
    memory: &'a Arena,
) -> Result<Vec<Value<'a>>, Error> {
    let cx = Context::unbounded(memory);
    let heap = Heap::new(&cx, &[], &[]);
    let damaged = || Error::new("a constant is not one encoded value");
    let mut registers = vec![Value::Undefined; spec.registers.max(2)];
    for (register, preset) in &spec.presets {
        *registers.get_mut(*register as usize).ok_or_else(damaged)? = match preset {
            Preset::Undefined => Value::Undefined,
            Preset::Null => Value::Null,
            Preset::Boolean { value } => Value::Bool(*value),
            Preset::Number { value } => Value::Num(value.get()?),
            Preset::String { value } => Value::str(memory.alloc_str(value)),
            Preset::Regex { index } => Value::Regex(*index),
            Preset::Constant { index } => {
                let bytes = memory.alloc_slice_copy(&decode_base64(constants.get(*index).ok_or_else(damaged)?)?);
                let value: Val<'a> = Decoder::new(bytes).value(memory).map_err(|_| damaged())?;
                heap.import(value, Import { owner: Owner::Captured, regexes }, Borrowed).ok_or_else(damaged)?
            }
        };
    }
    Ok(registers)
}

fn lower(instruction: &Instruction, registers: &[Value<'_>], projections: &Projections) -> Result<Op, Error> {
    Ok(match *instruction {
        Instruction::Move { to, from } => Op::Move { to, from },
        Instruction::Call { to, ref name, ref args } => call(to, builtins::find(name)?, args, registers, projections),
        Instruction::Array { to, ref items } => Op::Array { to, items: items[..].into() },
        Instruction::Object { to, ref names, ref values } => {
            Op::Object { to, cells: names.iter().zip(values).flat_map(|(&name, &value)| [name, value]).collect() }
        }
        Instruction::Jump { target } => Op::Jump { target },
        Instruction::Branch { ref test, ref args, when, target } => {
            Op::Branch { test: self::test(test, args)?, when, target }
        }
        Instruction::Next { to, source, position, walk, target } => Op::Next { to, source, position, walk, target },
        Instruction::Sort { array, pair, ref key, target } => {
            Op::Sort { array, pair, key: key.clone().map(Box::new), target }
        }
        Instruction::Emit { value } => Op::Emit { value },
        Instruction::Accumulate { accumulator, value, whole } => Op::Accumulate { accumulator, value, whole },
        Instruction::Return { value } => Op::Return { value },
        Instruction::FallBack { .. } => Op::FallBack,
    })
}

fn test(name: &str, args: &[Register]) -> Result<Test, Error> {
    match (name, args, Comparison::of(name)) {
        ("truthy", &[value], _) => Ok(Test::Truthy(value)),
        ("nullish", &[value], _) => Ok(Test::Nullish(value)),
        (_, &[a, b], Some((comparison, true))) => Ok(Test::Compare(comparison, [a, b], builtins::find(name)?)),
        _ => Err(Error::new(format!("{name:?} is not a test"))),
    }
}

fn call(
    to: Register,
    builtin: &'static Builtin,
    args: &[Register],
    registers: &[Value<'_>],
    projections: &Projections,
) -> Op {
    let arithmetic = |operator, a, b| Op::Arithmetic { to, operator, args: [a, b], builtin };
    let name_in = |register: Register| name_key(registers[register as usize].text()?).text();
    match (builtin.name, args) {
        ("+", &[a, b]) => arithmetic(Arithmetic::Add, a, b),
        ("-", &[a, b]) => arithmetic(Arithmetic::Subtract, a, b),
        ("*", &[a, b]) => arithmetic(Arithmetic::Multiply, a, b),
        ("/", &[a, b]) => arithmetic(Arithmetic::Divide, a, b),
        ("member", &[object, key]) => match name_in(key) {
            Some(name) => Op::Field { to, object, name: key, is_inherited: is_inherited(name) },
            None => Op::Member { to, object, key },
        },
        ("item", &[array, index]) => Op::Item { to, array, index },
        ("setMember" | "defineMember", &[object, key, value]) => match (name_in(key), builtin.name == "defineMember") {
            (Some(_), defines) => Op::SetField { object, name: key, value, defines },
            (None, defines) => Op::Store { object, key, value, defines },
        },
        ("push", &[array, value]) => Op::Push { to, array, value },
        ("template", parts) => Op::Concat { to, parts: parts.into() },
        ("JSON.parse", &[text]) => {
            Op::ParseJson { to, text, parse: Box::new(Parse::new(&projections.of(to).allowing_moves())) }
        }
        _ => Op::Call { to, builtin, args: args.into() },
    }
}
