//! Bytecode made ready to run: built-ins are looked up, the commonest become instructions, and constants are decoded.

use base64::Engine;
use pairdd_value::{Arena, Decoder, Val};

use super::projection::{self, Demands};
use crate::{
    Error,
    builtins::{self, Builtin},
    context::Context,
    demand::Demand,
    heap::{
        Heap, Owner, Value,
        convert::{Borrowed, Import, name_key},
    },
    json::Parse,
    names::is_inherited,
    regex::Regex,
    spec::{BytecodeSpec, Instruction, NumericKey, Preset, Register, Walk},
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

pub struct Code {
    pub ops: Vec<Op>,
    pub entries: Vec<usize>,
    pub regexes: Vec<Regex>,
    /// The encoding of each regular expression.
    pub encodings: Vec<Vec<u8>>,
    /// What each register holds at first.
    registers: Vec<Value<'static>>,
    /// Holds the constants.
    _memory: Arena,
}

// SAFETY: the cells and the arena are what is not `Send` or `Sync`. The objects in `registers` are all `Owner::Captured`
// and have their indexes, so the heap never writes to their cells or headers, and the arena is not touched after `load`.
unsafe impl Sync for Code {}
// SAFETY: as for `Sync`.
unsafe impl Send for Code {}

impl Code {
    /// Also gives the demand on the first parameter, given that on each result.
    pub fn load(spec: &BytecodeSpec, constants: &[String], on_output: &Demand) -> Result<(Self, Demand), Error> {
        let memory = Arena::new();
        let encodings = spec.regexes.iter().map(|(_, text)| decode_base64(text)).collect::<Result<Vec<_>, _>>()?;
        let registers = preset(spec, constants, &encodings, &memory)?;
        let demands = projection::analyse(spec, on_output)?;
        let ops = spec.code.iter().map(|instruction| lower(instruction, &registers, &demands));
        let ops = ops.collect::<Result<_, _>>()?;
        // SAFETY: the values point only into the chunks of `memory`, which stay in place until `self` is dropped, and
        // they are handed out for no longer than `self` is borrowed.
        let registers = unsafe { std::mem::transmute::<Vec<Value<'_>>, Vec<Value<'static>>>(registers) };
        let regexes = spec.regexes.iter().map(|(regex, _)| Regex::new(regex)).collect();
        let code = Self { ops, entries: spec.entries.clone(), regexes, encodings, registers, _memory: memory };
        Ok((code, demands.of(0).allowing_moves()))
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

fn lower(instruction: &Instruction, registers: &[Value<'_>], demands: &Demands) -> Result<Op, Error> {
    Ok(match *instruction {
        Instruction::Move { to, from } => Op::Move { to, from },
        Instruction::Call { to, ref name, ref args } => call(to, builtins::find(name)?, args, registers, demands),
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
    let compare = |comparison, a, b| Ok(Test::Compare(comparison, [a, b], builtins::find(name)?));
    match (name, args) {
        ("truthy", &[value]) => Ok(Test::Truthy(value)),
        ("nullish", &[value]) => Ok(Test::Nullish(value)),
        ("<", &[a, b]) => compare(Comparison::Less, a, b),
        ("<=", &[a, b]) => compare(Comparison::AtMost, a, b),
        (">", &[a, b]) => compare(Comparison::Greater, a, b),
        (">=", &[a, b]) => compare(Comparison::AtLeast, a, b),
        ("===", &[a, b]) => compare(Comparison::Same, a, b),
        _ => Err(Error::new(format!("{name:?} is not a test"))),
    }
}

fn call(to: Register, builtin: &'static Builtin, args: &[Register], registers: &[Value<'_>], demands: &Demands) -> Op {
    let arithmetic = |operator, a, b| Op::Arithmetic { to, operator, args: [a, b], builtin };
    let preset = |register: Register| registers[register as usize];
    match (builtin.name, args) {
        ("+", &[a, b]) => arithmetic(Arithmetic::Add, a, b),
        ("-", &[a, b]) => arithmetic(Arithmetic::Subtract, a, b),
        ("*", &[a, b]) => arithmetic(Arithmetic::Multiply, a, b),
        ("/", &[a, b]) => arithmetic(Arithmetic::Divide, a, b),
        ("member", &[object, key]) => match preset(key).text().and_then(|name| name_key(name).text()) {
            Some(name) => Op::Field { to, object, name: key, is_inherited: is_inherited(name) },
            None => Op::Member { to, object, key },
        },
        ("item", &[array, index]) => Op::Item { to, array, index },
        ("setMember", &[object, key, value]) => Op::Store { object, key, value, defines: false },
        ("defineMember", &[object, key, value]) => Op::Store { object, key, value, defines: true },
        ("push", &[array, value]) => Op::Push { to, array, value },
        ("template", parts) => Op::Concat { to, parts: parts.into() },
        ("JSON.parse", &[text]) => {
            Op::ParseJson { to, text, parse: Box::new(Parse::new(&demands.of(to).allowing_moves())) }
        }
        _ => Op::Call { to, builtin, args: args.into() },
    }
}
