//! JSON Lines, or one array of records.

mod array;
mod exact;
mod reader;

pub use reader::{JsonOptions, JsonReader};
