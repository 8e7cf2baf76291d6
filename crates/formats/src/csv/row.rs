//! What one row is, against a file's layout: data, something to skip, or malformed.
//!
//! Where a malformed row ends depends only on the row, so all splits agree. A row with a faulty quote ends with its
//! first line. So does one with the wrong number of fields, if any of its later lines is a good row by itself.

use memchr::memchr2;

use super::{
    dialect::{Unreadable, is_blank, lines},
    layout::Layout,
};
use crate::text::line_end;

#[derive(Clone, Copy, PartialEq)]
pub enum Problem {
    Ragged {
        fields: usize,
    },
    UnnamedField,
    /// These three have the offset of the opening quote in the row.
    TextAfterQuote(usize),
    UnclosedQuote(usize),
    TooLong(usize),
}

/// What makes a row worth a warning.
#[derive(Clone, Copy, PartialEq)]
pub enum Doubt {
    /// It is skipped.
    HeaderAgain,
    /// It has the header's names, but is kept: they are in another order, or there is only one.
    LikeHeader,
    /// It has several lines, each of which would be a good row if quotes were plain text.
    StrayQuote,
}

#[derive(Clone, Copy, PartialEq)]
pub enum RowKind {
    Data,
    Skipped,
    Malformed(Problem),
}

pub struct Row {
    pub kind: RowKind,
    pub doubt: Option<Doubt>,
    /// Without the line end, and with it.
    pub end: usize,
    pub len: usize,
}

/// What follows some bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond {
    More,
    Nothing,
    /// More than a row may hold.
    TooMuch,
    /// Text that this job does not read, and that may close a quote.
    Unread,
}

impl Layout {
    /// The row at the front of `bytes`, if it ends there. For data, `ends` is left with the end of each field.
    pub fn next_row(&self, bytes: &[u8], beyond: Beyond, ends: &mut Vec<usize>) -> Option<Row> {
        let to_line_end = |from: usize, kind: RowKind| {
            let (end, len) = line_end(bytes, from);
            let is_whole = beyond != Beyond::More || len < bytes.len() || bytes.ends_with(b"\n");
            is_whole.then_some(Row { kind, doubt: None, end, len })
        };
        if self.dialect.is_comment(bytes) {
            return to_line_end(0, RowKind::Skipped);
        }
        if let Some(len) = self.header.repeated_at(bytes) {
            return to_line_end(len, RowKind::Skipped).map(|row| Row { doubt: Some(Doubt::HeaderAgain), ..row });
        }
        let parsed = match self.dialect.parse_row(bytes, matches!(beyond, Beyond::Nothing | Beyond::TooMuch), ends) {
            Err(Unreadable::Incomplete) if beyond == Beyond::Unread => {
                Ok(self.dialect.parse_row(bytes, true, ends).ok()?)
            }
            parsed => parsed,
        };
        let problem = match parsed {
            Err(Unreadable::Incomplete) => return None,
            Err(Unreadable::UnclosedQuote(at)) if beyond == Beyond::TooMuch => Problem::TooLong(at),
            Err(Unreadable::UnclosedQuote(at)) => Problem::UnclosedQuote(at),
            Err(Unreadable::TextAfterQuote(at)) => Problem::TextAfterQuote(at),
            Ok(len) => {
                let end = ends[ends.len() - 1];
                let whole = |kind, doubt| Some(Row { kind, doubt, end, len });
                // DOS ends a file with Ctrl-Z, and some devices fill one up with zeros.
                let is_padding = self.names.len() > 1 && bytes[..end].iter().all(|byte| matches!(byte, 0 | 0x1a));
                if is_padding || self.dialect.fields(bytes, ends).all(is_blank) {
                    return whole(RowKind::Skipped, None);
                }
                let Some(problem) = self.misfit(bytes, ends) else {
                    return whole(RowKind::Data, self.doubt(&bytes[..end], ends));
                };
                let mut fits = |line: &[u8]| {
                    let is_row = self.dialect.parse_row(line, true, ends).is_ok() && ends.len() >= self.names.len();
                    is_row && self.misfit(line, ends).is_none()
                };
                let first_end = line_end(bytes, 0).0;
                if !lines(&bytes[first_end..end.max(first_end)]).any(&mut fits) {
                    return whole(RowKind::Malformed(problem), None);
                }
                Problem::UnclosedQuote(0)
            }
        };
        to_line_end(0, RowKind::Malformed(problem))
    }

    /// Allows a row as many empty fields at its end as the layout has room for.
    fn misfit(&self, row: &[u8], ends: &[usize]) -> Option<Problem> {
        let (fields, named) = (ends.len(), self.names.len());
        if fields > self.width || (fields < named && !self.pads_rows) {
            return Some(Problem::Ragged { fields });
        }
        let mut unnamed = self.dialect.fields(row, ends).skip(named);
        unnamed.any(|field| !self.dialect.name(field).is_empty()).then_some(Problem::UnnamedField)
    }

    fn doubt(&self, row: &[u8], ends: &[usize]) -> Option<Doubt> {
        if self.header.has_names_of(row, self.dialect.fields(row, ends)) {
            return Some(Doubt::LikeHeader);
        }
        let fits = |line: &[u8]| line.split(|&byte| byte == self.dialect.delimiter[0]).count() == self.width;
        (self.suspects_quotes && memchr2(b'\n', b'\r', row).is_some() && lines(row).all(fits))
            .then_some(Doubt::StrayQuote)
    }
}
