use serde_json::{Value, json};

use crate::support::*;

fn class(members: &str) -> Value {
    json!({ "kind": "class", "ranges": Vec::from_iter(members.chars().map(|member| [u32::from(member); 2])) })
}

fn any() -> Value {
    json!({ "kind": "class", "ranges": [[0, 0x10_ffff]] })
}

fn repeat(body: Value, min: u32) -> Value {
    json!({ "kind": "repeat", "body": body, "min": min, "greedy": true })
}

fn group(body: Value) -> Value {
    json!({ "kind": "group", "body": body })
}

fn sequence<const N: usize>(items: [Value; N]) -> Value {
    json!({ "kind": "sequence", "items": items[..] })
}

fn apply(method: &str, pattern: Value, global: bool) -> Value {
    let regex = json!({ "pattern": pattern, "global": global, "unicode": false });
    json!({ "kind": "regex", "method": method, "regex": regex, "subject": input() })
}

#[test]
fn scanning_for_a_class_agrees_with_backtracking() {
    let texts = random_texts(6, &["a", "b", " ", " ", "\u{a0}", "\u{2003}", "é", "😀"]);
    let not_letters = json!({ "kind": "class", "ranges": [[0, 0x60], [0x7b, 0x10_ffff]] });
    for members in [class(" "), class(" \u{a0}\u{2003}"), not_letters] {
        for method in ["split", "match"] {
            let run = repeat(members.clone(), 1);
            let longer_way = json!({ "kind": "alternation", "items": [run, class("")] });
            let outputs = |pattern| run_texts(&[map(apply(method, pattern, true))], &texts, " ");
            assert_eq!(outputs(run), outputs(longer_way));
        }
    }
}

#[test]
fn each_round_of_a_repeat_forgets_the_groups_of_the_last() {
    let either = json!({ "kind": "alternation", "items": [group(class("a")), group(class("b"))] });
    let steps = [map(apply("match", repeat(either, 1), false)), map(call("slice", [input()]))];
    assert_eq!(run(&steps, json!(["xab", "ba"])), json!([["ab", UNDEFINED, "b"], ["ba", "a", UNDEFINED]]));
}

#[test]
fn a_match_has_an_index_but_never_leaves_whole() {
    let first = || map(apply("match", class("b"), false));
    assert_eq!(run(&[first(), map(member(input(), "index"))], json!(["😀b"])), json!([2]));
    assert_eq!(run(&[first()], json!(["a", "b"])), json!([null, FALLS_BACK]));
}

#[test]
fn a_match_that_is_tested_or_spread_stays_native() {
    let first = || map(apply("match", group(class("b")), false));
    let guarded = json!({ "kind": "logical", "op": "&&", "left": input(), "right": member(input(), 1) });
    assert_eq!(run(&[first(), map(guarded)], json!(["a", "b"])), json!([null, "b"]));
    let spread = call("concat", [array([]), call("asArray", [input()])]);
    assert_eq!(run(&[first(), map(spread)], json!(["b"])), json!([["b", "b"]]));
}

#[test]
fn replacing_a_class_counts_an_astral_character_twice() {
    let not_letters = json!({ "kind": "class", "ranges": [[0, 0x60], [0x7b, 0x10_ffff]] });
    let regex = json!({ "pattern": not_letters, "global": true, "unicode": false });
    let body = json!({ "kind": "regexReplace", "regex": regex, "subject": input(), "replacement": literal("-") });
    assert_eq!(run(&[map(body)], json!(["a😀b, é", "ab"])), json!(["a--b---", "ab"]));
}

#[test]
fn astral_text_is_left_to_javascript_only_where_units_would_match_otherwise() {
    let test = |pattern| run(&[map(apply("test", pattern, false))], json!(["a😀b", "aéb"]));
    assert_eq!(test(sequence([class("a"), any(), class("b")])), json!([FALLS_BACK, true]));
    assert_eq!(test(sequence([class("a"), repeat(any(), 1), class("b")])), json!([true, true]));
}

#[test]
fn a_match_that_takes_exponential_time_is_left_to_javascript() {
    let pattern = sequence([repeat(group(repeat(class("a"), 1)), 1), class("b")]);
    let outputs = run(&[map(apply("test", pattern, false))], json!(["aab", "a".repeat(60), "aa"]));
    assert_eq!(outputs, json!([true, FALLS_BACK, false]));
}
