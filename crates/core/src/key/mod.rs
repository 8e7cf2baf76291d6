//! Keys: when two are equal, how they hash, and how they sort.

mod canonical;
mod order;
mod table;

pub use canonical::{encode_within, stable_hash};
pub use order::write_sort_key;
pub use table::KeyTable;
