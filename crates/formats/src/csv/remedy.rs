//! What to tell the user about a malformed row. A change of dialect is offered only if it reads that row.

use std::collections::HashSet;

use pairdd_storage::Code;

use super::{DELIMITERS, MAX_ROW_BYTES, dialect::Dialect, layout::Layout, row::Problem};
use crate::{records::Fault, text::line_end};

/// A message lists no more names than this.
const MOST_NAMES: usize = 200;
const NO_QUOTE: &str = "quote: ''";

/// What the head of a file suggests, should a row not fit.
#[derive(Clone, Default)]
pub struct Hints {
    /// How many lines stand above the first row of data, counting the header only if it does not look like data.
    pub lines_above_data: u64,
    pub is_headerless: bool,
    /// How many lines stand above a later row that would make a better header.
    pub better_header: Option<u64>,
    /// The options that read the file as one column.
    pub one_column: String,
    /// The most fields that a row of the head fills.
    pub width: usize,
}

impl Hints {
    /// The options that give a file `width` columns or more, with distinct names, and lose no row.
    pub fn rename(&self, names: &[String], width: usize) -> String {
        let (width, mut seen) = (width.max(self.width).max(names.len()), HashSet::new());
        let name = |index: usize| {
            let name = match names.get(index) {
                _ if self.is_headerless => format!("c{}", index + 1),
                Some(name) => name.clone(),
                None => format!("_c{index}"),
            };
            let numbered = (index + 1..).map(|number| format!("{name}_{number}"));
            literal(
                &[name.clone()].into_iter().chain(numbered).find(|name| seen.insert(name.clone())).unwrap_or_default(),
            )
        };
        let header = if width > MOST_NAMES {
            format!("Array.from(Array({width}), (_, i) => 'c' + (i + 1))")
        } else {
            format!("[{}]", (0..width).map(name).collect::<Vec<_>>().join(", "))
        };
        format!("header: {header}, skipLines: {}", self.lines_above_data)
    }
}

/// As JavaScript source.
pub fn literal(text: &str) -> String {
    let is_plain = !text.contains(|character: char| character.is_control() || matches!(character, '\'' | '\\'));
    if is_plain { format!("'{text}'") } else { serde_json::Value::from(text).to_string() }
}

/// The options that change a dialect in one way, each with the dialect that it gives.
fn variations(dialect: &Dialect, row: &[u8]) -> Vec<(String, Dialect)> {
    let mut variations = Vec::new();
    let mut offer = |option: String, changed: Dialect| variations.push((option, changed));
    let has_backslash = dialect.escape.is_none() && row.contains(&b'\\');
    if has_backslash {
        offer("escape: '\\\\'".to_owned(), Dialect { escape: Some(b'\\'), ..dialect.clone() });
    }
    if dialect.quote != Some(b'\'') && row.contains(&b'\'') {
        offer("quote: \"'\"".to_owned(), Dialect { quote: Some(b'\''), ..dialect.clone() });
    }
    if dialect.quote.is_some_and(|quote| row.contains(&quote)) {
        offer(NO_QUOTE.to_owned(), Dialect { quote: None, ..dialect.clone() });
    }
    if has_backslash {
        offer("quote: '', escape: '\\\\'".to_owned(), Dialect { quote: None, escape: Some(b'\\'), ..dialect.clone() });
    }
    variations
}

fn count_fields(dialect: &Dialect, bytes: &[u8]) -> Option<usize> {
    let mut ends = Vec::new();
    dialect.parse_row(bytes, true, &mut ends).ok().map(|_| ends.len())
}

/// `bytes` start with the header, which has `above` lines above it.
pub fn for_unreadable_header(bytes: &[u8], dialect: &Dialect, above: u64) -> String {
    let line = &bytes[..line_end(bytes, 0).0];
    // What follows the first closing quote may be the delimiter.
    let quotes = line.iter().enumerate().filter(|&(_, &byte)| Some(byte) == dialect.quote);
    let after = quotes.map(|(at, _)| &line[at + 1..]).nth(1).unwrap_or_default();
    let mark = &after
        [..after.iter().take_while(|&&byte| Some(byte) != dialect.quote && !byte.is_ascii_alphanumeric()).count()];
    let delimited = std::str::from_utf8(mark)
        .ok()
        .filter(|mark| (1..=4).contains(&mark.len()))
        .map(|mark| (format!("delimiter: {}", literal(mark)), Dialect { delimiter: mark.into(), ..dialect.clone() }));
    let mut options = delimited.into_iter().chain(variations(dialect, line));
    let option =
        options.find(|(_, other)| count_fields(other, line).is_some()).map_or(NO_QUOTE.to_owned(), |found| found.0);
    format!("Pass {{ {option} }} if the file is written so, or {{ skipLines: {} }} if this line is a title", above + 1)
}

/// `rest` starts with the row, which is `len` bytes long and lies `at` bytes into its chunk.
pub fn explain(layout: &Layout, problem: Problem, rest: &[u8], len: usize, at: usize, wants_remedy: bool) -> Fault {
    // What lies past a row's first line may be in another split, and a record's reason must not depend on that.
    let problem = match problem {
        Problem::TooLong(open) if !wants_remedy => Problem::UnclosedQuote(open),
        Problem::TextAfterQuote(open) if !wants_remedy && open > len => Problem::UnclosedQuote(open),
        _ => problem,
    };
    let (offset, cause) = match problem {
        Problem::Ragged { fields } => {
            let (plural, named) = (if fields == 1 { "" } else { "s" }, layout.names.len());
            let delimiter = literal(&String::from_utf8_lossy(&layout.dialect.delimiter));
            (
                0,
                format!(
                    "the row has {fields} field{plural}, but the header has {named}, with {delimiter} as the delimiter"
                ),
            )
        }
        Problem::UnnamedField => (0, "the row has a value in a column that the header does not name".to_owned()),
        Problem::TextAfterQuote(open) => (open, "text follows a field's closing quote".to_owned()),
        Problem::UnclosedQuote(open) => {
            (open, "a quote opens a field and is never closed, or not at the end of a field".to_owned())
        }
        Problem::TooLong(open) => (
            open,
            format!("a quote is never closed, or the row is longer than the limit of {} MiB", MAX_ROW_BYTES >> 20),
        ),
    };
    let code = if matches!(problem, Problem::TooLong(_)) { Code::TooLarge } else { Code::MalformedInput };
    let remedy = if wants_remedy { remedy(layout, problem, rest, &rest[..len]) } else { String::new() };
    Fault { code, ..Fault::new(at + offset, cause, remedy) }
}

fn remedy(layout: &Layout, problem: Problem, rest: &[u8], row: &[u8]) -> String {
    let (dialect, named) = (&layout.dialect, layout.names.len());
    let fits = |other: &Dialect| count_fields(other, rest).is_some_and(|count| (named..=layout.width).contains(&count));
    if let Some(&mark @ (b'#' | b'%' | b'!' | b';' | b'/' | b'-' | b'*' | b'`')) = row.first()
        && dialect.comment.is_none()
        && !dialect.delimiter.contains(&mark)
        && (mark == b'#' || row.get(1).is_some_and(|&next| next == mark || next == b' '))
    {
        return format!("If such lines are comments, pass {{ comment: '{}' }}", mark as char);
    }
    if let Some((option, _)) = variations(dialect, row).iter().find(|(_, other)| fits(other)) {
        let condition =
            if option == NO_QUOTE { "quotes are plain text in this file" } else { "the file is written so" };
        return format!("The row fits with {{ {option} }}; pass that if {condition}");
    }
    if let Some(delimiter) = true_delimiter(layout, rest) {
        return format!("The header and the row agree with {{ delimiter: {} }}; pass that", literal(&delimiter));
    }
    if let Some(lines) = layout.hints.better_header {
        return format!("If the table starts at line {}, pass {{ skipLines: {lines} }}", lines + 1);
    }
    let fields = match problem {
        Problem::Ragged { fields } => fields,
        Problem::UnnamedField => layout.width,
        _ => return "Inside quotes, a quote must be written twice".to_owned(),
    };
    let is_own = |other: &&[u8]| fits(&Dialect { delimiter: other.to_vec(), ..dialect.clone() });
    match () {
        () if named == 1 && fields > 1 => {
            format!("If the file has one column, name a delimiter that it lacks, as in {}", layout.hints.one_column)
        }
        () if fields == 1 && DELIMITERS.chunks(1).any(|other| is_own(&other)) => {
            "This row has another delimiter; put the rows of each delimiter in a file of their own".to_owned()
        }
        () if fields == 1 && row.trim_ascii().contains(&b' ') => "If it is a note, pass { mode: 'dropMalformed' }; if \
            rows leave out their empty last fields, pass { nullPadding: true }"
            .to_owned(),
        () if fields < named => "If rows leave out their empty last fields, pass { nullPadding: true }".to_owned(),
        () => format!(
            "A field that holds the delimiter must be quoted. If the header lacks names, pass {{ {}, nullPadding: true }}",
            layout.hints.rename(&layout.names, fields)
        ),
    }
}

/// For a file that was taken for one column: a mark that cuts its header and the row at `rest` into as many fields.
fn true_delimiter(layout: &Layout, rest: &[u8]) -> Option<String> {
    let [header] = &layout.names[..] else { return None };
    let agree = |mark: &char| {
        let dialect = Dialect { delimiter: mark.to_string().into(), ..layout.dialect.clone() };
        count_fields(&dialect, header.as_bytes())
            .is_some_and(|count| count > 1 && Some(count) == count_fields(&dialect, rest))
    };
    "\t;|\x01^~: ".chars().find(agree).map(String::from)
}
