//! One value, and the layout of an object.

use std::cell::Cell;

use pairdd_value::{Span, Text, Val};

/// The layout is fixed, since machine code reads it: a tag of four bytes, then a string's length, then eight bytes.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Value<'a> {
    Undefined,
    Null,
    Bool(bool),
    Num(f64),
    Str(Text<'a>),
    /// Its cells are its items.
    Array(&'a Object<'a>),
    /// The cells of these three are keys and values in turn. A key that is an array index is held as a number.
    Object(&'a Object<'a>),
    Map(&'a Object<'a>),
    Set(&'a Object<'a>),
    /// Its one cell is its time.
    Date(&'a Object<'a>),
    /// A position among the function's regular expressions.
    Regex(u32),
    /// Its `href`.
    Url(Text<'a>),
    /// A `URLSearchParams`, as its query.
    Params(Text<'a>),
    /// The encoding of a value that only JavaScript computes with.
    Opaque(Span<'a, u8>),
    /// An item that was never set, or the key of a deleted entry. No register holds one.
    Hole,
}

const _: () = assert!(size_of::<Value>() == 16);

/// Who else may hold an object, which decides whether it may be written and compared.
#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum Owner {
    /// The function made it, or it is part of a record that holds no object twice.
    Function,
    /// A part of a record, of which JavaScript might have had one copy where there are now two.
    Record,
    /// A copy of captured data. Threads share it, and nothing writes to it.
    Captured,
}

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum Kind {
    Plain,
    /// An object with no prototype.
    Bare,
    /// An instance of the class [`Object::class`].
    Instance,
    /// The array that a match gives. Three cells past its items hold the match's byte offset, `input` and `groups`.
    Match,
}

pub type Cells<'a> = &'a [Cell<Value<'a>>];

#[repr(C)]
pub struct Object<'a> {
    /// Those in use, and room for more.
    pub room: Cell<Span<'a, Cell<Value<'a>>>>,
    pub len: Cell<u32>,
    /// The hash index of a table, or nothing while it is searched from end to end.
    pub index: Cell<Span<'a, Cell<u32>>>,
    /// How many entries of a table are deleted.
    pub deleted: Cell<u32>,
    pub class: f64,
    /// For a walk that must know what it has seen.
    pub mark: Cell<u32>,
    pub owner: Owner,
    pub kind: Kind,
}

impl<'a> Object<'a> {
    #[inline(always)]
    pub fn cells(&self) -> Cells<'a> {
        &self.room.get().get()[..self.len.get() as usize]
    }

    #[inline(always)]
    pub fn values(&self) -> impl ExactSizeIterator<Item = Value<'a>> + DoubleEndedIterator + Clone + use<'a> {
        self.cells().iter().map(Cell::get)
    }

    /// The keys and values of a table, in the order in which they came.
    #[inline(always)]
    pub fn entries(&self) -> impl Iterator<Item = (Value<'a>, Value<'a>)> + use<'a> {
        let entries = self.cells().as_chunks().0.iter().map(|[key, value]| (key.get(), value.get()));
        entries.filter(|(key, _)| !matches!(key, Value::Hole))
    }

    /// How many entries a table has.
    #[inline(always)]
    pub fn size(&self) -> usize {
        (self.len.get() / 2 - self.deleted.get()) as usize
    }
}

impl<'a> Value<'a> {
    #[inline(always)]
    pub fn str(text: &'a str) -> Self {
        Self::Str(Text::new(text))
    }

    #[inline(always)]
    pub fn count(count: usize) -> Self {
        Self::Num(f64::from(count as u32))
    }

    #[inline(always)]
    pub fn from_primitive(value: Val<'a>) -> Option<Self> {
        Some(match value {
            Val::Num(number) => Self::Num(number),
            Val::Str(text) => Self::Str(text),
            Val::Bool(truth) => Self::Bool(truth),
            Val::Undefined => Self::Undefined,
            Val::Null => Self::Null,
            _ => return None,
        })
    }

    #[inline(always)]
    pub fn primitive(self) -> Option<Val<'a>> {
        Some(match self {
            Self::Num(number) => Val::Num(number),
            Self::Str(text) => Val::Str(text),
            Self::Bool(truth) => Val::Bool(truth),
            Self::Undefined => Val::Undefined,
            Self::Null => Val::Null,
            _ => return None,
        })
    }

    #[inline(always)]
    pub fn is_primitive(self) -> bool {
        matches!(self, Self::Undefined | Self::Null | Self::Bool(_) | Self::Num(_) | Self::Str(_))
    }

    #[inline(always)]
    pub fn text(self) -> Option<&'a str> {
        if let Self::Str(text) = self { Some(text.get()) } else { None }
    }

    #[inline(always)]
    pub fn array(self) -> Option<&'a Object<'a>> {
        if let Self::Array(array) = self { Some(array) } else { None }
    }

    /// The object behind any value that has one.
    #[inline(always)]
    pub fn object(self) -> Option<&'a Object<'a>> {
        match self {
            Self::Array(object) | Self::Object(object) | Self::Map(object) | Self::Set(object) | Self::Date(object) => {
                Some(object)
            }
            _ => None,
        }
    }

    /// A value of the same type, around another object.
    pub fn retyped<'b>(self, object: &'b Object<'b>) -> Value<'b> {
        match self {
            Self::Array(_) => Value::Array(object),
            Self::Map(_) => Value::Map(object),
            Self::Set(_) => Value::Set(object),
            Self::Date(_) => Value::Date(object),
            _ => Value::Object(object),
        }
    }

    /// Itself, unless it is a hole.
    #[inline(always)]
    pub fn present(self) -> Option<Self> {
        if matches!(self, Self::Hole) { None } else { Some(self) }
    }
}

/// The argument at `position`, which is undefined if it was left out.
#[inline(always)]
pub fn arg<'a>(args: &[Value<'a>], position: usize) -> Value<'a> {
    args.get(position).copied().unwrap_or(Value::Undefined)
}
