//! From any encoding to UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding};
use pairdd_storage::{Bytes, Code, Error, Result};
use serde::{Deserialize, Serialize};

/// Stands for bytes that could not be decoded. It is not UTF-8, so the one check of each chunk finds it, on its line.
const INVALID: &[u8] = b"\xff";
const REPLACEMENT: &[u8] = "\u{fffd}".as_bytes();

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Decoding {
    pub encoding: Option<String>,
    pub replace_invalid: bool,
}

pub fn encoding_for(label: &str) -> Result<&'static Encoding> {
    let spellings = [label.to_owned(), label.replace('_', "-"), label.replace(['-', '_'], "")];
    let known = |spelling: &String| {
        Encoding::for_label_no_replacement(match spelling.to_ascii_lowercase().as_str() {
            "utf16" | "utf16le" | "ucs2" => b"utf-16le",
            "utf16be" => b"utf-16be",
            "cp932" => b"shift_jis",
            "cp936" => b"gbk",
            "cp949" => b"euc-kr",
            "cp950" => b"big5",
            _ => spelling.as_bytes(),
        })
    };
    spellings.iter().find_map(known).ok_or_else(|| {
        let message = format!("{label:?} is not a known encoding; try utf-8, utf-16le, windows-1252, gbk or shift_jis");
        Error::new(Code::InvalidArgument, message)
    })
}

pub struct Transcoder {
    input: BufReader<Bytes>,
    decoder: Decoder,
    output: io::Cursor<Vec<u8>>,
    /// What is written for bytes that do not decode.
    mark: &'static [u8],
    has_ended: bool,
}

impl Transcoder {
    pub fn new(input: Bytes, encoding: &'static Encoding, replace_invalid: bool) -> Self {
        let (input, decoder) = (BufReader::with_capacity(32 << 10, input), encoding.new_decoder_without_bom_handling());
        let mark = if replace_invalid { REPLACEMENT } else { INVALID };
        Self { input, decoder, output: io::Cursor::default(), mark, has_ended: false }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let input = self.input.fill_buf()?;
        let is_last = input.is_empty();
        self.output.set_position(0);
        let output = self.output.get_mut();
        output.resize(3 * input.len() + 32, 0);
        let (mut read, mut written) = (0, 0);
        loop {
            let room = output.len() - self.mark.len();
            let (result, more_read, more_written) =
                self.decoder.decode_to_utf8_without_replacement(&input[read..], &mut output[written..room], is_last);
            (read, written) = (read + more_read, written + more_written);
            self.has_ended = is_last && result == DecoderResult::InputEmpty;
            let DecoderResult::Malformed(..) = result else { break };
            output[written..][..self.mark.len()].copy_from_slice(self.mark);
            written += self.mark.len();
            if written + 8 > room {
                break;
            }
        }
        output.truncate(written);
        self.input.consume(read);
        Ok(())
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.fill_buf()?.is_empty() && !self.has_ended {
            self.decode_more()?;
        }
        self.output.read(buffer)
    }
}
