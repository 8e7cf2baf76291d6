//! From a pattern to instructions for the [matcher](super::matcher).

use std::ops::Range;

use super::class::{ByteSet, Class};
use crate::spec::Pattern;

/// A jump's target is a position in the list of instructions. A register holds an offset or a count; the first of them
/// are the start and the end of each group.
pub enum Instruction {
    Byte(u8),
    /// Up to sixteen bytes, and how many they are.
    Literal([u8; 16], u8),
    One(Box<Class>),
    Run(Box<Run>),
    Assert(Assertion),
    /// Goes on, and on failure tries the target. Going on is bound to fail unless one of `first_bytes` is next.
    Fork {
        target: usize,
        first_bytes: Option<Box<ByteSet>>,
    },
    Jump(usize),
    /// Notes the offset in a register.
    Save(usize),
    /// Unsets registers.
    Clear(Range<usize>),
    /// The head of a repeat, whose body follows.
    Loop(Box<Loop>),
    /// The end of the body of the repeat at the target.
    Again(usize),
    /// Its body follows, ends with `Match`, and sets no other group than `groups`.
    Look {
        negated: bool,
        groups: Range<usize>,
        exit: usize,
    },
    Match,
}

/// A repeat of one class.
pub struct Run {
    pub class: Class,
    pub min: u32,
    pub max: Option<u32>,
    pub greedy: bool,
    /// Whether no run but the longest need be tried.
    pub is_possessive: bool,
    /// The bytes that may come next in a match, if one must.
    pub next_bytes: Option<ByteSet>,
}

pub struct Loop {
    pub min: u32,
    pub max: Option<u32>,
    pub greedy: bool,
    /// The register that counts the rounds. The next one holds the offset at which this round began.
    pub counter: usize,
    pub exit: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Assertion {
    Start,
    End,
    LineStart,
    LineEnd,
    WordBoundary,
    NotWordBoundary,
}

pub struct Code {
    pub instructions: Vec<Instruction>,
    pub register_count: usize,
    /// The name of each group. The first is the whole match.
    pub groups: Vec<Option<String>>,
}

impl Code {
    pub fn new(pattern: &Pattern) -> Self {
        let register_count = 2 * (1 + count_groups(pattern));
        let mut code = Self { instructions: Vec::new(), register_count, groups: vec![None] };
        code.emit(pattern);
        code.push(Instruction::Match);
        code
    }

    fn push(&mut self, instruction: Instruction) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    /// Leaves room for an instruction whose target is not yet known.
    fn reserve(&mut self) -> usize {
        self.push(Instruction::Match)
    }

    /// The registers of the groups in `pattern`, which is about to be emitted.
    fn registers_of(&self, pattern: &Pattern) -> Range<usize> {
        2 * self.groups.len()..2 * (self.groups.len() + count_groups(pattern))
    }

    fn emit(&mut self, pattern: &Pattern) {
        let last = match pattern {
            Pattern::Class { ranges } => match literal(pattern) {
                Some(character) => return self.literal(character.into()),
                None => Instruction::One(Box::new(Class::new(ranges))),
            },
            Pattern::Sequence { items } => return self.sequence(items),
            Pattern::Alternation { items } => return self.alternation(items),
            Pattern::Repeat { body, min, max, greedy } => return self.repeat(body, *min, *max, *greedy),
            Pattern::Group { body, name } => {
                let register = 2 * self.groups.len();
                self.groups.push(name.clone());
                self.push(Instruction::Save(register));
                self.emit(body);
                Instruction::Save(register + 1)
            }
            Pattern::Lookahead { body, negated } => {
                let (head, groups) = (self.reserve(), self.registers_of(body));
                self.emit(body);
                let exit = self.instructions.len() + 1;
                self.instructions[head] = Instruction::Look { negated: *negated, groups, exit };
                Instruction::Match
            }
            Pattern::Start => Instruction::Assert(Assertion::Start),
            Pattern::End => Instruction::Assert(Assertion::End),
            Pattern::LineStart => Instruction::Assert(Assertion::LineStart),
            Pattern::LineEnd => Instruction::Assert(Assertion::LineEnd),
            Pattern::WordBoundary => Instruction::Assert(Assertion::WordBoundary),
            Pattern::NotWordBoundary => Instruction::Assert(Assertion::NotWordBoundary),
        };
        self.push(last);
    }

    fn literal(&mut self, text: String) {
        // The matcher is never left between the bytes of a character, since the next part follows at once.
        for part in text.as_bytes().chunks(16) {
            let mut bytes = [0; 16];
            bytes[..part.len()].copy_from_slice(part);
            self.push(if part.len() == 1 {
                Instruction::Byte(part[0])
            } else {
                Instruction::Literal(bytes, part.len() as u8)
            });
        }
    }

    fn sequence(&mut self, items: &[Pattern]) {
        let mut text = String::new();
        for item in items {
            if let Some(character) = literal(item) {
                text.push(character);
            } else {
                self.literal(std::mem::take(&mut text));
                self.emit(item);
            }
        }
        self.literal(text);
    }

    fn alternation(&mut self, items: &[Pattern]) {
        let Some((last, others)) = items.split_last() else { return self.emit(&Pattern::Class { ranges: Vec::new() }) };
        let mut exits = Vec::new();
        for item in others {
            let fork = self.reserve();
            self.emit(item);
            exits.push(self.reserve());
            self.instructions[fork] = Instruction::Fork { target: self.instructions.len(), first_bytes: None };
        }
        self.emit(last);
        let end = self.instructions.len();
        exits.into_iter().for_each(|exit| self.instructions[exit] = Instruction::Jump(end));
    }

    fn repeat(&mut self, body: &Pattern, min: u32, max: Option<u32>, greedy: bool) {
        if let Pattern::Class { ranges } = bare(body) {
            let run = Run { class: Class::new(ranges), min, max, greedy, is_possessive: false, next_bytes: None };
            return self.instructions.push(Instruction::Run(Box::new(run)));
        }
        let counter = self.register_count;
        self.register_count += 2;
        self.push(Instruction::Clear(counter..counter + 1));
        let head = self.reserve();
        self.push(Instruction::Save(counter + 1));
        if !self.registers_of(body).is_empty() {
            self.push(Instruction::Clear(self.registers_of(body)));
        }
        self.emit(body);
        let exit = self.push(Instruction::Again(head)) + 1;
        self.instructions[head] = Instruction::Loop(Box::new(Loop { min, max, greedy, counter, exit }));
    }
}

/// `pattern` without the sequences and alternations of one item around it.
pub fn bare(pattern: &Pattern) -> &Pattern {
    match pattern {
        Pattern::Sequence { items } | Pattern::Alternation { items } if items.len() == 1 => bare(&items[0]),
        _ => pattern,
    }
}

fn literal(pattern: &Pattern) -> Option<char> {
    match bare(pattern) {
        Pattern::Class { ranges } => Class::new(ranges).single(),
        _ => None,
    }
}

fn count_groups(pattern: &Pattern) -> usize {
    match pattern {
        Pattern::Sequence { items } | Pattern::Alternation { items } => items.iter().map(count_groups).sum(),
        Pattern::Repeat { body, .. } | Pattern::Lookahead { body, .. } => count_groups(body),
        Pattern::Group { body, .. } => 1 + count_groups(body),
        _ => 0,
    }
}
