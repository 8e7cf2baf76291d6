//! Knowing the header when it comes again, as it does in files that were joined with `cat`.

use super::dialect::Dialect;

pub const BOM: &[u8] = "\u{feff}".as_bytes();

#[derive(Default)]
pub struct Header {
    /// As written; if no name is quoted or all are, the other way too. Empty if a repeat cannot be told from data.
    spellings: Vec<Vec<u8>>,
    /// The fields as written, sorted.
    fields: Vec<Vec<u8>>,
    len: usize,
}

impl Header {
    pub fn new(fields: &[&[u8]], dialect: &Dialect) -> Self {
        let written = fields.join(&dialect.delimiter[..]);
        let mut sorted: Vec<Vec<u8>> = fields.iter().map(|field| field.to_vec()).collect();
        sorted.sort();
        let spelled = |quote: &[u8]| {
            let name = |field: &&[u8]| [quote, dialect.name(field).as_bytes(), quote].concat();
            fields.iter().map(name).collect::<Vec<_>>().join(&dialect.delimiter[..])
        };
        let len = written.len();
        let uniform = [spelled(b""), spelled(dialect.quote.as_slice())];
        let spellings = match fields.len() {
            // In a list of words, one may well be the list's own name.
            1 => Vec::new(),
            _ if uniform.contains(&written) => uniform.into(),
            _ => vec![written],
        };
        Self { spellings, fields: sorted, len }
    }

    /// The lengths that a row must have to concern the header, and the bytes that it must start with.
    pub fn shapes(&self) -> (impl Iterator<Item = usize>, impl Iterator<Item = u8>) {
        let firsts = self.spellings.iter().chain(&self.fields).filter_map(|bytes| bytes.first().copied());
        (self.spellings.iter().map(Vec::len).chain([self.len]), firsts)
    }

    /// The length of the header, if it is the line at the front of `bytes`.
    pub fn repeated_at(&self, bytes: &[u8]) -> Option<usize> {
        let line = bytes.strip_prefix(BOM).unwrap_or(bytes);
        let rest = self.spellings.iter().find_map(|spelling| {
            line.strip_prefix(&spelling[..]).filter(|rest| matches!(rest.first(), None | Some(b'\n' | b'\r')))
        });
        rest.map(|rest| bytes.len() - rest.len())
    }

    /// Whether a row may be the header, in any order. It is quick, and errs towards yes.
    pub fn resembles(&self, row: &[u8]) -> bool {
        self.repeated_at(row).is_some()
            || (row.len() == self.len && self.fields.iter().any(|name| row.starts_with(name)))
    }

    /// Whether a row's fields are the header's, in any order.
    pub fn has_names_of<'a>(&self, row: &[u8], fields: impl Iterator<Item = &'a [u8]>) -> bool {
        row.len() == self.len && {
            let mut fields: Vec<&[u8]> = fields.collect();
            fields.sort();
            fields == self.fields
        }
    }
}
