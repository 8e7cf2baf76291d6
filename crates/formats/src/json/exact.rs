//! The slow path, for the records that the evaluator's parser gives up on: it says what is wrong with a malformed one,
//! and reads an odd one, such as one with a lone surrogate, as `JSON.parse` does.

use std::collections::HashMap;

use pairdd_storage::Code;
use pairdd_value::{Arena, MAX_DEPTH, MAX_RECORD_BYTES, Text, Val, encode, tag::kind};

use crate::opaque::{LOOSE_OBJECT, field_rank, opaque};

/// Two bytes of text can make a value of sixteen, so the limit on a record's text is not enough.
const MAX_VALUES: usize = MAX_RECORD_BYTES / size_of::<Val>();

pub struct Fault {
    pub code: Code,
    /// An offset into the text.
    pub at: usize,
    pub cause: String,
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    values: usize,
    arena: &'a Arena,
}

/// Whether `text` may be past the limit on values, which only this parser counts.
pub fn may_hold_too_many(text: &str) -> bool {
    text.len() > MAX_VALUES && memchr::memchr3_iter(b',', b'[', b'{', text.as_bytes()).count() >= MAX_VALUES
}

pub fn parse<'a>(text: &'a str, arena: &'a Arena) -> Result<Val<'a>, Fault> {
    let mut parser = Parser { text, at: 0, values: 0, arena };
    let value = parser.value(0)?;
    if parser.peek().is_none() { Ok(value) } else { Err(parser.expected("the end of the record")) }
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn expected(&self, what: &str) -> Fault {
        let found = match self.rest().chars().take(20).collect::<String>() {
            next if next.is_empty() => "the record ends".to_owned(),
            next => format!("found {next:?}"),
        };
        let cause = format!("this is not valid JSON: expected {what}, but {found}");
        Fault { code: Code::MalformedInput, at: self.at, cause }
    }

    fn too_large(&self, cause: String) -> Fault {
        Fault { code: Code::TooLarge, at: self.at, cause }
    }

    /// The next byte that is not white space.
    fn peek(&mut self) -> Option<u8> {
        self.at = self.text.len() - self.rest().trim_start_matches([' ', '\t', '\n', '\r']).len();
        self.rest().bytes().next()
    }

    fn eat(&mut self, token: &str) -> bool {
        let is_next = self.rest().starts_with(token);
        self.at += if is_next { token.len() } else { 0 };
        is_next
    }

    fn eat_after_space(&mut self, token: &str) -> bool {
        self.peek().is_some() && self.eat(token)
    }

    fn value(&mut self, depth: usize) -> Result<Val<'a>, Fault> {
        self.values += 1;
        match self.peek() {
            _ if self.values > MAX_VALUES => Err(self.too_large(format!("a record holds over {MAX_VALUES} values"))),
            Some(b'[' | b'{') if depth >= MAX_DEPTH => {
                Err(self.too_large(format!("a record nests over {MAX_DEPTH} deep")))
            }
            Some(b'[') => {
                let items = self.list("]", |parser| parser.value(depth + 1))?;
                Ok(Val::array(self.arena.alloc_slice_copy(&items)))
            }
            Some(b'{') => self.object(depth),
            Some(b'"') => self.string().map(|units| self.text_of(&units)),
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ if self.eat("true") => Ok(Val::Bool(true)),
            _ if self.eat("false") => Ok(Val::Bool(false)),
            _ if self.eat("null") => Ok(Val::Null),
            _ => Err(self.expected("a value")),
        }
    }

    fn list<T>(&mut self, close: &str, item: impl Fn(&mut Self) -> Result<T, Fault>) -> Result<Vec<T>, Fault> {
        self.at += 1;
        let mut items = Vec::new();
        while !self.eat_after_space(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected(&format!("',' or '{close}'")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn object(&mut self, depth: usize) -> Result<Val<'a>, Fault> {
        let written = self.list("}", |parser| {
            let name =
                if parser.peek() == Some(b'"') { parser.string()? } else { Err(parser.expected("a quoted name"))? };
            if parser.eat_after_space(":") { Ok((name, parser.value(depth + 1)?)) } else { Err(parser.expected("':'")) }
        })?;
        // A name that comes twice keeps its first place and its last value.
        let (mut fields, mut places) = (Vec::<[Val; 2]>::new(), HashMap::new());
        for (name, value) in &written {
            let place = *places.entry(name).or_insert(fields.len());
            if place == fields.len() { fields.push([self.text_of(name), *value]) } else { fields[place][1] = *value }
        }
        let text = |name: Val<'a>| if let Val::Str(text) = name { Some(text) } else { None };
        fields.sort_by_key(|[name, _]| field_rank(text(*name).map_or("", Text::get)));
        if let Some(named) = fields.iter().map(|&[name, value]| Some((text(name)?, value))).collect::<Option<Vec<_>>>()
        {
            return Ok(Val::object(self.arena.alloc_slice_copy(&named)));
        }
        let mut pairs = Vec::new();
        encode(Val::array(&fields.iter().map(|pair| Val::array(pair)).collect::<Vec<_>>()), &mut pairs);
        Ok(opaque(LOOSE_OBJECT, &[&pairs], self.arena))
    }

    fn string(&mut self) -> Result<Vec<u16>, Fault> {
        self.at += 1;
        let mut units = Vec::new();
        loop {
            let plain =
                self.rest().split(|character| matches!(character, '"' | '\\' | ..' ')).next().unwrap_or_default();
            units.extend(plain.encode_utf16());
            self.at += plain.len();
            if self.eat("\"") {
                return Ok(units);
            }
            let (unit, len) = match *self.rest().as_bytes() {
                [b'\\', b'u', a, b, c, d, ..] if [a, b, c, d].iter().all(u8::is_ascii_hexdigit) => {
                    (u16::from_str_radix(&self.rest()[2..6], 16).ok(), 6)
                }
                [b'\\', letter, ..] => {
                    let index = b"\"\\/bfnrt".iter().position(|&known| known == letter);
                    (index.map(|index| b"\"\\/\x08\x0c\n\r\t"[index].into()), 2)
                }
                _ => return Err(self.expected("a closing quote")),
            };
            units.push(unit.ok_or_else(|| self.expected("a valid escape"))?);
            self.at += len;
        }
    }

    fn text_of(&self, units: &[u16]) -> Val<'a> {
        match String::from_utf16(units) {
            Ok(text) => Val::str(self.arena.alloc_str(&text)),
            Err(_) => opaque(
                kind::UTF16,
                &[&units.iter().flat_map(|unit| unit.to_le_bytes()).collect::<Vec<_>>()],
                self.arena,
            ),
        }
    }

    fn number(&mut self) -> Result<Val<'a>, Fault> {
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
        self.text[start..self.at].parse().map(Val::Num).map_err(|_| self.expected("a number"))
    }

    fn digits(&mut self) -> Result<(), Fault> {
        let count = self.rest().bytes().take_while(u8::is_ascii_digit).count();
        self.at += count;
        if count > 0 { Ok(()) } else { Err(self.expected("a digit")) }
    }
}
