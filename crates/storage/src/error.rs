//! The one error of the storage and format layers.

use std::{fmt::Display, io};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Code {
    InvalidArgument,
    NotAPair,
    NotSerializable,
    TooLarge,
    PathNotFound,
    PathExists,
    InvalidEncoding,
    MalformedInput,
    InputChanged,
    IoFailed,
    AccessDenied,
    PackageMissing,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    code: Code,
    message: String,
}

impl Error {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    /// A failure to `verb` the file at `path`.
    pub fn io(verb: &str, path: &str, cause: impl Display) -> Self {
        Self::new(Code::IoFailed, format!("Cannot {verb} {path}: {cause}"))
    }

    /// As [`Error::io`], but gives back an [`Error`] that has travelled through `Read` or `Write`.
    pub fn from_io(verb: &str, path: &str, cause: io::Error) -> Self {
        cause.downcast().unwrap_or_else(|cause| Self::io(verb, path, cause))
    }

    pub fn changed(path: &str) -> Self {
        let message =
            format!("{path} has changed since this RDD listed it; make the RDD again to read it as it is now");
        Self::new(Code::InputChanged, message)
    }

    /// The `code` of the `PairddError` that this becomes.
    pub fn code(&self) -> &'static str {
        match self.code {
            Code::InvalidArgument => "INVALID_ARGUMENT",
            Code::NotAPair => "NOT_A_PAIR",
            Code::NotSerializable => "NOT_SERIALIZABLE",
            Code::TooLarge => "TOO_LARGE",
            Code::PathNotFound => "PATH_NOT_FOUND",
            Code::PathExists => "PATH_EXISTS",
            Code::InvalidEncoding => "INVALID_ENCODING",
            Code::MalformedInput => "MALFORMED_INPUT",
            Code::InputChanged => "INPUT_CHANGED",
            Code::IoFailed => "IO_FAILED",
            Code::AccessDenied => "ACCESS_DENIED",
            Code::PackageMissing => "PACKAGE_MISSING",
        }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}
