//! The first byte of an encoded value. `ts/codec` holds the same table.
//!
//! ```text
//! ['tea', 2]   12 83 74 65 61 06 02
//!              |  |  t  e  a  |  2
//!              |  |           a whole number below 256
//!              |  ASCII text of 3 bytes
//!              an array of 2
//! ```
//! Lengths and numbers are little-endian. A writer always takes the shortest form, so equal numbers, strings and
//! arrays of them have equal bytes. A batch is its records back to back.

pub const UNDEFINED: u8 = 0x00;
pub const NULL: u8 = 0x01;
pub const FALSE: u8 = 0x02;
pub const TRUE: u8 = 0x03;
/// Four bytes.
pub const INT32: u8 = 0x04;
/// Eight bytes. Also `-0`; every NaN is written as `0x7ff8_0000_0000_0000`.
pub const FLOAT64: u8 = 0x05;
/// One byte.
pub const UINT8: u8 = 0x06;
/// A `u32` byte length, then the text.
pub const ASCII: u8 = 0x07;
/// As [`ASCII`], for well-formed text with a character past U+007F.
pub const UTF8: u8 = 0x08;
/// A `u32` count, then the items.
pub const ARRAY: u8 = 0x09;
/// A `u32` count, then a name (ASCII or UTF-8 text) and a value for each field.
pub const OBJECT: u8 = 0x0a;
/// A [`kind`], a `u32` byte length, then the payload. The engine moves and compares these, but computes nothing.
pub const OPAQUE: u8 = 0x0b;
/// Plus a count below 16.
pub const SHORT_ARRAY: u8 = 0x10;
/// Plus a count below 32.
pub const SHORT_OBJECT: u8 = 0x20;
/// Plus a byte length below 64.
pub const SHORT_ASCII: u8 = 0x80;
/// Plus a byte length below 64.
pub const SHORT_UTF8: u8 = 0xc0;

/// The bytes of an opaque value before its payload.
pub const OPAQUE_HEADER: usize = 6;

/// What an opaque value holds.
pub mod kind {
    /// A string with a lone surrogate, as UTF-16LE.
    pub const UTF16: u8 = 0x00;
    /// A sign byte (1 if negative), then the magnitude, big-endian with no leading zero.
    pub const BIGINT: u8 = 0x01;
    /// Milliseconds as a float of eight bytes.
    pub const DATE: u8 = 0x02;
    pub const BUFFER: u8 = 0x03;
    pub const UINT8_ARRAY: u8 = 0x04;
    // 0x05 to 0x3f are the other typed arrays and buffers, which only JavaScript tells apart.

    /// From this kind on, the payload is one encoded value.
    pub const FIRST_NESTED: u8 = 0x40;
    /// An array of its members.
    pub const SET: u8 = 0x40;
    /// An array of `[key, value]`.
    pub const MAP: u8 = 0x41;
    /// An object, to be given no prototype.
    pub const BARE_OBJECT: u8 = 0x42;
    /// `[class id, fields]`. The id means something only to the process that wrote it.
    pub const INSTANCE: u8 = 0x43;
    /// `[length, fields]`: an array with holes, or with fields besides its items.
    pub const LOOSE_ARRAY: u8 = 0x46;
    /// An array of `[name, value]`: an object with a lone surrogate in a field's name.
    pub const LOOSE_OBJECT: u8 = 0x47;
    /// As [`MAP`], for a map that compares its keys by value.
    pub const VALUE_MAP: u8 = 0x48;
    // The other kinds (regular expressions, errors) are likewise JavaScript's alone.
}
