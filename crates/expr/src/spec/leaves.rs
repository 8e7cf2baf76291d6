//! The parts that a tree and bytecode have in common.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::{Error, ops::math, zone::Zone};

/// What a function takes from the driver's process, so as to give its answers.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Environment {
    zone: Option<Zone>,
    /// The routine for each function of `Math` that needs one.
    #[serde(default)]
    routines: BTreeMap<String, usize>,
}

impl Environment {
    /// Binds the routines, and gives the time zone.
    pub(crate) fn install(&self) -> Option<&Zone> {
        self.routines.iter().for_each(|(name, &place)| math::bind(name, place));
        self.zone.as_ref()
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged)]
pub enum Number {
    Finite(f64),
    Spelled(String),
}

impl Number {
    pub fn get(&self) -> Result<f64, Error> {
        match self {
            Self::Finite(value) => Ok(*value),
            Self::Spelled(text) => text.parse().map_err(|_| Error::new(format!("{text:?} is not a number"))),
        }
    }

    pub fn as_index(&self) -> Option<u32> {
        let Self::Finite(value) = *self else { return None };
        Some(value as u32).filter(|&index| f64::from(index) == value)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RegexSpec {
    pub pattern: Pattern,
    pub global: bool,
    pub unicode: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "kind", deny_unknown_fields, rename_all = "camelCase")]
pub(crate) enum Pattern {
    Class { ranges: Vec<(u32, u32)> },
    Sequence { items: Vec<Pattern> },
    Alternation { items: Vec<Pattern> },
    Repeat { body: Box<Pattern>, min: u32, max: Option<u32>, greedy: bool },
    Group { body: Box<Pattern>, name: Option<String> },
    Lookahead { body: Box<Pattern>, negated: bool },
    Start,
    End,
    LineStart,
    LineEnd,
    WordBoundary,
    NotWordBoundary,
}
