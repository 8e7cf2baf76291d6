//! What the splits of one file learn for one another, so that together they scan it about once more at most. It is
//! only ever a saving: each process has its own, and a split can work everything out alone.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::{Mutex, PoisonError},
};

use crate::{report::WarningKind, split::OpenSplit};

const REMEMBERED_FILES: usize = 32;

#[derive(Default)]
pub struct Memo {
    /// Offsets at which a row of CSV starts.
    pub row_starts: BTreeSet<u64>,
    /// How many lines end before each of some offsets.
    pub lines_before: BTreeMap<u64, u64>,
    /// The start of the earliest split that has a warning of each kind.
    pub earliest: HashMap<WarningKind, u64>,
}

/// `consult` must be quick, since all files share one lock.
pub fn with<T>(file: &OpenSplit, consult: impl FnOnce(&mut Memo) -> T) -> T {
    static RECENT: Mutex<Vec<(String, Memo)>> = Mutex::new(Vec::new());
    let (key, mut recent) = (file.identity(), RECENT.lock().unwrap_or_else(PoisonError::into_inner));
    let known = recent.iter().position(|(other, _)| *other == key).map(|index| recent.remove(index).1);
    recent.insert(0, (key, known.unwrap_or_default()));
    recent.truncate(REMEMBERED_FILES);
    consult(&mut recent[0].1)
}
