//! What the head of a file says: its delimiter, its header, and where its rows begin. Every split works this out
//! from the same bytes, and so gets the same answer.

use std::{cmp::Reverse, collections::HashSet};

use pairdd_storage::{Code, Error, Result};

use super::{
    CsvOptions, DELIMITERS, MAX_ROW_BYTES,
    dialect::{Dialect, Unreadable, is_blank},
    header::Header,
    remedy::{self, Hints, literal},
    sample::{Sample, SampleRow, is_numeric},
};
use crate::{
    records::Findings,
    report::WarningKind::DoubtfulHeader,
    text::{Input, LineCounter, TextFile, line_end},
};

const MAX_COLUMNS: usize = 100_000;

pub struct Layout {
    pub dialect: Dialect,
    pub names: Vec<String>,
    /// How many fields a row may have. Any past the names are the empty columns that spreadsheets leave.
    pub width: usize,
    pub header: Header,
    pub pads_rows: bool,
    /// Whether files like this are often written with no quoting at all.
    pub suspects_quotes: bool,
    /// Where the first row after the header starts, in the decoded text.
    pub data_start: u64,
    /// The last line of the header.
    pub header_line: u64,
    pub hints: Hints,
}

/// `None` for a file with no rows at all.
pub fn detect(
    mut input: Input,
    options: &CsvOptions,
    checks_bytes: bool,
    found: &mut Findings,
) -> Result<Option<Layout>> {
    let mut wanted = 8 << 10;
    loop {
        let (len, is_all) = input.whole_lines(wanted, MAX_ROW_BYTES)?;
        let (head, file) = (&input.bytes()[..len], &input.file);
        let (mut skipped, mut start) = (0, 0);
        for _ in 0..options.skip_lines.unwrap_or(0) {
            (skipped, start) = (start, line_end(head, start).1);
        }
        let skipped = &head[skipped..start];
        let mut given = options.delimiter.as_ref().map(String::as_bytes);
        // Excel's way to name the delimiter.
        if let [b's', b'e', b'p', b'=', named @ ..0x80, b'\r' | b'\n', ..] = &head[start..]
            && !b"\"\r\n".contains(named)
        {
            (start, given) = (line_end(head, start).1, given.or(Some(std::slice::from_ref(named))));
        }
        let seeks_title = options.skip_lines.is_none() && options.header.is_none();
        let unasked = DELIMITERS.chunks(1).map(|delimiter| Dialect::new(delimiter, options));
        let unasked = unasked.filter(|dialect| ![dialect.quote, dialect.escape].contains(&Some(dialect.delimiter[0])));
        let dialects = given.map_or_else(|| unasked.collect(), |given| vec![Dialect::new(given, options)]);
        let samples: Vec<Sample> =
            dialects.into_iter().map(|dialect| Sample::take(head, start, dialect, is_all, seeks_title)).collect();
        if is_all || wanted >= MAX_ROW_BYTES || !samples.iter().any(Sample::wants_more) {
            let head = Head { bytes: head, file, options, checks_bytes };
            if seeks_title && given.is_none() {
                head.refuse_json()?;
            }
            let sample = head.choose(samples, seeks_title)?;
            if let Some(mark) = sample.overlooked_delimiter().filter(|_| given.is_none() && options.header.is_none()) {
                let message = format!(
                    "the file is read as one column. If it has several, pass {{ delimiter: {} }}",
                    literal(mark)
                );
                found.warn(DoubtfulHeader, head.about(start, &message));
            }
            return match &options.header {
                Some(names) => Ok(Some(head.with_names(sample, names, skipped, start, found))),
                None => head.with_header(sample, start, found),
            };
        }
        wanted = (wanted.max(len) * 4).min(MAX_ROW_BYTES);
    }
}

struct Head<'a> {
    bytes: &'a [u8],
    file: &'a TextFile,
    options: &'a CsvOptions,
    checks_bytes: bool,
}

impl<'a> Head<'a> {
    /// A last line with no end counts too.
    fn lines_before(&self, offset: usize) -> u64 {
        let mut lines = LineCounter::default();
        lines.add(&self.bytes[..offset]);
        lines.count + u64::from(!matches!(self.bytes[..offset].last(), None | Some(b'\n' | b'\r')))
    }

    fn about(&self, offset: usize, message: &str) -> String {
        format!("{}, line {}: {message}", self.file.path(), 1 + self.lines_before(offset))
    }

    fn refuse<T>(&self, offset: usize, message: &str) -> Result<T> {
        Err(Error::new(Code::MalformedInput, self.about(offset, message)))
    }

    fn refuse_json(&self) -> Result<()> {
        let marks: Vec<u8> = self.bytes.iter().filter(|byte| !byte.is_ascii_whitespace()).take(3).copied().collect();
        match marks[..] {
            [b'{', b'"', ..] | [b'[', b'{', b'"'] => {
                self.refuse(0, "this is JSON, not CSV. Read it with jsonFile, or pass { skipLines: 0 } if it is CSV")
            }
            _ => Ok(()),
        }
    }

    /// The delimiter that fits the rows best.
    fn choose(&self, mut samples: Vec<Sample<'a>>, seeks_title: bool) -> Result<Sample<'a>> {
        samples.sort_by_cached_key(|sample| Reverse(sample.fit(self.options)));
        let fit = samples[0].fit(self.options);
        if let [best, second, ..] = &samples[..]
            && fit == second.fit(self.options)
            && fit.as_ref().is_some_and(|fit| fit.is_exact)
        {
            let [one, other] = [best, second].map(|sample| sample.dialect.delimiter[0] as char);
            let cause = format!(
                "the delimiter may be {one:?} or {other:?}. Say which: {{ delimiter: {one:?} }} or {{ delimiter: {other:?} }}"
            );
            return self.refuse(best.rows.first().map_or(0, |row| row.start), &cause);
        }
        // A delimiter leads to a faulty quote in the first row. To read the file as one column would hide that.
        let is_stopped = |sample: &Sample| {
            sample.rows.is_empty()
                && matches!(sample.fault, Some((_, Unreadable::TextAfterQuote(1..) | Unreadable::UnclosedQuote(1..))))
        };
        let stopped = samples.iter().position(is_stopped).filter(|_| fit.is_none());
        let mut best = samples.swap_remove(stopped.unwrap_or(0));
        if fit.is_none() {
            best.titles = 0;
            if seeks_title {
                best.skip_comments_over_one_column();
            }
        }
        Ok(best)
    }

    fn layout(&self, sample: &Sample, names: Vec<String>, header: Header, data_start: usize) -> Layout {
        let dialect = sample.dialect.clone();
        let is_often_unquoted = matches!(dialect.delimiter[..], [byte] if byte != b',' && byte != b';');
        Layout {
            width: sample.width(self.options).max(names.len())
                + usize::from(sample.has_closing_delimiter(self.options)),
            suspects_quotes: is_often_unquoted && names.len() > 1 && self.options.quote.is_none(),
            dialect,
            names,
            header,
            pads_rows: self.options.null_padding,
            data_start: data_start as u64,
            header_line: self.lines_before(data_start).max(1),
            hints: self.hints(sample, data_start),
        }
    }

    fn hints(&self, sample: &Sample, data_start: usize) -> Hints {
        let is_headerless = self.options.header.is_none() && sample.header_is_like_data();
        let filled = |row: &SampleRow| row.fields.iter().rposition(|field| !is_blank(field)).map_or(0, |last| last + 1);
        let absent = DELIMITERS.into_iter().find(|mark| !self.bytes.contains(mark)).unwrap_or(0x1f);
        Hints {
            lines_above_data: self.lines_before(if is_headerless {
                sample.rows[sample.titles].start
            } else {
                data_start
            }),
            is_headerless,
            better_header: self.better_header(sample).filter(|_| self.options.skip_lines.is_none()),
            one_column: format!("{{ delimiter: {} }}", literal(&char::from(absent).to_string())),
            width: sample.rows[sample.titles..].iter().map(filled).max().unwrap_or(0),
        }
    }

    /// Lines of several cells can stand above the header too. They give themselves away by not fitting the rest.
    fn better_header(&self, sample: &Sample) -> Option<u64> {
        let width = sample.rows.last()?.fields.len();
        let table = sample.rows.iter().rposition(|row| row.fields.len() != width)? + 1;
        let is_better = width > 1 && width != sample.width(self.options) && table + 1 < sample.rows.len();
        let is_header = !sample.rows[table].has_number();
        (is_better && is_header && table > sample.titles).then(|| self.lines_before(sample.rows[table].start))
    }

    /// For names that the user gave. `skipped` is the last line that `skipLines` passed over.
    fn with_names(
        &self,
        sample: Sample,
        names: &[String],
        skipped: &[u8],
        start: usize,
        found: &mut Findings,
    ) -> Layout {
        let (dialect, mut ends) = (&sample.dialect, Vec::new());
        let is_header = dialect.parse_row(skipped, true, &mut ends).is_ok() && ends.len() == names.len();
        let fields: Vec<&[u8]> = if is_header { dialect.fields(skipped, &ends).collect() } else { Vec::new() };
        let header = if is_header && !fields.iter().any(|field| is_numeric(field)) {
            Header::new(&fields, b"", dialect, names.len() > 1)
        } else {
            Header::default()
        };
        let is_name = |(field, name): (&&[u8], &String)| dialect.name(field).eq_ignore_ascii_case(name);
        if let Some(first) = sample.rows.first().filter(|_| self.options.skip_lines.is_none())
            && (first.fields.iter().zip(names).all(is_name) || (sample.rows.len() > 2 && sample.stands_over_numbers(0)))
        {
            let lines = self.lines_before(first.next);
            let message = format!(
                "this looks like a header, but is read as data, since the option header gives the names. Pass \
                 {{ skipLines: {lines} }} to leave it out, or {{ skipLines: 0 }} if it is data"
            );
            found.warn(DoubtfulHeader, self.about(first.start, &message));
        }
        self.layout(&sample, names.to_vec(), header, start)
    }

    fn with_header(&self, mut sample: Sample<'a>, start: usize, found: &mut Findings) -> Result<Option<Layout>> {
        if sample.rows.len() <= sample.titles {
            return self.explain_missing_header(&sample, start);
        }
        let is_settled = self.options.skip_lines.is_some();
        let first = &sample.rows[0];
        let is_under_empty_names = sample
            .empty_names
            .as_ref()
            .is_some_and(|empty| empty.next == first.start && empty.fields.len() == first.fields.len());
        if is_under_empty_names && (is_settled || (sample.titles == 0 && sample.header_is_like_data())) {
            sample.rows.splice(..0, sample.empty_names.take());
        } else if !is_settled {
            self.check_choice(&sample, is_under_empty_names, found)?;
        }
        let row = &sample.rows[sample.titles];
        if row.fields.len() > MAX_COLUMNS {
            let message = self.about(row.start, &format!("the header has over {MAX_COLUMNS} columns"));
            return Err(Error::new(Code::TooLarge, message));
        }
        if self.checks_bytes {
            self.file.validate(&self.bytes[..row.next])?;
        }
        let names = self.names(&sample)?;
        let is_spaced = names.len() > 1 && row.fields[1..names.len()].iter().all(|name| name.starts_with(b" "));
        let is_named = row.fields.iter().any(|field| !sample.dialect.name(field).is_empty());
        let is_clear = is_named && !sample.header_is_like_data();
        // In a list of words, one may well be the list's own name.
        let is_skipped = names.len() > 1 || sample.stands_over_numbers(sample.titles);
        let titles = &self.bytes[..row.start];
        let header =
            if is_clear { Header::new(&row.fields, titles, &sample.dialect, is_skipped) } else { Header::default() };
        let data_start = row.next;
        sample.dialect.is_spaced = is_spaced && sample.dialect.skips_spaces();
        Ok(Some(self.layout(&sample, names, header, data_start)))
    }

    fn explain_missing_header(&self, sample: &Sample, start: usize) -> Result<Option<Layout>> {
        let (at, cause) = match sample.fault {
            Some((at, Unreadable::TextAfterQuote(_))) => (at, "text follows a closing quote in the header"),
            Some((at, _)) => (at, "the header has a quote that is never closed"),
            None if sample.wants_more() => (start, "the header has a quote that is never closed, or no end"),
            None => return Ok(None),
        };
        let remedy = remedy::for_unreadable_header(&self.bytes[at..], &sample.dialect, self.lines_before(at));
        self.refuse(at, &format!("{cause}. {remedy}"))
    }

    /// Refuses a choice of header that is as likely wrong as right, and warns of one that may be wrong.
    fn check_choice(&self, sample: &Sample, is_under_empty_names: bool, found: &mut Findings) -> Result<()> {
        let header = &sample.rows[sample.titles];
        let skip_to = |row: &SampleRow| format!("{{ skipLines: {} }}", self.lines_before(row.start));
        if let Some(rival) = sample.rival() {
            let [upper, lower] = [rival.min(sample.titles), rival.max(sample.titles)].map(|row| &sample.rows[row]);
            let as_title = format!("{} if it is a title", skip_to(lower));
            let as_header = match upper.fields.len() {
                1 => format!("{} if it is the header of the only column", self.hints(sample, 0).one_column),
                _ => format!("{} if it is the header", skip_to(upper)),
            };
            // A row of numbers is seldom the header, and nor is the last row.
            let is_data = lower.has_number() || lower.next == self.bytes.len();
            let [first, second] = if is_data { [as_header, as_title] } else { [as_title, as_header] };
            let cause = format!("this may be the header or a title above it. Pass {first}, or {second}");
            return self.refuse(upper.start, &cause);
        }
        let own = skip_to(header);
        let doubt = if sample.header_is_like_data() {
            let options = self.hints(sample, header.next).rename(&[], header.fields.len());
            format!("but looks like data. If the file has no header, pass {{ {options} }}")
        } else if sample.may_be_title() {
            format!("but may be a title. If it is, pass {}", skip_to(&sample.rows[sample.titles + 1]))
        } else if is_under_empty_names && sample.titles == 0 && !sample.stands_over_numbers(0) {
            "but the row of empty names above it may be. If so, pass { skipLines: 0 }".to_owned()
        } else {
            return Ok(());
        };
        let message = format!("this row is taken for the header, {doubt}; {own} confirms that it is the header");
        found.warn(DoubtfulHeader, self.about(header.start, &message));
        Ok(())
    }

    fn names(&self, sample: &Sample) -> Result<Vec<String>> {
        let row = &sample.rows[sample.titles];
        let mut names: Vec<String> = row.fields.iter().map(|field| sample.dialect.name(field)).collect();
        names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(names.len(), |last| last + 1));
        for (index, name) in names.iter_mut().enumerate() {
            if name.is_empty() {
                *name = format!("_c{index}");
            } else if self.options.unescape_formulas {
                *name = super::writer::unescape_formula(name).to_owned();
            }
        }
        let mut seen = HashSet::new();
        let Some(twice) = names.iter().find(|name| !seen.insert(*name)) else { return Ok(names) };
        let (twice, hints) = (twice.chars().take(80).collect::<String>(), self.hints(sample, row.next));
        let options = hints.rename(&names, 0);
        let remedy = if hints.is_headerless {
            format!("It looks like data; if the file has no header, pass {{ {options} }}")
        } else {
            let above = self.lines_before(row.start);
            format!("Name the columns yourself: {{ {options} }}, with {above} for skipLines if this row is data")
        };
        self.refuse(row.start, &format!("the header has {twice:?} twice. {remedy}"))
    }
}
