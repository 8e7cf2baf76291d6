//! Giving every part of a saved CSV output the same header, although each task took its own from its first record.
//!
//! Tasks leave a note of each header that they write, as a small file among the staged parts. Before the commit, the
//! driver reads the notes. Usually they agree, and only the parts with no rows need the header. If they do not, the
//! parts are rewritten under all the columns that any of them has.

use std::{
    collections::BTreeSet,
    hash::{BuildHasher, RandomState},
    io::{self, Read, Write},
    sync::{Mutex, PoisonError},
};

use pairdd_storage::{Bytes, Code, Entry, Error, Result, Settings, Sink, Store, file_name, store_for};
use serde::Deserialize;

use super::{CsvOptions, CsvWriteOptions, dialect::Dialect, header::BOM};
use crate::window::Window;

const NOTE: &str = "_header-";
const REMEMBERED_NOTES: usize = 64;
/// A compressed part with no rows is no larger than this.
const MAX_EMPTY_BYTES: u64 = 64;

/// Where the tasks of a save leave their notes.
#[derive(Clone)]
pub struct Notes {
    pub directory: String,
    pub settings: Settings,
}

impl Notes {
    /// `header` is empty for a part of arrays, which has none. A process notes each header about once.
    pub fn add(&self, header: &[u8]) -> Result<()> {
        static NOTED: Mutex<Vec<(String, Vec<u8>)>> = Mutex::new(Vec::new());
        let noted = || NOTED.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (self.directory.clone(), header.to_vec());
        if noted().contains(&key) {
            return Ok(());
        }
        let path = format!("{}/{NOTE}{:016x}", self.directory, RandomState::new().hash_one(()));
        copy(&mut &*header, store_for(&path, &self.settings)?.create(&path)?, &path)?;
        let mut noted = noted();
        noted.truncate(REMEMBERED_NOTES);
        noted.insert(0, key);
        Ok(())
    }
}

fn copy(from: &mut dyn Read, mut to: Box<dyn Sink>, path: &str) -> Result<()> {
    io::copy(from, &mut to).map_err(|error| Error::from_io("write", path, error))?;
    to.finish()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AlignRequest {
    store: Settings,
    options: Box<CsvWriteOptions>,
    staging: String,
}

pub fn align_headers(AlignRequest { store, options, staging }: AlignRequest) -> Result<()> {
    let store = store_for(&staging, &store)?;
    let (notes, mut parts): (Vec<Entry>, _) =
        store.list(&staging)?.into_iter().partition(|file| file_name(&file.path).starts_with(NOTE));
    parts.retain(|file| file_name(&file.path).starts_with("part-"));
    parts.sort_by(|a, b| a.path.cmp(&b.path));
    let dialect = Dialect::new(&[options.delimiter()], &CsvOptions::default());
    let output = Staged { store: &*store, options: &options, dialect };
    let mut headers = BTreeSet::new();
    for note in &notes {
        let mut header = Vec::new();
        output.stored(note)?.read_to_end(&mut header).map_err(|error| Error::from_io("read", &note.path, error))?;
        headers.insert(header);
        store.remove(&note.path)?;
    }
    match &Vec::from_iter(headers)[..] {
        [] => Ok(()),
        [none] if none.is_empty() => Ok(()),
        [header] => {
            parts.iter().filter(|part| part.size <= MAX_EMPTY_BYTES).try_for_each(|part| output.fill(part, header))
        }
        [none, ..] if none.is_empty() => Err(Error::new(
            Code::NotSerializable,
            "Cannot save as CSV: some parts start with an object and some with an array, which has no names; list \
             the columns, as in { columns: ['name', 'price'] }",
        )),
        _ => output.unite(&parts, &format!("{staging}/_aligned")),
    }
}

struct Staged<'a> {
    store: &'a dyn Store,
    options: &'a CsvWriteOptions,
    dialect: Dialect,
}

impl Staged<'_> {
    fn stored(&self, file: &Entry) -> Result<Bytes> {
        Ok(self.store.open(&file.path, file.size, &file.version)?.read(0..u64::MAX))
    }

    fn rows(&self, part: &Entry) -> Result<Rows<'_>> {
        let mut content = self.stored(part)?;
        if let Some(compression) = self.options.compression {
            content = compression.codec().decoder(content, &part.path)?;
        }
        let mut window = Window::new(content, &part.path);
        window.fill(BOM.len())?;
        window.take(if self.options.bom && window.bytes().starts_with(BOM) { BOM.len() } else { 0 });
        Ok(Rows { window, dialect: &self.dialect, ends: Vec::new() })
    }

    /// Starts a part with a header, given with its line end.
    fn create(&self, path: &str, header: &[u8]) -> Result<Box<dyn Sink>> {
        let mut sink = self.store.create(path)?;
        if let Some(compression) = self.options.compression {
            sink = compression.encoder(sink, path)?;
        }
        let start = [if self.options.bom { BOM } else { b"" }, header].concat();
        sink.write_all(&start).map(|()| sink).map_err(|error| Error::from_io("write", path, error))
    }

    fn fill(&self, part: &Entry, header: &[u8]) -> Result<()> {
        if self.rows(part)?.next()?.is_some() { Ok(()) } else { self.create(&part.path, header)?.finish() }
    }

    /// Rewrites the parts under every column, in the order in which they first come.
    fn unite(&self, parts: &[Entry], scratch: &str) -> Result<()> {
        let (mut names, mut written, mut headers) = (Vec::new(), Vec::new(), Vec::new());
        for part in parts {
            let mut places = Vec::new();
            for field in self.rows(part)?.next()?.unwrap_or_default() {
                let name = self.dialect.text(&String::from_utf8_lossy(field)).into_owned();
                places.push(names.iter().position(|known| *known == name).unwrap_or_else(|| {
                    written.push(field.to_vec());
                    names.push(name);
                    names.len() - 1
                }));
            }
            headers.push(places);
        }
        let header = [written.join(&self.dialect.delimiter[..]), b"\n".to_vec()].concat();
        for (part, places) in parts.iter().zip(headers).filter(|(_, places)| !places.iter().copied().eq(0..names.len()))
        {
            let (mut rows, mut out) = (self.rows(part)?, io::BufWriter::new(self.create(scratch, &header)?));
            let failed = |error| Error::from_io("write", scratch, error);
            rows.next()?;
            while let Some(fields) = rows.next()? {
                let mut row = vec![&b""[..]; names.len()];
                places.iter().zip(fields).for_each(|(&place, field)| row[place] = field);
                out.write_all(&row.join(&self.dialect.delimiter[..]))
                    .and_then(|()| out.write_all(b"\n"))
                    .map_err(failed)?;
            }
            out.into_inner().map_err(|error| failed(error.into_error()))?.finish()?;
            drop(rows);
            // Not every store can rename.
            let aligned = self.store.stat(scratch)?.ok_or_else(|| Error::changed(scratch))?;
            copy(&mut self.stored(&aligned)?, self.store.create(&part.path)?, &part.path)?;
        }
        self.store.remove(scratch)
    }
}

/// The rows of a part that pairdd wrote.
struct Rows<'a> {
    window: Window,
    dialect: &'a Dialect,
    ends: Vec<usize>,
}

impl Rows<'_> {
    /// The fields as written.
    fn next(&mut self) -> Result<Option<Vec<&[u8]>>> {
        let len = loop {
            let (bytes, is_all) = (self.window.bytes(), self.window.has_ended());
            match self.dialect.parse_row(bytes, is_all, &mut self.ends) {
                Ok(len) => break len,
                Err(_) if is_all => return Err(Error::io("save", "a CSV part", "it was changed after it was written")),
                Err(_) => self.window.fill((2 * bytes.len()).max(64 << 10))?,
            }
        };
        Ok((len > 0).then(|| self.dialect.fields(self.window.take(len).0, &self.ends).collect()))
    }
}
