//! The interpreter: a function's registers, and what each instruction does to them.

use std::{
    cell::Cell,
    ffi::c_void,
    panic::{AssertUnwindSafe, catch_unwind},
};

use pairdd_value::Val;

use super::{
    code::Code,
    jit::{CHECK, FELL_BACK, MachineCode, Shared},
    op::{Arithmetic, Comparison, Op, Test},
};
use crate::{
    builtins::Builtin,
    context::{Addition, Context},
    heap::{
        Heap, Kind, Object, Value, collections, objects,
        operators::{strict, to_number, truthy},
        sort::sort_by,
        table::{Key, same_text},
    },
    limits::MAX_ITEMS,
    spec::{NumericKey, Register},
};

/// How many rounds of loops pass between two looks at the memory in use and at cancellation.
const ROUNDS_PER_CHECK: u32 = 4096;
/// How many instructions are interpreted between two reports to the code, which all threads share. A frame lasts for
/// one batch, so this must be less than a batch takes.
const STEPS_PER_REPORT: u64 = 500;
/// The position of an iterator that is done. It stays so, whatever is added to its source.
const DONE: f64 = u32::MAX as f64;

pub struct Frame<'a, 'c> {
    pub heap: Heap<'a, 'c>,
    code: &'a Code,
    machine_code: Option<&'a MachineCode>,
    /// The instructions interpreted since the last report.
    steps: u64,
    /// Whether a record may be stopped, to start again in machine code; and whether one has been.
    pub may_restart: bool,
    pub must_restart: bool,
    registers: &'a [Cell<Value<'a>>],
    /// For each instruction that reads a field, the cell where it last found the name.
    hints: &'a [Cell<u32>],
    shared: &'a Shared<'a>,
    /// The row of the batch's input that is being run.
    pub origin: u32,
    pub emitted: Vec<Val<'a>>,
    /// With a mark, results must share no object. It differs from record to record.
    pub mark: Option<u32>,
    args: Vec<Value<'a>>,
}

impl<'a, 'c> Frame<'a, 'c> {
    pub fn new(cx: &'c Context<'a>, code: &'a Code) -> Self {
        Self {
            heap: Heap::new(cx, &code.regexes, &code.encodings),
            code,
            machine_code: code.warm_up(0, step_for_machine_code),
            steps: 0,
            may_restart: false,
            must_restart: false,
            registers: Cell::from_mut(cx.arena.alloc_slice_copy(code.registers())).as_slice_of_cells(),
            hints: Cell::from_mut(cx.arena.alloc_slice_fill_copy(code.ops.len(), 0)).as_slice_of_cells(),
            shared: cx.arena.alloc(Shared {
                rounds_left: Cell::new(ROUNDS_PER_CHECK),
                ascii: [(); 2].map(|()| Cell::new(Value::str(""))),
            }),
            origin: 0,
            emitted: Vec::new(),
            mark: None,
            args: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn get(&self, register: Register) -> Value<'a> {
        self.registers[register as usize].get()
    }

    #[inline(always)]
    pub fn set(&self, register: Register, value: Value<'a>) {
        self.registers[register as usize].set(value);
    }

    #[inline(always)]
    pub fn export(&mut self, value: Value<'a>) -> Option<Val<'a>> {
        match self.mark {
            Some(mark) => self.heap.export_once(value, mark),
            None => self.heap.export(value),
        }
    }

    /// What the instructions from `start` on return, or `None` if the record falls back.
    #[inline]
    pub fn run(&mut self, start: usize) -> Option<Value<'a>> {
        let Some(machine_code) = self.machine_code else { return self.interpret(start) };
        let (registers, hints, shared) = (self.registers, self.hints, self.shared);
        // SAFETY: the code was made from `self.code`, by whose sizes these slices were made, and with
        // `step_for_machine_code`, which takes a frame. Callers give only entries and comparators.
        let result = unsafe { machine_code.run(std::ptr::from_mut(self).cast(), start, registers, hints, shared) };
        (result != FELL_BACK).then(|| self.get(result))
    }

    fn interpret(&mut self, start: usize) -> Option<Value<'a>> {
        let (ops, mut at) = (&self.code.ops[..], start);
        loop {
            let op = &ops[at];
            self.steps += 1;
            if let Op::Return { value } = op {
                if self.steps > STEPS_PER_REPORT {
                    self.report();
                }
                return Some(self.get(*value));
            }
            let next = self.step(op, at)?;
            if next <= at {
                self.shared.rounds_left.update(|rounds| rounds - 1);
                if self.shared.rounds_left.get() == 0 {
                    self.report();
                    self.must_restart = self.may_restart && self.machine_code.is_some();
                    self.check().filter(|()| !self.must_restart)?;
                }
            }
            at = next;
        }
    }

    #[cold]
    fn report(&mut self) {
        self.machine_code = self.code.warm_up(std::mem::take(&mut self.steps), step_for_machine_code);
    }

    /// Stops a loop that has used up the batch's memory, or whose job is cancelled.
    #[cold]
    fn check(&mut self) -> Option<()> {
        self.shared.rounds_left.set(ROUNDS_PER_CHECK);
        self.heap.cx.afford(0).filter(|()| !self.heap.cx.is_cancelled())
    }

    /// Lets machine code index a string inline from now on, if it is ASCII.
    #[inline]
    fn note_if_ascii(&self, value: Value<'a>) {
        let Some(text) = value.text() else { return };
        let cx = self.heap.cx;
        if is_short_ascii(text) || cx.noted(text.as_bytes()).map_or_else(|| text.is_ascii(), |known| known.is_ascii) {
            self.shared.ascii[1].set(self.shared.ascii[0].replace(value));
        }
    }

    /// Runs the instruction that stands at `at`, and gives the position of the next.
    #[inline(always)]
    fn step(&mut self, op: &'a Op, at: usize) -> Option<usize> {
        let (to, value) = match *op {
            Op::Move { to, from } => (to, self.get(from)),
            Op::Arithmetic { to, operator, args, builtin } => (to, self.arithmetic(operator, args, builtin)?),
            Op::Field { to, object, name, is_inherited } => (to, self.field(object, name, is_inherited, at)?),
            Op::Member { to, object, key } => match (self.get(object), self.get(key)) {
                (Value::Array(array), Value::Num(index)) => (to, objects::item(array, index)),
                (object, key) => (to, self.heap.member(object, key)?),
            },
            Op::Item { to, array, index } => {
                let (Value::Array(array), Value::Num(index)) = (self.get(array), self.get(index)) else { return None };
                (to, array.cells().get(index as usize)?.get().present()?)
            }
            Op::Push { to, array, value } => {
                let array = self.get(array).array()?;
                self.heap.push(array, self.get(value))?;
                (to, Value::count(array.cells().len()))
            }
            Op::Concat { to, ref parts } => {
                (to, self.with_values(parts, |heap, parts| heap.join(parts).map(Value::str))?)
            }
            Op::Call { to, builtin, ref args } => (to, self.with_values(args, |heap, args| builtin.call(heap, args))?),
            Op::ParseJson { to, text, ref parse } => {
                (to, self.heap.adopt(parse.one(self.heap.cx, self.get(text).text()?)?)?)
            }
            Op::Array { to, ref items } if items.is_empty() => (to, Value::Array(self.heap.empty(4)?)),
            Op::Array { to, ref items } => (to, Value::Array(self.gather(items)?)),
            Op::Object { to, ref cells } => (to, Value::Object(self.gather(cells)?)),
            Op::Jump { target } => return Some(target),
            Op::Branch { ref test, when, target } => {
                return Some(if self.test(test)? == when { target } else { at + 1 });
            }
            Op::Next { to, source, position, walk, target } => {
                let Value::Num(from) = self.get(position) else { return None };
                let Some((item, after)) = collections::next(&self.heap, self.get(source), walk, from as usize)? else {
                    self.set(position, Value::Num(DONE));
                    return Some(target);
                };
                self.set(position, Value::count(after));
                (to, item)
            }
            Op::Sort { array, pair, ref key, target } => {
                return self.sort(self.get(array).array()?, pair, key.as_deref(), at + 1).map(|()| target);
            }
            Op::Store { object, key, value, defines } => {
                return self
                    .heap
                    .set_member(self.get(object), self.get(key), self.get(value), defines)
                    .map(|()| at + 1);
            }
            Op::SetField { object, name, value, defines } => {
                let (object, name, value) = (self.get(object), self.get(name), self.get(value));
                let found =
                    if let Value::Object(fields) = object { self.find_named(fields, name.text()?, at) } else { None };
                match found {
                    Some(cell) => self.heap.write(object.object()?, cell, value)?,
                    None => self.heap.set_member(object, name, value, defines)?,
                }
                return Some(at + 1);
            }
            Op::Emit { value } => {
                let record = self.export(self.get(value)).filter(|_| self.emitted.len() < MAX_ITEMS)?;
                self.emitted.push(record);
                return Some(at + 1);
            }
            Op::Accumulate { accumulator, value, whole } => {
                let Value::Num(value) = self.get(value) else { return None };
                let addition = Addition { row: self.origin, accumulator, value };
                let mut additions = self.heap.cx.additions.borrow_mut();
                let is_allowed = (!whole || value.fract() == 0.0) && additions.len() < MAX_ITEMS;
                return is_allowed.then(|| additions.push(addition)).map(|()| at + 1);
            }
            Op::Return { .. } | Op::FallBack => return None,
        };
        self.set(to, value);
        Some(at + 1)
    }

    #[inline(always)]
    fn gather(&self, registers: &[Register]) -> Option<&'a Object<'a>> {
        Some(self.heap.object(self.heap.filled(registers.iter().map(|&register| self.get(register)))?))
    }

    #[inline(always)]
    fn with_values(
        &mut self,
        args: &[Register],
        compute: impl FnOnce(&mut Heap<'a, 'c>, &[Value<'a>]) -> Option<Value<'a>>,
    ) -> Option<Value<'a>> {
        let registers = self.registers;
        self.args.clear();
        self.args.extend(args.iter().map(|&register| registers[register as usize].get()));
        compute(&mut self.heap, &self.args)
    }

    #[inline(always)]
    fn arithmetic(&mut self, operator: Arithmetic, [a, b]: [Register; 2], builtin: &Builtin) -> Option<Value<'a>> {
        match (self.get(a), self.get(b), operator) {
            (Value::Num(a), Value::Num(b), _) => Some(Value::Num(match operator {
                Arithmetic::Add => a + b,
                Arithmetic::Subtract => a - b,
                Arithmetic::Multiply => a * b,
                Arithmetic::Divide => a / b,
            })),
            (a @ Value::Str(_), b, Arithmetic::Add) => self.heap.join(&[a, b]).map(Value::str),
            (a, b, _) => builtin.call(&mut self.heap, &[a, b]),
        }
    }

    #[inline(always)]
    fn test(&mut self, test: &Test) -> Option<bool> {
        match *test {
            Test::Truthy(value) => truthy(self.get(value)),
            Test::Nullish(value) => Some(matches!(self.get(value), Value::Undefined | Value::Null)),
            Test::Compare(comparison, [a, b], builtin) => match (self.get(a), self.get(b), comparison) {
                (a, b, Comparison::Same) => strict(a, b),
                (Value::Num(a), Value::Num(b), Comparison::Less) => Some(a < b),
                (Value::Num(a), Value::Num(b), Comparison::AtMost) => Some(a <= b),
                (Value::Num(a), Value::Num(b), Comparison::Greater) => Some(a > b),
                (Value::Num(a), Value::Num(b), Comparison::AtLeast) => Some(a >= b),
                (a, b, _) => truthy(builtin.call(&mut self.heap, &[a, b])?),
            },
        }
    }

    #[inline(always)]
    fn field(&mut self, object: Register, name: Register, is_inherited: bool, at: usize) -> Option<Value<'a>> {
        let (fields, name) = match (self.get(object), self.get(name)) {
            (Value::Object(fields), Value::Str(name)) => (fields, name.get()),
            (Value::Array(array), Value::Str(name)) if name.get() == "length" => {
                return Some(Value::count(array.cells().len()));
            }
            (Value::Str(text), Value::Str(name)) if name.get() == "length" && is_short_ascii(text.get()) => {
                return Some(Value::count(text.get().len()));
            }
            (object, name) => return self.heap.member(object, name),
        };
        let is_absent = || fields.kind == Kind::Bare || (fields.kind == Kind::Plain && !is_inherited);
        self.find_named(fields, name, at)
            .map(|cell| fields.cells()[cell].get())
            .or_else(|| is_absent().then_some(Value::Undefined))
    }

    /// Records mostly have their fields in one order, so the place where the name was last is tried first.
    #[inline(always)]
    fn find_named(&self, fields: &'a Object<'a>, name: &'a str, at: usize) -> Option<usize> {
        let hint = self.hints[at].get() as usize;
        if fields.cells().get(hint).and_then(|key| key.get().text()).is_some_and(|key| same_text(key, name)) {
            return Some(hint + 1);
        }
        self.heap.find_field(fields, Key::new(Value::str(name))?).inspect(|cell| self.hints[at].set(*cell as u32 - 1))
    }

    #[inline(never)]
    fn sort(
        &mut self,
        array: &'a Object<'a>,
        [a, b]: [Register; 2],
        key: Option<&NumericKey>,
        comparator: usize,
    ) -> Option<()> {
        // V8 puts these last, without asking the comparator.
        if array.values().any(|item| matches!(item, Value::Undefined | Value::Hole)) {
            return None;
        }
        if let Some(keyed) = key.and_then(|key| self.sorted_by_number(array, key)) {
            return self.heap.replace_cells(array, self.heap.filled(keyed.iter().map(|&(_, item)| item))?);
        }
        let mut items = Vec::from_iter(array.values());
        sort_by(&mut items, |first, second| {
            self.set(a, first);
            self.set(b, second);
            Some(to_number(self.run(comparator)?)? < 0.0)
        })?;
        // A comparator that changes the array's length is for V8 to deal with.
        let cells = self.heap.filled(items.into_iter()).filter(|cells| cells.len() == array.cells().len())?;
        self.heap.replace_cells(array, cells)
    }

    /// The order of `(a, b) => a.x - b.x`, if every key is a number.
    fn sorted_by_number(&mut self, array: &'a Object<'a>, key: &NumericKey) -> Option<Vec<(f64, Value<'a>)>> {
        let mut keyed = Vec::with_capacity(array.cells().len());
        for item in array.values() {
            let part = key.path.iter().try_fold(item, |part, &name| self.heap.member(part, self.get(name)))?;
            let number = to_number(part).filter(|number| !number.is_nan())?;
            keyed.push((if key.descending { 0.0 - number } else { number + 0.0 }, item));
        }
        keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(keyed)
    }
}

/// Short enough that looking is quicker than remembering.
#[inline(always)]
fn is_short_ascii(text: &str) -> bool {
    text.len() <= 32 && text.is_ascii()
}

/// # Safety
/// `frame` is the [`Frame`] that called the machine code, and that does nothing until the code returns.
unsafe extern "C" fn step_for_machine_code(frame: *mut c_void, at: u32) -> u32 {
    // SAFETY: as the caller promises.
    let frame = unsafe { &mut *frame.cast::<Frame<'_, '_>>() };
    let step = || {
        if at == CHECK {
            return frame.check().map(|()| 0);
        }
        let op = &frame.code.ops[at as usize];
        let next = frame.step(op, at as usize)?;
        match *op {
            Op::Field { object, .. } | Op::Member { object, .. } => frame.note_if_ascii(frame.get(object)),
            Op::Call { builtin, ref args, .. } if builtin.indexes_text && builtin.name == "charCodeAt" => {
                frame.note_if_ascii(frame.get(args[0]));
            }
            _ => {}
        }
        Some(next as u32)
    };
    // A panic cannot unwind through machine code.
    catch_unwind(AssertUnwindSafe(step)).ok().flatten().unwrap_or(FELL_BACK)
}
