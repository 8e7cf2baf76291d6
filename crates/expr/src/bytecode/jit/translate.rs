//! One Cranelift function for all of a function's entries. Each instruction has a block, an inline case if it has a
//! common one, and a call to the interpreter for the rest.

use std::mem::offset_of;

use cranelift_codegen::{
    ir::{
        self, AbiParam, Block, Function, InstBuilder, SigRef, Signature, UserFuncName,
        condcodes::{FloatCC, IntCC},
        types::{F64, I8, I16, I32, I64},
    },
    isa::TargetIsa,
};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::{
    CHECK, FELL_BACK, Shared, Source,
    registers::{CAPACITY, CELLS, KIND, LEN, OWNER, Operand, Parts, Registers, VALUE_BYTES, flags, tag},
    types::{Type, gives_whole},
};
use crate::{
    bytecode::op::{Arithmetic, Comparison, Op, Test},
    heap::Value,
    spec::{Register, Walk},
};

pub fn function<'s>(source: &'s Source<'s>, isa: &dyn TargetIsa) -> Function {
    let signature = |parameters: &[ir::Type]| Signature {
        params: parameters.iter().map(|&parameter| AbiParam::new(parameter)).collect(),
        returns: vec![AbiParam::new(I32)],
        call_conv: isa.default_call_conv(),
    };
    let mut function = Function::with_name_signature(UserFuncName::default(), signature(&[I64, I32, I64, I64, I64]));
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let first = builder.create_block();
    builder.append_block_params_for_function_params(first);
    builder.switch_to_block(first);
    let &[frame, start, registers, hints, shared] = builder.block_params(first) else { unreachable!("it has five") };
    let (step, fell_back) = (builder.import_signature(signature(&[I64, I32])), builder.create_block());
    let blocks = source.ops.iter().map(|_| builder.create_block()).chain([fell_back]).collect();
    let mut translator =
        Translator { to: Registers::new(builder, source, registers), frame, hints, shared, step, blocks, fell_back };
    translator.all(start);
    translator.to.builder.seal_all_blocks();
    translator.to.builder.finalize(isa.frontend_config());
    function
}

struct Translator<'f, 's> {
    to: Registers<'f, 's>,
    frame: ir::Value,
    hints: ir::Value,
    shared: ir::Value,
    step: SigRef,
    blocks: Vec<Block>,
    fell_back: Block,
}

impl<'f> Translator<'f, '_> {
    fn ins(&mut self) -> impl InstBuilder<'_> + use<'_, 'f> {
        self.to.builder.ins()
    }

    fn give(&mut self, result: u32) {
        let result = self.ins().iconst(I32, i64::from(result));
        self.ins().return_(&[result]);
    }

    fn all(&mut self, start: ir::Value) {
        let Source { ops, entries, .. } = *self.to.source;
        let comparators = ops.iter().enumerate().filter(|(_, op)| matches!(op, Op::Sort { .. })).map(|(at, _)| at + 1);
        for entry in comparators.chain(entries.iter().copied()) {
            let is_other = self.to.compare(IntCC::NotEqual, start, entry as i64);
            self.to.guard(is_other, self.blocks[entry]);
        }
        let fell_back = self.fell_back;
        self.ins().jump(fell_back, &[]);
        for (at, op) in ops.iter().enumerate() {
            self.to.builder.switch_to_block(self.blocks[at]);
            self.instruction(op, at);
        }
        self.to.builder.switch_to_block(fell_back);
        self.to.builder.set_cold_block(fell_back);
        self.give(FELL_BACK);
    }

    fn instruction(&mut self, op: &Op, at: usize) {
        let (slow, next) = (self.to.builder.create_block(), self.blocks[at + 1]);
        match *op {
            Op::Jump { target } => return self.jump(target, at),
            Op::FallBack => return self.jump(self.blocks.len() - 1, at),
            Op::Return { value } => {
                self.to.spill(value);
                return self.give(value);
            }
            Op::Branch { ref test, when, target } => {
                let truth = self.test(test, slow);
                let [yes, no] = if when { [self.blocks[target], next] } else { [next, self.blocks[target]] };
                self.ins().brif(truth, yes, &[], no, &[]);
            }
            _ if self.inline(op, at, slow).is_some() => _ = self.ins().jump(next, &[]),
            _ => return self.interpret(op, at),
        }
        self.to.builder.switch_to_block(slow);
        self.to.builder.set_cold_block(slow);
        self.interpret(op, at);
    }

    /// Every loop ends in a jump back, which counts its rounds.
    fn jump(&mut self, target: usize, at: usize) {
        let (block, shared) = (self.blocks[target], self.shared);
        if target <= at {
            let rounds = self.ins().load(I32, flags(), shared, offset_of!(Shared, rounds_left) as i32);
            let rounds = self.ins().iadd_imm_s(rounds, -1);
            self.ins().store(flags(), rounds, shared, offset_of!(Shared, rounds_left) as i32);
            let check = self.to.builder.create_block();
            self.ins().brif(rounds, block, &[], check, &[]);
            self.to.builder.switch_to_block(check);
            self.to.builder.set_cold_block(check);
            self.call_step(CHECK);
        }
        self.ins().jump(block, &[]);
    }

    fn call_step(&mut self, at: u32) -> ir::Value {
        let (step, frame, address) = (self.step, self.frame, self.to.source.step as usize);
        let (address, at) = (self.ins().iconst(I64, address as i64), self.ins().iconst(I32, i64::from(at)));
        let call = self.ins().call_indirect(step, address, &[frame, at]);
        let next = self.to.builder.inst_results(call)[0];
        let goes_on = self.to.compare(IntCC::NotEqual, next, i64::from(FELL_BACK as i32));
        self.to.guard(goes_on, self.fell_back);
        next
    }

    fn interpret(&mut self, op: &Op, at: usize) {
        op.operands().into_iter().for_each(|register| self.to.spill(register));
        let next = self.call_step(at as u32);
        if let Op::Next { position, .. } = *op {
            self.to.reload(position);
        }
        if let Op::Branch { target, .. } | Op::Next { target, .. } | Op::Sort { target, .. } = *op {
            let goes_on = self.to.compare(IntCC::NotEqual, next, target as i64);
            self.to.guard(goes_on, self.blocks[target]);
        }
        op.result().into_iter().for_each(|register| self.to.reload(register));
        // What follows a sort is its comparator, which only the interpreter starts.
        let block = if let Op::Sort { .. } = op { self.fell_back } else { self.blocks[at + 1] };
        self.ins().jump(block, &[]);
    }

    /// Nothing if the instruction has no inline case, and then nothing has been written.
    fn inline(&mut self, op: &Op, at: usize, slow: Block) -> Option<()> {
        let writes = !self.to.source.logs_writes;
        let result = match *op {
            Op::Move { from, .. } => self.to.get(from),
            Op::Arithmetic { operator, args, .. } => self.arithmetic(operator, args, slow),
            Op::Call { builtin, ref args, .. } => self.builtin(builtin.name, args, slow)?,
            Op::Field { object, name, .. } => match self.to.preset(name)?.text()? {
                "length" => self.length(object, slow),
                name => {
                    let (_, cell) = self.field(object, name, at, slow);
                    Operand::Any(self.to.load_value(cell, VALUE_BYTES))
                }
            },
            Op::Member { to, object, key } => self.member(to, object, key, at, slow),
            Op::Item { array, index, .. } => self.item(array, index, slow),
            Op::Next { source, position, walk: Walk::Items | Walk::Values, target, .. } => {
                let array = self.to.tagged(source, tag::ARRAY, slow).payload;
                let (index, done) = (self.to.integer(position, false, slow), self.to.builder.create_block());
                let cell = self.cell(array, index, done);
                let item = self.present(cell, slow);
                let (after, here) = (self.ins().iadd_imm_s(index, 1), self.to.builder.create_block());
                self.ins().jump(here, &[]);
                self.to.builder.switch_to_block(done);
                let (never, end) = (self.ins().iconst(I64, i64::from(u32::MAX)), self.blocks[target]);
                self.to.set(position, Operand::Whole(never));
                self.ins().jump(end, &[]);
                self.to.builder.switch_to_block(here);
                self.to.set(position, Operand::Whole(after));
                item
            }
            Op::SetField { object, name, value, .. } if writes => {
                let (object, cell) = self.field(object, self.to.preset(name)?.text()?, at, slow);
                return self.write(object, cell, VALUE_BYTES, value, slow);
            }
            Op::Store { object, key, value, .. } if writes => {
                let (array, index) =
                    (self.to.tagged(object, tag::ARRAY, slow).payload, self.to.integer(key, true, slow));
                let cell = self.cell(array, index, slow);
                return self.write(array, cell, 0, value, slow);
            }
            Op::Push { array, value, .. } if writes => {
                let array = self.to.tagged(array, tag::ARRAY, slow).payload;
                let len = self.ins().uload32(flags(), array, LEN);
                let cell = self.cell_below(CAPACITY, array, len, slow);
                self.write(array, cell, 0, value, slow);
                let len = self.ins().iadd_imm_s(len, 1);
                self.ins().istore32(flags(), len, array, LEN);
                Operand::Whole(len)
            }
            _ => return None,
        };
        self.to.set(op.result()?, result);
        Some(())
    }

    fn arithmetic(&mut self, operator: Arithmetic, args: [Register; 2], slow: Block) -> Operand {
        if self.to.types.is_count(operator, args, self.to.source) {
            let [a, b] = args.map(|arg| self.to.integer(arg, false, slow));
            return Operand::Whole(if operator == Arithmetic::Add {
                self.ins().iadd(a, b)
            } else {
                self.ins().isub(a, b)
            });
        }
        let [a, b] = args.map(|arg| self.to.number(arg, slow));
        Operand::Number(match operator {
            Arithmetic::Add => self.ins().fadd(a, b),
            Arithmetic::Subtract => self.ins().fsub(a, b),
            Arithmetic::Multiply => self.ins().fmul(a, b),
            Arithmetic::Divide => self.ins().fdiv(a, b),
        })
    }

    fn builtin(&mut self, name: &str, args: &[Register], slow: Block) -> Option<Operand> {
        if let (Some((comparison, holds)), &[a, b]) = (Comparison::of(name), args) {
            let truth = self.comparison(comparison, [a, b], slow);
            let truth = self.ins().bxor_imm_u(truth, i64::from(!holds));
            return Some(self.to.boolean(truth));
        }
        Some(match (name, args) {
            ("lengthOf", &[array]) => {
                let array = self.to.tagged(array, tag::ARRAY, slow).payload;
                Operand::Whole(self.ins().uload32(flags(), array, LEN))
            }
            ("asArray", &[array]) => Operand::Any(self.to.tagged(array, tag::ARRAY, slow)),
            ("!" | "Boolean", &[value]) => {
                let truth = self.test(&Test::Truthy(value), slow);
                let truth = self.ins().bxor_imm_u(truth, i64::from(name == "!"));
                self.to.boolean(truth)
            }
            ("charCodeAt", &[text, index]) => {
                let address = self.ascii_unit(text, index, slow);
                Operand::Whole(self.ins().uload8(I64, flags(), address, 0))
            }
            ("Number", &[number]) if self.to.types.of(number) <= Type::Number => self.to.get(number),
            ("%", &[a, b]) => self.remainder(a, b, slow),
            ("**" | "Math.pow", &[base, exponent]) if matches!(self.to.preset(exponent), Some(Value::Num(2.0))) => {
                self.arithmetic(Arithmetic::Multiply, [base, base], slow)
            }
            (_, &[a] | &[a, _]) if gives_whole(name) && (name == "~") == (args.len() == 1) => {
                self.bits(name, a, args[args.len() - 1], slow)
            }
            ("Number" | "negate" | "Math.abs" | "Math.sqrt" | "Math.floor" | "Math.ceil" | "Math.trunc", &[a]) => {
                let a = self.to.number(a, slow);
                Operand::Number(match name {
                    "negate" => self.ins().fneg(a),
                    "Math.abs" => self.ins().fabs(a),
                    "Math.sqrt" => self.ins().sqrt(a),
                    "Math.floor" => self.ins().floor(a),
                    "Math.ceil" => self.ins().ceil(a),
                    "Math.trunc" => self.ins().trunc(a),
                    _ => a,
                })
            }
            // Cranelift's have JavaScript's rules for NaN and the zeros.
            ("Math.min" | "Math.max", &[first, ref others @ ..]) => {
                let first = self.to.number(first, slow);
                Operand::Number(others.iter().fold(first, |best, &other| {
                    let other = self.to.number(other, slow);
                    if name == "Math.min" { self.ins().fmin(best, other) } else { self.ins().fmax(best, other) }
                }))
            }
            _ => return None,
        })
    }

    fn bits(&mut self, name: &str, a: Register, b: Register, slow: Block) -> Operand {
        let [a, b] = [a, b].map(|arg| {
            let whole = self.to.integer(arg, false, slow);
            self.ins().ireduce(I32, whole)
        });
        let bits = match name {
            "&" => self.ins().band(a, b),
            "|" => self.ins().bor(a, b),
            "^" => self.ins().bxor(a, b),
            "<<" => self.ins().ishl(a, b),
            ">>" => self.ins().sshr(a, b),
            ">>>" => self.ins().ushr(a, b),
            "~" => self.ins().bnot(a),
            _ => self.ins().imul(a, b),
        };
        Operand::Whole(if name == ">>>" { self.ins().uextend(I64, bits) } else { self.ins().sextend(I64, bits) })
    }

    /// Of whole numbers, by a positive one. The result has the sign of the dividend, even if it is zero.
    fn remainder(&mut self, a: Register, b: Register, slow: Block) -> Operand {
        let [dividend, divisor] = [a, b].map(|arg| self.to.integer(arg, true, slow));
        let is_positive = self.to.compare(IntCC::SignedGreaterThan, divisor, 0);
        self.to.guard(is_positive, slow);
        let rest = self.ins().srem(dividend, divisor);
        let (rest, sign) = (self.ins().fcvt_from_sint(F64, rest), self.to.number(a, slow));
        Operand::Number(self.ins().fcopysign(rest, sign))
    }

    fn test(&mut self, test: &Test, slow: Block) -> ir::Value {
        let value = match *test {
            Test::Compare(comparison, args, _) => return self.comparison(comparison, args, slow),
            Test::Truthy(value) | Test::Nullish(value) => self.to.get(value),
        };
        let Parts { tag, small, payload } = self.to.parts(value);
        if let Test::Nullish(_) = test {
            return self.to.compare(IntCC::UnsignedLessThanOrEqual, tag, tag::NULL);
        }
        let is_known = self.to.compare(IntCC::NotEqual, tag, tag::OPAQUE);
        self.to.guard(is_known, slow);
        // A number is truthy if, without its sign, it is above zero and no NaN.
        let size = self.ins().ishl_imm_u(payload, 1);
        let size = self.ins().iadd_imm_s(size, -1);
        let is_nonzero = self.to.compare(IntCC::UnsignedLessThan, size, (f64::INFINITY.to_bits() << 1) as i64);
        let (low_byte, is_nonempty) = (self.ins().ireduce(I8, small), self.to.compare(IntCC::NotEqual, small, 0));
        let is_object = self.to.compare(IntCC::UnsignedGreaterThan, tag, tag::STR);
        [(tag::BOOL, low_byte), (tag::NUM, is_nonzero), (tag::STR, is_nonempty)].into_iter().fold(
            is_object,
            |other, (own, truth)| {
                let is_own = self.to.compare(IntCC::Equal, tag, own);
                self.ins().select(is_own, truth, other)
            },
        )
    }

    fn comparison(&mut self, comparison: Comparison, [a, b]: [Register; 2], slow: Block) -> ir::Value {
        let (of_wholes, of_floats) = match comparison {
            Comparison::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Comparison::AtMost => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Comparison::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
            Comparison::AtLeast => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
            Comparison::Same => (IntCC::Equal, FloatCC::Equal),
        };
        if self.to.types.of(a).max(self.to.types.of(b)) == Type::Whole {
            let [a, b] = [a, b].map(|arg| self.to.integer(arg, false, slow));
            return self.ins().icmp(of_wholes, a, b);
        }
        if comparison == Comparison::Same && self.to.types.of(a).min(self.to.types.of(b)) == Type::Any {
            return self.same(a, b, slow);
        }
        let [a, b] = [a, b].map(|arg| self.to.number(arg, slow));
        self.ins().fcmp(of_floats, a, b)
    }

    /// `===`, for two values of different types, for `null` or `undefined`, for two numbers and for short strings.
    fn same(&mut self, a: Register, b: Register, slow: Block) -> ir::Value {
        let literal = self.to.preset(b);
        let [a, b] = [a, b].map(|arg| {
            let operand = self.to.get(arg);
            self.to.parts(operand)
        });
        let is_same_type = self.ins().icmp(IntCC::Equal, a.tag, b.tag);
        if let Some(Value::Undefined | Value::Null) = literal {
            return is_same_type;
        }
        let [decided, differs, numbers] = [(); 3].map(|()| self.to.builder.create_block());
        let truth = self.to.builder.append_block_param(decided, I8);
        // An opaque value may be an object of any type.
        for parts in [a, b] {
            let is_plain = self.to.compare(IntCC::UnsignedLessThan, parts.tag, tag::REGEX);
            self.to.guard(is_plain, slow);
        }
        self.to.guard(is_same_type, differs);
        self.to.guard_equal(a.tag, tag::STR, numbers);
        let is_as_long = self.ins().icmp(IntCC::Equal, a.small, b.small);
        self.to.guard(is_as_long, differs);
        let is_same = match literal.and_then(Value::text).filter(|text| text.len() <= 32) {
            Some(text) => self.spells(a.payload, text),
            None => {
                self.to.guard_equal(a.small, 1, slow);
                let [a, b] = [a, b].map(|parts| self.ins().load(I8, flags(), parts.payload, 0));
                self.ins().icmp(IntCC::Equal, a, b)
            }
        };
        self.ins().jump(decided, &[is_same.into()]);
        self.to.builder.switch_to_block(numbers);
        self.to.guard_equal(a.tag, tag::NUM, slow);
        let [a, b] = [a, b].map(|parts| self.ins().bitcast(F64, super::registers::cast(), parts.payload));
        let is_same = self.ins().fcmp(FloatCC::Equal, a, b);
        self.ins().jump(decided, &[is_same.into()]);
        self.to.builder.switch_to_block(differs);
        let no = self.ins().iconst(I8, 0);
        self.ins().jump(decided, &[no.into()]);
        self.to.builder.switch_to_block(decided);
        truth
    }

    /// Whether the bytes at `address`, which are as many as those of `text`, are the same. The last load may overlap.
    fn spells(&mut self, address: ir::Value, text: &str) -> ir::Value {
        let (bytes, mut is_same) = (text.as_bytes(), self.ins().iconst(I8, 1));
        let Some(word) = [I64, I32, I16, I8].into_iter().find(|word| word.bytes() as usize <= bytes.len()) else {
            return is_same;
        };
        let width = word.bytes() as usize;
        for offset in (0..bytes.len()).step_by(width).map(|offset| offset.min(bytes.len() - width)) {
            let expected =
                bytes[offset..offset + width].iter().rev().fold(0, |number, &byte| number << 8 | i64::from(byte));
            let (actual, expected) =
                (self.ins().load(word, flags(), address, offset as i32), self.ins().iconst(word, expected));
            let agrees = self.ins().icmp(IntCC::Equal, actual, expected);
            is_same = self.ins().band(is_same, agrees);
        }
        is_same
    }

    /// The object, and the cell of the key `name` if it is where the instruction last found it.
    fn field(&mut self, object: Register, name: &str, at: usize, slow: Block) -> (ir::Value, ir::Value) {
        let (object, hints) = (self.to.tagged(object, tag::OBJECT, slow).payload, self.hints);
        let hint = self.ins().uload32(flags(), hints, 4 * at as i32);
        let cell = self.cell(object, hint, slow);
        let key = self.to.load_value(cell, 0);
        self.to.guard_equal(key.tag, tag::STR, slow);
        self.to.guard_equal(key.small, name.len() as i64, slow);
        let is_name = self.spells(key.payload, name);
        self.to.guard(is_name, slow);
        (object, cell)
    }

    /// Runs `on_text` if the register holds a string, and goes on to the next instruction. Otherwise the code goes on here.
    fn unless_text(&mut self, register: Register, [to, at]: [usize; 2], on_text: impl FnOnce(&mut Self) -> Operand) {
        let (other, next) = (self.to.builder.create_block(), self.blocks[at + 1]);
        self.to.tagged(register, tag::STR, other);
        let result = on_text(self);
        self.to.set(to as Register, result);
        self.ins().jump(next, &[]);
        self.to.builder.switch_to_block(other);
    }

    fn length(&mut self, object: Register, slow: Block) -> Operand {
        let [text, done] = [(); 2].map(|()| self.to.builder.create_block());
        let len = self.to.builder.append_block_param(done, I32);
        let array = self.to.tagged(object, tag::ARRAY, text).payload;
        let count = self.ins().load(I32, flags(), array, LEN);
        self.ins().jump(done, &[count.into()]);
        self.to.builder.switch_to_block(text);
        let count = self.ascii(object, slow).small;
        self.ins().jump(done, &[count.into()]);
        self.to.builder.switch_to_block(done);
        Operand::Whole(self.ins().uextend(I64, len))
    }

    fn member(&mut self, to: Register, object: Register, key: Register, at: usize, slow: Block) -> Operand {
        if self.to.preset(key).is_none() && self.to.preset(object).is_none() {
            self.unless_text(object, [to as usize, at], |this| {
                let payload = this.ascii_unit(object, key, slow);
                Operand::Any(Parts { tag: this.ins().iconst(I32, tag::STR), small: this.ins().iconst(I32, 1), payload })
            });
        }
        self.item(object, key, slow)
    }

    fn item(&mut self, array: Register, index: Register, slow: Block) -> Operand {
        let (array, index) = (self.to.tagged(array, tag::ARRAY, slow).payload, self.to.integer(index, true, slow));
        let cell = self.cell(array, index, slow);
        self.present(cell, slow)
    }

    /// A string, if the interpreter has lately found it to be ASCII.
    fn ascii(&mut self, text: Register, slow: Block) -> Parts {
        let text = self.to.tagged(text, tag::STR, slow);
        let [first, second] = [0, VALUE_BYTES].map(|offset| {
            let known = self.to.load_value(self.shared, offset_of!(Shared, ascii) as i32 + offset);
            let is_there = self.ins().icmp(IntCC::Equal, text.payload, known.payload);
            let is_as_long = self.ins().icmp(IntCC::Equal, text.small, known.small);
            self.ins().band(is_there, is_as_long)
        });
        let is_known = self.ins().bor(first, second);
        self.to.guard(is_known, slow);
        text
    }

    /// The address of one character of such a string.
    fn ascii_unit(&mut self, text: Register, index: Register, slow: Block) -> ir::Value {
        let (text, index) = (self.ascii(text, slow), self.to.integer(index, true, slow));
        let len = self.ins().uextend(I64, text.small);
        let is_within = self.ins().icmp(IntCC::UnsignedLessThan, index, len);
        self.to.guard(is_within, slow);
        self.ins().iadd(text.payload, index)
    }

    /// The address of a cell that is in use.
    fn cell(&mut self, object: ir::Value, index: ir::Value, otherwise: Block) -> ir::Value {
        self.cell_below(LEN, object, index, otherwise)
    }

    fn cell_below(&mut self, bound: i32, object: ir::Value, index: ir::Value, otherwise: Block) -> ir::Value {
        let bound = self.ins().uload32(flags(), object, bound);
        let is_within = self.ins().icmp(IntCC::UnsignedLessThan, index, bound);
        self.to.guard(is_within, otherwise);
        let (cells, offset) = (self.ins().load(I64, flags(), object, CELLS), self.ins().ishl_imm_u(index, 4));
        self.ins().iadd(cells, offset)
    }

    fn present(&mut self, cell: ir::Value, slow: Block) -> Operand {
        let item = self.to.load_value(cell, 0);
        let is_present = self.to.compare(IntCC::NotEqual, item.tag, tag::HOLE);
        self.to.guard(is_present, slow);
        Operand::Any(item)
    }

    /// Writes to a cell of a plain array or object that the function owns.
    fn write(&mut self, object: ir::Value, cell: ir::Value, offset: i32, value: Register, slow: Block) -> Option<()> {
        for field in [OWNER, KIND] {
            let byte = self.ins().load(I8, flags(), object, field);
            self.to.guard_equal(byte, 0, slow);
        }
        let value = self.to.get(value);
        self.to.store_value(value, cell, offset);
        Some(())
    }
}
