//! The reader that text, CSV and JSON share.
//!
//! ```text
//! split -> Contents -> TextFile -> Input -> Parser -> added fields -> malformed records handled -> batch
//!          archives    encoding    window   format    _file, folders   by the mode
//! ```
//! A [`Parser`] gives a row for every record, well formed or not, and lists the bad ones in its [`Findings`]. So
//! modes, warnings and line numbers are dealt with here, once.

mod added;
mod findings;
mod malformed;

use std::ops::Range;

pub use added::folder_values;
pub use findings::{Fault, Findings};
pub use malformed::Mode;
use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Batch, Val};

use self::{
    added::AddedFields,
    malformed::{Origin, Sieve},
};
pub use crate::text::Chunk;
use crate::{
    ReadFormat, ReadReport, Reader,
    archive::{self, Content, Contents},
    csv,
    format::ReadKind,
    json,
    report::WarningKind,
    split::OpenSplit,
    text::{self, Input, TextFile},
};

/// Where the records of a chunk lie in it, without their line ends.
pub trait Spans {
    fn span(&self, row: usize) -> Range<usize>;
}

impl Spans for Vec<Range<usize>> {
    fn span(&self, row: usize) -> Range<usize> {
        self[row].clone()
    }
}

pub struct Parsed<'a> {
    /// A malformed record's row may hold anything.
    pub batch: Batch<'a>,
    pub spans: &'a dyn Spans,
}

/// The syntax of one format, over one file.
pub trait Parser: Send {
    /// Reads until `input` starts with about `target_bytes` of whole records, and gives their length: 0 at the end.
    fn fill(&mut self, input: &mut Input, target_bytes: usize) -> Result<usize>;
    /// The records that [`Parser::fill`] found.
    fn parse<'a>(&'a mut self, chunk: Chunk<'a>, arena: &'a Arena, findings: &mut Findings) -> Parsed<'a>;
    /// Of the last chunk.
    fn spans(&self) -> &dyn Spans;
    /// Once [`Parser::fill`] has given 0: what is wrong with how the file ends, if anything is.
    fn unfinished(&self) -> Option<Fault> {
        None
    }
}

/// What a parser is told when it is opened.
#[derive(Clone, Copy)]
pub struct Scan<'a> {
    pub format: &'a ReadFormat,
    /// The only fields that are read, if that is known.
    pub fields: Option<&'a [String]>,
    /// The fields that the file's path gives, in place of any of its own.
    pub added: &'a [&'a str],
}

impl Scan<'_> {
    pub fn reads(&self, field: &str) -> bool {
        self.fields.is_none_or(|fields| fields.iter().any(|name| name == field))
    }
}

struct OpenFile {
    input: Input,
    parser: Box<dyn Parser>,
    added: AddedFields,
    is_done: bool,
}

pub struct RecordReader {
    format: ReadFormat,
    fields: Option<Vec<String>>,
    contents: Contents,
    file: Option<OpenFile>,
    sieve: Sieve,
    /// The ordinals of the last batch's records, and where its chunk starts in the window.
    ordinals: Range<u64>,
    offset: u64,
}

impl RecordReader {
    pub fn new(format: &ReadFormat, split: OpenSplit, fields: Option<&[String]>) -> Self {
        // A record of `textFile` is no object.
        let fields = fields.filter(|_| !matches!(format.kind, ReadKind::Text(_)));
        Self {
            sieve: Sieve::new(format.mode, fields),
            format: format.clone(),
            fields: fields.map(<[_]>::to_vec),
            contents: Contents::new(split),
            file: None,
            ordinals: 0..0,
            offset: 0,
        }
    }

    fn open(&mut self, content: Content) -> Result<OpenFile> {
        let (format, fields) = (&self.format, self.fields.as_deref());
        let mut findings = self.sieve.findings();
        let mut file = open_text(content, format, &mut findings)?;
        let added = AddedFields::new(format, file.path(), fields)?;
        let scan = Scan { format, fields, added: &added.names() };
        let parser = match &format.kind {
            ReadKind::Text(options) => text::open(&mut file, options)?,
            ReadKind::Csv(options) => csv::open(&mut file, options, scan, &mut findings)?,
            ReadKind::Json(options) => json::open(&mut file, options, scan)?,
            _ => unreachable!("only formats of text have a parser"),
        };
        let input = Input::new(file, format.mode != Mode::FailFast);
        self.sieve.begin_file(findings);
        Ok(OpenFile { input, parser, added, is_done: false })
    }
}

/// Refuses a file of another format.
pub fn open_text(content: Content, format: &ReadFormat, findings: &mut Findings) -> Result<TextFile> {
    let is_plain_text = matches!(format.kind, ReadKind::Text(_) | ReadKind::WholeText {});
    let other_text = || archive::text_format(&content.head).filter(|_| !is_plain_text);
    if let Some((what, remedy)) = archive::binary_format(&content.head).or_else(other_text) {
        let expected = match format.kind {
            ReadKind::Csv(_) => "CSV",
            ReadKind::Json(_) => "JSON",
            _ => "text",
        };
        let message = format!("{} is {what}, not {expected}. {remedy}", content.path);
        // These options ask for any bytes to be read as text.
        if !is_plain_text || !(format.decoding.replace_invalid || format.decoding.encoding.is_some()) {
            return Err(Error::new(Code::MalformedInput, message));
        }
        findings.warn(WarningKind::NotText, message);
    }
    TextFile::open(content, &format.decoding)
}

impl Reader for RecordReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize) -> Result<Option<Batch<'a>>> {
        if self.file.as_ref().is_none_or(|file| file.is_done) {
            let Some(content) = self.contents.next()? else { return Ok(None) };
            self.file = Some(self.open(content)?);
        }
        let Some(OpenFile { input, parser, added, is_done }) = &mut self.file else { return Ok(None) };
        let len = parser.fill(input, target_bytes)?;
        let (offset, skipped_lines, mut findings) = (input.offset(), input.skipped_lines.count, self.sieve.findings());
        (self.offset, *is_done) = (offset, len == 0);
        let batch = if len > 0 {
            let mut bad_bytes = Vec::new();
            let (chunk, file) = input.take(len, &mut bad_bytes)?;
            let Parsed { batch, spans } = parser.parse(chunk, arena, &mut findings);
            findings.reject_bad_bytes(&bad_bytes, file, batch.len, spans);
            let batch = added.add_to(Batch { backing: chunk.padded, ..batch }, spans, arena, &mut findings);
            let (bytes, bad_bytes) = (chunk.text.as_bytes(), &bad_bytes);
            self.sieve.sift(batch, findings, Origin { file, offset, skipped_lines, bytes, bad_bytes, spans }, arena)?
        } else {
            self.sieve.end_file(input);
            let damage = input.damage.as_ref().map(|error| Fault::new(0, error.to_string(), ""));
            let fault = damage.or_else(|| parser.unfinished());
            let rows = usize::from(fault.is_some());
            let rest = input.bytes();
            let spans = Vec::from_iter(std::iter::once(rest.len() - rest.trim_ascii_start().len()..rest.len()));
            fault.into_iter().for_each(|fault| findings.reject(0, |_| Fault { at: spans[0].start, ..fault }));
            let origin =
                Origin { file: &input.file, offset, skipped_lines, bytes: rest, bad_bytes: &[], spans: &spans };
            self.sieve.sift(Batch::of(&[Val::Undefined][..rows]), findings, origin, arena)?
        };
        self.ordinals = self.ordinals.end..self.ordinals.end + batch.len as u64;
        Ok(Some(batch))
    }

    fn locate(&self, ordinal: u64) -> Option<(String, u64)> {
        let OpenFile { input, parser, is_done, .. } =
            self.file.as_ref().filter(|_| self.ordinals.contains(&ordinal))?;
        let row = self.sieve.parsed_row((ordinal - self.ordinals.start) as usize);
        let start = if *is_done { 0 } else { parser.spans().span(row).start };
        Some((input.file.path().to_owned(), input.file.line_at(self.offset + start as u64).ok()?))
    }

    fn take_report(&mut self) -> ReadReport {
        self.sieve.take_report()
    }
}
