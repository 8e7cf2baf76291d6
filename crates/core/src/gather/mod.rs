//! Bringing a key's values together after a shuffle: groups and joins.

mod group;
mod join;
mod lists;

pub use group::GroupReader;
pub use join::{JoinKind, JoinReader};
