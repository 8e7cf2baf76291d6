//! `JSON.stringify` of one argument.

use std::fmt::Write;

use pairdd_value::{MAX_DEPTH, Val};

use crate::{
    context::Context,
    ops::{
        convert::{push_str, push_value},
        objects::ordered,
    },
};

pub fn stringify<'a>(cx: &Context<'a>, [value]: [Val<'a>; 1]) -> Option<Val<'a>> {
    match value {
        Val::Undefined => Some(value),
        _ => cx.build(|out| write(cx, out, value, MAX_DEPTH)).map(Val::str),
    }
}

fn write<'a>(cx: &Context<'a>, out: &mut String, value: Val<'a>, depth_left: usize) -> Option<()> {
    match value {
        Val::Undefined => push_str(out, "null"),
        Val::Num(number) if !number.is_finite() => push_str(out, "null"),
        Val::Str(text) => quote(out, text.get()),
        Val::Arr(items) => {
            out.push('[');
            for (index, &item) in items.get().iter().enumerate() {
                out.extend((index > 0).then_some(','));
                write(cx, out, item, depth_left.checked_sub(1)?)?;
            }
            push_str(out, "]")
        }
        Val::Obj(_) => {
            out.push('{');
            let fields = ordered(cx, value)?.iter().filter(|field| !matches!(field.1, Val::Undefined));
            for (index, &(name, value)) in fields.enumerate() {
                out.extend((index > 0).then_some(','));
                quote(out, name.get())?;
                out.push(':');
                write(cx, out, value, depth_left.checked_sub(1)?)?;
            }
            push_str(out, "}")
        }
        _ => push_value(out, value),
    }
}

fn quote(out: &mut String, mut rest: &str) -> Option<()> {
    out.push('"');
    while let Some(at) = rest.bytes().position(|byte| matches!(byte, ..b' ' | b'"' | b'\\')) {
        push_str(out, &rest[..at])?;
        match rest.as_bytes()[at] {
            b'"' => out.push_str("\\\""),
            b'\\' => out.push_str("\\\\"),
            b'\x08' => out.push_str("\\b"),
            b'\x0c' => out.push_str("\\f"),
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            control => write!(out, "\\u{control:04x}").ok()?,
        }
        rest = &rest[at + 1..];
    }
    push_str(out, rest)?;
    push_str(out, "\"")
}
