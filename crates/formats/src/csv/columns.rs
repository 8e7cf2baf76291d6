//! The values of a table, built a column at a time, and only for the columns that are read or typed.

use std::borrow::Cow;

use pairdd_expr::quick_decimal;
use pairdd_value::{Arena, Column, Text, Val};

use super::{
    CsvOptions,
    layout::Layout,
    table::{Quoting, Table},
    writer::unescape_formula,
};
use crate::{
    opaque::field_rank,
    records::{Chunk, Fault, Findings, Scan},
    types::{ColumnType, quick_date},
};

/// A column that must be looked at.
struct Wanted {
    name: String,
    /// Absent for an optional column that this file lacks.
    index: Option<usize>,
    column_type: Option<ColumnType>,
    /// If not, it is only checked, so that a job fails on the same files whichever fields it reads.
    is_read: bool,
}

pub struct Columns {
    wanted: Vec<Wanted>,
    null_values: Vec<String>,
    unescapes_formulas: bool,
}

/// How the columns that the user named meet those of one file.
pub enum Mismatch<'a> {
    /// The file lacks a column that is not optional.
    Missing(&'a ColumnType),
    /// The file lacks an optional column, and has this one with nearly its name.
    Near(&'a ColumnType, String),
}

impl Columns {
    pub fn new<'a>(layout: &Layout, options: &CsvOptions, scan: Scan<'a>) -> (Self, Vec<Mismatch<'a>>) {
        let column = |(index, name): (usize, &String)| Wanted {
            name: name.clone(),
            index: Some(index),
            column_type: options.inferred.iter().find(|column| column.name == *name).cloned(),
            is_read: false,
        };
        let mut wanted: Vec<Wanted> = layout.names.iter().enumerate().map(column).collect();
        let (named, mut mismatches) = (&scan.format.columns, Vec::new());
        let is_free = |name: &String| named.iter().all(|column| column.name != *name);
        for column in named.iter().filter(|column| !scan.added.contains(&column.name.as_str())) {
            let folded = column.name.to_lowercase();
            let exact = layout.names.iter().position(|name| *name == column.name);
            let other_case = || {
                let is_alike = |name: &String| name.to_lowercase() == folded;
                let mut alike = (0..layout.names.len()).filter(|&at| is_alike(&layout.names[at]));
                let is_only = named.iter().filter(|other| is_alike(&other.name)).count() == 1;
                alike.next().filter(|_| alike.next().is_none() && is_only)
            };
            let index = exact.or_else(other_case);
            let typed = Wanted { name: column.name.clone(), index, column_type: Some(column.clone()), is_read: false };
            match index {
                Some(index) => wanted[index] = typed,
                None if column.optional => {
                    let near = layout.names.iter().find(|name| is_free(name) && is_near(name, &column.name));
                    mismatches.extend(near.map(|name| Mismatch::Near(column, name.clone())));
                    wanted.push(typed);
                }
                None => mismatches.push(Mismatch::Missing(column)),
            }
        }
        wanted.iter_mut().for_each(|column| column.is_read = scan.reads(&column.name));
        wanted
            .retain(|column| (column.is_read || column.column_type.is_some()) && !scan.added.contains(&&*column.name));
        wanted.sort_by_key(|column| field_rank(&column.name));
        let (null_values, unescapes_formulas) = (options.null_values.clone(), options.unescape_formulas);
        (Self { wanted, null_values, unescapes_formulas }, mismatches)
    }

    pub fn build<'a>(&'a self, rows: Rows<'a>, arena: &'a Arena, findings: &mut Findings) -> Column<'a> {
        let Rows { table, chunk, layout } = rows;
        let is_plain = !table.has_missing_fields && self.null_values.is_empty() && !self.unescapes_formulas;
        let quote = layout.dialect.quote.unwrap_or_default();
        let mut columns = bumpalo::collections::Vec::with_capacity_in(self.wanted.len(), arena);
        for wanted in &self.wanted {
            let column = match wanted.index {
                None => Column::Const(Val::Null),
                Some(index) => {
                    // SAFETY: the table was parsed from this text, and each bound is an end of it, an ASCII byte, or an
                    // end of the delimiter, which is whole characters.
                    let raw = |row| unsafe { chunk.text.get_unchecked(table.field(row, index)) };
                    match table.quoting {
                        Quoting::None if is_plain => rows.values(wanted, |row| Some(raw(row)), arena, findings),
                        Quoting::Simple if is_plain => {
                            rows.values(wanted, |row| Some(strip_quotes(raw(row), quote)), arena, findings)
                        }
                        _ => {
                            let field =
                                |row| self.text(rows, (!table.is_missing(row, index)).then(|| raw(row))?, arena);
                            rows.values(wanted, field, arena, findings)
                        }
                    }
                }
            };
            columns.extend(wanted.is_read.then(|| (Text::new(&wanted.name), column)));
        }
        Column::Record(columns.into_bump_slice())
    }

    /// `None` for a spelling of null.
    #[inline(always)]
    fn text<'a>(&self, rows: Rows, raw: &'a str, arena: &'a Arena) -> Option<&'a str> {
        let dialect = &rows.layout.dialect;
        let is_bare = dialect.quote.is_some()
            && raw.bytes().next().is_none_or(|first| first != b' ' && Some(first) != dialect.quote);
        let text = match if is_bare { Cow::Borrowed(raw) } else { dialect.text(raw) } {
            Cow::Borrowed(text) => text,
            Cow::Owned(unescaped) => arena.alloc_str(&unescaped),
        };
        let is_null = self.null_values.iter().any(|null| null == text);
        (!is_null).then(|| if self.unescapes_formulas { unescape_formula(text) } else { text })
    }
}

#[inline(always)]
fn strip_quotes(field: &str, quote: u8) -> &str {
    match field.as_bytes() {
        [first, .., last] if *first == quote && *last == quote => &field[1..field.len() - 1],
        _ => field,
    }
}

/// A table, and what it was parsed from.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub table: &'a Table,
    pub chunk: Chunk<'a>,
    pub layout: &'a Layout,
}

impl<'a> Rows<'a> {
    #[inline(never)]
    fn values(
        self,
        wanted: &Wanted,
        field: impl Fn(usize) -> Option<&'a str>,
        arena: &'a Arena,
        findings: &mut Findings,
    ) -> Column<'a> {
        let rows = self.table.rows();
        let Some(column_type) = &wanted.column_type else {
            return Column::Vals(arena.alloc_slice_fill_with(rows, |row| field(row).map_or(Val::Null, Val::str)));
        };
        let any = |row: usize, text: Option<&'a str>| {
            column_type.parse(text, arena).unwrap_or_else(|| {
                self.reject(row, wanted, column_type, text, findings);
                Val::Undefined
            })
        };
        let (values, padded) = (arena.alloc_slice_fill_copy(rows, Val::Null), self.chunk.padded);
        if column_type.is_plain_number() {
            let number = |text: &str| {
                let head = padded.get(text.as_ptr().addr().wrapping_sub(padded.as_ptr().addr())..)?.first_chunk()?;
                quick_decimal(*head, text.as_bytes()).map(Val::Num)
            };
            fill(values, field, number, any);
        } else if column_type.is_plain_date() {
            fill(values, field, |text| quick_date(text, arena), any);
        } else {
            fill(values, field, |_| None, any);
        }
        Column::Vals(values)
    }

    #[cold]
    fn reject(
        self,
        row: usize,
        wanted: &Wanted,
        column_type: &ColumnType,
        text: Option<&str>,
        findings: &mut Findings,
    ) {
        if self.table.problems.binary_search_by_key(&row, |&(row, _)| row).is_err() {
            findings.reject(row, |wants_remedy| {
                let remedy = if wants_remedy { column_type.remedy(text) } else { String::new() };
                Fault::new(self.table.field(row, wanted.index.unwrap_or(0)).start, column_type.cause(text), remedy)
            });
        }
    }
}

/// `quick` reads the commonest spelling of a type, and `any` the rest.
#[inline(always)]
fn fill<'a>(
    values: &mut [Val<'a>],
    field: impl Fn(usize) -> Option<&'a str>,
    quick: impl Fn(&'a str) -> Option<Val<'a>>,
    mut any: impl FnMut(usize, Option<&'a str>) -> Val<'a>,
) {
    for (row, value) in values.iter_mut().enumerate() {
        let text = field(row);
        match text.and_then(&quick) {
            Some(parsed) => *value = parsed,
            None => *value = any(row, text),
        }
    }
}

/// Whether two names differ only by case and punctuation, and by a slip of one letter or two swapped ones.
pub fn is_near(one: &str, other: &str) -> bool {
    let letters =
        |name: &str| name.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect::<Vec<_>>();
    let (one, other) = (letters(one), letters(other));
    let front = one.iter().zip(&other).take_while(|(a, b)| a == b).count();
    let back = one[front..].iter().rev().zip(other[front..].iter().rev()).take_while(|(a, b)| a == b).count();
    match (&one[front..one.len() - back], &other[front..other.len() - back]) {
        ([], []) => true,
        _ if front + back < 3 => false,
        ([a, b], [c, d]) => (a, b) == (d, c),
        (a, b) => a.len() <= 1 && b.len() <= 1 && !a.iter().chain(b).any(char::is_ascii_digit),
    }
}
