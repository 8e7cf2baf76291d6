//! `JSON.parse` and `JSON.stringify`.

mod parser;
mod plan;
mod stringify;
mod tokens;

use pairdd_value::{Arena, Batch, Column, Text, Val};
pub use stringify::stringify;

use self::{
    parser::{Integers, Parser},
    plan::Plan,
};
use crate::{
    col::Col,
    context::Context,
    names::is_inherited,
    ops::{
        convert::to_str,
        kernel::{ColumnAccessor, Operation, apply},
    },
    projection::{Name, Projection},
};

/// `JSON.parse` for a source whose records are JSON documents.
pub struct JsonParser {
    parse: Parse,
    big_integers: Option<BigIntegers>,
}

/// Makes the value of an integer that a number cannot be trusted to hold, or gives up on its record.
type BigIntegers = for<'a> fn(&str, &'a Arena) -> Option<Val<'a>>;

pub struct JsonRows<'a> {
    pub column: Column<'a>,
    /// For each row, whether it is invalid or too odd for this parser, and holds a placeholder. Empty if none is.
    pub fallen_back: Vec<bool>,
    /// The first integer that was built and lost digits.
    pub rounded: Option<&'a str>,
}

impl JsonParser {
    /// With `fields`, as [`Program::fields_read`](crate::Program::fields_read) gives them, no others are built.
    pub fn new(fields: Option<&[String]>) -> Self {
        let add =
            |projection: Projection, name: &String| projection.and(&Projection::of_member(name, &Projection::WHOLE));
        let projection = fields.map_or(Projection::WHOLE, |fields| fields.iter().fold(Projection::SURFACE, add));
        Self { parse: Parse::new(&projection), big_integers: None }
    }

    /// Has `make` build each integer for which [`JsonParser::is_unsafe_integer`] holds.
    pub fn with_big_integers(self, make: BigIntegers) -> Self {
        Self { big_integers: Some(make), ..self }
    }

    /// Whether a valid numeral is all digits, and past `Number.MAX_SAFE_INTEGER`.
    pub fn is_unsafe_integer(numeral: &str) -> bool {
        let digits = numeral.trim_start_matches('-');
        (digits.len(), digits) >= (16, "9007199254740992") && digits.bytes().all(|byte| byte.is_ascii_digit())
    }

    pub fn parse<'a>(&'a self, texts: Batch<'a>, arena: &'a Arena) -> JsonRows<'a> {
        let cx = Context::new(texts.len, texts.backing, arena);
        let texts = Col::import(texts.column, texts.len, arena);
        let mut parser = Parser::new(&cx, cx.focus_on(texts));
        parser.integers = self.big_integers.map_or(Integers::Watched, Integers::Exact);
        let column = self.parse.run_with(&mut parser, &cx, texts).export(cx.len(), arena);
        let rounded = if let Integers::Rounded(numeral) = parser.integers { Some(numeral) } else { None };
        JsonRows { column, fallen_back: cx.take_fallen_back(), rounded }
    }
}

/// `JSON.parse`, which checks all of the text and builds what is read.
pub struct Parse {
    plan: Plan,
    /// Whether the documents are taken to be objects, and their projected fields go straight into columns.
    is_columnar: bool,
}

impl Parse {
    pub fn new(projection: &Projection) -> Self {
        let members = projection.only_members().unwrap_or_default();
        let is_field = |name: &Name| name.index.is_none() && name.text != "length" && !is_inherited(&name.text);
        Self {
            plan: Plan::new(projection),
            is_columnar: !members.is_empty() && members.iter().all(|(name, _)| is_field(name)),
        }
    }

    /// One text by itself.
    pub fn one<'a>(&'a self, cx: &Context<'a>, text: &'a str) -> Option<Val<'a>> {
        Parser::new(cx, cx.reader()).document(text, &self.plan)
    }

    fn run_with<'a>(&'a self, parser: &mut Parser<'a, '_>, cx: &Context<'a>, texts: Col<'a>) -> Col<'a> {
        let arena = cx.arena;
        let Some(fields) = self.plan.fields().filter(|_| self.is_columnar) else {
            return apply(cx, &[texts], |[text]| parser.document(to_str(cx, text)?, &self.plan));
        };
        let texts = ColumnAccessor::new(cx, texts);
        let mut columns = Vec::from_iter(fields.iter().map(|_| arena.alloc_slice_fill_copy(cx.len(), Val::Undefined)));
        for (row, text) in (0..cx.len()).map(|row| (row, texts.get(row))) {
            let record = |text| {
                parser.record(
                    text,
                    fields,
                    #[inline(always)]
                    |field, value| columns[field][row] = value,
                )
            };
            if to_str(cx, text).and_then(record).is_none() {
                cx.fall_back(row);
            }
        }
        let columns = fields.iter().zip(columns).map(|(field, column)| (Text::new(&field.name), Col::Vals(column)));
        Col::Record(arena.alloc_slice_fill_iter(columns))
    }
}

impl Operation for Parse {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
        self.run_with(&mut Parser::new(cx, cx.focus_on(args[0])), cx, args[0])
    }
}
