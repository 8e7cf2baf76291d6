//! Values and registers in Cranelift's terms.

use std::mem::offset_of;

use cranelift_codegen::ir::{
    self, Block, InstBuilder, MemFlagsData,
    condcodes::{FloatCC, IntCC},
    types::{F64, I8X16, I32, I32X4, I64, I64X2},
};
use cranelift_frontend::{FunctionBuilder, Variable};

use super::{
    Source,
    types::{Home, Type, Types},
};
use crate::{
    heap::{Object, Value},
    spec::Register,
};

/// The tags of [`Value`].
pub mod tag {
    /// `undefined` is the one below.
    pub const NULL: i64 = 1;
    pub const BOOL: i64 = 2;
    pub const NUM: i64 = 3;
    pub const STR: i64 = 4;
    pub const ARRAY: i64 = 5;
    pub const OBJECT: i64 = 6;
    pub const REGEX: i64 = 10;
    pub const OPAQUE: i64 = 13;
    pub const HOLE: i64 = 14;
}

pub const VALUE_BYTES: i32 = size_of::<Value>() as i32;
/// A span is its length, then its address.
pub const CAPACITY: i32 = offset_of!(Object, room) as i32;
pub const CELLS: i32 = CAPACITY + 4;
pub const LEN: i32 = offset_of!(Object, len) as i32;
pub const OWNER: i32 = offset_of!(Object, owner) as i32;
pub const KIND: i32 = offset_of!(Object, kind) as i32;

/// Such an access cannot fault, but may be unaligned.
pub fn flags() -> MemFlagsData {
    MemFlagsData::new().with_notrap().with_endianness(ir::Endianness::Little)
}

/// The three parts of a [`Value`]. `small` is a string's length, or in its low byte a boolean.
#[derive(Clone, Copy)]
pub struct Parts {
    pub tag: ir::Value,
    pub small: ir::Value,
    pub payload: ir::Value,
}

#[derive(Clone, Copy)]
pub enum Operand {
    Whole(ir::Value),
    Number(ir::Value),
    Any(Parts),
}

pub struct Registers<'f, 's> {
    pub builder: FunctionBuilder<'f>,
    pub source: &'s Source<'s>,
    pub types: Types,
    /// The address of the interpreter's registers.
    memory: ir::Value,
    variables: Vec<Vec<Variable>>,
}

impl<'f, 's> Registers<'f, 's> {
    pub fn new(mut builder: FunctionBuilder<'f>, source: &'s Source<'s>, memory: ir::Value) -> Self {
        let types = Types::new(source);
        let declare = |(own, home): (&Type, &Home)| {
            let parts: &[ir::Type] = match (home, own) {
                (Home::Preset | Home::Memory, _) => &[],
                (_, Type::Whole) => &[I64],
                (_, Type::Number) => &[F64],
                _ => &[I32, I32, I64],
            };
            parts.iter().map(|&part| builder.declare_var(part)).collect()
        };
        let variables = types.types.iter().zip(&types.homes).map(declare).collect();
        Self { builder, source, types, memory, variables }
    }

    pub fn preset(&self, register: Register) -> Option<Value<'s>> {
        (self.types.homes[register as usize] == Home::Preset).then(|| self.source.registers[register as usize])
    }

    /// Goes on only if `holds`.
    pub fn guard(&mut self, holds: ir::Value, otherwise: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(holds, next, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    pub fn compare(&mut self, condition: IntCC, value: ir::Value, number: i64) -> ir::Value {
        self.builder.ins().icmp_imm_s(condition, value, number)
    }

    pub fn guard_equal(&mut self, value: ir::Value, number: i64, otherwise: Block) {
        let holds = self.compare(IntCC::Equal, value, number);
        self.guard(holds, otherwise);
    }

    pub fn load_value(&mut self, address: ir::Value, offset: i32) -> Parts {
        let mut load = |part, at| self.builder.ins().load(part, flags(), address, offset + at);
        Parts { tag: load(I32, 0), small: load(I32, 4), payload: load(I64, 8) }
    }

    /// In one write, since a processor stalls when it reads sixteen bytes that were just written in parts.
    pub fn store_value(&mut self, operand: Operand, address: ir::Value, offset: i32) {
        let Parts { tag, small, payload } = self.parts(operand);
        let vector = self.builder.ins().scalar_to_vector(I32X4, tag);
        let vector = self.builder.ins().insertlane(vector, small, 1);
        let vector = self.builder.ins().bitcast(I64X2, cast(), vector);
        let vector = self.builder.ins().insertlane(vector, payload, 1);
        let vector = self.builder.ins().bitcast(I8X16, cast(), vector);
        self.builder.ins().store(flags(), vector, address, offset);
    }

    pub fn parts(&mut self, operand: Operand) -> Parts {
        let number = match operand {
            Operand::Any(parts) => return parts,
            Operand::Whole(whole) => self.builder.ins().fcvt_from_sint(F64, whole),
            Operand::Number(number) => number,
        };
        let payload = self.builder.ins().bitcast(I64, cast(), number);
        let (tag, small) = (self.builder.ins().iconst(I32, tag::NUM), self.builder.ins().iconst(I32, 0));
        Parts { tag, small, payload }
    }

    /// `truth` is what a comparison gave.
    pub fn boolean(&mut self, truth: ir::Value) -> Operand {
        let (tag, payload) = (self.builder.ins().iconst(I32, tag::BOOL), self.builder.ins().iconst(I64, 0));
        Operand::Any(Parts { tag, small: self.builder.ins().uextend(I32, truth), payload })
    }

    pub fn get(&mut self, register: Register) -> Operand {
        let own = self.types.of(register);
        match (self.preset(register), &self.variables[register as usize][..]) {
            (Some(Value::Num(number)), _) if own == Type::Whole => {
                Operand::Whole(self.builder.ins().iconst(I64, number as i64))
            }
            (Some(Value::Num(number)), _) => Operand::Number(self.builder.ins().f64const(number)),
            (_, &[whole]) if own == Type::Whole => Operand::Whole(self.builder.use_var(whole)),
            (_, &[number]) => Operand::Number(self.builder.use_var(number)),
            (_, &[tag, small, payload]) => {
                let [tag, small, payload] = [tag, small, payload].map(|part| self.builder.use_var(part));
                Operand::Any(Parts { tag, small, payload })
            }
            _ => Operand::Any(self.load_value(self.memory, register as i32 * VALUE_BYTES)),
        }
    }

    /// The operand must be of the register's type, even if it is held in a wider form.
    pub fn set(&mut self, register: Register, operand: Operand) {
        let values = match (self.types.homes[register as usize], self.types.of(register), operand) {
            (Home::Preset | Home::Memory, ..) => return self.store(register, operand),
            (_, Type::Whole, Operand::Whole(whole)) => vec![whole],
            (_, Type::Whole, _) => {
                let number = self.as_float(operand);
                vec![self.builder.ins().fcvt_to_sint_sat(I64, number)]
            }
            (_, Type::Number, _) => vec![self.as_float(operand)],
            _ => {
                let Parts { tag, small, payload } = self.parts(operand);
                vec![tag, small, payload]
            }
        };
        for (&variable, value) in self.variables[register as usize].iter().zip(values) {
            self.builder.def_var(variable, value);
        }
    }

    pub fn store(&mut self, register: Register, operand: Operand) {
        self.store_value(operand, self.memory, register as i32 * VALUE_BYTES);
    }

    /// Puts a register where the interpreter will find it.
    pub fn spill(&mut self, register: Register) {
        if self.types.homes[register as usize] == Home::Processor {
            let operand = self.get(register);
            self.store(register, operand);
        }
    }

    /// Takes up what the interpreter has put in a register.
    pub fn reload(&mut self, register: Register) {
        if self.types.homes[register as usize] == Home::Processor {
            let parts = self.load_value(self.memory, register as i32 * VALUE_BYTES);
            self.set(register, Operand::Any(parts));
        }
    }

    fn as_float(&mut self, operand: Operand) -> ir::Value {
        match operand {
            Operand::Whole(whole) => self.builder.ins().fcvt_from_sint(F64, whole),
            Operand::Number(number) => number,
            Operand::Any(parts) => self.builder.ins().bitcast(F64, cast(), parts.payload),
        }
    }

    /// The number in a register. With anything else there, the code goes to `otherwise`.
    pub fn number(&mut self, register: Register, otherwise: Block) -> ir::Value {
        let operand = self.get(register);
        if let Operand::Any(parts) = operand {
            self.guard_equal(parts.tag, tag::NUM, otherwise);
        }
        self.as_float(operand)
    }

    /// The number, without its fraction, if that fits in 64 bits. With `is_exact`, only if it has no fraction.
    pub fn integer(&mut self, register: Register, is_exact: bool, otherwise: Block) -> ir::Value {
        if self.types.of(register) == Type::Whole
            && let Operand::Whole(whole) = self.get(register)
        {
            return whole;
        }
        let number = self.number(register, otherwise);
        let (size, limit) = (self.builder.ins().fabs(number), self.builder.ins().f64const((1u64 << 62) as f64));
        let fits = self.builder.ins().fcmp(FloatCC::LessThan, size, limit);
        self.guard(fits, otherwise);
        let whole = self.builder.ins().fcvt_to_sint_sat(I64, number);
        if is_exact {
            let back = self.builder.ins().fcvt_from_sint(F64, whole);
            let is_whole = self.builder.ins().fcmp(FloatCC::Equal, back, number);
            self.guard(is_whole, otherwise);
        }
        whole
    }

    /// The parts of a value with that tag.
    pub fn tagged(&mut self, register: Register, tag: i64, otherwise: Block) -> Parts {
        let operand = self.get(register);
        let parts = self.parts(operand);
        self.guard_equal(parts.tag, tag, otherwise);
        parts
    }
}

pub fn cast() -> MemFlagsData {
    MemFlagsData::new().with_endianness(ir::Endianness::Little)
}

#[cfg(test)]
mod tests {
    use pairdd_value::{Arena, Span};

    use super::*;
    use crate::{context::Context, heap::Heap};

    fn read<T: Copy, U>(from: &U, offset: i32) -> T {
        // SAFETY: each call below reads an initialised field within `from`.
        unsafe { std::ptr::from_ref(from).byte_add(offset as usize).cast::<T>().read_unaligned() }
    }

    #[test]
    fn values_are_laid_out_as_machine_code_reads_them() {
        let arena = Arena::new();
        let cx = Context::unbounded(&arena);
        let heap = Heap::new(&cx, &[], &[]);
        let object = heap.empty(7).unwrap();
        let (text, opaque) = (Value::str("tea"), Value::Opaque(Span::new(b"")));
        let values = [Value::Undefined, Value::Null, Value::Bool(true), Value::Num(1.5), text, Value::Array(object)];
        let others = [Value::Object(object), Value::Regex(0), opaque, Value::Hole];
        let tags = values.iter().chain(&others).map(|value| read::<u32, _>(value, 0));
        let expected = [tag::NULL - 1, tag::NULL, tag::BOOL, tag::NUM, tag::STR, tag::ARRAY, tag::OBJECT];
        assert!(tags.map(i64::from).eq(expected.into_iter().chain([tag::REGEX, tag::OPAQUE, tag::HOLE])));
        assert_eq!((read::<u8, _>(&values[2], 4), read::<f64, _>(&values[3], 8)), (1, 1.5));
        assert_eq!((read::<u32, _>(&text, 4), read::<*const u8, _>(&text, 8)), (3, text.text().unwrap().as_ptr()));
        assert_eq!((read::<u32, _>(object, CAPACITY), read::<u32, _>(object, LEN)), (7, 0));
        assert_eq!(read::<*const u8, _>(object, CELLS), object.cells().as_ptr().cast());
        assert_eq!((read::<u8, _>(object, OWNER), read::<u8, _>(object, KIND)), (0, 0));
    }
}
