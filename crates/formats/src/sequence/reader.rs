//! A SequenceFile's records as `[key, value]`.

use std::ops::Range;

use bumpalo::collections::Vec as ArenaVec;
use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Batch, Column, MAX_RECORD_BYTES};

use super::{
    ESCAPE, MAGIC,
    codec::Codec,
    writable::{Unreadable, Writable, read_vint},
};
use crate::{Reader, marked::MarkedFile, split::OpenSplit};

const MAX_CLASS_NAME: usize = 1 << 16;

pub struct SequenceReader {
    file: MarkedFile,
    types: [Writable; 2],
    codec: Option<Codec>,
    is_by_block: bool,
    /// With the escape before it.
    mark: Vec<u8>,
    as_bigint: bool,
    is_done: bool,
    /// The current record or block, decompressed.
    content: Vec<u8>,
    /// What is left of the current block's key lengths, keys, value lengths and values.
    sections: [Range<usize>; 4],
    left_in_block: usize,
}

fn length(file: &mut MarkedFile, limit: usize) -> Result<usize> {
    let mut rest = file.peek(9)?;
    let available = rest.len();
    let number = read_vint(&mut rest).and_then(|number| usize::try_from(number).ok());
    let used = available - rest.len();
    let number = number.filter(|&number| number <= limit).ok_or_else(|| file.damaged("a length is out of range"))?;
    file.take(used)?;
    Ok(number)
}

fn class<T>(file: &mut MarkedFile, known: fn(&str) -> Option<T>) -> Result<T> {
    let len = length(file, MAX_CLASS_NAME)?;
    let name = String::from_utf8_lossy(file.take(len)?).into_owned();
    let unknown = || format!("{} needs the Java class {name:.200?}, which pairdd cannot stand in for", file.path());
    known(&name).ok_or_else(|| Error::new(Code::MalformedInput, unknown()))
}

impl SequenceReader {
    pub fn open(split: OpenSplit, as_bigint: bool) -> Result<Self> {
        let mut file = MarkedFile::open(split, "SequenceFile");
        if file.peek(MAGIC.len())? != MAGIC {
            return Err(Error::new(
                Code::MalformedInput,
                format!("{} is not a SequenceFile of version 6", file.path()),
            ));
        }
        file.take(MAGIC.len())?;
        let types = [class(&mut file, Writable::of_class)?, class(&mut file, Writable::of_class)?];
        let [is_compressed, is_by_block] = file.fixed()?.map(|flag| flag != 0);
        let codec = if is_compressed { Some(class(&mut file, Codec::of_class)?) } else { None };
        let metadata_texts = 2 * u64::from(u32::from_be_bytes(file.fixed()?));
        for _ in 0..metadata_texts {
            let len = length(&mut file, MAX_RECORD_BYTES)?;
            file.take(len)?;
        }
        let mark = [&ESCAPE[..], &file.fixed::<16>()?].concat();
        let is_done = !file.enter(&mark)?;
        let (content, sections) = Default::default();
        Ok(Self { file, types, codec, is_by_block, mark, as_bigint, is_done, content, sections, left_in_block: 0 })
    }

    /// Passes any marks, and says whether the split has more.
    fn has_more(&mut self) -> Result<bool> {
        while !self.is_done && self.file.peek(ESCAPE.len())? == ESCAPE {
            self.is_done = self.file.is_past_split();
            if self.file.take(self.mark.len())? != self.mark {
                return Err(self.file.damaged("a sync mark is wrong"));
            }
        }
        Ok(!self.is_done && !self.file.peek(1)?.is_empty())
    }

    /// Appends the next `len` bytes to the content.
    fn load(&mut self, len: usize, codec: Option<Codec>) -> Result<Range<usize>> {
        let start = self.content.len();
        match codec {
            None => self.content.extend_from_slice(self.file.take(len)?),
            Some(codec) => {
                let path = self.file.path().to_owned();
                codec.decompress(self.file.take(len)?, &mut self.content, &path)?;
            }
        }
        Ok(start..self.content.len())
    }

    /// Where the next key and value lie in the content.
    fn next_record(&mut self) -> Result<Option<[Range<usize>; 2]>> {
        while self.left_in_block == 0 {
            if self.sections.iter().any(|section| !section.is_empty()) {
                return Err(self.file.damaged("a block holds more than it claims"));
            }
            if !self.has_more()? {
                return Ok(None);
            }
            self.content.clear();
            if !self.is_by_block {
                let [len, key_len] =
                    [self.file.fixed()?, self.file.fixed()?].map(|len| u32::from_be_bytes(len) as usize);
                if len > MAX_RECORD_BYTES || key_len > len {
                    return Err(self
                        .file
                        .damaged(format_args!("a record claims {len} bytes, with a key of {key_len}")));
                }
                return Ok(Some([self.load(key_len, None)?, self.load(len - key_len, self.codec)?]));
            }
            self.left_in_block = length(&mut self.file, MAX_RECORD_BYTES)?;
            for index in 0..self.sections.len() {
                let len = length(&mut self.file, MAX_RECORD_BYTES)?;
                self.sections[index] = self.load(len, self.codec)?;
            }
        }
        self.left_in_block -= 1;
        let record = self.next_in_block(0).zip(self.next_in_block(2)).map(<[_; 2]>::from);
        record.map(Some).ok_or_else(|| self.file.damaged("a block holds less than it claims"))
    }

    /// Takes a length from the section `lengths`, and that many bytes from the one after it.
    fn next_in_block(&mut self, lengths: usize) -> Option<Range<usize>> {
        let mut rest = &self.content[self.sections[lengths].clone()];
        let len = usize::try_from(read_vint(&mut rest)?).ok()?;
        self.sections[lengths].start = self.sections[lengths].end - rest.len();
        let items = &mut self.sections[lengths + 1];
        (len <= items.len()).then(|| {
            items.start += len;
            items.start - len..items.start
        })
    }

    fn unreadable(&self, problem: Unreadable, writable: Writable) -> Error {
        let path = self.file.path();
        match problem {
            Unreadable::Damaged => self.file.damaged(format_args!("a record is not a valid {}", writable.class())),
            Unreadable::NotUtf8 => {
                Error::new(Code::InvalidEncoding, format!("{path} holds a Text that is not valid UTF-8"))
            }
            Unreadable::Unsafe(long) => Error::new(
                Code::MalformedInput,
                format!("{path} holds {long}, which a number cannot hold exactly; pass {{ bigint: true }}"),
            ),
        }
    }
}

impl Reader for SequenceReader {
    fn next<'a>(&'a mut self, arena: &'a Arena, target_bytes: usize) -> Result<Option<Batch<'a>>> {
        let (mut columns, mut size) = ([ArenaVec::new_in(arena), ArenaVec::new_in(arena)], 0);
        while size < target_bytes.max(1)
            && let Some(record) = self.next_record()?
        {
            for ((range, writable), column) in record.into_iter().zip(self.types).zip(&mut columns) {
                size += 4 + range.len();
                let value = writable.read(&self.content[range], self.as_bigint, arena);
                column.push(value.map_err(|problem| self.unreadable(problem, writable))?);
            }
        }
        let len = columns[0].len();
        let [keys, values] = columns.map(|column| Column::Vals(column.into_bump_slice()));
        Ok((len > 0).then(|| Batch::new(len, Column::pair(keys, values, arena))))
    }

    fn locate(&self, _ordinal: u64) -> Option<(String, u64)> {
        None
    }
}
