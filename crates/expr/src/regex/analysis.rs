//! What can be told of a regular expression before it meets any text.

use super::{
    class::{ByteSet, Class},
    compile::{Assertion, Code, Instruction},
};
use crate::spec::RegexSpec;

pub struct Regex {
    pub code: Code,
    pub is_global: bool,
    /// Whether a match can only start at 0.
    pub is_anchored: bool,
    /// The characters at which no match starts.
    pub skippable: Option<Class>,
    /// Whether matching by code point, as we do, may differ from matching by UTF-16 unit, as JavaScript would.
    pub minds_surrogates: bool,
}

/// What the paths from some instruction can do before they take a character.
#[derive(Default)]
struct Outlook {
    first_bytes: ByteSet,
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
        let skippable = (!start.may_match).then(|| complement(start.first_bytes));
        Self {
            code,
            is_global: spec.global,
            is_anchored,
            skippable,
            minds_surrogates: minds_surrogates && !spec.unicode,
        }
    }
}

/// Tells the run at `at` what follows it. Gives whether a match may need it to count units, or to stop inside a pair.
fn refine_run(code: &mut Code, at: usize) -> bool {
    let next = Outlook::new(code, at + 1);
    let Instruction::Run(run) = &mut code.instructions[at] else { return false };
    run.is_possessive = !next.matches_before_end && !next.first_bytes.overlaps(run.class.first_bytes());
    run.next_bytes = (!next.may_match).then_some(next.first_bytes);
    let counts = run.min > 1 || run.max.is_some();
    run.class.has_astral() && (counts || next.takes_astral || (!run.greedy && next.matches_anywhere))
}

/// The characters that start with none of `bytes`, or fewer.
fn complement(bytes: ByteSet) -> Class {
    let ascii = (0..0x80).filter(|&byte| !bytes.contains(byte)).map(|byte| (u32::from(byte), u32::from(byte)));
    let beyond = bytes.iter().all(|byte| byte < 0x80).then_some((0x80, u32::from(char::MAX)));
    Class::new(&Vec::from_iter(ascii.chain(beyond)))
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
            match &code.instructions[at] {
                Instruction::Byte(byte) => outlook.first_bytes.insert(*byte),
                Instruction::Literal(text) => outlook.first_bytes.insert(text.as_bytes()[0]),
                Instruction::One(class) => outlook.take(class),
                Instruction::Run(run) => {
                    outlook.take(&run.class);
                    paths.extend((run.min == 0).then_some((at + 1, passed)));
                }
                Instruction::Assert(Assertion::End) => paths.push((at + 1, Passed::End)),
                Instruction::Assert(_) => paths.push((at + 1, passed.max(Passed::Assertion))),
                Instruction::Fork(target) => paths.extend([(at + 1, passed), (*target, passed)]),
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

    fn take(&mut self, class: &Class) {
        self.first_bytes.add(class.first_bytes());
        self.takes_astral |= class.has_astral();
    }
}
