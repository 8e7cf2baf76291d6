//! Pairs as a SequenceFile.

use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Val};
use serde::{Deserialize, Serialize};

use super::{
    ESCAPE, MAGIC,
    codec::Codec,
    writable::{Writable, write_length, write_text},
};
use crate::{
    marked::new_mark,
    opaque::{describe, refuse},
    part::Serializer,
};

/// About how many bytes lie between two marks.
const MARK_INTERVAL: usize = 64 << 10;
const BLOCK_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum CompressionType {
    Record,
    Block,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct SequenceWriteOptions {
    key_type: Option<Writable>,
    value_type: Option<Writable>,
    compression: Option<Codec>,
    compression_type: Option<CompressionType>,
}

pub struct SequenceSerializer {
    asked: [Option<Writable>; 2],
    /// Set once the header is written.
    types: Option<[Writable; 2]>,
    codec: Option<Codec>,
    is_by_block: bool,
    mark: [u8; 16],
    since_mark: usize,
    /// The key lengths, keys, value lengths and values that are not yet written.
    sections: [Vec<u8>; 4],
    count: usize,
}

impl SequenceSerializer {
    pub fn new(options: &SequenceWriteOptions) -> Self {
        let codec = options.compression;
        Self {
            asked: [options.key_type, options.value_type],
            types: None,
            codec,
            is_by_block: codec.is_some() && options.compression_type != Some(CompressionType::Record),
            mark: new_mark(),
            since_mark: 0,
            sections: Default::default(),
            count: 0,
        }
    }

    fn write_header(&mut self, types: [Writable; 2], out: &mut Vec<u8>) -> [Writable; 2] {
        out.extend(MAGIC);
        types.iter().for_each(|writable| write_text(&writable.class(), out));
        out.extend([self.codec.is_some(), self.is_by_block].map(u8::from));
        self.codec.iter().for_each(|codec| write_text(&codec.class(), out));
        let metadata_count = 0_u32;
        out.extend(metadata_count.to_be_bytes());
        out.extend(self.mark);
        *self.types.insert(types)
    }

    fn write_mark(&mut self, out: &mut Vec<u8>) {
        out.extend(ESCAPE);
        out.extend(self.mark);
        self.since_mark = 0;
    }

    fn write_record(&mut self, out: &mut Vec<u8>) -> Result<()> {
        if self.since_mark >= MARK_INTERVAL {
            self.write_mark(out);
        }
        let (start, [_, key, _, value]) = (out.len(), &self.sections);
        out.extend([[0; 4], (key.len() as u32).to_be_bytes()].as_flattened());
        out.extend_from_slice(key);
        match self.codec {
            Some(codec) => codec.compress(value, out)?,
            None => out.extend_from_slice(value),
        }
        let len = out.len() - start;
        out[start..start + 4].copy_from_slice(&(len as u32 - 8).to_be_bytes());
        self.since_mark += len;
        Ok(())
    }

    fn write_block(&mut self, codec: Codec, out: &mut Vec<u8>) -> Result<()> {
        self.write_mark(out);
        write_length(self.count, out);
        for section in &self.sections {
            let mut compressed = Vec::new();
            codec.compress(section, &mut compressed)?;
            write_length(compressed.len(), out);
            out.extend(compressed);
        }
        Ok(())
    }

    fn write_pending(&mut self, out: &mut Vec<u8>) -> Result<()> {
        match self.codec {
            Some(codec) if self.is_by_block => self.write_block(codec, out)?,
            _ => self.write_record(out)?,
        }
        self.sections.iter_mut().for_each(Vec::clear);
        self.count = 0;
        Ok(())
    }
}

impl Serializer for SequenceSerializer {
    fn record<'a>(&mut self, record: Val<'a>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
        let pair = match record {
            Val::Arr(items) if items.get().len() == 2 => items.get(),
            _ => {
                let message = format!("A SequenceFile holds [key, value] pairs, not {}", describe(record, arena));
                return Err(Error::new(Code::NotAPair, message));
            }
        };
        let type_of = |side: usize| match self.asked[side].or_else(|| Writable::of_value(pair[side], arena)) {
            Some(writable) => Ok(writable),
            None => {
                refuse(&describe(pair[side], arena), "a Writable (a string, number, bigint, boolean, Buffer or null)")
            }
        };
        let types = match self.types {
            Some(types) => types,
            None => self.write_header([type_of(0)?, type_of(1)?], out),
        };
        for (side, [lengths, items]) in self.sections.as_chunks_mut().0.iter_mut().enumerate() {
            let start = items.len();
            types[side].write(pair[side], arena, items).ok_or_else(|| {
                let (what, name, class) = (describe(pair[side], arena), ["key", "value"][side], types[side].class());
                let message = format!("Cannot save {what} in a SequenceFile whose every {name} is an {class}");
                Error::new(Code::NotSerializable, message)
            })?;
            write_length(items.len() - start, lengths);
        }
        self.count += 1;
        let is_due = !self.is_by_block || self.sections.iter().map(Vec::len).sum::<usize>() >= BLOCK_BYTES;
        if is_due { self.write_pending(out) } else { Ok(()) }
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        if self.types.is_none() {
            self.write_header(self.asked.map(|asked| asked.unwrap_or(Writable::Null)), out);
        }
        if self.count > 0 { self.write_pending(out) } else { Ok(()) }
    }
}
