//! Regular expressions.

mod analysis;
mod calls;
mod class;
mod compile;
mod matcher;

pub use analysis::Regex;
pub use calls::{RegexCall, find_next, group, replace_in, split_into};
pub use matcher::Matcher;
