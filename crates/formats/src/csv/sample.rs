//! The first rows of a file as one delimiter would have them, and what their shapes suggest.

use std::cmp::Reverse;

use super::{
    CsvOptions,
    dialect::{Dialect, Unreadable, is_blank},
};
use crate::{text::line_end, types::is_date};

const SAMPLE_ROWS: usize = 40;
/// The head is read further until it has this many rows.
const ENOUGH_ROWS: usize = 12;
const MAX_TITLE_ROWS: usize = 10;
const MAX_COMMENT_ROWS: usize = 1000;

pub struct SampleRow<'a> {
    /// As written, quotes included.
    pub fields: Vec<&'a [u8]>,
    pub start: usize,
    /// The start of the next row.
    pub next: usize,
    follows_blank: bool,
}

/// Rows that are blank or have the comment's mark are left out.
pub struct Sample<'a> {
    pub dialect: Dialect,
    pub rows: Vec<SampleRow<'a>>,
    /// The file's first row, if it has nothing but delimiters.
    pub empty_names: Option<SampleRow<'a>>,
    /// The first row that could not be read, and why.
    pub fault: Option<(usize, Unreadable)>,
    is_short: bool,
    /// How many rows stand above the header.
    pub titles: usize,
}

/// How well a delimiter makes a table of the rows, with what counts most first.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
pub struct Fit {
    pub is_exact: bool,
    has_no_title: bool,
    misfits: Reverse<usize>,
    has_no_stray_quote: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Empty,
    Number,
    Date,
    Boolean,
    Text,
}

/// Whether a field is a number or a date, and so not a name.
pub fn is_numeric(field: &[u8]) -> bool {
    field.iter().any(u8::is_ascii_digit) && field.iter().all(|byte| b"0123456789+-.,:/%$\"' ".contains(byte))
}

impl SampleRow<'_> {
    pub fn has_number(&self) -> bool {
        self.fields.iter().any(|field| is_numeric(field))
    }

    pub fn starts_with(&self, mark: &str) -> bool {
        self.fields[0].starts_with(mark.as_bytes())
    }
}

impl<'a> Sample<'a> {
    pub fn take(head: &'a [u8], first: usize, dialect: Dialect, is_all: bool, seeks_title: bool) -> Self {
        let (rows, mut start, mut follows_blank, mut ends) = (Vec::new(), first, false, Vec::new());
        let mut sample = Self { dialect, rows, empty_names: None, fault: None, is_short: false, titles: 0 };
        let mut wanted = SAMPLE_ROWS;
        while sample.rows.len() < wanted && !(is_all && start == head.len()) {
            let (rest, next_line) = (&head[start..], line_end(head, start).1);
            // A comment may hold anything, such as a lone quote.
            let is_remark = seeks_title && rest.starts_with(b"#") && sample.rows.len() + SAMPLE_ROWS == wanted;
            let (fields, next) = match sample.dialect.parse_row(rest, is_all, &mut ends) {
                _ if sample.dialect.is_comment(rest) => {
                    start = next_line;
                    continue;
                }
                Ok(len) => (sample.dialect.fields(rest, &ends).collect(), start + len),
                Err(Unreadable::Incomplete) => {
                    sample.is_short = true;
                    break;
                }
                Err(_) if is_remark => (vec![&head[start..line_end(head, start).0]], next_line),
                Err(fault) => {
                    sample.fault = sample.fault.or(Some((start, fault)));
                    break;
                }
            };
            let row = SampleRow { fields, start, next, follows_blank };
            (start, follows_blank) = (next, row.fields.iter().all(|field| is_blank(field)));
            if !follows_blank {
                wanted += usize::from(is_remark && wanted < MAX_COMMENT_ROWS);
                sample.rows.push(row);
            } else if row.start == first && row.fields.len() > 1 {
                sample.empty_names = Some(row);
            }
        }
        if seeks_title {
            sample.titles = sample.count_titles();
        }
        sample
    }

    /// Whether a row that starts with `#` is a comment. A header may start so too, as may every row.
    fn is_comment(&self, index: usize) -> bool {
        let (row, width) = (&self.rows[index], self.rows[self.rows.len() - 1].fields.len());
        let below = index + self.rows[index..].iter().take_while(|row| row.starts_with("#")).count();
        let Some(next) = self.rows.get(below) else { return row.starts_with("# ") && row.fields.len() != width };
        let is_prose = row.starts_with("# ") && (row.fields[0][2..].contains(&b' ') || index + 1 < below);
        match row.fields.len() == width {
            true => (is_prose || row.starts_with("##")) && (index + 1 < below || self.stands_over_numbers(below)),
            false => {
                row.starts_with("# ")
                    || index + 1 < below
                    || (!next.has_number() && next.fields.len() == width && self.stands_over_numbers(below))
            }
        }
    }

    /// A title fills one cell at most, and a comment may hold anything.
    fn count_titles(&self) -> usize {
        let is_title = |&(index, row): &(usize, &SampleRow)| {
            row.fields[1..].iter().all(|field| is_blank(field)) || (row.starts_with("#") && self.is_comment(index))
        };
        let titles = self.rows.iter().enumerate().take_while(is_title).count();
        let remarks = self.rows[..titles].iter().filter(|row| row.starts_with("#")).count();
        if titles < self.rows.len() && titles - remarks <= MAX_TITLE_ROWS { titles } else { 0 }
    }

    pub fn wants_more(&self) -> bool {
        self.is_short && self.rows.iter().skip_while(|row| row.starts_with("#")).count() < ENOUGH_ROWS
    }

    /// Of the header.
    pub fn width(&self, options: &CsvOptions) -> usize {
        match &options.header {
            Some(names) => names.len(),
            None => self.rows.get(self.titles).map_or(0, |header| header.fields.len()),
        }
    }

    fn data(&self, options: &CsvOptions) -> &[SampleRow<'a>] {
        self.rows.get(self.titles + usize::from(options.header.is_none())..).unwrap_or_default()
    }

    /// Whether a delimiter ends the rows, and not the header. One such row among others may be a damaged one.
    pub fn has_closing_delimiter(&self, options: &CsvOptions) -> bool {
        let (width, rows) = (self.width(options), self.data(options));
        let closed = rows.iter().filter(|row| row.fields.len() == width + 1 && is_blank(row.fields[width])).count();
        closed > 0 && 4 * closed >= 3 * rows.len()
    }

    fn misfits(&self, options: &CsvOptions) -> usize {
        let (width, is_closed) = (self.width(options), self.has_closing_delimiter(options));
        let fits =
            |len: usize| len == width + usize::from(is_closed) || (options.null_padding && (2..width).contains(&len));
        let ragged = self.data(options).iter().filter(|row| !fits(row.fields.len())).count();
        // With the wrong delimiter, text follows every closing quote.
        let is_unreadable =
            matches!(self.fault, Some((_, Unreadable::TextAfterQuote(_) | Unreadable::UnclosedQuote(_))));
        ragged + if is_unreadable { SAMPLE_ROWS.saturating_sub(10 * self.data(options).len()).max(1) } else { 0 }
    }

    /// `None` if the rows make no table.
    pub fn fit(&self, options: &CsvOptions) -> Option<Fit> {
        let (misfits, rows) = (self.misfits(options), self.rows.len() - self.titles);
        let is_stray = |field: &&[u8]| {
            self.dialect.quote.is_some_and(|quote| field.contains(&quote) && !field.trim_ascii().starts_with(&[quote]))
        };
        let has_plain_title = self.rows[..self.titles].iter().any(|row| !row.starts_with("#"));
        let is_comment =
            self.rows.first().is_some_and(|row| row.starts_with("# ")) && misfits > 0 && misfits + 1 == rows;
        let is_table = if self.titles == 0 { !is_comment || options.header.is_some() } else { 2 * misfits < rows };
        (self.width(options) > 1 && is_table).then(|| Fit {
            is_exact: misfits == 0 && !(has_plain_title && rows == 1),
            has_no_title: !has_plain_title,
            misfits: Reverse(misfits),
            has_no_stray_quote: !self.rows[self.titles..].iter().flat_map(|row| &row.fields).any(is_stray),
        })
    }

    /// Whether a row holds no number, above a column that does.
    pub fn stands_over_numbers(&self, index: usize) -> bool {
        let Some((row, below)) = self.rows.get(index..).and_then(<[_]>::split_first) else { return false };
        // Damaged rows and the header's repeats say nothing.
        let mut below =
            below.iter().filter(|other| other.fields.len() == row.fields.len() && other.fields != row.fields);
        !row.has_number() && below.next().is_some_and(SampleRow::has_number) && below.all(SampleRow::has_number)
    }

    /// In a file of one column, nothing but a mark tells a comment from the header.
    pub fn skip_comments_over_one_column(&mut self) {
        let comments = self.rows.iter().take_while(|row| row.starts_with("#")).count();
        let Some(header) = self.rows.get(comments).filter(|header| !header.has_number()) else { return };
        let is_clear = header.follows_blank || self.stands_over_numbers(comments);
        if comments > 0 && (is_clear || self.rows[0].starts_with("# ")) {
            self.titles = comments;
        }
    }

    /// If the header could as well be another row: the row that would be it instead.
    pub fn rival(&self) -> Option<usize> {
        let header = &self.rows[self.titles];
        let names = &header.fields;
        if self.titles == 0 {
            // `Sales, 2024` has the shape of a header for two columns.
            let is_set_apart = self.rows.len() > 2 && self.rows[1].follows_blank && !self.rows[2].follows_blank;
            // Merged cells leave gaps in a row that groups the real names.
            let has_gap = names[1..].windows(2).any(|pair| pair[0].is_empty() && !pair[1].is_empty());
            return ((is_set_apart || has_gap) && names.len() > 1 && self.stands_over_numbers(1)).then_some(1);
        }
        // One column with stray delimiters has the shape of a title over a table.
        let title = &self.rows[0];
        let is_bare_word = title.fields.len() == 1 && !title.fields[0].contains(&b' ') && !title.starts_with("#");
        let may_be_data = names.iter().any(|name| is_numeric(name) || name.starts_with(b" "));
        let is_last = self.titles + 1 == self.rows.len();
        let is_comment = self.rows[..self.titles].iter().all(|row| row.starts_with("#"));
        let is_clear =
            header.follows_blank || self.stands_over_numbers(self.titles) || (is_comment && !header.has_number());
        (!is_clear && (is_bare_word || may_be_data || is_last)).then_some(0)
    }

    /// Whether the header may be a title or a comment, although nothing below it is a better one.
    pub fn may_be_title(&self) -> bool {
        let (header, below) = (&self.rows[self.titles], &self.rows[self.titles + 1..]);
        let [next, after, ..] = below else { return false };
        let is_phrase = header.fields[0].contains(&b' ') || header.fields.len() == 1;
        let is_set_apart = next.follows_blank && !after.follows_blank;
        let is_over_header = header.fields.len() == 1 && self.stands_over_numbers(self.titles + 1);
        !next.has_number()
            && (is_set_apart || is_over_header || (is_phrase && header.starts_with("#") && !after.starts_with("#")))
    }

    /// For a file of one column: a rarer delimiter that every row has equally often.
    pub fn overlooked_delimiter(&self) -> Option<&'static str> {
        let rows = self.rows.get(self.titles..).filter(|rows| rows.len() > 1 && rows[0].fields.len() == 1)?;
        ["\x01", "\x1f", "::", "^", "~", "§", "¦"].into_iter().find(|mark| {
            let count = |row: &SampleRow| memchr::memmem::find_iter(row.fields[0], mark).count();
            count(&rows[0]) > 0 && rows.iter().all(|row| count(row) == count(&rows[0]))
        })
    }

    fn classes(&self, row: &SampleRow) -> Vec<Class> {
        let class = |field: &&[u8]| match self.dialect.name(field) {
            text if text.is_empty() => Class::Empty,
            text if !text.bytes().all(|byte| byte.is_ascii_digit()) && is_date(&text) => Class::Date,
            _ if is_numeric(field) => Class::Number,
            text if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") => Class::Boolean,
            _ => Class::Text,
        };
        row.fields.iter().map(class).collect()
    }

    /// Whether the header has numbers or dates, and just where the next row has them.
    pub fn header_is_like_data(&self) -> bool {
        let Some(header) = self.rows.get(self.titles) else { return false };
        let classes = self.classes(header);
        let is_value = |class: &Class| !matches!(class, Class::Empty | Class::Text);
        if !classes.iter().any(is_value) || !classes.contains(&Class::Text) {
            return classes.iter().any(is_value);
        }
        // A table may have a column for each year, or for each month by number.
        let values = header.fields.iter().zip(&classes).filter(|(_, class)| is_value(class));
        let whole: Option<Vec<i64>> = values.map(|(field, _)| self.dialect.name(field).parse().ok()).collect();
        let is_series = whole.is_some_and(|numbers| {
            let are_years = numbers.iter().all(|year| (1900..2100).contains(year)) && numbers.len() > 1;
            are_years || (numbers.len() > 2 && numbers.windows(2).all(|pair| pair[1].checked_sub(pair[0]) == Some(1)))
        });
        let agree = |(a, b): (&Class, Class)| *a == b || *a == Class::Empty || b == Class::Empty;
        !is_series
            && self.rows.get(self.titles + 1).is_none_or(|next| classes.iter().zip(self.classes(next)).all(agree))
    }
}
