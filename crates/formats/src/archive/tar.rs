//! The files of a tar archive, in one pass. Links and devices have no content, and are passed over.

use std::{
    io::{self, Read},
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use pairdd_storage::{Bytes, Code, Error, Result, Source};

use super::{Archive, Member, damaged, is_hidden, member_path, replay::Replay};

const BLOCK: u64 = 512;
/// For one member's long name and attributes, which the library reads whole.
const MAX_HEADER_BYTES: u64 = 1 << 20;

pub fn is_header(block: &[u8]) -> bool {
    if block.len() < BLOCK as usize || !block.contains(&0) {
        return false;
    }
    // The checksum counts its own field as spaces.
    let byte = |(at, &byte): (usize, &u8)| u32::from(if (148..156).contains(&at) { b' ' } else { byte });
    let block = &block[..BLOCK as usize];
    tar::Header::from_byte_slice(block).cksum().is_ok_and(|sum| sum == block.iter().enumerate().map(byte).sum::<u32>())
}

pub struct Tar {
    path: String,
    content: Arc<Replay>,
    /// Of the next header.
    offset: u64,
    /// Whether the reader of a member has met the damage, which then need not be reported again.
    has_failed: Arc<AtomicBool>,
}

impl Tar {
    pub fn new(path: &str, source: Arc<dyn Source>) -> Self {
        let content = Replay::new(path, move || Ok(source.read(0..u64::MAX)));
        Self { path: path.to_owned(), content, offset: 0, has_failed: Arc::default() }
    }

    fn failure(&self, error: io::Error) -> Error {
        error.downcast().unwrap_or_else(|error| damaged(&self.path, "tar", error))
    }

    /// Moves past the zeros that end an archive. Says whether a header follows, as in archives joined by `cat`.
    fn find_header(&mut self) -> Result<bool> {
        let (start, mut block) = (self.offset, Vec::new());
        loop {
            self.content.keep_from(self.offset);
            block.clear();
            let read = self.content.read(self.offset..self.offset + BLOCK).read_to_end(&mut block);
            match read.map_err(|error| self.failure(error))? {
                0 if self.offset == start && start > 0 => return Err(damaged(&self.path, "tar", "it has no end mark")),
                0 => return Ok(false),
                _ if block.iter().all(|&byte| byte == 0) => self.offset += BLOCK,
                _ => return Ok(true),
            }
        }
    }
}

impl Archive for Tar {
    fn next(&mut self) -> Result<Option<Member>> {
        while !self.has_failed.load(Ordering::Relaxed) && self.find_header()? {
            let mut rest = tar::Archive::new(self.content.read(self.offset..self.offset + MAX_HEADER_BYTES));
            let entry = rest.entries().and_then(|mut entries| entries.next().transpose());
            let entry = entry.map_err(|error| self.failure(error))?;
            let entry = entry.ok_or_else(|| damaged(&self.path, "tar", "a header is cut short"))?;
            let (name, kind) = (String::from_utf8_lossy(&entry.path_bytes()).into_owned(), entry.header().entry_type());
            let path = member_path(&self.path, &name);
            if kind.is_gnu_sparse() || name.contains("GNUSparseFile.") {
                return Err(Error::new(Code::MalformedInput, format!("{path} is a sparse file; unpack the tar first")));
            }
            let start = self.offset + entry.raw_file_position();
            let end = start.checked_add(entry.size()).filter(|&end| end < u64::MAX / 2);
            let end = end.ok_or_else(|| damaged(&self.path, "tar", "a size is out of range"))?;
            self.offset = end.next_multiple_of(BLOCK);
            if (kind.is_file() || kind.is_contiguous()) && !is_hidden(&name) {
                let (content, has_failed) = (self.content.clone(), self.has_failed.clone());
                let source = Slice { content, range: start..end, archive: self.path.clone(), has_failed };
                return Ok(Some(Member { path, source: Arc::new(source), size: Some(end - start) }));
            }
        }
        Ok(None)
    }
}

/// The bytes of one member.
#[derive(Clone)]
struct Slice {
    content: Arc<Replay>,
    range: Range<u64>,
    archive: String,
    has_failed: Arc<AtomicBool>,
}

impl Source for Slice {
    fn read(&self, range: Range<u64>) -> Bytes {
        let within = |offset: u64| self.range.start.saturating_add(offset).min(self.range.end);
        Box::new(Self { range: within(range.start)..within(range.end), ..self.clone() })
    }
}

impl Read for Slice {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = match self.content.read(self.range.clone()).read(buffer) {
            Ok(0) if !self.range.is_empty() && !buffer.is_empty() => {
                Err(damaged(&self.archive, "tar", "a member is cut short").into())
            }
            read => read,
        };
        match &read {
            Ok(count) => self.range.start += *count as u64,
            Err(_) => self.has_failed.store(true, Ordering::Relaxed),
        }
        read
    }
}
