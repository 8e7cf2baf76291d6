//! The files inside a file: its own content once decompressed, or the members of an archive, to any fair depth.
//!
//! ```text
//! logs.tar.gz  --gzip-->  tar  -->  logs.tar.gz/mon.log
//!                              -->  logs.tar.gz/tue.log.gz  --gzip-->  its content
//! ```
//! Damage is not an error here. It stays where it is, and whoever reads that far meets it.

mod replay;
mod signature;
mod tar;
mod zip;

use std::{io::Read, sync::Arc};

use pairdd_storage::{Code, Error, Result, Source, file_name};
pub use signature::{binary_format, text_format};

use self::{
    replay::{Failed, Replay},
    tar::Tar,
    zip::Zip,
};
use crate::{compression::Codec, split::OpenSplit};

/// A tar header.
const HEAD_BYTES: u64 = 512;
/// Archives and codecs inside one another. An archive can hold itself.
const MAX_DEPTH: usize = 6;

/// A file that holds no others.
#[derive(Clone)]
pub struct Content {
    /// For a member, the archive's path and then its own.
    pub path: String,
    pub source: Arc<dyn Source>,
    pub head: Vec<u8>,
    /// Present if the content is stored just as it is read.
    pub split: Option<OpenSplit>,
}

/// A file that has not been looked into.
struct Member {
    path: String,
    source: Arc<dyn Source>,
    size: Option<u64>,
}

impl Member {
    fn failed(path: &str, error: Error) -> Self {
        Self { path: path.to_owned(), source: Arc::new(Failed(error)), size: None }
    }
}

trait Archive: Send {
    /// The next file that is not hidden. After an error it is not asked again.
    fn next(&mut self) -> Result<Option<Member>>;
}

/// As in a directory. This leaves out the `._` files that macOS adds.
fn is_hidden(member: &str) -> bool {
    member.ends_with('/') || file_name(member).starts_with(['_', '.'])
}

fn member_path(archive: &str, member: &str) -> String {
    format!("{archive}/{}", member.trim_start_matches("./").trim_start_matches('/'))
}

/// Whether an error from reading a [`Content`] means damage to the file, and not trouble with its store.
pub fn is_damage(error: &Error) -> bool {
    error.code() == "MALFORMED_INPUT"
}

fn damaged(path: &str, format: &str, cause: impl std::fmt::Display) -> Error {
    Error::new(Code::MalformedInput, format!("{path} is truncated, or is not valid {format}: {cause}"))
}

fn has_extension(name: &str, extension: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, last)| last.eq_ignore_ascii_case(extension))
}

/// Whether a file's name says that only one task can read it.
pub fn is_named_as_packed(path: &str) -> bool {
    Codec::of_name(path).is_some() || has_extension(path, "zip") || has_extension(path, "tar")
}

pub struct Contents {
    unopened: Option<OpenSplit>,
    /// Those that are being read, the innermost last, each with its path and depth.
    archives: Vec<(Box<dyn Archive>, String, usize)>,
}

impl Contents {
    pub fn new(split: OpenSplit) -> Self {
        Self { unopened: Some(split), archives: Vec::new() }
    }

    pub fn next(&mut self) -> Result<Option<Content>> {
        if let Some(split) = self.unopened.take() {
            let file = Member { path: split.path().to_owned(), source: split.source(), size: split.known_size() };
            if let Some(content) = self.unpack(file, 0, Some(split))? {
                return Ok(Some(content));
            }
        }
        while let Some((mut archive, path, depth)) = self.archives.pop() {
            let member = match archive.next() {
                Ok(None) => continue,
                Ok(Some(member)) => {
                    self.archives.push((archive, path, depth));
                    member
                }
                Err(error) => Member::failed(&path, error),
            };
            if let Some(content) = self.unpack(member, depth + 1, None)? {
                return Ok(Some(content));
            }
        }
        Ok(None)
    }

    /// Gives the member's content, unless it is an archive or another split's to read.
    fn unpack(&mut self, member: Member, depth: usize, mut split: Option<OpenSplit>) -> Result<Option<Content>> {
        let Member { path, mut source, mut size } = member;
        let mut name = file_name(&path);
        for depth in depth..=MAX_DEPTH {
            let mut head = Vec::with_capacity(HEAD_BYTES as usize);
            if let Err(error) = source.read(0..HEAD_BYTES).read_to_end(&mut head) {
                let error = Error::from_io("read", &path, error);
                if !is_damage(&error) {
                    return Err(error);
                }
                if head.is_empty() {
                    return Ok(Some(Content { path, source, head, split }));
                }
            }
            let is_zip = zip::is_zip(&head);
            let is_tar = tar::is_header(&head) || (has_extension(name, "tar") && head.iter().all(|&byte| byte == 0));
            let codec = if is_zip || is_tar { None } else { Codec::of_content(&head).or(Codec::of_name(name)) };
            if codec.is_none() && !is_zip && !is_tar {
                signature::refuse_unsupported(&path, name, &head)?;
                return Ok(Some(Content { path, source, head, split }));
            }
            if split.take().is_some_and(|split| !split.range().contains(&0)) {
                return Ok(None);
            }
            let Some(codec) = codec else {
                let archive: Box<dyn Archive> =
                    if is_zip { Box::new(Zip::open(&path, source, size)?) } else { Box::new(Tar::new(&path, source)) };
                self.archives.push((archive, path, depth));
                return Ok(None);
            };
            if Codec::of_name(name).is_some() {
                name = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
            }
            let (packed, own_path) = (source, path.clone());
            (source, size) = (Replay::new(&path, move || codec.decoder(packed.read(0..u64::MAX), &own_path)), None);
        }
        Err(Error::new(Code::TooLarge, format!("{path} is packed more than {MAX_DEPTH} times over; unpack it first")))
    }
}
