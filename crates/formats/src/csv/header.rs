//! Knowing the header when it comes again, as it does in files that were joined with `cat`.

use super::dialect::{Dialect, lines};

pub const BOM: &[u8] = "\u{feff}".as_bytes();

/// Each repeat is compared with all of them.
const MAX_TITLE_LINES: usize = 20;

#[derive(Default)]
pub struct Header {
    /// The lines that are skipped when they come again: the header as written and with other quoting, and its titles.
    spellings: Vec<Vec<u8>>,
    /// The fields as written, in lower case and sorted.
    fields: Vec<Vec<u8>>,
    len: usize,
}

fn folded<'a>(fields: impl Iterator<Item = &'a [u8]>) -> Vec<Vec<u8>> {
    let mut fields: Vec<Vec<u8>> = fields.map(<[u8]>::to_ascii_lowercase).collect();
    fields.sort();
    fields
}

impl Header {
    /// `titles` is the text above it. Without `is_skipped`, a repeat is only noticed.
    pub fn new(fields: &[&[u8]], titles: &[u8], dialect: &Dialect, is_skipped: bool) -> Self {
        let written = fields.join(&dialect.delimiter[..]);
        let spelled = |quote: &[u8]| {
            let name = |field: &&[u8]| [quote, dialect.name(field).as_bytes(), quote].concat();
            fields.iter().map(name).collect::<Vec<_>>().join(&dialect.delimiter[..])
        };
        let (len, quoted) = (written.len(), spelled(dialect.quote.as_slice()));
        let is_uniform = written == quoted || dialect.quote.is_none_or(|quote| !written.contains(&quote));
        let mut spellings = if is_uniform { vec![written, spelled(b""), quoted] } else { vec![written] };
        let titles = lines(titles).filter(|line| line.iter().any(u8::is_ascii_alphabetic) && !dialect.is_comment(line));
        spellings.extend(titles.take(MAX_TITLE_LINES).map(<[u8]>::to_vec));
        spellings.retain(|_| is_skipped);
        Self { spellings, fields: folded(fields.iter().copied()), len }
    }

    /// The lengths that a row must have to concern the header, and the bytes that it must start with.
    pub fn shapes(&self) -> (impl Iterator<Item = usize>, impl Iterator<Item = u8>) {
        let firsts = self.spellings.iter().chain(&self.fields).filter_map(|bytes| bytes.first().copied());
        let firsts = firsts.flat_map(|first| [first, first.to_ascii_uppercase()]);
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
        let is_first = |name: &Vec<u8>| row.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name));
        self.repeated_at(row).is_some() || (row.len() == self.len && self.fields.iter().any(is_first))
    }

    /// Whether a row's fields are the header's, in any order and any case.
    pub fn has_names_of<'a>(&self, row: &[u8], fields: impl Iterator<Item = &'a [u8]>) -> bool {
        row.len() == self.len && folded(fields) == self.fields
    }
}
