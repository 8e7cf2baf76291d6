//! pairdd's own format, which keeps any record as it is. `docs/files.md` gives the layout.
//!
//! ```text
//! "PAIRDD" version mark | mark count length checksum records | ... | mark 0 0 checksum
//! header                  a block                                    the end
//! ```

use memchr::memmem;
use pairdd_storage::{Code, Error, Result};
use pairdd_value::{
    Arena, Batch, Decoder, MAX_RECORD_BYTES, Val, encode,
    tag::{self, kind},
};

use crate::{
    Reader,
    marked::{MarkedFile, new_mark},
    opaque::{describe, refuse},
    part::Serializer,
    split::OpenSplit,
};

const MAGIC: &[u8; 6] = b"PAIRDD";
const VERSION: u16 = 1;
/// A block is closed by the record that takes it to this size.
const BLOCK_BYTES: usize = 64 << 10;
const MAX_BLOCK_BYTES: usize = BLOCK_BYTES + MAX_RECORD_BYTES;

fn checksum(count: u32, records: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&count.to_le_bytes());
    hasher.update(&(records.len() as u32).to_le_bytes());
    hasher.update(records);
    hasher.finalize()
}

pub struct ObjectReader {
    file: MarkedFile,
    mark: [u8; 16],
    is_done: bool,
}

impl ObjectReader {
    pub fn open(split: OpenSplit) -> Result<Self> {
        let mut file = MarkedFile::open(split, "object file");
        let refuse =
            |file: &MarkedFile, cause: &str| Error::new(Code::MalformedInput, format!("{} {cause}", file.path()));
        if file.peek(MAGIC.len())? != MAGIC {
            return Err(refuse(&file, "was not written by pairdd's saveAsObjectFile"));
        }
        file.take(MAGIC.len())?;
        let version = u16::from_le_bytes(file.fixed()?);
        if version != VERSION {
            return Err(refuse(
                &file,
                &format!("is an object file of version {version}; this pairdd reads version {VERSION}"),
            ));
        }
        let mark = file.fixed()?;
        let is_done = !file.enter(&mark)?;
        Ok(Self { file, mark, is_done })
    }
}

impl Reader for ObjectReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, _target_bytes: usize) -> Result<Option<Batch<'a>>> {
        if self.is_done {
            return Ok(None);
        }
        let file = &mut self.file;
        self.is_done = file.is_past_split();
        if file.fixed()? != self.mark {
            return Err(file.damaged("a sync mark is wrong"));
        }
        if self.is_done {
            return Ok(None);
        }
        let [count, len, sum] = [file.fixed()?, file.fixed()?, file.fixed()?].map(u32::from_le_bytes);
        if count as usize > BLOCK_BYTES || len as usize > MAX_BLOCK_BYTES {
            return Err(file.damaged(format_args!("a block claims {count} records in {len} bytes")));
        }
        let records = &*arena.alloc_slice_copy(file.take(len as usize)?);
        if checksum(count, records) != sum {
            return Err(file.damaged("a block fails its checksum"));
        }
        if len == 0 && count == 0 {
            self.is_done = true;
            return if file.peek(1)?.is_empty() { Ok(None) } else { Err(file.damaged("bytes follow its end")) };
        }
        let mut decoder = Decoder::new(records);
        match decoder.batch(arena, count as usize) {
            Ok(batch) if batch.len == count as usize && decoder.is_done() => Ok(Some(batch)),
            _ => Err(file.damaged("a block does not hold valid records")),
        }
    }

    fn locate(&self, _ordinal: u64) -> Option<(String, u64)> {
        None
    }
}

pub struct ObjectSerializer {
    mark: [u8; 16],
    has_header: bool,
    block: Vec<u8>,
    count: u32,
    instance_tag: memmem::Finder<'static>,
}

impl ObjectSerializer {
    pub fn new() -> Self {
        let instance_tag = memmem::Finder::new(&[tag::OPAQUE, kind::INSTANCE]);
        Self { mark: new_mark(), has_header: false, block: Vec::new(), count: 0, instance_tag }
    }

    fn close_block(&mut self, arena: &Arena, out: &mut Vec<u8>) -> Result<()> {
        // The two bytes may also be part of a number or a string, so they only say where a closer look is needed.
        if self.instance_tag.find(&self.block).is_some()
            && let Some(instance) = encoded_instance(&self.block, arena)
        {
            return refuse(&instance, "an object file or a checkpoint, since another process would not know the class");
        }
        if self.block.len() > MAX_BLOCK_BYTES {
            let message = format!("Cannot save a record of more than {} MiB", MAX_RECORD_BYTES >> 20);
            return Err(Error::new(Code::TooLarge, message));
        }
        if !std::mem::replace(&mut self.has_header, true) {
            out.extend([&MAGIC[..], &VERSION.to_le_bytes(), &self.mark].concat());
        }
        out.extend(self.mark);
        out.extend(
            [self.count, self.block.len() as u32, checksum(self.count, &self.block)].map(u32::to_le_bytes).concat(),
        );
        out.append(&mut self.block);
        self.count = 0;
        Ok(())
    }
}

impl Serializer for ObjectSerializer {
    fn record<'a>(&mut self, record: Val<'a>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
        encode(record, &mut self.block);
        self.count += 1;
        if self.block.len() >= BLOCK_BYTES { self.close_block(arena, out) } else { Ok(()) }
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let arena = Arena::new();
        if self.count > 0 {
            self.close_block(&arena, out)?;
        }
        self.close_block(&arena, out)
    }
}

/// Describes the first instance of a class, at any depth, among encoded values.
fn encoded_instance(bytes: &[u8], arena: &Arena) -> Option<String> {
    let (mut decoder, mut pending) = (Decoder::new(bytes), Vec::new());
    while let Some(value) = pending.pop().or_else(|| decoder.value(arena).ok()) {
        match value {
            Val::Arr(items) => pending.extend(items.get()),
            Val::Obj(fields) => pending.extend(fields.get().iter().map(|(_, field)| field)),
            Val::Opaque(encoded) => match encoded.get()[1] {
                kind::INSTANCE => return Some(describe(value, arena)),
                kind::FIRST_NESTED.. => pending.extend(Decoder::new(&encoded.get()[tag::OPAQUE_HEADER..]).value(arena)),
                _ => {}
            },
            _ => {}
        }
    }
    None
}
