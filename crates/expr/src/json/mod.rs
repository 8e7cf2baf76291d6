//! `JSON.parse` and `JSON.stringify`.

mod parser;
mod plan;
mod stringify;
mod tokens;

use pairdd_value::{Arena, Batch, Column, Text, Val};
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

/// `JSON.parse` for a source whose records are JSON documents.
pub struct JsonParser(Parse);

impl JsonParser {
    /// With `fields`, as [`Program::fields_read`](crate::Program::fields_read) gives them, no others are built.
    pub fn new(fields: Option<&[String]>) -> Self {
        let add = |demand: Demand, name: &String| demand.and(&Demand::of_member(name, &Demand::WHOLE));
        Self(Parse::new(&fields.map_or(Demand::WHOLE, |fields| fields.iter().fold(Demand::SURFACE, add))))
    }

    /// The value of each text. If one is invalid or is for JavaScript to parse, the column is [`Column::Vals`] and that
    /// row is [`Val::Bail`].
    pub fn parse<'a>(&'a self, texts: Batch<'a>, arena: &'a Arena) -> Column<'a> {
        let cx = Context::new(texts.len, texts.backing, arena);
        let documents = self.0.run(&cx, &[Col::import(texts.column, texts.len, arena)]);
        let bailed = cx.take_bailed();
        if bailed.is_empty() {
            return documents.export(texts.len, arena);
        }
        let document = |row: usize| if bailed[row] { Val::Bail } else { documents.get(row, arena) };
        Column::Vals(arena.alloc_slice_fill_with(texts.len, document))
    }
}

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
        let mut parser = Parser::new(cx, cx.focus_on(args[0]));
        let Some(fields) = self.plan.fields().filter(|_| self.is_columnar) else {
            return apply(cx, args, |[text]| parser.document(to_str(cx, text)?, &self.plan));
        };
        let texts = Lane::new(cx, args[0]);
        let mut columns = Vec::from_iter(fields.iter().map(|_| arena.alloc_slice_fill_copy(cx.len(), Val::Undefined)));
        for (row, text) in (0..cx.len()).map(|row| (row, texts.get(row))) {
            let store = |field: usize, value| columns[field][row] = value;
            if to_str(cx, text).and_then(|text| parser.record(text, fields, store)).is_none() {
                cx.bail(row);
            }
        }
        let columns = fields.iter().zip(columns).map(|(field, column)| (Text::new(&field.name), Col::Vals(column)));
        Col::Record(arena.alloc_slice_fill_iter(columns))
    }
}
