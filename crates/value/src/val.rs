//! One JavaScript value.

use crate::{Span, Text};

/// An own property of a plain object. Names in one object are distinct.
pub type Field<'a> = (Text<'a>, Val<'a>);

/// Equality is structural and meant for tests; it is neither `===` nor the equality of keys.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u32)] // With a tag of one byte, the compiler moves the three after it one by one.
pub enum Val<'a> {
    Undefined,
    Null,
    Bool(bool),
    Num(f64),
    /// A well-formed string. One with a lone surrogate is opaque.
    Str(Text<'a>),
    Arr(Span<'a, Val<'a>>),
    Obj(Span<'a, Field<'a>>),
    /// The whole encoding, tag included, of a value that only JavaScript computes with.
    Opaque(Span<'a, u8>),
    /// The result of an expression that left the compiled case. It never leaves the evaluator.
    FallBack,
}

const _: () = assert!(size_of::<Val>() == 16);

impl<'a> Val<'a> {
    #[inline(always)]
    pub fn str(text: &'a str) -> Self {
        Self::Str(Text::new(text))
    }

    #[inline(always)]
    pub fn array(items: &'a [Val<'a>]) -> Self {
        Self::Arr(Span::new(items))
    }

    #[inline(always)]
    pub fn object(fields: &'a [Field<'a>]) -> Self {
        Self::Obj(Span::new(fields))
    }
}
