//! Captured values, and hash tables for looking things up in them.

use std::sync::Arc;

use base64::Engine;
use foldhash::HashMap;
use pairdd_value::{Arena, Decoder, Val, tag};

use crate::{
    Error,
    col::Col,
    context::Context,
    names::is_inherited,
    ops::{
        kernel::{self, Operation},
        member::property_name,
    },
    simd::Reader,
};

/// A decoded value, with the memory that it points into.
pub struct Constant {
    value: Val<'static>,
    /// The members of a Set, the entries of a Map, or the fields of an object with no prototype.
    contents: Option<(u8, Val<'static>)>,
    _memory: Arena,
}

// SAFETY: the arena is the one part that is not `Sync`, and it is not touched between `decode` and drop.
unsafe impl Sync for Constant {}

impl Constant {
    pub fn decode(base64: &str) -> Result<Self, Error> {
        let damaged = || Error::new("a constant is not one encoded value");
        let bytes = base64::engine::general_purpose::STANDARD.decode(base64).map_err(|_| damaged())?;
        let memory = Arena::new();
        let decode = |bytes| Decoder::new(bytes).value(&memory).map_err(|_| damaged());
        let value = decode(memory.alloc_slice_copy(&bytes))?;
        let contents = match value {
            Val::Opaque(encoding) => match encoding.get()[1] {
                kind @ (tag::kind::SET | tag::kind::MAP | tag::kind::BARE_OBJECT) => {
                    Some((kind, decode(&encoding.get()[tag::OPAQUE_HEADER..])?))
                }
                tag::kind::VALUE_MAP => Some((tag::kind::MAP, decode(&encoding.get()[tag::OPAQUE_HEADER..])?)),
                _ => None,
            },
            _ => None,
        };
        // SAFETY: the values point only into the chunks of `memory`, which stay in place until `self` is dropped, and
        // they are handed out for no longer than `self` is borrowed.
        let forever = |value| unsafe { std::mem::transmute::<Val<'_>, Val<'static>>(value) };
        let (value, contents) = (forever(value), contents.map(|(kind, value)| (kind, forever(value))));
        Ok(Self { value, contents, _memory: memory })
    }

    pub fn value(&self) -> Val<'_> {
        self.value
    }

    /// The `size` of a Set or a Map.
    pub fn size(&self) -> Option<usize> {
        match self.contents? {
            (_, Val::Arr(entries)) => Some(entries.get().len()),
            _ => None,
        }
    }
}

/// What is asked of a table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Lookup {
    Member,
    In,
    HasOwn,
    Has,
    Get,
    Includes,
}

/// A primitive other than a string, equal where `SameValueZero` holds.
#[derive(PartialEq, Eq, Hash)]
enum Scalar {
    Undefined,
    Null,
    Bool(bool),
    Number(u64),
}

impl Scalar {
    fn new(value: Val<'_>) -> Option<Self> {
        Some(match value {
            Val::Undefined => Self::Undefined,
            Val::Null => Self::Null,
            Val::Bool(truth) => Self::Bool(truth),
            Val::Num(number) if number.is_nan() => Self::Number(f64::NAN.to_bits()),
            Val::Num(number) => Self::Number((number + 0.0).to_bits()),
            _ => return None,
        })
    }
}

/// An index of one constant.
pub struct Table {
    /// Strings of under sixteen bytes, as [`short_key`] packs them.
    short: HashMap<u128, Val<'static>>,
    long: HashMap<&'static str, Val<'static>>,
    scalars: HashMap<Scalar, Val<'static>>,
    has_prototype: bool,
    /// Keeps the keys and values alive.
    _constant: Arc<Constant>,
}

impl Table {
    /// Whether a table of `constant` can answer `lookup`.
    pub fn serves(constant: &Constant, lookup: Lookup) -> bool {
        let kind = constant.contents.map(|(kind, _)| kind);
        match lookup {
            Lookup::Member | Lookup::In | Lookup::HasOwn => {
                matches!(constant.value, Val::Obj(_)) || kind == Some(tag::kind::BARE_OBJECT)
            }
            Lookup::Has => matches!(kind, Some(tag::kind::SET | tag::kind::MAP)),
            Lookup::Get => kind == Some(tag::kind::MAP),
            Lookup::Includes => matches!(constant.value, Val::Arr(_)),
        }
    }

    pub fn new(constant: Arc<Constant>) -> Self {
        let (mut short, mut long, mut scalars) = (HashMap::default(), HashMap::default(), HashMap::default());
        let arena = Arena::new();
        // A key of any other type is left out: only a probe that falls back could equal it.
        let mut insert = |key, value| match key {
            Val::Str(text) => drop(match short_key(Reader::new(&[], &arena), text.get()) {
                Some(key) => short.insert(key, value),
                None => long.insert(text.get(), value),
            }),
            _ => scalars.extend(Scalar::new(key).map(|key| (key, value))),
        };
        match constant.contents.unwrap_or((tag::kind::SET, constant.value)) {
            (_, Val::Obj(fields)) => fields.get().iter().for_each(|&(name, value)| insert(Val::Str(name), value)),
            (tag::kind::MAP, Val::Arr(entries)) => entries.get().iter().for_each(|entry| {
                if let Val::Arr(entry) = entry
                    && let &[key, value] = entry.get()
                {
                    insert(key, value);
                }
            }),
            (_, Val::Arr(members)) => members.get().iter().for_each(|&member| insert(member, Val::Undefined)),
            _ => {}
        }
        Self { short, long, scalars, has_prototype: constant.contents.is_none(), _constant: constant }
    }

    /// The value under `key`, if there is one. The outer `None` is a fallback.
    #[inline(always)]
    pub fn find<'a>(&'a self, cx: &Context<'a>, lookup: Lookup, key: Val<'a>) -> Option<Option<Val<'a>>> {
        if let Lookup::Member | Lookup::In | Lookup::HasOwn = lookup {
            let name = property_name(cx, key)?;
            let found = self.find_string(cx, name);
            let may_inherit = found.is_none() && self.has_prototype && lookup != Lookup::HasOwn && is_inherited(name);
            return (!may_inherit).then_some(found);
        }
        Some(match key {
            Val::Str(text) => self.find_string(cx, text.get()),
            _ => self.scalars.get(&Scalar::new(key)?).copied(),
        })
    }

    #[inline(always)]
    fn find_string<'a>(&'a self, cx: &Context<'a>, text: &str) -> Option<Val<'a>> {
        match short_key(cx.reader(), text) {
            Some(key) => self.short.get(&key).copied(),
            None => self.long.get(text).copied(),
        }
    }
}

/// The bytes and the length as one number, which hashes and compares with no branch on the length.
#[inline(always)]
fn short_key(reader: Reader<'_>, text: &str) -> Option<u128> {
    let len = text.len();
    (len < 16).then(|| u128::from_le_bytes(reader.head(text)) & ((1 << (8 * len)) - 1) | (len as u128) << 120)
}

/// One kind of lookup in a constant.
pub struct TableLookup {
    pub table: Arc<Table>,
    pub lookup: Lookup,
}

impl Operation for TableLookup {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
        let (table, lookup) = (&*self.table, self.lookup);
        match lookup {
            Lookup::Member | Lookup::Get => kernel::apply(
                cx,
                args,
                #[inline(always)]
                |[key]| Some(table.find(cx, lookup, key)?.unwrap_or(Val::Undefined)),
            ),
            _ => kernel::apply(
                cx,
                args,
                #[inline(always)]
                |[key]| Some(table.find(cx, lookup, key)?.is_some()),
            ),
        }
    }
}
