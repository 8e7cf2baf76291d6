//! How much of each register is ever read. Projections flow against the instructions, in no order, until none grows.
//!
//! An object may have many names. Each is copied from the register that first held it, or passes through a write or a
//! built-in that reads all of it, so that register's projection covers them all.

use crate::{
    Error, builtins,
    projection::Projection,
    spec::{BytecodeSpec, Instruction, Preset, Register, Walk},
};

pub struct Projections {
    projections: Vec<Projection>,
    has_grown: bool,
}

impl Projections {
    pub fn of(&self, register: Register) -> &Projection {
        &self.projections[register as usize]
    }

    fn add(&mut self, register: Register, projection: &Projection) {
        let grown = self.of(register).clone().and(projection);
        self.has_grown |= grown != *self.of(register);
        self.projections[register as usize] = grown;
    }
}

struct Facts {
    /// The name that each register holds, if it is preset to a string or an index.
    names: Vec<Option<String>>,
    /// Whether a register is set by one array literal and nothing else.
    is_new_array: Vec<bool>,
    /// Whether each instruction is part of a comparator.
    is_comparing: Vec<bool>,
}

impl Facts {
    fn new(spec: &BytecodeSpec, registers: usize) -> Self {
        let (mut names, mut is_comparing) = (vec![None; registers], vec![false; spec.code.len()]);
        for (register, preset) in &spec.presets {
            names[*register as usize] = match preset {
                Preset::String { value } => Some(value.clone()),
                Preset::Number { value } => value.as_index().map(|index| index.to_string()),
                _ => None,
            };
        }
        let mut is_new_array = vec![None; registers];
        for (at, instruction) in spec.code.iter().enumerate() {
            match *instruction {
                Instruction::Array { to, .. } => _ = is_new_array[to as usize].get_or_insert(true),
                Instruction::Sort { target, .. } => is_comparing[at..target].fill(true),
                Instruction::Move { to, .. }
                | Instruction::Call { to, .. }
                | Instruction::Object { to, .. }
                | Instruction::Next { to, .. } => is_new_array[to as usize] = Some(false),
                _ => {}
            }
        }
        // A parameter holds the record before anything is put in it.
        let is_new_array =
            is_new_array.iter().enumerate().map(|(at, &is_new)| at >= 2 && is_new == Some(true)).collect();
        Self { names, is_new_array, is_comparing }
    }
}

/// What a reducer reads of each value. Where values are states, that depends on what is read of the last state.
pub fn reducer_projection(spec: &BytecodeSpec, on_state: Option<&Projection>) -> Result<Projection, Error> {
    let Some(on_state) = on_state else {
        // The code for merging comes last, and takes a state where the rest takes a value.
        let folding = &spec.code[..spec.entries.last().copied().unwrap_or(0)];
        return Ok(analyse(spec, folding, &Projection::WHOLE)?.of(1).allowing_moves());
    };
    let mut projection = on_state.clone();
    loop {
        let projections = analyse(spec, &spec.code, &projection)?;
        let grown =
            projection.clone().and(&projections.of(0).allowing_moves()).and(&projections.of(1).allowing_moves());
        if std::mem::replace(&mut projection, grown) == projection {
            return Ok(projection);
        }
    }
}

/// `code` is the spec's, or a first part of it.
pub fn analyse(spec: &BytecodeSpec, code: &[Instruction], on_output: &Projection) -> Result<Projections, Error> {
    let registers = spec.registers.max(2);
    let (facts, surface) = (Facts::new(spec, registers), Projection::PRIMITIVE);
    let mut projections = Projections { projections: vec![Projection::UNUSED; registers], has_grown: true };
    while std::mem::take(&mut projections.has_grown) {
        for (instruction, &is_comparing) in code.iter().zip(&facts.is_comparing).rev() {
            propagate(instruction, &facts, if is_comparing { &surface } else { on_output }, &mut projections)?;
        }
    }
    Ok(projections)
}

fn propagate(
    instruction: &Instruction,
    facts: &Facts,
    on_output: &Projection,
    projections: &mut Projections,
) -> Result<(), Error> {
    let name_in = |register: Register| facts.names[register as usize].as_deref();
    match *instruction {
        Instruction::Move { to, from } => projections.add(from, &projections.of(to).clone()),
        Instruction::Call { to, ref name, ref args } => match (name.as_str(), &args[..]) {
            ("member", &[object, key]) if let Some(name) = name_in(key) => {
                projections.add(object, &Projection::of_member(name, projections.of(to)));
            }
            ("push", &[array, value]) if facts.is_new_array[array as usize] => {
                projections.add(array, &Projection::of_each(&Projection::UNUSED));
                projections.add(value, &projections.of(array).on_items());
            }
            _ => {
                let (reads, result) = (builtins::find(name)?.reads, projections.of(to).clone());
                args.iter().enumerate().for_each(|(position, &arg)| projections.add(arg, &reads(position, &result)));
            }
        },
        Instruction::Array { to, ref items } => {
            items
                .iter()
                .enumerate()
                .for_each(|(at, &item)| projections.add(item, &projections.of(to).on_movable_item(at)));
        }
        Instruction::Object { to, ref names, ref values } => {
            for (&name, &value) in names.iter().zip(values) {
                projections
                    .add(value, &name_in(name).map_or(Projection::WHOLE, |name| projections.of(to).on_member(name)));
            }
        }
        Instruction::Branch { ref test, ref args, .. } => {
            let projection = if test.starts_with(['<', '>']) { Projection::PRIMITIVE } else { Projection::SURFACE };
            args.iter().for_each(|&arg| projections.add(arg, &projection));
        }
        Instruction::Next { to, source, walk, .. } => {
            let on_item = match walk {
                Walk::Items | Walk::Values => projections.of(to).clone(),
                Walk::Keys => Projection::UNUSED,
                Walk::Entries => projections.of(to).on_movable_item(1),
            };
            projections.add(source, &Projection::of_each(&on_item));
        }
        Instruction::Sort { array, pair: [a, b], .. } => {
            projections
                .add(array, &Projection::of_each(&Projection::SURFACE.and(projections.of(a)).and(projections.of(b))));
        }
        Instruction::Emit { value } | Instruction::Return { value } => projections.add(value, on_output),
        Instruction::Accumulate { value, .. } => projections.add(value, &Projection::SURFACE),
        Instruction::FallBack { ref reads } => reads.iter().for_each(|&read| projections.add(read, &Projection::WHOLE)),
        Instruction::Jump { .. } => {}
    }
    Ok(())
}
