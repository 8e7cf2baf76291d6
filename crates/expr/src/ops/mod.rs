//! Operators and built-in functions, over values that never change. `builtins` gives them their names.

pub mod arithmetic;
pub mod arrays;
pub mod calendar;
pub mod case;
pub mod collate;
pub mod compare;
pub mod convert;
pub mod date;
mod date_syntax;
pub mod decimal;
pub mod float;
pub mod kernel;
pub mod math;
pub mod member;
pub mod number;
pub mod objects;
pub mod opaque;
pub mod replace;
pub mod split;
pub mod strings;
pub mod uri;
pub mod url;
pub mod utf16;
pub mod whitespace;
