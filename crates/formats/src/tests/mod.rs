//! Seeded tests of every reader: any cuts give the same records, and no damage gives a panic or a wrong answer.

mod binary;
mod csv;
mod text;

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

use fastrand::Rng;
use pairdd_storage::Result;
use pairdd_value::{Arena, Batch, Val};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Reader, Split, stringify::write_json};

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
    directory: TempDir,
    random: Rng,
}

impl Bench {
    fn new(seed: u64) -> Self {
        Self { directory: TempDir::new().unwrap(), random: Rng::with_seed(seed) }
    }

    fn path(&self) -> String {
        self.directory.path().join("data").to_str().unwrap().to_owned()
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

    /// Shows `visit` each record as JSON, with its reader and its place in it, having cut `bytes` at random.
    fn visit(&mut self, format: &Value, bytes: &[u8], mut visit: impl FnMut(Value, &dyn Reader, u64)) -> Result<()> {
        std::fs::write(self.path(), bytes).unwrap();
        let request = json!({ "command": "plan", "format": format, "path": self.path(), "minPartitions": 1 });
        let [[whole]]: [[Split; 1]; 1] = serde_json::from_str(&crate::command(&request.to_string())?).unwrap();
        let count = if whole.divisible { self.random.usize(..8) } else { 0 };
        let mut cuts: Vec<u64> = (0..count).map(|_| self.random.u64(..=whole.end)).chain([0, whole.end]).collect();
        cuts.sort();
        for cut in cuts.windows(2) {
            let mut split = whole.clone();
            (split.start, split.end) = (cut[0], cut[1]);
            let mut reader = crate::open(&serde_json::from_value(format.clone()).unwrap(), &split, None)?;
            let (arena, mut records) = (Arena::new(), Vec::new());
            while let Some(batch) = reader.next(&arena, [1, 7, 40, 64 << 10][self.random.usize(..4)])? {
                assert!(batch.len > 0);
                records.extend(batch.rows(&arena).iter().map(|&row| as_json(row, &arena)));
            }
            records.into_iter().zip(0..).for_each(|(record, ordinal)| visit(record, &*reader, ordinal));
        }
        Ok(())
    }

    fn read(&mut self, format: &Value, bytes: &[u8]) -> Result<Vec<Value>> {
        let mut records = Vec::new();
        self.visit(format, bytes, |record, _, _| records.push(record)).map(|()| records)
    }

    fn read_with_lines(&mut self, format: &Value, bytes: &[u8]) -> Result<Vec<(Value, u64)>> {
        let mut records = Vec::new();
        self.visit(format, bytes, |record, reader, at| records.push((record, reader.locate(at).unwrap().1)))?;
        Ok(records)
    }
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
