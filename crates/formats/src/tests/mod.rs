//! Seeded tests of every reader: any cuts give the same records, and no damage gives a panic or a wrong answer.

mod archive;
mod binary;
mod csv;
mod json;
mod text;
mod types;

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    io::Write,
};

use fastrand::Rng;
use pairdd_storage::Result;
use pairdd_value::{Arena, Batch, Val};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{ReadReport, Split, stringify::write_json};

thread_local!(static LARGEST_ALLOCATION: Cell<usize> = const { Cell::new(0) });

struct Watched;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST_ALLOCATION.set(LARGEST_ALLOCATION.get().max(layout.size()));
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watched = Watched;

/// A file, and the random choices of how to read it.
struct Bench {
    name: &'static str,
    /// Of the last read.
    report: ReadReport,
    directory: TempDir,
    random: Rng,
}

impl Bench {
    fn new(seed: u64) -> Self {
        let random = Rng::with_seed(seed + 1000 * setting("PAIRDD_FUZZ_SEED", 0) as u64);
        Self { name: "data", report: ReadReport::default(), directory: TempDir::new().unwrap(), random }
    }

    fn path(&self) -> String {
        self.directory.path().join(self.name).to_str().unwrap().to_owned()
    }

    fn text(&mut self, pieces: &[&str], max_pieces: usize) -> String {
        (0..self.random.usize(..=max_pieces)).map(|_| pieces[self.random.usize(..pieces.len())]).collect()
    }

    fn write(&self, format: &Value, records: &[Val]) -> Vec<u8> {
        let mut writer = crate::create(&serde_json::from_value(format.clone()).unwrap(), &self.path()).unwrap();
        writer.write(Batch::of(records), &Arena::new()).unwrap();
        writer.finish().unwrap();
        std::fs::read(self.path()).unwrap()
    }

    /// Writes the file and lists it.
    fn plan(&self, format: &Value, bytes: &[u8]) -> Result<Split> {
        // To overwrite a file would make some file systems flush it.
        let _ = std::fs::remove_file(self.path());
        std::fs::write(self.path(), bytes).unwrap();
        let request = json!({ "format": format, "paths": [self.path()], "minPartitions": 1 });
        let mut answer = crate::plan(serde_json::from_value(request).unwrap())?;
        Ok(serde_json::from_value(answer["splits"][0][0].take()).unwrap())
    }

    /// Each record as JSON, having cut the file and sized the batches at random. Lines are 0 unless they are wanted.
    fn scan(&mut self, format: &Value, whole: &Split, wants_lines: bool) -> Result<Vec<(Value, u64)>> {
        let count = if whole.divisible { self.random.usize(..8) } else { 0 };
        let mut cuts: Vec<u64> = (0..count).map(|_| self.random.u64(..=whole.end)).chain([0, whole.end]).collect();
        cuts.sort();
        // Splits share what they learn, so their order matters.
        let mut order: Vec<usize> = (0..=count).collect();
        self.random.shuffle(&mut order);
        let mut results = vec![(Vec::new(), ReadReport::default()); count + 1];
        for index in order {
            let (mut split, (records, report)) = (whole.clone(), &mut results[index]);
            (split.start, split.end) = (cuts[index], cuts[index + 1]);
            let mut reader = crate::open(&serde_json::from_value(format.clone()).unwrap(), &split, None)?;
            let arena = Arena::new();
            while let Some(batch) = reader.next(&arena, [1, 7, 40, 64 << 10][self.random.usize(..4)])? {
                let rows: Vec<Value> = batch.rows(&arena).iter().map(|&row| as_json(row, &arena)).collect();
                for row in rows {
                    records.push((row, if wants_lines { reader.locate(records.len() as u64).unwrap().1 } else { 0 }));
                }
            }
            *report = reader.take_report();
        }
        self.report = ReadReport::default();
        results.iter().for_each(|(_, report)| self.report.merge(report.clone()));
        Ok(results.into_iter().flat_map(|(records, _)| records).collect())
    }

    fn read_split(&mut self, format: &Value, whole: &Split) -> Result<Vec<Value>> {
        Ok(self.scan(format, whole, false)?.into_iter().map(|(record, _)| record).collect())
    }

    fn read(&mut self, format: &Value, bytes: &[u8]) -> Result<Vec<Value>> {
        self.read_split(format, &self.plan(format, bytes)?)
    }

    fn read_with_lines(&mut self, format: &Value, bytes: &[u8]) -> Result<Vec<(Value, u64)>> {
        self.scan(format, &self.plan(format, bytes)?, true)
    }

    /// Lists the file when it has `listed` of its bytes, and reads it once it has them all.
    fn read_while_growing(&mut self, format: &Value, bytes: &[u8], listed: usize) -> Result<Vec<Value>> {
        let whole = self.plan(format, &bytes[..listed])?;
        std::fs::OpenOptions::new().append(true).open(self.path()).unwrap().write_all(&bytes[listed..]).unwrap();
        self.read_split(format, &whole)
    }

    /// Reads in all three modes, checks that they agree, and gives what the permissive one read.
    fn read_in_every_mode(&mut self, format: &Value, bytes: &[u8]) -> Option<Vec<Value>> {
        let context = format!("{format} {:?}", bytes.escape_ascii().to_string());
        let [strict, all, again, kept] = ["failFast", "permissive", "permissive", "dropMalformed"]
            .map(|mode| self.read(&with(format, json!({ "mode": mode })), bytes).ok());
        assert_eq!(all, again, "{context}");
        let good = all.as_ref().map(|all| all.iter().filter(|record| !is_corrupt(record)).cloned().collect::<Vec<_>>());
        assert_eq!(kept, good, "{context}");
        let bad = all.as_ref()?.len() - good.as_ref()?.len();
        assert_eq!(self.report.dropped, bad as u64, "{context}");
        // Bad bytes in a comment fail only a strict read.
        if bad > 0 || std::str::from_utf8(bytes).is_ok() {
            assert_eq!(strict, good.filter(|_| bad == 0), "{context}");
        }
        all
    }
}

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// `PAIRDD_FUZZ=100` makes every test run a hundred times as many.
fn rounds(usual: usize) -> std::ops::Range<usize> {
    0..usual * setting("PAIRDD_FUZZ", 1)
}

fn with(format: &Value, more: Value) -> Value {
    let fields = format.as_object().unwrap().iter().chain(more.as_object().unwrap());
    Value::Object(fields.map(|(name, value)| (name.clone(), value.clone())).collect())
}

fn is_corrupt(record: &Value) -> bool {
    record.get("_corrupt_record").is_some()
}

fn as_json<'a>(value: Val<'a>, arena: &'a Arena) -> Value {
    let mut text = Vec::new();
    write_json(value, arena, &mut text).unwrap();
    serde_json::from_slice(&text).unwrap()
}

/// The line, from 1, of what follows `before`.
fn line_after(before: &str) -> u64 {
    1 + before.replace("\r\n", "\n").matches(['\n', '\r']).count() as u64
}
