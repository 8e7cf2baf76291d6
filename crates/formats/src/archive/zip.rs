//! The files of a zip archive, as its central directory lists them.
//!
//! The directory comes last, so a truncated archive has none. Its members are then found by their own headers, which
//! is why this does not use a library. Integers are little-endian, and the layouts are those of PKWARE's APPNOTE.

use std::{
    io::{self, Read},
    sync::Arc,
    vec,
};

use memchr::memmem;
use pairdd_storage::{Bytes, Code, Error, Result, Source};
use pairdd_value::MAX_RECORD_BYTES;

use super::{Archive, Member, damaged, is_damage, is_hidden, member_path, replay::Replay, signature};
use crate::compression::Codec;

const LOCAL_HEADER: &[u8] = b"PK\x03\x04";
const DIRECTORY_ENTRY: &[u8] = b"PK\x01\x02";
const DESCRIPTOR: &[u8] = b"PK\x07\x08";
const DIRECTORY_END: &[u8] = b"PK\x05\x06";
const ZIP64_LOCATOR: &[u8] = b"PK\x06\x07";
/// The directory's end, with the longest comment and a locator before it.
const TAIL_BYTES: u64 = 22 + 65_535 + 20;

const ENCRYPTED: u64 = 1;
/// The sizes and the checksum follow the data, and the local header lacks them.
const STREAMED: u64 = 1 << 3;

pub fn is_zip(head: &[u8]) -> bool {
    head.starts_with(LOCAL_HEADER) || head.starts_with(DIRECTORY_END)
}

/// The number in `len` bytes at `at`, or 0 past the end.
fn number(bytes: &[u8], at: usize, len: usize) -> u64 {
    bytes.get(at..at + len).unwrap_or_default().iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[derive(Clone)]
struct Entry {
    name: String,
    flags: u64,
    method: u64,
    crc: u32,
    packed_size: u64,
    size: u64,
    /// Of its local header.
    offset: u64,
}

impl Entry {
    /// From the fields that a local header and a directory's entry share, which start with the flags.
    fn parse(fields: &[u8], name: &[u8], mut extra: &[u8], offset: u64) -> Self {
        let mut sizes = [number(fields, 16, 4), number(fields, 12, 4), offset];
        while let Some(field) = extra.get(4..4 + number(extra, 2, 2) as usize) {
            // Zip64 holds each number that did not fit.
            if number(extra, 0, 2) == 1 {
                let too_large = sizes.iter_mut().filter(|size| **size == u64::from(u32::MAX));
                too_large.zip(0..).for_each(|(size, index)| *size = number(field, 8 * index, 8).min(u64::MAX / 4));
            }
            extra = &extra[4 + field.len()..];
        }
        let ([size, packed_size, offset], name) = (sizes, String::from_utf8_lossy(name).replace('\\', "/"));
        let (flags, method, crc) = (number(fields, 0, 2), number(fields, 2, 2), number(fields, 8, 4) as u32);
        Self { name, flags, method, crc, packed_size, size, offset }
    }
}

pub struct Zip {
    path: String,
    source: Arc<dyn Source>,
    listing: Listing,
    /// Damage to a compressed stream around the archive, which no member has met.
    outer_damage: Option<Error>,
}

enum Listing {
    Directory(vec::IntoIter<Entry>),
    /// There is no directory. The next member's header is the first one from this offset on.
    Salvage {
        offset: u64,
        size: u64,
    },
}

impl Zip {
    pub fn open(path: &str, source: Arc<dyn Source>, size: Option<u64>) -> Result<Self> {
        let listing = Listing::Salvage { offset: 0, size: 0 };
        let mut zip = Self { path: path.to_owned(), source, listing, outer_damage: None };
        let size = size.map_or_else(|| zip.measure(), Ok)?;
        zip.listing = match zip.directory(size)? {
            Some(entries) => {
                signature::refuse_document(path, entries.iter().map(|entry| entry.name.as_str()))?;
                Listing::Directory(entries.into_iter())
            }
            None => Listing::Salvage { offset: 0, size },
        };
        Ok(zip)
    }

    /// As many of `len` bytes as can be read.
    fn read_at(&self, offset: u64, len: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match self.source.read(offset..offset + len).read_to_end(&mut bytes) {
            Ok(_) => Ok(bytes),
            Err(error) => {
                Some(Error::from_io("read", &self.path, error)).filter(|e| !is_damage(e)).map_or(Ok(bytes), Err)
            }
        }
    }

    fn measure(&mut self) -> Result<u64> {
        let mut size = 0;
        loop {
            match self.read_at(size, 1 << 20)?.len() {
                0 => {
                    let past_end = self.source.read(size..u64::MAX).read(&mut [0]);
                    self.outer_damage = past_end.err().map(|error| Error::from_io("read", &self.path, error));
                    return Ok(size);
                }
                len => size += len as u64,
            }
        }
    }

    /// `None` if it is missing or damaged.
    fn directory(&self, size: u64) -> Result<Option<Vec<Entry>>> {
        let tail = self.read_at(size.saturating_sub(TAIL_BYTES), TAIL_BYTES)?;
        let Some(end) = memmem::rfind(&tail, DIRECTORY_END).filter(|end| end + 22 <= tail.len()) else {
            return Ok(None);
        };
        let (mut len, mut start) = (number(&tail, end + 12, 4), number(&tail, end + 16, 4));
        if let Some(locator) = end.checked_sub(20).filter(|&at| tail[at..].starts_with(ZIP64_LOCATOR)) {
            let record = self.read_at(number(&tail, locator + 8, 8).min(size), 56)?;
            (len, start) = (number(&record, 40, 8), number(&record, 48, 8));
        }
        // The directory of another archive, joined to this one or stored in it, does not lie just before its end.
        let gap = (size - (tail.len() - end) as u64).checked_sub(start.saturating_add(len));
        if gap.is_none_or(|gap| gap != 0 && gap != 56 + 20) || len > MAX_RECORD_BYTES as u64 {
            return Ok(None);
        }
        let (bytes, mut entries, mut packed) = (self.read_at(start, len)?, Vec::new(), 0_u64);
        let mut rest = &bytes[..];
        while rest.starts_with(DIRECTORY_ENTRY) {
            let [name, extra, comment] = [28, 30, 32].map(|at| number(rest, at, 2) as usize);
            let Some((entry, later)) = rest.split_at_checked(46 + name + extra + comment) else { break };
            let (name, extra) = entry[46..46 + name + extra].split_at(name);
            let entry = Entry::parse(&entry[8..], name, extra, number(entry, 42, 4));
            packed = packed.saturating_add(entry.packed_size);
            entries.push(entry);
            rest = later;
        }
        // Members that share their bytes are a bomb.
        Ok((rest.is_empty() && bytes.len() as u64 == len && packed <= size).then_some(entries))
    }

    /// The entry that a local header describes, and where its data starts.
    fn local_header(&self, offset: u64) -> Result<Option<(Entry, u64)>> {
        let header = self.read_at(offset, 30)?;
        let [name, extra] = [26, 28].map(|at| number(&header, at, 2));
        let rest = self.read_at(offset + 30, name + extra)?;
        if !header.starts_with(LOCAL_HEADER) || (header.len() + rest.len()) as u64 != 30 + name + extra {
            return Ok(None);
        }
        let (name, extra) = rest.split_at(name as usize);
        Ok(Some((Entry::parse(&header[6..], name, extra, offset), offset + 30 + rest.len() as u64)))
    }

    fn find(&self, mark: &[u8], mut offset: u64) -> Result<Option<u64>> {
        loop {
            let bytes = self.read_at(offset, 64 << 10)?;
            match memmem::find(&bytes, mark) {
                Some(at) => return Ok(Some(offset + at as u64)),
                None if bytes.len() <= mark.len() => return Ok(None),
                None => offset += (bytes.len() - mark.len()) as u64,
            }
        }
    }

    /// The next entry of an archive with no directory, and where its data starts.
    fn salvage(&mut self, offset: u64, size: u64) -> Result<Option<(Entry, u64)>> {
        // The last member was cut short, and its reader has said so.
        if offset > size {
            return Ok(None);
        }
        let header = self.find(LOCAL_HEADER, offset)?.map(|at| self.local_header(at)).transpose()?.flatten();
        let Some((mut entry, start)) = header else { return Err(damaged(&self.path, "zip", "it has no directory")) };
        if entry.flags & STREAMED != 0 {
            (entry.packed_size, entry.size) = (size + 1 - start, u64::MAX);
            let descriptor = self.find(DESCRIPTOR, start)?.map(|at| self.read_at(at, 24).map(|bytes| (at, bytes)));
            if let Some((at, bytes)) = descriptor.transpose()?.filter(|(_, bytes)| bytes.len() >= 16) {
                // Zip64 has sizes of eight bytes.
                let width = if number(&bytes, 8, 8) == at - start && !bytes[16..].starts_with(b"PK") { 8 } else { 4 };
                (entry.crc, entry.packed_size) = (number(&bytes, 4, 4) as u32, at - start);
                entry.size = number(&bytes, 8 + width, width);
            }
        }
        let end = start + entry.packed_size;
        self.listing = Listing::Salvage { offset: if is_hidden(&entry.name) { end.min(size) } else { end }, size };
        Ok(Some((entry, start)))
    }

    fn member(&self, entry: Entry, start: u64) -> Member {
        let path = member_path(&self.path, &entry.name);
        let refuse = |cause: String| {
            Member::failed(&path, Error::new(Code::MalformedInput, format!("{path} {cause}; unpack the zip first")))
        };
        let codec = match entry.method {
            _ if entry.flags & ENCRYPTED != 0 => return refuse("is encrypted".to_owned()),
            0 => None,
            8 => Some(Codec::BareDeflate),
            9 => Some(Codec::Deflate64),
            12 => Some(Codec::Bzip2),
            93 => Some(Codec::Zstd),
            95 => Some(Codec::Xz),
            method => return refuse(format!("is compressed by method {method}, which pairdd does not read")),
        };
        let (source, own_path) = (self.source.clone(), path.clone());
        let open = move || -> Result<Bytes> {
            let packed = source.read(start..start + entry.packed_size);
            let content = if let Some(codec) = codec { codec.decoder(packed, &own_path)? } else { packed };
            let (path, crc) = (own_path.clone(), crc32fast::Hasher::new());
            Ok(Box::new(Checked { content, path, crc, expected_crc: entry.crc, left: entry.size }))
        };
        Member { source: Replay::new(&path, open), path, size: None }
    }
}

impl Archive for Zip {
    fn next(&mut self) -> Result<Option<Member>> {
        loop {
            let found = match &mut self.listing {
                &mut Listing::Salvage { offset, size } => self.salvage(offset, size)?,
                Listing::Directory(entries) => {
                    let Some(entry) = entries.find(|entry| !is_hidden(&entry.name)) else {
                        return self.outer_damage.take().map_or(Ok(None), Err);
                    };
                    let Some((_, start)) = self.local_header(entry.offset)? else {
                        let path = member_path(&self.path, &entry.name);
                        return Ok(Some(Member::failed(&path, damaged(&path, "zip", "its header is missing"))));
                    };
                    Some((entry, start))
                }
            };
            if found.as_ref().is_none_or(|(entry, _)| !is_hidden(&entry.name)) {
                return Ok(found.map(|(entry, start)| self.member(entry, start)));
            }
        }
    }
}

/// A member's content, held to its size and its checksum.
struct Checked {
    content: Bytes,
    path: String,
    crc: crc32fast::Hasher,
    expected_crc: u32,
    left: u64,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.content.read(buffer)?;
        self.crc.update(&buffer[..count]);
        let is_intact = count > 0 || (self.left == 0 && self.crc.clone().finalize() == self.expected_crc);
        let left = self.left.checked_sub(count as u64).filter(|_| is_intact);
        self.left = left.ok_or_else(|| damaged(&self.path, "zip", "its size or its checksum is wrong"))?;
        Ok(count)
    }
}
