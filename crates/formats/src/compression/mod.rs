//! Compressed streams.

mod blocks;
mod concatenated;
mod decode;
mod encode;

pub use decode::Codec;
pub use encode::Compression;

/// The error of a decoder that meets bytes outside its format.
fn invalid(cause: impl ToString) -> std::io::Error {
    std::io::Error::new(std::io::ErrorKind::InvalidData, cause.to_string())
}
