//! What can be told of a regular expression before it meets any text.

use super::{
    class::{Beyond, ByteSet, Class},
    compile::{Assertion, Code, Instruction},
};
use crate::{simd::Stretches, spec::RegexSpec};

pub struct Regex {
    pub code: Code,
    pub is_global: bool,
    /// Whether a match can only start at 0.
    pub is_anchored: bool,
    /// The bytes that a match can start with, and those that can come second, if there must be one.
    pub first_bytes: Option<Stretches>,
    pub second_bytes: Option<Stretches>,
    /// Whether matching by code point, as we do, may differ from matching by UTF-16 unit, as JavaScript would.
    pub minds_surrogates: bool,
}

/// What the paths from some instruction can do before they take a character.
#[derive(Default)]
struct Outlook {
    first_bytes: ByteSet,
    /// The instructions that take it.
    takers: Vec<usize>,
    /// The character may be an astral one.
    takes_astral: bool,
    /// A path reaches the end of the pattern.
    may_match: bool,
    /// A path does so past no assertion.
    matches_anywhere: bool,
    /// A path does so past no `$`.
    matches_before_end: bool,
}

impl Regex {
    pub fn new(spec: &RegexSpec) -> Self {
        let mut code = Code::new(&spec.pattern);
        let start = Outlook::new(&code, 0);
        let first = code.instructions.iter().find(|instruction| !matches!(instruction, Instruction::Save(_)));
        let is_anchored = matches!(first, Some(Instruction::Assert(Assertion::Start)));
        // Between the halves of a pair every assertion but `\B` fails. So JavaScript can match there only by needing
        // none, or by taking the second half after an empty match.
        let mut minds_surrogates = start.matches_anywhere || (start.may_match && start.takes_astral && !is_anchored);
        for at in 0..code.instructions.len() {
            minds_surrogates |= match &code.instructions[at] {
                Instruction::One(class) => class.has_astral(),
                Instruction::Assert(Assertion::NotWordBoundary) | Instruction::Look { .. } => true,
                Instruction::Run(_) => refine_run(&mut code, at),
                _ => false,
            };
        }
        for at in 0..code.instructions.len() {
            if let Instruction::Fork { target, .. } = code.instructions[at] {
                let first_bytes = Outlook::new(&code, at + 1).next_bytes().map(Box::new);
                code.instructions[at] = Instruction::Fork { target, first_bytes };
            }
        }
        let first_bytes = start.next_bytes().map(ByteSet::stretches);
        let second_bytes = second_bytes(&code, &start).map(ByteSet::stretches);
        Self {
            code,
            is_global: spec.global,
            is_anchored,
            first_bytes,
            second_bytes,
            minds_surrogates: minds_surrogates && !spec.unicode,
        }
    }
}

/// Tells the run at `at` what follows it. Gives whether a match may need it to count units, or to stop inside a pair.
fn refine_run(code: &mut Code, at: usize) -> bool {
    let next = Outlook::new(code, at + 1);
    let after = code.instructions[at + 1..].iter().find(|instruction| !matches!(instruction, Instruction::Save(_)));
    let is_last = matches!(after, Some(Instruction::Match));
    let Instruction::Run(run) = &mut code.instructions[at] else { return false };
    let is_set_apart = !next.matches_before_end && !next.first_bytes.overlaps(run.class.first_bytes());
    run.is_possessive = is_set_apart || (is_last && run.greedy);
    run.next_bytes = next.next_bytes();
    let counts = run.min > 1 || run.max.is_some();
    run.class.has_astral() && (counts || next.takes_astral || (!run.greedy && next.matches_anywhere))
}

fn second_bytes(code: &Code, start: &Outlook) -> Option<ByteSet> {
    let mut bytes = ByteSet::default();
    for &at in &start.takers {
        let class = match &code.instructions[at] {
            Instruction::Literal(literal, _) => {
                bytes.insert(literal[1]);
                continue;
            }
            Instruction::One(class) => Some(&**class),
            Instruction::Run(run) => {
                bytes.add(run.class.first_bytes());
                Some(&run.class)
            }
            _ => None,
        };
        if class.is_some_and(|class| class.beyond != Beyond::Nothing) {
            (0x80..0xc0).for_each(|byte| bytes.insert(byte));
        }
        bytes.add(Outlook::new(code, at + 1).next_bytes()?);
    }
    Some(bytes)
}

/// The strongest assertion that a path has passed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Passed {
    Nothing,
    Assertion,
    End,
}

impl Outlook {
    fn new(code: &Code, from: usize) -> Self {
        let mut outlook = Self::default();
        let mut seen = vec![[false; 3]; code.instructions.len()];
        let mut paths = vec![(from, Passed::Nothing)];
        while let Some((at, passed)) = paths.pop() {
            if std::mem::replace(&mut seen[at][passed as usize], true) {
                continue;
            }
            let instruction = &code.instructions[at];
            if let Instruction::Byte(_) | Instruction::Literal(..) | Instruction::One(_) | Instruction::Run(_) =
                instruction
            {
                outlook.takers.push(at);
            }
            match instruction {
                Instruction::Byte(byte) => outlook.first_bytes.insert(*byte),
                Instruction::Literal(literal, _) => outlook.first_bytes.insert(literal[0]),
                Instruction::One(class) => outlook.take(class),
                Instruction::Run(run) => {
                    outlook.take(&run.class);
                    paths.extend((run.min == 0).then_some((at + 1, passed)));
                }
                Instruction::Assert(Assertion::End) => paths.push((at + 1, Passed::End)),
                Instruction::Assert(_) => paths.push((at + 1, passed.max(Passed::Assertion))),
                Instruction::Fork { target, .. } => paths.extend([(at + 1, passed), (*target, passed)]),
                Instruction::Loop(repeat) => {
                    paths.push((at + 1, passed));
                    paths.extend((repeat.min == 0).then_some((repeat.exit, passed)));
                }
                Instruction::Again(head) => paths.extend([(*head, passed), (at + 1, passed)]),
                Instruction::Jump(target) | Instruction::Look { exit: target, .. } => paths.push((*target, passed)),
                Instruction::Save(_) | Instruction::Clear(_) => paths.push((at + 1, passed)),
                Instruction::Match => {
                    outlook.may_match = true;
                    outlook.matches_anywhere |= passed == Passed::Nothing;
                    outlook.matches_before_end |= passed != Passed::End;
                }
            }
        }
        outlook
    }

    /// The bytes that may come next, if one must.
    fn next_bytes(&self) -> Option<ByteSet> {
        (!self.may_match).then_some(self.first_bytes)
    }

    fn take(&mut self, class: &Class) {
        self.first_bytes.add(class.first_bytes());
        self.takes_astral |= class.has_astral();
    }
}
