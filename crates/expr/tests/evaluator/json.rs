use fastrand::Rng;
use pairdd_value::Arena;
use serde_json::{Value, json};

use crate::support::*;

const NAMES: [&str; 8] =
    ["a", "b", "\\u0061", "", "7", "é", "__proto__", "a name that is longer than any guess can hold"];
const SCALARS: [&str; 22] = [
    "0",
    "-0",
    "7",
    "-12.5",
    "0.001",
    "1e3",
    "1.5E-7",
    "12345678",
    "1702812336471",
    "9007199254740993",
    "0.1234567890123456789",
    "true",
    "false",
    "null",
    "\"\"",
    "\"tea\"",
    "\"naïve 😀\"",
    "\"\\ud83d\\ude00\"",
    "\"a\\n\\\"b\\\\\"",
    "\"\\u00e9\\/\\b\\f\\r\\t\"",
    "\"a string that takes more than two chunks to scan\"",
    "\"}],\"",
];

fn document(random: &mut Rng, depth: u32) -> String {
    let space = |random: &mut Rng| if random.u8(..12) == 0 { [" ", "\t", "\r\n"][random.usize(..3)] } else { "" };
    let inside = match random.u32(..2 + 2 * depth) {
        0 | 1 => {
            let fields = (0..random.u8(..5)).map(|_| {
                let name = random.choice(NAMES).unwrap();
                format!("{}\"{name}\"{}:{}", space(random), space(random), document(random, depth + 1))
            });
            format!("{{{}}}", Vec::from_iter(fields).join(","))
        }
        2 => format!("[{}]", Vec::from_iter((0..random.u8(..4)).map(|_| document(random, depth + 1))).join(",")),
        _ => random.choice(SCALARS).unwrap().to_owned(),
    };
    format!("{}{inside}{}", space(random), space(random))
}

fn damage(random: &mut Rng, text: &str) -> String {
    let mut characters = Vec::from_iter(text.chars());
    let at = random.usize(..characters.len());
    let other = random.choice(Vec::from_iter("\"\\{}[],:.-+/0019eEtu \n\0\x1f\x7fé".chars())).unwrap();
    match random.u8(..4) {
        0 => characters.truncate(at),
        1 => drop(characters.remove(at)),
        2 => characters.insert(at, other),
        _ => characters[at] = other,
    }
    String::from_iter(characters)
}

#[test]
fn parsing_agrees_with_serde_json_on_sound_and_damaged_documents_whatever_is_read() {
    let parse = || map(call("JSON.parse", [input()]));
    let field = |value: &Value, name| value.get(name).cloned().unwrap_or(UNDEFINED.into());
    let seeds = std::env::var("PAIRDD_FUZZ_SEEDS").map_or(8, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let mut random = Rng::with_seed(seed);
        let (mut texts, mut expected) = (Vec::new(), Vec::new());
        while texts.len() < 1000 {
            let depth = u32::from(random.u8(..8) == 0) * 3;
            let text = document(&mut random, depth);
            let text = if random.bool() { damage(&mut random, &text) } else { text };
            match serde_json::from_str::<Value>(&text) {
                Ok(value) => expected.push(Some(to_json(to_val(&value, &Arena::new())))),
                // JavaScript takes huge numbers and lone surrogates, which serde_json only skips.
                Err(_) if serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok() => continue,
                Err(_) => expected.push(None),
            }
            texts.push(text);
        }
        let between = ["\n", "1", "\"}", "]"][seed as usize % 4];
        let check = |steps: &[Value], read: &dyn Fn(&Value) -> Option<Value>| {
            let outputs = run_texts(steps, &texts, between);
            for (row, value) in expected.iter().enumerate() {
                assert_eq!(outputs[row], value.as_ref().and_then(read).unwrap_or(FALLS_BACK.into()), "{}", texts[row]);
            }
        };
        check(&[parse()], &|value| Some(value.clone()));
        check(&[parse(), map(literal(1))], &|_| Some(1.into()));
        check(&[parse(), map(array([member(input(), "a"), member(input(), "é")]))], &|value| {
            value.is_object().then(|| json!([field(value, "a"), field(value, "é")]))
        });
        check(&[parse(), map(member(member(input(), "a"), "b"))], &|value| {
            value.get("a").filter(|inner| inner.is_object()).map(|inner| field(inner, "b"))
        });
    }
}

#[test]
fn fields_keep_the_order_that_javascript_gives_them() {
    let again = map(call("JSON.stringify", [call("JSON.parse", [input()])]));
    let outputs = run(&[again], json!([r#"{"b":1,"10":2,"a":3,"9":4,"b":5,"01":6,"__proto__":7}"#]));
    assert_eq!(outputs, json!([r#"{"9":4,"10":2,"b":5,"a":3,"01":6,"__proto__":7}"#]));
}

#[test]
fn keys_that_never_repeat_do_not_hide_the_field_that_is_read() {
    let texts = Vec::from_iter((0..3000).map(|row| format!(r#"{{"k{row}":{{"a":-1}},"a":{row}}}"#)));
    let outputs = run_texts(&[map(member(call("JSON.parse", [input()]), "a"))], &texts, "\n");
    assert_eq!(outputs, Value::from_iter(0..3000));
}

#[test]
fn a_lone_surrogate_is_left_to_javascript_only_if_it_is_read() {
    let read = |name| run(&[map(member(call("JSON.parse", [input()]), name))], json!([r#"{"a":"\ud800","b":1e999}"#]));
    assert_eq!(read("a"), json!([FALLS_BACK]));
    assert_eq!(read("b"), json!(["<inf>"]));
}

#[test]
fn deep_nesting_is_left_to_javascript_and_overflows_no_stack() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    let length = map(member(call("JSON.parse", [input()]), "length"));
    assert_eq!(run(&[length], json!([nested(200), nested(100_000)])), json!([1, FALLS_BACK]));
}
