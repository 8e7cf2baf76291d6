//! The fields of a chunk of rows, as offsets into it.
//!
//! ```text
//! tea,2\njam,10\n        bounds: -1 3 5 9 12      firsts: 0 2
//! ```
//! Field `f` of row `r` runs from one delimiter after `bounds[firsts[r] + f]` to the next bound. A missing field repeats
//! the bound before it. In a chunk with few quotes and no `\r`, the bounds are just what the scan found. Either loop
//! hands any row that is out of the ordinary to [`Layout::next_row`], which alone decides what it is.

use std::ops::Range;

use memchr::{memchr, memchr2};

use super::{
    header::BOM,
    layout::Layout,
    row::{Beyond, Doubt, Problem, RowKind},
};
use crate::{records::Spans, scan};

/// Padding a short row takes a bound for each column, so a chunk is cut short at this many.
const MAX_PADDED_BOUNDS: usize = 1 << 20;

/// What it takes to get a field's text from its bytes.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub enum Quoting {
    #[default]
    None,
    /// A field that starts with a quote ends with one, and needs only those two dropped.
    Simple,
    Full,
}

/// Tells most rows, by their first byte and their length, from blank ones, comments and the header.
struct Screen {
    classes: [u8; 256],
    header_lengths: u64,
}

const ALWAYS_SUSPECT: u8 = 1;
const SUSPECT_IF_AS_LONG: u8 = 2;

impl Screen {
    fn new(layout: &Layout) -> Self {
        let (mut classes, (lengths, firsts)) = ([0; 256], layout.header.shapes());
        firsts.for_each(|first| classes[usize::from(first)] = SUSPECT_IF_AS_LONG);
        let comment = layout.dialect.comment.as_deref().unwrap_or_default().first();
        for first in [layout.dialect.delimiter[0], b' ', b'\t', b'\n', b'\r', 0, 0x1a, BOM[0]].iter().chain(comment) {
            classes[usize::from(*first)] = ALWAYS_SUSPECT;
        }
        Self { classes, header_lengths: lengths.fold(0, |bits, len| bits | 1 << (len % 64)) }
    }

    #[inline(always)]
    fn passes(&self, bytes: &[u8], row: Range<usize>, layout: &Layout) -> bool {
        let is_as_long = (self.header_lengths >> (row.len() % 64)) as u8 & 1;
        self.classes[usize::from(bytes[row.start])] & (ALWAYS_SUSPECT | is_as_long << 1) == 0
            || is_surely_data(&bytes[row], layout)
    }
}

#[inline(never)]
fn is_surely_data(row: &[u8], layout: &Layout) -> bool {
    let is_filler = |byte: &u8| matches!(byte, b' ' | b'\t' | 0 | 0x1a) || layout.dialect.delimiter.contains(byte);
    !row.iter().all(is_filler) && !layout.dialect.is_comment(row) && !layout.header.resembles(row)
}

pub struct Table {
    screen: Screen,
    /// The length of the delimiter, and the number of names.
    gap: u32,
    columns: usize,
    found: Vec<u32>,
    ends: Vec<usize>,
    bounds: Vec<u32>,
    firsts: Vec<u32>,
    pub quoting: Quoting,
    pub has_missing_fields: bool,
    /// By row. A malformed row's first field is all of it, and the rest are missing.
    pub problems: Vec<(usize, Problem)>,
    /// By offset.
    pub doubts: Vec<(usize, Doubt)>,
}

impl Spans for Table {
    fn span(&self, row: usize) -> Range<usize> {
        self.field(row, 0).start..self.field(row, self.columns - 1).end
    }
}

impl Table {
    pub fn new(layout: &Layout) -> Self {
        Self {
            screen: Screen::new(layout),
            gap: layout.dialect.delimiter.len() as u32,
            columns: layout.names.len(),
            found: Vec::new(),
            ends: Vec::new(),
            bounds: Vec::new(),
            firsts: Vec::new(),
            quoting: Quoting::None,
            has_missing_fields: false,
            problems: Vec::new(),
            doubts: Vec::new(),
        }
    }

    pub fn rows(&self) -> usize {
        self.firsts.len()
    }

    #[inline(always)]
    pub fn field(&self, row: usize, column: usize) -> Range<usize> {
        let at = self.firsts[row] as usize + column;
        let [before, end] = self.bounds[at..at + 2] else { unreachable!("the slice has two bounds") };
        before.wrapping_add(self.gap).min(end) as usize..end as usize
    }

    #[inline(always)]
    pub fn is_missing(&self, row: usize, column: usize) -> bool {
        let at = self.firsts[row] as usize + column;
        self.bounds[at] == self.bounds[at + 1]
    }

    /// Takes in whole lines, and gives how many of their bytes are whole rows.
    pub fn parse(&mut self, bytes: &[u8], layout: &Layout, beyond: Beyond) -> usize {
        let dialect = &layout.dialect;
        // The byte that makes a row more than delimiters and text.
        let special = dialect.quote.or(dialect.escape).unwrap_or(b'\r');
        let has_escapes = dialect.escape.is_some_and(|escape| memchr(escape, bytes).is_some());
        let quoting = if dialect.is_spaced || has_escapes { Quoting::Full } else { Quoting::None };
        self.clear(quoting);
        if self.gap == 1
            && memchr2(special, b'\r', &bytes[..bytes.len().min(512)]).is_none()
            && let Some(len) = self.parse_plain(bytes, layout, special, beyond)
        {
            return len;
        }
        self.clear(quoting);
        self.parse_quoted(bytes, layout, special, beyond)
    }

    fn clear(&mut self, quoting: Quoting) {
        (self.quoting, self.has_missing_fields) = (quoting, false);
        self.bounds.clear();
        self.firsts.clear();
        self.problems.clear();
        self.doubts.clear();
    }

    /// `None` if too many rows are out of the ordinary.
    fn parse_plain(&mut self, bytes: &[u8], layout: &Layout, special: u8, beyond: Beyond) -> Option<usize> {
        self.bounds.push(u32::MAX);
        scan::append_positions(bytes, [layout.dialect.delimiter[0], b'\n'], &mut self.bounds);
        scan::positions(bytes, [b'\n', b'\r', special], &mut self.found);
        let (scanned, named, width) = (self.bounds.len(), self.columns, layout.width);
        let (mut start, mut first, mut stop, mut odd_rows) = (0, 0, 0, 0);
        while start < bytes.len() {
            let (marks, firsts) = (&self.bounds[..scanned], &mut self.firsts);
            for &end in &self.found[stop..] {
                let is_ordinary = marks.get(first + width) == Some(&end)
                    && bytes[end as usize] == b'\n'
                    && (named == width || (end - marks[first + named]) as usize == width - named)
                    && self.screen.passes(bytes, start..end as usize, layout);
                if !is_ordinary {
                    break;
                }
                firsts.push(first as u32);
                (start, first, stop) = (end as usize + 1, first + width, stop + 1);
            }
            if start == bytes.len() {
                break;
            }
            odd_rows += 1;
            let Some(next) = self.add_odd_row(bytes, start, layout, beyond) else { break };
            if odd_rows > 16 + self.rows() / 8 || bytes[next - 1] == b'\r' {
                return None;
            }
            start = next;
            stop += count_before(&self.found[stop..], start);
            first += count_before(&self.bounds[first + 1..scanned], start);
        }
        Some(start)
    }

    fn parse_quoted(&mut self, bytes: &[u8], layout: &Layout, special: u8, beyond: Beyond) -> usize {
        scan::positions(bytes, [layout.dialect.delimiter[0], b'\n', b'\r', special], &mut self.found);
        let (mut start, mut mark) = (0, 0);
        while start < bytes.len() {
            let first = self.bounds.len();
            if let Some(next) = self.add_ordinary_row(bytes, start, &mut mark, layout) {
                self.firsts.push(first as u32);
                start = next;
                continue;
            }
            self.bounds.truncate(first);
            let Some(next) = self.add_odd_row(bytes, start, layout, beyond) else { break };
            start = next;
            mark += count_before(&self.found[mark..], start);
        }
        start
    }

    /// Adds the bounds of the row at `start`, whose first mark is number `mark`. Moves that on, and gives the next start.
    #[inline(always)]
    fn add_ordinary_row(&mut self, bytes: &[u8], start: usize, mark: &mut usize, layout: &Layout) -> Option<usize> {
        let (dialect, bounds, gap) = (&layout.dialect, &mut self.bounds, self.gap as usize);
        let (delimiter, first) = (dialect.delimiter[0], bounds.len());
        let (mut marks, mut field) = (self.found[*mark..].iter(), start);
        bounds.push((start as u32).wrapping_sub(self.gap));
        let end = loop {
            let at = *marks.next()? as usize;
            let byte = bytes[at];
            if byte == delimiter {
                if gap == 1 || (at >= field && dialect.is_delimiter(bytes, at)) {
                    bounds.push(at as u32);
                    field = at + gap;
                }
            } else if byte == b'\n' || byte == b'\r' {
                break at;
            } else if Some(byte) != dialect.quote {
                return None;
            } else if at <= field || bytes[at - 1] == b' ' {
                let is_spaced = at != field;
                if is_spaced && !(at > field && dialect.skips_spaces() && bytes[field..at].iter().all(|&b| b == b' ')) {
                    return None;
                }
                let mut quoting = if is_spaced { Quoting::Full } else { Quoting::Simple };
                loop {
                    let inner = *marks.next()? as usize;
                    if bytes[inner] != byte {
                        if bytes[inner] != delimiter && (is_spaced || layout.suspects_quotes) {
                            return None;
                        }
                        continue;
                    }
                    match *bytes.get(inner + 1)? {
                        _ if Some(bytes[inner - 1]) == dialect.escape => return None,
                        next if next == byte => (quoting, _) = (Quoting::Full, marks.next()),
                        next if next == delimiter && dialect.is_delimiter(bytes, inner + 1) => break,
                        b'\n' | b'\r' => break,
                        _ => return None,
                    }
                }
                if quoting > self.quoting {
                    self.quoting = quoting;
                }
            }
        };
        bounds.push(end as u32);
        let (fields, named) = (bounds.len() - first - 1, self.columns);
        if fields < named && layout.pads_rows && bounds.len() < MAX_PADDED_BOUNDS {
            bounds.resize(first + 1 + named, end as u32);
            self.has_missing_fields = true;
        } else if fields != named
            && (!(named..=layout.width).contains(&fields)
                || end - bounds[first + named] as usize != gap * (fields - named))
        {
            return None;
        }
        self.screen.passes(bytes, start..end, layout).then_some(())?;
        let is_pair = bytes[end] == b'\r' && bytes.get(end + 1) == Some(&b'\n');
        *mark = self.found.len() - marks.len() + usize::from(is_pair);
        Some(end + 1 + usize::from(is_pair))
    }

    /// Gives the start of the next row, or `None` if this one must wait for the next chunk.
    #[inline(never)]
    fn add_odd_row(&mut self, bytes: &[u8], start: usize, layout: &Layout, beyond: Beyond) -> Option<usize> {
        if start > 0 && self.bounds.len() > MAX_PADDED_BOUNDS {
            return None;
        }
        // Only the first row can be as long as the chunk.
        let beyond = if start > 0 && beyond == Beyond::TooMuch { Beyond::More } else { beyond };
        let row = layout.next_row(&bytes[start..], beyond, &mut self.ends)?;
        self.doubts.extend(row.doubt.map(|doubt| (start, doubt)));
        match row.kind {
            RowKind::Skipped => return Some(start + row.len),
            RowKind::Data => {
                if layout.dialect.quote.is_some_and(|quote| memchr(quote, &bytes[start..start + row.end]).is_some()) {
                    self.quoting = Quoting::Full;
                }
                self.has_missing_fields |= self.ends.len() < self.columns;
            }
            RowKind::Malformed(problem) => {
                self.problems.push((self.rows(), problem));
                self.ends.clear();
            }
        }
        self.firsts.push(self.bounds.len() as u32);
        self.bounds.push((start as u32).wrapping_sub(self.gap));
        let ends = self.ends.iter().copied().chain(std::iter::repeat(row.end));
        self.bounds.extend(ends.take(self.columns).map(|end| (start + end) as u32));
        Some(start + row.len)
    }
}

/// How many of the ascending `offsets` lie before `end`. They are few.
fn count_before(offsets: &[u32], end: usize) -> usize {
    offsets.iter().take_while(|&&at| (at as usize) < end).count()
}
