//! Where the rows of a split begin and end, found exactly and without reading the file from its start.
//!
//! Whether a line break is inside quotes follows from the runs of quotes before it, nearest first:
//!
//! ```text
//! an even run               ,"",   a""b     changes nothing
//! an odd run after an edge  ,"a    a,"      opens a field or closes one: it flips the answer
//! any other odd run         a",    5" disk  closes a field or is plain text: after it we are outside, so stop
//! ```
//! In a file with quotes that takes a few bytes. In one without, it takes [`MAX_ROW_BYTES`], since no quoted field is
//! longer; blocks that change nothing are remembered, so that all the splits together read each of them once.

use std::{
    collections::HashSet,
    ops::Range,
    sync::{Arc, Mutex, PoisonError},
};

use memchr::memrchr;
use pairdd_storage::Result;

use super::{
    MAX_ROW_BYTES,
    row::{self, Unreadable},
};
use crate::text::TextFile;

/// Small under test, so that small files cross many blocks.
const BLOCK: u64 = if cfg!(test) { 8 } else { 128 << 10 };
/// Reads double up to this size, since each is a request to a remote store.
const MAX_READ: u64 = 32 * BLOCK;
const REMEMBERED_FILES: usize = 32;

type NeutralBlocks = Arc<Mutex<HashSet<u64>>>;

fn neutral_blocks(file: &TextFile) -> NeutralBlocks {
    static RECENT: Mutex<Vec<(String, NeutralBlocks)>> = Mutex::new(Vec::new());
    let (key, mut recent) = (file.file.identity(), RECENT.lock().unwrap_or_else(PoisonError::into_inner));
    let known = recent.iter().position(|(other, _)| *other == key).map(|index| recent.remove(index).1);
    let blocks = known.unwrap_or_default();
    recent.insert(0, (key, blocks.clone()));
    recent.truncate(REMEMBERED_FILES);
    blocks
}

/// The stored bytes of the rows that start in the file's split. `data_start` is where its first row is stored.
pub fn owned_rows(file: &TextFile, delimiter: u8, data_start: u64) -> Result<Range<u64>> {
    let row_start = |offset: u64, limit: u64| {
        if offset <= data_start {
            return Ok(data_start);
        }
        let line = file.line_start(offset, limit)?;
        if line >= limit || !is_inside_quotes(file, delimiter, data_start..line)? {
            return Ok(line);
        }
        end_of_open_row(file, delimiter, line)
    };
    let Range { start, end } = file.file.range();
    let start = row_start(start, end)?;
    Ok(if start < end { start..row_start(end, u64::MAX)? } else { 0..0 })
}

/// Whether `rows`, which starts at a row and ends with a line, ends inside a quoted field.
fn is_inside_quotes(file: &TextFile, delimiter: u8, rows: Range<u64>) -> Result<bool> {
    let neutral = neutral_blocks(file);
    let neutral = || neutral.lock().unwrap_or_else(PoisonError::into_inner);
    let (mut is_inside, mut run, mut bytes) = (false, 0_usize, Vec::new());
    let (mut end, mut last_flip) = (rows.end, rows.end);
    let (mut bytes_start, mut read_len) = (rows.end, BLOCK);
    while end > rows.start {
        if run == 0 && last_flip - end > MAX_ROW_BYTES as u64 {
            return Ok(is_inside);
        }
        let block = (end - 1) / BLOCK;
        let start = (block * BLOCK).max(rows.start);
        let mut is_neutral = run == 0 && end - start == BLOCK;
        if !(is_neutral && neutral().contains(&block)) {
            if start < bytes_start {
                bytes_start = start.saturating_sub(read_len - BLOCK).max(rows.start);
                file.file.read_at(bytes_start, (end - bytes_start) as usize, &mut bytes)?;
                read_len = (2 * read_len).min(MAX_READ);
            }
            let mut rest = &bytes[(start - bytes_start) as usize..(end - bytes_start) as usize];
            while let Some(last) = if run > 0 { Some(rest.len()) } else { memrchr(b'"', rest).map(|at| at + 1) } {
                let quotes = rest[..last].iter().rev().take_while(|&&byte| byte == b'"').count();
                (rest, run) = (&rest[..last - quotes], run + quotes);
                // The run may go on in the block before.
                let Some(&before) = rest.last() else { break };
                if std::mem::take(&mut run) % 2 == 1 {
                    if before != delimiter && before != b'\n' && before != b'\r' {
                        return Ok(is_inside);
                    }
                    (is_inside, is_neutral, last_flip) = (!is_inside, false, start);
                }
            }
            if is_neutral && run == 0 {
                neutral().insert(block);
            }
        }
        end = start;
    }
    Ok(is_inside != (run % 2 == 1))
}

/// The end of the row in one of whose quoted fields `offset` lies.
fn end_of_open_row(file: &TextFile, delimiter: u8, offset: u64) -> Result<u64> {
    let (mut len, mut bytes) = (4 << 10, Vec::new());
    loop {
        file.file.read_at(offset, len, &mut bytes)?;
        let is_all = bytes.len() < len;
        bytes.insert(0, b'"');
        match row::parse(&bytes, delimiter, is_all) {
            Ok(row) => return Ok(offset + row.len as u64 - 1),
            Err(Unreadable::Incomplete) if !is_all && len <= MAX_ROW_BYTES => len *= 4,
            // The row is malformed. The split that owns its start reads on into it, and says so.
            Err(_) => return Ok(u64::MAX),
        }
    }
}
