//! A validating JSON parser that builds only what its plan asks for.
//!
//! The lines of one file mostly have the same keys in the same order. So the parser remembers which key followed each
//! key last time, and checks that guess with one comparison before it scans a string and looks a name up.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use pairdd_value::{Field, MAX_DEPTH, Text, Val};
use wide::u8x16;

use super::{
    BigIntegers, JsonParser,
    plan::{FieldPlan, Plan},
    tokens::{self, next},
};
use crate::{
    context::Context,
    ops::{
        decimal::{plain_decimal, quick_decimal},
        objects::settle,
    },
    simd::{Reader, padded_copy},
};

/// The text from the `{` or `,` before a key up to its value, as it was last seen at some place in a document.
#[derive(Clone, Copy)]
struct Guess {
    text: [u8x16; 2],
    /// A bit for each byte of the text.
    mask: u32,
    len: u8,
    /// The place that follows this key.
    place: u16,
    /// Which of the planned fields the key names, or [`UNWANTED`].
    field: u16,
    /// The address of those planned fields, which is never zero.
    owner: usize,
}

/// Keys may be data and never repeat, so past this many places they all share one.
const MAX_PLACES: usize = 2048;
const SHARED_PLACE: u16 = 2;

const UNWANTED: u16 = u16::MAX;
const NO_GUESS: Guess = Guess { text: [u8x16::ZERO; 2], mask: 0, len: 0, place: 0, field: UNWANTED, owner: 0 };

/// What becomes of integers past 2^53.
pub enum Integers<'a> {
    /// They are rounded, as `JSON.parse` does.
    Unwatched,
    /// The same, until one loses digits.
    Watched,
    Rounded(&'a str),
    Exact(BigIntegers),
}

pub struct Parser<'a, 'c> {
    pub integers: Integers<'a>,
    cx: &'c Context<'a>,
    reader: Reader<'a>,
    text: &'a str,
    /// The bytes of `text`, padded.
    bytes: &'a [u8],
    /// The items and the fields of the arrays and objects that are still open.
    items: Vec<Val<'a>>,
    fields: Vec<Field<'a>>,
    /// By place. Each key has two: an even one after its value, and the next inside its value.
    guesses: Vec<Guess>,
    /// The place after each key, by the first place of its object and its name.
    places: HashMap<(u16, &'a str), u16>,
}

/// Where a value is: how deep, and at what place for the guessing of keys.
#[derive(Clone, Copy)]
struct Position {
    depth: u8,
    place: u16,
}

impl Position {
    const ROOT: Self = Self { depth: 0, place: 0 };

    #[inline(always)]
    fn inside(self) -> Option<Self> {
        (usize::from(self.depth) < MAX_DEPTH).then(|| Self { depth: self.depth + 1, place: self.place | 1 })
    }
}

impl<'a, 'c> Parser<'a, 'c> {
    pub fn new(cx: &'c Context<'a>, reader: Reader<'a>) -> Self {
        let (guesses, places) = (vec![NO_GUESS; 4], HashMap::default());
        let integers = Integers::Unwatched;
        Self { integers, cx, reader, text: "", bytes: &[], items: Vec::new(), fields: Vec::new(), guesses, places }
    }

    pub fn document(&mut self, text: &'a str, plan: &'a Plan) -> Option<Val<'a>> {
        self.begin(text)?;
        let mut document = None;
        let end = self.value(0, plan, Position::ROOT, |_, value| document = Some(value))?;
        self.finish(end).and(document)
    }

    /// Parses an object, giving `store` each planned field with its position in the plan.
    #[inline(always)]
    pub fn record(
        &mut self,
        text: &'a str,
        fields: &'a [FieldPlan],
        mut store: impl FnMut(usize, Val<'a>),
    ) -> Option<()> {
        self.begin(text)?;
        let (b'{', at) = next(self.bytes, 0)? else { return None };
        let end = self.planned_fields(
            at,
            fields,
            Position::ROOT,
            #[inline(always)]
            |_, field, value| store(field, value),
        )?;
        self.finish(end)
    }

    #[inline(always)]
    fn begin(&mut self, text: &'a str) -> Option<()> {
        self.cx.afford(text.len())?;
        // What follows a bare number must not be taken for more of it.
        let is_open_ended = text.as_bytes().last()?.is_ascii_digit();
        self.bytes = if is_open_ended { padded_copy(text, self.cx.arena) } else { self.reader.padded(text) };
        self.text = text;
        self.items.clear();
        self.fields.clear();
        Some(())
    }

    #[inline(always)]
    fn finish(&self, end: usize) -> Option<()> {
        self.text.as_bytes().get(end..)?.iter().all(|&byte| tokens::is_space(byte)).then_some(())
    }

    #[inline(always)]
    fn skip(&mut self, at: usize, position: Position) -> Option<usize> {
        let bytes = self.bytes;
        let (first, at) = next(bytes, at)?;
        if first == b'"' {
            return Some(tokens::string(bytes, at)?.0);
        }
        if first <= b'9' {
            return tokens::number(bytes, at);
        }
        match first {
            b'{' => self.skip_object(at, position),
            b'[' => self.skip_array(at, position),
            _ => literal(bytes, at).map(|(_, end)| end),
        }
    }

    #[inline(never)]
    fn skip_object(&mut self, at: usize, position: Position) -> Option<usize> {
        self.each_field(at, &[], position, |parser, _, at, position| parser.skip(at, position))
    }

    #[inline(never)]
    fn skip_array(&mut self, at: usize, position: Position) -> Option<usize> {
        self.each_item(at, position, |parser, at, position| parser.skip(at, position))
    }

    /// Each kind of value calls `store` itself, which spares copying it from where the branches would meet.
    #[inline(always)]
    fn value(
        &mut self,
        at: usize,
        plan: &'a Plan,
        position: Position,
        store: impl FnOnce(&mut Self, Val<'a>),
    ) -> Option<usize> {
        let (first, at) = next(self.bytes, at)?;
        if first == b'"' {
            let (text, end) = self.string(at)?;
            store(self, Val::str(text));
            return Some(end);
        }
        if first <= b'9' {
            let end = tokens::number(self.bytes, at)?;
            if let Some(number) = quick_decimal(*self.bytes.get(at..)?.first_chunk()?, self.bytes.get(at..end)?) {
                store(self, Val::Num(number));
            } else {
                let value = self.long_number(self.text.get(at..end)?)?;
                store(self, value);
            }
            return Some(end);
        }
        let (value, end) = match first {
            b'{' => self.object(at, plan, position),
            b'[' => self.array(at, plan, position),
            _ => literal(self.bytes, at),
        }?;
        store(self, value);
        Some(end)
    }

    #[inline(always)]
    fn string(&self, quote: usize) -> Option<(&'a str, usize)> {
        let (end, has_escapes) = tokens::string(self.bytes, quote)?;
        let inside = self.text.get(quote + 1..end - 1)?;
        Some((if has_escapes { self.unescape(inside)? } else { inside }, end))
    }

    #[inline(never)]
    fn unescape(&self, inside: &str) -> Option<&'a str> {
        self.cx.build(|out| tokens::unescape(inside, out))
    }

    #[inline(never)]
    fn long_number(&mut self, numeral: &'a str) -> Option<Val<'a>> {
        let number = || plain_decimal(numeral.as_bytes()).or_else(|| numeral.parse().ok());
        match self.integers {
            Integers::Exact(make) if JsonParser::is_unsafe_integer(numeral) => return make(numeral, self.cx.arena),
            Integers::Watched
                if JsonParser::is_unsafe_integer(numeral) && ryu_js::Buffer::new().format(number()?) != numeral =>
            {
                self.integers = Integers::Rounded(numeral);
            }
            _ => {}
        }
        number().map(Val::Num)
    }

    #[inline(never)]
    fn array(&mut self, at: usize, plan: &'a Plan, position: Position) -> Option<(Val<'a>, usize)> {
        let plan = match plan {
            Plan::Whole => plan,
            Plan::Parts { items: Some(items), .. } => items,
            _ => return Some((Val::array(&[]), self.skip_array(at, position)?)),
        };
        let outer = self.items.len();
        let end = self.each_item(at, position, |parser, at, position| {
            parser.value(
                at,
                plan,
                position,
                #[inline(always)]
                |parser, item| parser.items.push(item),
            )
        })?;
        let items = self.cx.arena.alloc_slice_copy(&self.items[outer..]);
        self.items.truncate(outer);
        Some((Val::array(items), end))
    }

    #[inline(never)]
    fn object(&mut self, at: usize, plan: &'a Plan, position: Position) -> Option<(Val<'a>, usize)> {
        let outer = self.fields.len();
        let end = match (plan, plan.fields()) {
            (Plan::Skip, _) => self.skip_object(at, position)?,
            (_, None) => self.all_fields(at, position)?,
            (_, Some(planned)) => self.planned_fields(
                at,
                planned,
                position,
                #[inline(always)]
                |parser, field, value| {
                    parser.fields.push((Text::new(&planned[field].name), value));
                },
            )?,
        };
        let fields = match &mut self.fields[outer..] {
            [only] => std::slice::from_ref(self.cx.arena.alloc(*only)),
            fields => self.cx.arena.alloc_slice_copy(settle(fields)),
        };
        self.fields.truncate(outer);
        Some((Val::object(fields), end))
    }

    fn all_fields(&mut self, open: usize, position: Position) -> Option<usize> {
        self.each_item(open, position, |parser, at, position| {
            let (name, at) = parser.key(at)?;
            parser.value(
                at,
                &Plan::Whole,
                position,
                #[inline(always)]
                |parser, value| parser.fields.push((Text::new(name), value)),
            )
        })
    }

    #[inline(always)]
    fn planned_fields(
        &mut self,
        open: usize,
        planned: &'a [FieldPlan],
        position: Position,
        mut store: impl FnMut(&mut Self, usize, Val<'a>),
    ) -> Option<usize> {
        self.each_field(
            open,
            planned,
            position,
            #[inline(always)]
            |parser, field, at, position| {
                let Some(FieldPlan { plan, .. }) = planned.get(field) else { return parser.skip(at, position) };
                parser.value(
                    at,
                    plan,
                    position,
                    #[inline(always)]
                    |parser, value| store(parser, field, value),
                )
            },
        )
    }

    /// Has `parse` read each item between the bracket or brace at `open` and its partner.
    #[inline(always)]
    fn each_item(
        &mut self,
        open: usize,
        position: Position,
        mut parse: impl FnMut(&mut Self, usize, Position) -> Option<usize>,
    ) -> Option<usize> {
        let (bytes, position) = (self.bytes, position.inside()?);
        // In ASCII each closing bracket comes two after its opening one.
        let close = bytes[open] + 2;
        let (mut byte, mut at) = next(bytes, open + 1)?;
        if byte == close {
            return Some(at + 1);
        }
        loop {
            (byte, at) = next(bytes, parse(self, at, position)?)?;
            at += 1;
            if byte != b',' {
                return (byte == close).then_some(at);
            }
        }
    }

    /// Has `parse` read each value of the object at `open`, telling it which of `planned` the key names.
    #[inline(always)]
    fn each_field(
        &mut self,
        open: usize,
        planned: &'a [FieldPlan],
        position: Position,
        mut parse: impl FnMut(&mut Self, usize, usize, Position) -> Option<usize>,
    ) -> Option<usize> {
        let (bytes, mut position) = (self.bytes, position.inside()?);
        if let (b'}', close) = next(bytes, open + 1)? {
            return Some(close + 1);
        }
        let (mut at, object) = (open, position.place);
        loop {
            let guess = &self.guesses[usize::from(position.place)];
            let window = bytes.get(at..at + 32)?;
            let same = |half: usize| Some(tokens::chunk(window, 16 * half)?.simd_eq(guess.text[half]).to_bitmask());
            let field;
            if !(same(0)? | same(1)? << 16) & guess.mask == 0 && guess.owner == planned.as_ptr().addr() {
                (field, at, position.place) = (guess.field, at + usize::from(guess.len), guess.place);
            } else {
                (field, at, position.place) = self.learn_key(at, planned, object, position.place)?;
            }
            let byte;
            (byte, at) = next(bytes, parse(self, usize::from(field), at, position)?)?;
            if byte != b',' {
                return (byte == b'}').then_some(at + 1);
            }
        }
    }

    /// Reads the key after the `{` or `,` at `start`, and makes it the guess at `place`. Gives its field, the offset of
    /// its value, and the next place.
    #[inline(never)]
    fn learn_key(
        &mut self,
        start: usize,
        planned: &'a [FieldPlan],
        object: u16,
        place: u16,
    ) -> Option<(u16, usize, u16)> {
        let (name, end) = self.key(start + 1)?;
        let end = next(self.bytes, end)?.1;
        let field = planned.iter().position(|field| field.name == name).map_or(UNWANTED, |field| field as u16);
        let owner = planned.as_ptr().addr();
        let count = self.guesses.len();
        let next_place = match self.places.entry((object, name)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(_) if count >= MAX_PLACES => SHARED_PLACE,
            Entry::Vacant(new) => {
                self.guesses.extend([NO_GUESS; 2]);
                *new.insert(count as u16)
            }
        };
        if let len @ ..=32 = end - start {
            let text = [tokens::chunk(self.bytes, start)?, tokens::chunk(self.bytes, start + 16)?];
            let mask = u32::MAX >> (32 - len);
            self.guesses[usize::from(place)] = Guess { text, mask, len: len as u8, place: next_place, field, owner };
        }
        Some((field, end, next_place))
    }

    /// A name and its colon.
    #[inline(always)]
    fn key(&self, at: usize) -> Option<(&'a str, usize)> {
        let (b'"', quote) = next(self.bytes, at)? else { return None };
        let (name, end) = self.string(quote)?;
        let (b':', colon) = next(self.bytes, end)? else { return None };
        Some((name, colon + 1))
    }
}

#[inline(always)]
fn literal(bytes: &[u8], at: usize) -> Option<(Val<'static>, usize)> {
    match bytes[at] {
        b't' => Some((Val::Bool(true), tokens::word(bytes, at, b"true")?)),
        b'f' => Some((Val::Bool(false), tokens::word(bytes, at, b"false")?)),
        _ => Some((Val::Null, tokens::word(bytes, at, b"null")?)),
    }
}
