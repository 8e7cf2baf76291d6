//! The registry of built-ins: the one list of what compiles, for both tiers, the compiler and the manual.

mod entry;
mod table;

use std::sync::LazyLock;

pub use entry::{Builtin, Gives};
use foldhash::HashMap;
use serde::Serialize;

use crate::Error;

/// How a built-in is written.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
enum Form {
    Operator,
    /// Its name is its path from the global object, after `new ` for a constructor.
    Function,
    Method,
    /// Only the compiler calls it.
    Internal,
}

fn all() -> impl Iterator<Item = (Form, &'static Builtin)> {
    let tables = [
        (Form::Operator, table::OPERATORS),
        (Form::Function, table::FUNCTIONS),
        (Form::Function, table::MATH),
        (Form::Method, table::METHODS),
        (Form::Method, table::DATE_METHODS),
        (Form::Internal, table::INTERNAL),
    ];
    tables.into_iter().flat_map(|(form, table)| table.iter().map(move |builtin| (form, builtin)))
}

pub fn find(name: &str) -> Result<&'static Builtin, Error> {
    static BY_NAME: LazyLock<HashMap<&str, &Builtin>> =
        LazyLock::new(|| all().map(|(_, entry)| (entry.name, entry)).collect());
    BY_NAME.get(name).copied().ok_or_else(|| Error::new(format!("{name:?} is not a known operation")))
}

/// What the compiler is told of a built-in. `ts/compile/builtins.ts` holds the other side.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Description {
    name: &'static str,
    form: Form,
    is_vectorised: bool,
    gives: Gives,
    takes: Option<usize>,
    least: usize,
    most: Option<usize>,
    writes: bool,
    needs_zone: bool,
    needs_routine: bool,
}

pub fn describe_builtins() -> Vec<Description> {
    let describe = |(form, builtin): (Form, &Builtin)| {
        let &Builtin { name, gives, takes, least, most, writes, needs_zone, needs_routine, .. } = builtin;
        let is_vectorised = builtin.on_columns.is_some();
        Description { name, form, is_vectorised, gives, takes, least, most, writes, needs_zone, needs_routine }
    };
    all().map(describe).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_stands_twice() {
        assert!(all().all(|(_, builtin)| std::ptr::eq(find(builtin.name).unwrap(), builtin)));
    }

    /// Without a function of its own for the heap, a built-in gets copies of objects, and must not give those back.
    #[test]
    fn what_may_give_a_part_of_an_argument_works_on_the_heap() {
        for (_, builtin) in all().filter(|(_, builtin)| builtin.on_row.is_some() && builtin.on_heap.is_none()) {
            assert!(!matches!(builtin.gives, Gives::Part | Gives::Copy | Gives::Anything), "{}", builtin.name);
        }
    }
}
