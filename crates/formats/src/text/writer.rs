//! A line for each record.

use pairdd_storage::{Code, Error, Result};
use pairdd_value::{Arena, Val};

use crate::{
    opaque::describe,
    part::Serializer,
    stringify::{write_json, write_text},
};

pub enum LineSerializer {
    Text,
    Json,
}

impl Serializer for LineSerializer {
    #[inline]
    fn record<'a>(&mut self, record: Val<'a>, arena: &'a Arena, out: &mut Vec<u8>) -> Result<()> {
        match (self, record) {
            (_, Val::Undefined) | (Self::Text, Val::Null) => {
                let message =
                    format!("Cannot save a record that is {}; filter such records out", describe(record, arena));
                return Err(Error::new(Code::NotSerializable, message));
            }
            (Self::Text, _) => write_text(record, arena, out)?,
            (Self::Json, _) => write_json(record, arena, out)?,
        }
        out.push(b'\n');
        Ok(())
    }
}
