//! The slow path, for the records that the evaluator's parser gives up on: it says what is wrong with a malformed one,
//! and reads an odd one, such as one with a lone surrogate, as `JSON.parse` does.

use std::collections::HashMap;

use pairdd_expr::JsonParser;
use pairdd_storage::Code;
use pairdd_value::{Arena, MAX_DEPTH, MAX_RECORD_BYTES, Text, Val, encode, tag::kind};

use super::is_space;
use crate::opaque::{LOOSE_OBJECT, field_rank, integer, opaque};

/// Two bytes of text can make a value of sixteen, so the limit on a record's text is not enough.
const MAX_VALUES: usize = MAX_RECORD_BYTES / size_of::<Val>();

#[derive(Clone, Copy)]
enum Reason {
    Expected(&'static str),
    TooManyValues,
    TooDeep,
    TooManyDigits,
}

#[derive(Clone, Copy)]
pub struct Invalid {
    /// An offset into the text.
    pub at: usize,
    reason: Reason,
}

impl Invalid {
    pub fn code(self) -> Code {
        if matches!(self.reason, Reason::Expected(_)) { Code::MalformedInput } else { Code::TooLarge }
    }

    /// Whether more text could have made a value of it.
    pub fn is_at_end(self, text: &str) -> bool {
        let rest = &text[self.at..];
        ["true", "false", "null"].iter().any(|word| word.starts_with(rest))
            || (rest.starts_with('\\') && rest.len() < 6)
    }

    pub fn cause(self, text: &str) -> String {
        match (self.reason, text[self.at..].chars().take(20).collect::<String>()) {
            (Reason::TooManyValues, _) => format!("a record holds over {MAX_VALUES} values"),
            (Reason::TooDeep, _) => format!("a record nests over {MAX_DEPTH} deep"),
            (Reason::TooManyDigits, _) => "an integer has too many digits for a bigint".to_owned(),
            (Reason::Expected(what), next) if next.is_empty() => {
                format!("this is not valid JSON: expected {what}, but the record ends")
            }
            (Reason::Expected(what), next) => format!("this is not valid JSON: expected {what}, but found {next:?}"),
        }
    }
}

/// Whether `text` may be past the limit on values, which only this parser counts.
pub fn may_hold_too_many(text: &str) -> bool {
    text.len() > MAX_VALUES && memchr::memchr3_iter(b',', b'[', b'{', text.as_bytes()).count() >= MAX_VALUES
}

/// Builds nothing.
pub fn check(text: &str) -> Result<(), Invalid> {
    Parser { text, at: 0, values: 0, arena: None, bigint: false }.document().map(drop)
}

pub fn parse<'a>(text: &'a str, bigint: bool, arena: &'a Arena) -> Result<Val<'a>, Invalid> {
    Parser { text, at: 0, values: 0, arena: Some(arena), bigint }.document()
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    values: usize,
    /// Absent when the text is only checked, and each value stands as null.
    arena: Option<&'a Arena>,
    bigint: bool,
}

impl<'a> Parser<'a> {
    fn document(mut self) -> Result<Val<'a>, Invalid> {
        let value = self.value(0)?;
        if self.peek().is_none() { Ok(value) } else { Err(self.expected("the end of the record")) }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn expected(&self, what: &'static str) -> Invalid {
        Invalid { at: self.at, reason: Reason::Expected(what) }
    }

    /// The next byte that is not white space.
    fn peek(&mut self) -> Option<u8> {
        self.at += self.rest().iter().take_while(|byte| is_space(byte)).count();
        self.rest().first().copied()
    }

    #[inline(always)]
    fn eat(&mut self, token: &str) -> bool {
        let is_next = self.rest().starts_with(token.as_bytes());
        self.at += if is_next { token.len() } else { 0 };
        is_next
    }

    fn eat_after_space(&mut self, mark: u8) -> bool {
        let is_next = self.peek() == Some(mark);
        self.at += usize::from(is_next);
        is_next
    }

    fn value(&mut self, depth: usize) -> Result<Val<'a>, Invalid> {
        self.values += 1;
        match self.peek() {
            _ if self.values > MAX_VALUES => Err(Invalid { at: self.at, reason: Reason::TooManyValues }),
            Some(b'[' | b'{') if depth >= MAX_DEPTH => Err(Invalid { at: self.at, reason: Reason::TooDeep }),
            Some(b'[') => {
                let items = self.list(b']', "',' or ']'", |parser| parser.value(depth + 1))?;
                Ok(self.arena.map_or(Val::Null, |arena| Val::array(arena.alloc_slice_copy(&items))))
            }
            Some(b'{') => self.object(depth),
            Some(b'"') => self.string().map(|units| self.arena.map_or(Val::Null, |arena| text_of(&units, arena))),
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ if self.eat("true") => Ok(Val::Bool(true)),
            _ if self.eat("false") => Ok(Val::Bool(false)),
            _ if self.eat("null") => Ok(Val::Null),
            _ => Err(self.expected("a value")),
        }
    }

    fn list<T>(
        &mut self,
        close: u8,
        between: &'static str,
        item: impl Fn(&mut Self) -> Result<T, Invalid>,
    ) -> Result<Vec<T>, Invalid> {
        self.at += 1;
        let (mut items, mut is_first) = (Vec::new(), true);
        while !self.eat_after_space(close) {
            if !std::mem::take(&mut is_first) && !self.eat(",") {
                return Err(self.expected(between));
            }
            let item = item(self)?;
            if self.arena.is_some() {
                items.push(item);
            }
        }
        Ok(items)
    }

    fn object(&mut self, depth: usize) -> Result<Val<'a>, Invalid> {
        let written = self.list(b'}', "',' or '}'", |parser| {
            let name =
                if parser.peek() == Some(b'"') { parser.string()? } else { Err(parser.expected("a quoted name"))? };
            if parser.eat_after_space(b':') {
                Ok((name, parser.value(depth + 1)?))
            } else {
                Err(parser.expected("':'"))
            }
        })?;
        Ok(self.arena.map_or(Val::Null, |arena| object_of(&written, arena)))
    }

    fn string(&mut self) -> Result<Vec<u16>, Invalid> {
        self.at += 1;
        let mut units = Vec::new();
        loop {
            let plain = self.rest().iter().take_while(|byte| !matches!(byte, b'"' | b'\\' | ..b' ')).count();
            if self.arena.is_some() {
                units.extend(self.text[self.at..self.at + plain].encode_utf16());
            }
            self.at += plain;
            if self.eat("\"") {
                return Ok(units);
            }
            let (unit, len) = match *self.rest() {
                [b'\\', b'u', a, b, c, d, ..] if [a, b, c, d].iter().all(u8::is_ascii_hexdigit) => {
                    (u16::from_str_radix(&self.text[self.at + 2..self.at + 6], 16).ok(), 6)
                }
                [b'\\', letter, ..] => {
                    let index = b"\"\\/bfnrt".iter().position(|&known| known == letter);
                    (index.map(|index| b"\"\\/\x08\x0c\n\r\t"[index].into()), 2)
                }
                _ => return Err(self.expected("a closing quote")),
            };
            units.extend(self.arena.and(Some(unit.ok_or_else(|| self.expected("a valid escape"))?)));
            self.at += len;
        }
    }

    fn number(&mut self) -> Result<Val<'a>, Invalid> {
        let start = self.at;
        self.eat("-");
        if !self.eat("0") {
            self.digits()?;
        }
        if self.eat(".") {
            self.digits()?;
        }
        if self.eat("e") || self.eat("E") {
            let _ = self.eat("+") || self.eat("-");
            self.digits()?;
        }
        let (numeral, Some(arena)) = (&self.text[start..self.at], self.arena) else { return Ok(Val::Null) };
        if self.bigint && JsonParser::is_unsafe_integer(numeral) {
            return integer(numeral, arena).ok_or(Invalid { at: start, reason: Reason::TooManyDigits });
        }
        numeral.parse().map(Val::Num).map_err(|_| self.expected("a number"))
    }

    fn digits(&mut self) -> Result<(), Invalid> {
        let count = self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count > 0 { Ok(()) } else { Err(self.expected("a digit")) }
    }
}

/// A name that comes twice keeps its first place and its last value.
fn object_of<'a>(written: &[(Vec<u16>, Val<'a>)], arena: &'a Arena) -> Val<'a> {
    let (mut fields, mut places) = (Vec::<[Val; 2]>::new(), HashMap::new());
    for (name, value) in written {
        let place = *places.entry(name).or_insert(fields.len());
        if place == fields.len() { fields.push([text_of(name, arena), *value]) } else { fields[place][1] = *value }
    }
    let text = |name: Val<'a>| if let Val::Str(text) = name { Some(text) } else { None };
    fields.sort_by_key(|[name, _]| field_rank(text(*name).map_or("", Text::get)));
    if let Some(named) = fields.iter().map(|&[name, value]| Some((text(name)?, value))).collect::<Option<Vec<_>>>() {
        return Val::object(arena.alloc_slice_copy(&named));
    }
    let mut pairs = Vec::new();
    encode(Val::array(&fields.iter().map(|pair| Val::array(pair)).collect::<Vec<_>>()), &mut pairs);
    opaque(LOOSE_OBJECT, &[&pairs], arena)
}

fn text_of<'a>(units: &[u16], arena: &'a Arena) -> Val<'a> {
    match String::from_utf16(units) {
        Ok(text) => Val::str(arena.alloc_str(&text)),
        Err(_) => opaque(kind::UTF16, &[&units.iter().flat_map(|unit| unit.to_le_bytes()).collect::<Vec<_>>()], arena),
    }
}
