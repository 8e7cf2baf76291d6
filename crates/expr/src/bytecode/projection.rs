//! How much of each register is ever read. Demands flow against the instructions, in no order, until none grows.
//!
//! An object may have many names. Each is copied from the register that first held it, or passes through a write or a
//! built-in that demands all of it, so that register's demand covers them all.

use crate::{
    Error, builtins,
    demand::Demand,
    spec::{BytecodeSpec, Instruction, Preset, Register, Walk},
};

pub struct Demands {
    demands: Vec<Demand>,
    has_grown: bool,
}

impl Demands {
    pub fn of(&self, register: Register) -> &Demand {
        &self.demands[register as usize]
    }

    fn add(&mut self, register: Register, demand: &Demand) {
        let grown = self.of(register).clone().and(demand);
        self.has_grown |= grown != *self.of(register);
        self.demands[register as usize] = grown;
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
pub fn reducer_demand(spec: &BytecodeSpec, on_state: Option<&Demand>) -> Result<Demand, Error> {
    let Some(on_state) = on_state else {
        // The code for merging comes last, and takes a state where the rest takes a value.
        let folding = &spec.code[..spec.entries.last().copied().unwrap_or(0)];
        return Ok(analyse(spec, folding, &Demand::WHOLE)?.of(1).allowing_moves());
    };
    let mut demand = on_state.clone();
    loop {
        let demands = analyse(spec, &spec.code, &demand)?;
        let grown = demand.clone().and(&demands.of(0).allowing_moves()).and(&demands.of(1).allowing_moves());
        if std::mem::replace(&mut demand, grown) == demand {
            return Ok(demand);
        }
    }
}

/// `code` is the spec's, or a first part of it.
pub fn analyse(spec: &BytecodeSpec, code: &[Instruction], on_output: &Demand) -> Result<Demands, Error> {
    let registers = spec.registers.max(2);
    let (facts, surface) = (Facts::new(spec, registers), Demand::PRIMITIVE);
    let mut demands = Demands { demands: vec![Demand::UNUSED; registers], has_grown: true };
    while std::mem::take(&mut demands.has_grown) {
        for (instruction, &is_comparing) in code.iter().zip(&facts.is_comparing).rev() {
            propagate(instruction, &facts, if is_comparing { &surface } else { on_output }, &mut demands)?;
        }
    }
    Ok(demands)
}

fn propagate(instruction: &Instruction, facts: &Facts, on_output: &Demand, demands: &mut Demands) -> Result<(), Error> {
    let name_in = |register: Register| facts.names[register as usize].as_deref();
    match *instruction {
        Instruction::Move { to, from } => demands.add(from, &demands.of(to).clone()),
        Instruction::Call { to, ref name, ref args } => match (name.as_str(), &args[..]) {
            ("member", &[object, key]) if let Some(name) = name_in(key) => {
                demands.add(object, &Demand::of_member(name, demands.of(to)));
            }
            ("push", &[array, value]) if facts.is_new_array[array as usize] => {
                demands.add(array, &Demand::of_each(&Demand::UNUSED));
                demands.add(value, &demands.of(array).on_items());
            }
            _ => {
                let (reads, result) = (builtins::find(name)?.reads, demands.of(to).clone());
                args.iter().enumerate().for_each(|(position, &arg)| demands.add(arg, &reads(position, &result)));
            }
        },
        Instruction::Array { to, ref items } => {
            items.iter().enumerate().for_each(|(at, &item)| demands.add(item, &demands.of(to).on_movable_item(at)));
        }
        Instruction::Object { to, ref names, ref values } => {
            for (&name, &value) in names.iter().zip(values) {
                demands.add(value, &name_in(name).map_or(Demand::WHOLE, |name| demands.of(to).on_member(name)));
            }
        }
        Instruction::Branch { ref test, ref args, .. } => {
            let demand = if test.starts_with(['<', '>']) { Demand::PRIMITIVE } else { Demand::SURFACE };
            args.iter().for_each(|&arg| demands.add(arg, &demand));
        }
        Instruction::Next { to, source, walk, .. } => {
            let on_item = match walk {
                Walk::Items | Walk::Values => demands.of(to).clone(),
                Walk::Keys => Demand::UNUSED,
                Walk::Entries => demands.of(to).on_movable_item(1),
            };
            demands.add(source, &Demand::of_each(&on_item));
        }
        Instruction::Sort { array, pair: [a, b], .. } => {
            demands.add(array, &Demand::of_each(&Demand::SURFACE.and(demands.of(a)).and(demands.of(b))));
        }
        Instruction::Emit { value } | Instruction::Return { value } => demands.add(value, on_output),
        Instruction::Accumulate { value, .. } => demands.add(value, &Demand::SURFACE),
        Instruction::FallBack { ref reads } => reads.iter().for_each(|&read| demands.add(read, &Demand::WHOLE)),
        Instruction::Jump { .. } => {}
    }
    Ok(())
}
