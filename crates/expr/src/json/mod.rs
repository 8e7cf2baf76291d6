//! `JSON.parse` and `JSON.stringify`.

mod parser;
mod plan;
mod stringify;
mod tokens;

use pairdd_value::{Text, Val};
pub use stringify::stringify;

use self::{parser::Parser, plan::Plan};
use crate::{
    col::Col,
    context::Context,
    demand::{Demand, Name},
    node::Operation,
    ops::{
        convert::to_str,
        kernel::{Lane, apply},
        member::is_inherited,
    },
};

/// `JSON.parse`, which checks all of the text and builds what is demanded.
pub struct Parse {
    plan: Plan,
    /// Whether the documents are taken to be objects, and their demanded fields go straight into columns.
    is_columnar: bool,
}

impl Parse {
    pub fn new(demand: &Demand) -> Self {
        let members = demand.only_members().unwrap_or_default();
        let is_field = |name: &Name| name.index.is_none() && name.text != "length" && !is_inherited(&name.text);
        Self {
            plan: Plan::new(demand),
            is_columnar: !members.is_empty() && members.iter().all(|(name, _)| is_field(name)),
        }
    }
}

impl Operation for Parse {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
        let arena = cx.arena;
        let mut parser = Parser::new(cx, cx.reader(args[0]));
        let Some(fields) = self.plan.fields().filter(|_| self.is_columnar) else {
            return apply(cx, args, |[text]| parser.document(to_str(cx, text)?, &self.plan));
        };
        let texts = Lane::new(cx, args[0]);
        let mut columns = Vec::from_iter(fields.iter().map(|_| arena.alloc_slice_fill_copy(cx.len(), Val::Undefined)));
        for row in 0..cx.len() {
            let store = |field: usize, value| columns[field][row] = value;
            if to_str(cx, texts.get(row)).and_then(|text| parser.record(text, fields, store)).is_none() {
                cx.bail(row);
            }
        }
        let columns = fields.iter().zip(columns).map(|(field, column)| (Text::new(&field.name), Col::Vals(column)));
        Col::Record(arena.alloc_slice_fill_iter(columns))
    }
}
