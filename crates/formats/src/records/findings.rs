//! What a parser finds wrong or doubtful in one chunk. Words cost time, so they are made only if they will be shown.

use pairdd_storage::Code;

use super::Spans;
use crate::{Warning, report::WarningKind, text::TextFile};

/// What is wrong with a record.
#[derive(Clone)]
pub struct Fault {
    pub code: Code,
    /// An offset into the chunk.
    pub at: usize,
    pub cause: String,
    /// A sentence with no full stop, or nothing if the record can only be left out.
    pub remedy: String,
}

impl Fault {
    pub fn new(at: usize, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { code: Code::MalformedInput, at, cause: cause.into(), remedy: remedy.into() }
    }
}

pub(super) struct Rejected {
    pub row: usize,
    pub fault: Option<Box<Fault>>,
}

#[derive(Default)]
pub struct Findings {
    /// Whether the earliest fault is shown, with its remedy, and whether the cause of every fault is.
    pub(super) explains_first: bool,
    pub(super) explains_all: bool,
    /// The kinds that have been given already.
    pub(super) warned: Vec<WarningKind>,
    first_row: Option<usize>,
    /// In any order, and a row may come twice.
    pub(super) rejected: Vec<Rejected>,
    /// Each has an offset into the chunk, unless its message names its place.
    pub(super) warnings: Vec<(WarningKind, Option<usize>, String)>,
}

impl Findings {
    /// Marks a record as malformed. `explain` is told whether a remedy is wanted.
    #[cold]
    pub fn reject(&mut self, row: usize, explain: impl FnOnce(bool) -> Fault) {
        let is_first = self.explains_first && self.first_row.is_none_or(|first| row < first);
        if is_first {
            self.first_row = Some(row);
        }
        self.rejected
            .push(Rejected { row, fault: (is_first || self.explains_all).then(|| Box::new(explain(is_first))) });
    }

    /// A warning whose message names its file.
    pub fn warn(&mut self, kind: WarningKind, message: String) {
        self.add_warning(kind, None, || message);
    }

    /// A warning about what lies `at` bytes into the chunk.
    pub fn warn_at(&mut self, kind: WarningKind, at: usize, message: impl FnOnce() -> String) {
        self.add_warning(kind, Some(at), message);
    }

    fn add_warning(&mut self, kind: WarningKind, at: Option<usize>, message: impl FnOnce() -> String) {
        if !self.warned.contains(&kind) {
            self.warned.push(kind);
            self.warnings.push((kind, at, message()));
        }
    }

    pub fn into_warnings(self) -> impl Iterator<Item = Warning> {
        self.warnings.into_iter().map(|(kind, _, message)| Warning { kind, message })
    }

    /// Rejects the records that hold bytes which are not valid in the file's encoding, for that cause before any other.
    pub(super) fn reject_bad_bytes(&mut self, bytes: &[(usize, u8)], file: &TextFile, rows: usize, spans: &dyn Spans) {
        if bytes.is_empty() {
            return;
        }
        let (cause, remedy) = file.explain_bad_bytes();
        let (mut rejected, mut row) = (Vec::new(), 0);
        for &(at, _) in bytes {
            let mut later = rows;
            while row < later {
                let middle = row.midpoint(later);
                if spans.span(middle).end <= at { row = middle + 1 } else { later = middle }
            }
            if row < rows && spans.span(row).start <= at {
                let is_shown = self.explains_all || (self.explains_first && rejected.is_empty());
                rejected.push(Rejected { row, fault: is_shown.then(|| Box::new(Fault::new(at, &cause, remedy))) });
                row += 1;
            }
        }
        self.rejected.splice(..0, rejected);
    }
}
