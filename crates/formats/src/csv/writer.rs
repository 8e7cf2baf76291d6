//! Objects or arrays as rows.

use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Field, Val};
use serde::{Deserialize, Serialize};

use super::{DELIMITERS, Notes, header::BOM};
use crate::{
    compression::Compression,
    opaque::{Opaque, describe, refuse},
    part::Serializer,
    stringify::write_text,
};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct CsvWriteOptions {
    pub compression: Option<Compression>,
    columns: Option<Vec<String>>,
    delimiter: Option<char>,
    header: Option<bool>,
    escape_formulas: Option<bool>,
    #[serde(default)]
    pub(super) bom: bool,
}

impl CsvWriteOptions {
    pub(super) fn delimiter(&self) -> u8 {
        self.delimiter.map_or(b',', |delimiter| delimiter as u8)
    }
}

pub struct CsvSerializer {
    options: CsvWriteOptions,
    delimiter: u8,
    /// The bytes that put a field in quotes. Every usual delimiter does, so that no reader can take it for this file's.
    needs_quotes: [bool; 256],
    /// The names of the columns and their number, once the first record has settled them.
    shape: Option<(Vec<String>, usize)>,
    /// As it was written.
    header: Vec<u8>,
    notes: Option<Notes>,
}

fn misfit(message: String) -> Error {
    Error::new(Code::NotSerializable, format!("Cannot save as CSV: {message}"))
}

/// Whether a spreadsheet would compute `text`. A signed number is safe, and stays as it is.
fn is_formula(text: &str) -> bool {
    let is_number =
        || text.ends_with(|last: char| last.is_ascii_digit()) && text.replacen(',', ".", 1).parse::<f64>().is_ok();
    text.starts_with(['\t', '\r']) || (text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number())
}

/// Undoes the `'` that is written before a formula.
pub fn unescape_formula(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}

impl CsvSerializer {
    pub fn new(options: &CsvWriteOptions, notes: Option<Notes>) -> Self {
        let delimiter = options.delimiter();
        let needs_quotes = std::array::from_fn(|byte| {
            DELIMITERS.contains(&(byte as u8)) || [delimiter, b'"', b'\n', b'\r'].contains(&(byte as u8))
        });
        Self { options: options.clone(), delimiter, needs_quotes, shape: None, header: Vec::new(), notes }
    }

    /// Settles the columns, which `record` gives unless the options do, and writes the header.
    fn start<'a>(&mut self, record: Val<'a>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
        let names = self.options.columns.clone().unwrap_or_else(|| match record {
            Val::Obj(fields) => fields.get().iter().map(|(name, _)| name.get().to_owned()).collect(),
            _ => Vec::new(),
        });
        if self.options.bom {
            out.extend(BOM);
        }
        if self.options.header != Some(false) && !names.is_empty() {
            let start = out.len();
            self.write_row(names.iter().map(|name| Val::str(arena.alloc_str(name))), arena, out)?;
            // A reader would take this for a comment.
            if out[start] == b'#' {
                self.quote_first_field(start, out);
            }
            self.header = out[start..].to_vec();
        }
        let width = match record {
            Val::Arr(items) if names.is_empty() => items.get().len(),
            _ => names.len(),
        };
        self.shape = Some((names, width));
        Ok(())
    }

    fn write_row<'a>(&self, values: impl Iterator<Item = Val<'a>>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
        let row_start = out.len();
        for (index, value) in values.enumerate() {
            out.extend((index > 0).then_some(self.delimiter));
            let start = out.len();
            match value {
                Val::Null | Val::Undefined => continue,
                Val::Str(text) if self.options.escape_formulas != Some(false) && is_formula(text.get()) => {
                    out.push(b'\'')
                }
                _ => {}
            }
            write_text(value, arena, out)?;
            let field = &out[start..];
            let has_fragile_edge = field.starts_with(b" ") || field.ends_with(b" ") || field.starts_with(BOM);
            if has_fragile_edge || field.iter().any(|&byte| self.needs_quotes[usize::from(byte)]) {
                let field = out.split_off(start);
                out.push(b'"');
                field.iter().for_each(|&byte| out.extend(std::iter::repeat_n(byte, 1 + usize::from(byte == b'"'))));
                out.push(b'"');
            }
        }
        // Without this, a row of empty fields would be skipped as a blank line.
        if out[row_start..].iter().all(|&byte| byte == self.delimiter) {
            out.splice(row_start..row_start, *b"\"\"");
        }
        out.push(b'\n');
        // A reader would skip this as the header of a file that was joined on.
        if out[row_start..] == self.header[..] && out[row_start] != b'"' {
            self.quote_first_field(row_start, out);
        }
        Ok(())
    }

    /// The field is bare, and its row is the last in `out`.
    fn quote_first_field(&self, start: usize, out: &mut Vec<u8>) {
        let len = out[start..].iter().take_while(|&&byte| byte != self.delimiter && byte != b'\n').count();
        out.insert(start + len, b'"');
        out.insert(start, b'"');
    }
}

impl Serializer for CsvSerializer {
    fn record<'a>(&mut self, mut record: Val<'a>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
        if let Val::Opaque(encoded) = record
            && let Opaque::Plain(bare @ Val::Obj(_)) = Opaque::parse(encoded, arena)
        {
            record = bare;
        }
        if self.shape.is_none() {
            self.start(record, arena, out)?;
            self.notes.iter().try_for_each(|notes| notes.add(&self.header))?;
        }
        let (names, width) = self.shape.as_ref().expect("the first record has settled the columns");
        match record {
            Val::Arr(items) if items.get().len() == *width => self.write_row(items.get().iter().copied(), arena, out),
            Val::Arr(items) => Err(misfit(format!("an array of {} does not fit {width} columns", items.get().len()))),
            Val::Obj(fields) => {
                let fields = fields.get();
                if fields.iter().map(|(name, _)| name.get()).eq(names) && names.len() == *width {
                    return self.write_row(fields.iter().map(|(_, value)| *value), arena, out);
                }
                let is_extra = |(name, _): &&Field| !names.iter().any(|known| known == name.get());
                if let Some((name, _)) = fields.iter().find(is_extra).filter(|_| self.options.columns.is_none()) {
                    let advice = "list the columns, as in { columns: ['name', 'price'] }";
                    return Err(misfit(format!(
                        "a record has the field {name:?}, which the first one lacks; {advice}"
                    )));
                }
                let value = |index: usize| {
                    let field =
                        fields.iter().find(|(name, _)| names.get(index).is_some_and(|wanted| wanted == name.get()));
                    field.map_or(Val::Undefined, |(_, value)| *value)
                };
                self.write_row((0..*width).map(value), arena, out)
            }
            _ => refuse(&describe(record, arena), "a row of CSV, which is a plain object or an array"),
        }
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        if self.shape.is_none() { self.start(Val::Undefined, &Arena::new(), out) } else { Ok(()) }
    }
}
