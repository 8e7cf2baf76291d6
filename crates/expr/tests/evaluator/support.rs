//! Short ways to write trees and to run them.

use pairdd_expr::{Program, StepSpec};
use pairdd_value::{Arena, Batch, Val};
use serde_json::{Value, json};

static NOT_CANCELLED: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);

/// What stands among the outputs for a record that was left to JavaScript.
pub const FALLS_BACK: &str = "<falls back>";
pub const UNDEFINED: &str = "<undefined>";

pub fn input() -> Value {
    variable(0)
}

pub fn variable(slot: u32) -> Value {
    json!({ "kind": "variable", "slot": slot })
}

/// A literal string or number.
pub fn literal(value: impl Into<Value>) -> Value {
    let value = value.into();
    json!({ "kind": if value.is_string() { "string" } else { "number" }, "value": value })
}

pub fn member(object: Value, key: impl Into<Value>) -> Value {
    json!({ "kind": "member", "object": object, "key": literal(key) })
}

pub fn binary(left: Value, op: &str, right: Value) -> Value {
    json!({ "kind": "binary", "op": op, "left": left, "right": right })
}

pub fn call<const N: usize>(name: &str, args: [Value; N]) -> Value {
    json!({ "kind": "call", "name": name, "args": args[..] })
}

pub fn array<const N: usize>(items: [Value; N]) -> Value {
    json!({ "kind": "array", "items": items[..] })
}

pub fn step(kind: &str, body: Value) -> Value {
    json!({ "kind": kind, "f": { "body": body } })
}

pub fn map(body: Value) -> Value {
    step("map", body)
}

pub fn program(steps: &[Value]) -> Program {
    let steps: Vec<StepSpec> = serde_json::from_value(steps.into()).unwrap();
    Program::new(&steps, false).unwrap()
}

/// The outputs for a JSON array of records.
pub fn run(steps: &[Value], records: Value) -> Value {
    let arena = Arena::new();
    let rows = Vec::from_iter(records.as_array().unwrap().iter().map(|record| to_val(record, &arena)));
    outputs(&program(steps), Batch::of(&rows))
}

/// The outputs for some texts. They must be the same when each is in its own buffer and when all are in one, with
/// `between` after each.
pub fn run_texts(steps: &[Value], texts: &[String], between: &str) -> Value {
    let backing = texts.join(between) + &between.repeat(64);
    let mut start = 0;
    let rows = Vec::from_iter(texts.iter().map(|text| {
        let row = Val::str(&backing[start..start + text.len()]);
        start += text.len() + between.len();
        row
    }));
    let together = outputs(&program(steps), Batch { backing: backing.as_bytes(), ..Batch::of(&rows) });
    assert_eq!(together, run(steps, texts.into()));
    together
}

fn outputs(program: &Program, input: Batch<'_>) -> Value {
    let arena = Arena::new();
    let output = program.run(input, &arena, true, &NOT_CANCELLED);
    assert!(output.origins.is_sorted() && output.fallback_rows.is_sorted());
    assert_eq!(output.origins.len(), output.batch.len);
    let values = output.batch.rows(&arena).iter().map(|&value| to_json(value));
    let mut all = Vec::from_iter(output.origins.iter().zip(values));
    all.extend(output.fallback_rows.iter().map(|row| (row, FALLS_BACK.into())));
    all.sort_by_key(|(row, _)| **row);
    all.into_iter().map(|(_, value)| value).collect()
}

pub fn to_val<'a>(value: &'a Value, arena: &'a Arena) -> Val<'a> {
    match value {
        Value::Null => Val::Null,
        Value::Bool(truth) => Val::Bool(*truth),
        Value::Number(number) => Val::Num(number.as_f64().unwrap()),
        Value::String(text) => Val::str(text),
        Value::Array(items) => Val::array(arena.alloc_slice_fill_iter(items.iter().map(|item| to_val(item, arena)))),
        Value::Object(fields) => Val::object(arena.alloc_slice_fill_iter(
            fields.iter().map(|(name, value)| (pairdd_value::Text::new(name), to_val(value, arena))),
        )),
    }
}

/// Whole numbers come out as integers, to equal those that `json!` makes.
pub fn to_json(value: Val<'_>) -> Value {
    match value {
        Val::Undefined => UNDEFINED.into(),
        Val::Null => Value::Null,
        Val::Bool(truth) => truth.into(),
        Val::Num(number) if (number as i64 as f64).to_bits() == number.to_bits() => (number as i64).into(),
        Val::Num(number) if number.is_finite() => number.into(),
        Val::Num(number) => format!("<{number}>").into(),
        Val::Str(text) => text.get().into(),
        Val::Arr(items) => items.get().iter().map(|&item| to_json(item)).collect(),
        Val::Obj(fields) => fields.get().iter().map(|&(name, value)| (name.get(), to_json(value))).collect(),
        Val::Opaque(_) | Val::FallBack => panic!("{value:?} is in the output"),
    }
}

/// Texts of every length from nothing to several SIMD blocks, made of `pieces`.
pub fn random_texts(seed: u64, pieces: &[&str]) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..1500).map(|count| (0..count % 150).map(|_| *random.choice(pieces).unwrap()).collect()).collect()
}
