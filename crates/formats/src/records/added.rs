//! The fields that a record takes from its file's path: `_file`, and the keys of `key=value` folders.

use bumpalo::collections::Vec as ArenaVec;
use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Batch, Column, Text, Val};

use super::{Fault, Findings, Spans};
use crate::{
    ReadFormat,
    format::ReadKind,
    opaque::{describe, field_rank},
    types::ColumnType,
};

/// Hive's name for the folder of the rows in which a key is null.
const NULL_FOLDER: &str = "__HIVE_DEFAULT_PARTITION__";
const FILE_FIELD: &str = "_file";

pub struct PathField {
    pub name: String,
    /// Absent for null.
    text: Option<String>,
    column_type: Option<ColumnType>,
}

impl PathField {
    /// `None` if the text is not of the field's type.
    pub fn value<'a>(&'a self, arena: &'a Arena) -> Option<Val<'a>> {
        match (&self.column_type, self.text.as_deref()) {
            (Some(column_type), text) => column_type.parse(text, arena),
            (None, text) => Some(text.map_or(Val::Null, Val::str)),
        }
    }
}

/// The fields that the folders of `path` give. Of two with one key, the inner one counts.
pub fn folder_values(format: &ReadFormat, path: &str) -> Vec<PathField> {
    let mut fields: Vec<PathField> = Vec::new();
    let folders = path.rsplit_once(std::path::is_separator).map_or("", |(folders, _)| folders);
    let pairs = folders.split(std::path::is_separator).filter_map(|folder| folder.split_once('='));
    for (key, value) in pairs.filter(|(key, _)| format.hive_partitioning && !key.is_empty()) {
        let name = unescape(key);
        fields.retain(|field| field.name != name);
        let column_type = format.columns.iter().find(|column| column.name == name).cloned();
        fields.push(PathField { name, text: (value != NULL_FOLDER).then(|| unescape(value)), column_type });
    }
    fields
}

/// Decodes each `%` that has two hex digits after it.
fn unescape(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
        let byte = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(byte.unwrap_or(b'%'));
        bytes.extend_from_slice(&piece.as_bytes()[if byte.is_some() { 2 } else { 0 }..]);
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

pub struct AddedFields {
    /// Each with whether it is read.
    fields: Vec<(PathField, bool)>,
    /// Whether records are strings, which become `[path, record]`.
    makes_pairs: bool,
}

impl AddedFields {
    pub fn new(format: &ReadFormat, path: &str, read: Option<&[String]>) -> Result<Self> {
        let mut fields = folder_values(format, path);
        let refuse = |cause: String| Err(Error::new(Code::MalformedInput, format!("{path}: {cause}")));
        for field in &fields {
            if let (Some(column_type), None) = (&field.column_type, field.value(&Arena::new())) {
                let text = field.text.as_deref();
                return refuse(format!(
                    "in a folder's name, {}. {}",
                    column_type.cause(text),
                    column_type.remedy(text)
                ));
            }
        }
        // JSON has types of its own, so its `columns` are all about folders.
        for column in format.columns.iter().filter(|_| matches!(format.kind, ReadKind::Json(_))) {
            if fields.iter().all(|field| field.name != column.name) {
                return refuse(format!("no folder has the key {:?}; take it out of columns", column.name));
            }
        }
        if format.filename {
            fields.retain(|field| field.name != FILE_FIELD);
            fields.push(PathField { name: FILE_FIELD.to_owned(), text: Some(path.to_owned()), column_type: None });
        }
        let with_use = |field: PathField| {
            let is_read = read.is_none_or(|read| read.contains(&field.name));
            (field, is_read)
        };
        let makes_pairs = matches!(format.kind, ReadKind::Text(_));
        Ok(Self { fields: fields.into_iter().map(with_use).collect(), makes_pairs })
    }

    pub fn names(&self) -> Vec<&str> {
        self.fields.iter().map(|(field, _)| field.name.as_str()).collect()
    }

    pub fn add_to<'a>(
        &'a self,
        batch: Batch<'a>,
        spans: &dyn Spans,
        arena: &'a Arena,
        found: &mut Findings,
    ) -> Batch<'a> {
        if self.fields.is_empty() {
            return batch;
        }
        let read = self.fields.iter().filter(|(_, is_read)| *is_read);
        let added: Vec<_> = read.filter_map(|(field, _)| Some((Text::new(&field.name), field.value(arena)?))).collect();
        if self.makes_pairs {
            return batch.with(Column::pair(Column::Const(added[added.len() - 1].1), batch.column, arena));
        }
        if let Column::Record(own) = batch.column {
            let constants: Vec<_> = added.iter().map(|&(name, value)| (name, Column::Const(value))).collect();
            return batch.with(Column::Record(merged(own, &constants, arena)));
        }
        let rows = batch.rows(arena);
        batch.with(Column::Vals(arena.alloc_slice_fill_with(batch.len, |row| {
            if let Val::Obj(own) = rows[row] {
                return Val::object(merged(own.get(), &added, arena));
            }
            found.reject(row, |_| {
                let (what, name) = (describe(rows[row], arena), &self.fields[0].0.name);
                let cause = format!("the record is {what}, and only an object can take the field {name:?}");
                Fault::new(spans.span(row).start, cause, "Read it without filename and hivePartitioning")
            });
            Val::Undefined
        })))
    }
}

/// The fields of an object, once `added` have replaced or followed its own.
fn merged<'a, T: Copy>(own: &[(Text<'a>, T)], added: &[(Text<'a>, T)], arena: &'a Arena) -> &'a [(Text<'a>, T)] {
    let mut fields = ArenaVec::with_capacity_in(own.len() + added.len(), arena);
    fields.extend(own.iter().copied().filter(|(name, _)| added.iter().all(|(other, _)| other != name)));
    fields.extend_from_slice_copy(added);
    if added.iter().any(|(name, _)| name.get().starts_with(|first: char| first.is_ascii_digit())) {
        fields.sort_by_key(|(name, _)| field_rank(name.get()));
    }
    fields.into_bump_slice()
}
