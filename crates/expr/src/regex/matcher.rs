//! A backtracking matcher. It tries the same things in the same order as the language's definition, so it finds the same
//! groups; what it adds is that a run of one class is scanned with SIMD and is seldom given back.

use std::ops::Range;

use wide::u8x16;

use super::{
    analysis::Regex,
    compile::{Assertion, Instruction, Run},
};
use crate::{
    ops::utf16,
    simd::{Reader, Stretches, block_bits, load, load_block},
};

/// An unset register. As a counter it stands for no rounds, since counts are held less one.
const UNSET: u32 = u32::MAX;

/// How often one subject may backtrack or go round a loop: this many times, and some more for each byte.
const BASE_FUEL: usize = 100_000;
const FUEL_PER_BYTE: usize = 64;
const MAX_CHOICES: usize = 1 << 20;

/// What to do on failure.
#[derive(Clone, Copy)]
enum Choice {
    Resume {
        pc: u32,
        at: u32,
    },
    Restore {
        register: u32,
        value: u32,
    },
    /// Make the greedy run at `pc` end before `at`, but not before `bound`.
    Shorten {
        pc: u32,
        at: u32,
        bound: u32,
    },
    /// Make the lazy run at `pc` end after `at`, but not after `bound`.
    Lengthen {
        pc: u32,
        at: u32,
        bound: u32,
    },
}

pub struct Matcher<'a> {
    pub regex: &'a Regex,
    reader: Reader<'a>,
    text: &'a str,
    /// The bytes of `text`, padded.
    bytes: &'a [u8],
    registers: Vec<u32>,
    choices: Vec<Choice>,
    fuel: usize,
}

impl<'a> Matcher<'a> {
    pub fn new(regex: &'a Regex, reader: Reader<'a>) -> Self {
        let registers = vec![UNSET; regex.code.register_count];
        Self { regex, reader, text: "", bytes: &[], registers, choices: Vec::new(), fuel: 0 }
    }

    /// Makes `text` the subject.
    #[inline]
    pub fn begin(&mut self, text: &'a str) -> Option<()> {
        self.fuel = BASE_FUEL + FUEL_PER_BYTE * text.len();
        // An `exec` loop comes back to one subject for each match.
        if std::ptr::eq(self.text, text) && !self.bytes.is_empty() {
            return Some(());
        }
        (!self.regex.minds_surrogates || !utf16::has_astral(text))
            .then(|| (self.text, self.bytes) = (text, self.reader.padded(text)))
    }

    /// The number of groups, counting the whole match.
    pub fn group_count(&self) -> usize {
        self.regex.code.groups.len()
    }

    /// The text of a group of the last match, if it took part.
    #[inline]
    pub fn group(&self, index: usize) -> Option<&'a str> {
        self.text.get(self.registers[2 * index] as usize..self.registers[2 * index + 1] as usize)
    }

    /// The first match that starts at `from` or later. The outer `None` is a fallback.
    pub fn find(&mut self, from: usize) -> Option<Option<Range<usize>>> {
        let last_start = if self.regex.is_anchored { 0 } else { self.text.len() };
        let mut start = from;
        while start <= last_start {
            if !self.regex.is_anchored {
                let Some(candidate) = self.next_candidate(start) else { break };
                start = candidate;
            }
            if self.registers.len() > 2 {
                self.registers[2..].fill(UNSET);
            }
            self.choices.clear();
            if let Some(end) = self.run(0, start) {
                (self.registers[0], self.registers[1]) = (start as u32, end as u32);
                return (self.fuel > 0).then_some(Some(start..end));
            }
            self.burn()?;
            start = self.after(start);
        }
        Some(None)
    }

    /// The next offset whose first two bytes do not rule a match out.
    #[inline(always)]
    fn next_candidate(&self, mut at: usize) -> Option<usize> {
        let Some(first_bytes) = &self.regex.first_bytes else { return Some(at) };
        let members = |bytes: &Stretches, at| block_bits(bytes.test(load_block::<2>(self.bytes, at)), |chunk| chunk);
        while at < self.text.len() {
            let seconds = self.regex.second_bytes.as_ref().map_or(u64::MAX, |bytes| members(bytes, at + 1));
            match members(first_bytes, at) & seconds {
                0 => at += 32,
                bits => return Some(at + bits.trailing_zeros() as usize).filter(|&at| at < self.text.len()),
            }
        }
        None
    }

    /// The offset of the character after the one at `at`.
    #[inline]
    pub fn after(&self, at: usize) -> usize {
        at + self.text.as_bytes().get(at).map_or(1, |lead| lead.leading_ones().max(1) as usize)
    }

    /// With the fuel gone every attempt fails at once, and `find` falls back.
    #[inline(always)]
    fn burn(&mut self) -> Option<()> {
        self.fuel = if self.choices.len() > MAX_CHOICES { 0 } else { self.fuel.saturating_sub(1) };
        (self.fuel > 0).then_some(())
    }

    #[inline(always)]
    fn set(&mut self, register: usize, value: u32) {
        let old = std::mem::replace(&mut self.registers[register], value);
        if !self.choices.is_empty() {
            self.choices.push(Choice::Restore { register: register as u32, value: old });
        }
    }

    /// The end of a match that starts with the instruction `pc` at the offset `at`.
    fn run(&mut self, mut pc: usize, mut at: usize) -> Option<usize> {
        let (instructions, text) = (&self.regex.code.instructions[..], self.text);
        let outer_choices = self.choices.len();
        loop {
            let instruction = &instructions[pc];
            pc += 1;
            let next = match instruction {
                Instruction::Byte(byte) => (text.as_bytes().get(at) == Some(byte)).then_some(at + 1),
                Instruction::Literal(literal, len) => {
                    let same = load(self.bytes, at).simd_eq(u8x16::from_array(*literal)).to_bitmask().trailing_ones();
                    Some(at + usize::from(*len)).filter(|&end| same >= u32::from(*len) && end <= text.len())
                }
                Instruction::One(class) => class.step(text, at),
                Instruction::Run(run) => self.enter_run(run, pc - 1, at),
                Instruction::Assert(assertion) => holds(*assertion, text, at).then_some(at),
                Instruction::Save(register) => {
                    self.set(*register, at as u32);
                    continue;
                }
                Instruction::Match => return Some(at),
                _ => self.control(instruction, pc, at).map(|target| {
                    pc = target;
                    at
                }),
            };
            match next {
                Some(next) => at = next,
                None if self.choices.len() == outer_choices => return None,
                None => (pc, at) = self.backtrack(outer_choices)?,
            }
        }
    }

    /// Runs an instruction that takes no text. Gives the next one to run, which by default is `next`.
    #[inline(always)]
    fn control(&mut self, instruction: &Instruction, next: usize, at: usize) -> Option<usize> {
        let resume = |pc: usize| Choice::Resume { pc: pc as u32, at: at as u32 };
        match instruction {
            Instruction::Fork { target, first_bytes: Some(first) } if !first.contains(self.bytes[at]) => {
                return Some(*target);
            }
            Instruction::Fork { target, .. } => self.choices.push(resume(*target)),
            Instruction::Jump(target) => return Some(*target),
            Instruction::Clear(registers) => registers.clone().for_each(|register| self.set(register, UNSET)),
            Instruction::Loop(repeat) => {
                let rounds = self.registers[repeat.counter].wrapping_add(1);
                if Some(rounds) == repeat.max {
                    return Some(repeat.exit);
                }
                if rounds >= repeat.min {
                    let (first, second) = if repeat.greedy { (next, repeat.exit) } else { (repeat.exit, next) };
                    self.choices.push(resume(second));
                    return Some(first);
                }
            }
            Instruction::Again(head) => {
                let Instruction::Loop(repeat) = &self.regex.code.instructions[*head] else { return None };
                let rounds = self.registers[repeat.counter].wrapping_add(1);
                let is_idle = rounds >= repeat.min && self.registers[repeat.counter + 1] == at as u32;
                self.set(repeat.counter, rounds);
                return self.burn().filter(|()| !is_idle).map(|()| *head);
            }
            Instruction::Look { negated, groups, exit } => {
                // Nothing backtracks into a lookahead, so its choices are dropped; these undo its groups instead.
                groups.clone().for_each(|register| self.set(register, UNSET));
                let outer_choices = self.choices.len();
                let is_found = self.run(next, at).is_some();
                self.choices.truncate(outer_choices);
                if *negated {
                    self.registers[groups.clone()].fill(UNSET);
                }
                return (is_found != *negated).then_some(*exit);
            }
            _ => unreachable!("`run` takes the other instructions"),
        }
        Some(next)
    }

    #[inline(always)]
    fn enter_run(&mut self, run: &Run, pc: usize, start: usize) -> Option<usize> {
        let (class, text) = (&run.class, self.text);
        if run.is_possessive && run.max.is_none() && run.min <= 1 {
            return Some(class.run_end(text, self.bytes, start)).filter(|&end| end - start >= run.min as usize);
        }
        let shortest = (0..run.min).try_fold(start, |at, _| class.step(text, at))?;
        let longest = match run.max {
            None if run.greedy || run.is_possessive => class.run_end(text, self.bytes, start),
            // How far a lazy run can reach is found out as it grows.
            None => text.len(),
            Some(max) => {
                (run.min..max).try_fold(shortest, |at, _| class.step(text, at).ok_or(at)).unwrap_or_else(|end| end)
            }
        };
        if run.is_possessive || shortest == longest {
            return Some(longest);
        }
        let (pc, short, long) = (pc as u32, shortest as u32, longest as u32);
        if run.greedy {
            self.choices.push(Choice::Shorten { pc, at: long, bound: short });
            return Some(longest);
        }
        self.choices.push(Choice::Lengthen { pc, at: short, bound: long });
        Some(shortest)
    }

    /// The instruction and the offset of the latest choice that is still open.
    fn backtrack(&mut self, outer_choices: usize) -> Option<(usize, usize)> {
        while self.choices.len() > outer_choices {
            self.burn()?;
            let choice = self.choices.pop()?;
            let (pc, at, bound) = match choice {
                Choice::Resume { pc, at } => return Some((pc as usize, at as usize)),
                Choice::Restore { register, value } => {
                    self.registers[register as usize] = value;
                    continue;
                }
                Choice::Shorten { pc, at, bound } | Choice::Lengthen { pc, at, bound } => (pc, at, bound),
            };
            let Instruction::Run(run) = &self.regex.code.instructions[pc as usize] else { return None };
            let may_end = |&at: &u32| {
                let fits = run.next_bytes.as_ref().is_none_or(|next| next.contains(self.bytes[at as usize]));
                fits && self.text.is_char_boundary(at as usize)
            };
            let grow = |&at: &u32| run.class.step(self.text, at as usize).map(|at| at as u32).filter(|&at| at <= bound);
            let end = if run.greedy {
                (bound..at).rfind(may_end)
            } else {
                std::iter::successors(grow(&at), grow).find(may_end)
            };
            if let Some(at) = end {
                let rest =
                    if run.greedy { Choice::Shorten { pc, at, bound } } else { Choice::Lengthen { pc, at, bound } };
                self.choices.push(rest);
                return Some((pc as usize + 1, at as usize));
            }
        }
        None
    }
}

#[inline]
fn holds(assertion: Assertion, text: &str, at: usize) -> bool {
    const LINE_ENDS: [char; 4] = ['\n', '\r', '\u{2028}', '\u{2029}'];
    let is_word = |at: usize| text.as_bytes().get(at).is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
    match assertion {
        Assertion::Start => at == 0,
        Assertion::End => at == text.len(),
        Assertion::LineStart => at == 0 || text[..at].ends_with(LINE_ENDS),
        Assertion::LineEnd => at == text.len() || text[at..].starts_with(LINE_ENDS),
        Assertion::WordBoundary => is_word(at.wrapping_sub(1)) != is_word(at),
        Assertion::NotWordBoundary => is_word(at.wrapping_sub(1)) == is_word(at),
    }
}
