use base64::Engine;
use pairdd_expr::{Function, Program, StepSpec};
use pairdd_value::{Arena, Batch, Val, encode};
use serde_json::{Value, json};

use crate::support::*;

fn words() -> Value {
    call("split", [input(), literal(" ")])
}

#[test]
fn a_record_that_falls_back_in_a_later_step_loses_all_its_outputs() {
    let steps = [
        step("flatMap", words()),
        step("filter", binary(input(), "!==", literal("0"))),
        map(call("JSON.parse", [input()])),
    ];
    assert_eq!(run(&steps, json!(["1 0 2", "3 { 4", "0", 5, "6"])), json!([1, 2, FALLS_BACK, FALLS_BACK, 6]));
}

#[test]
fn a_value_that_nothing_reads_still_falls_back() {
    let steps = [map(array([member(input(), "a"), literal(1)])), map(member(input(), 1))];
    assert_eq!(run(&steps, json!([{}, null])), json!([1, FALLS_BACK]));
}

#[test]
fn only_the_rows_that_take_a_branch_fall_back_in_it() {
    let pair = |value| array([input(), value]);
    let (consequent, alternate) = (pair(member(input(), "length")), pair(literal(-1)));
    let body = json!({ "kind": "if", "test": input(), "consequent": consequent, "alternate": alternate });
    assert_eq!(run(&[map(body)], json!(["ab", null, 5, ""])), json!([["ab", 2], [null, -1], FALLS_BACK, ["", -1]]));
}

#[test]
fn pair_steps_take_only_arrays_of_two() {
    let records = json!([["k", "a b"], ["k", "a", "b"], "ab"]);
    let outputs = run(&[step("flatMapValues", words())], records);
    assert_eq!(outputs, json!([["k", "a"], ["k", "b"], FALLS_BACK, FALLS_BACK]));
    assert_eq!(run(&[map(words()), json!({ "kind": "keys" })], json!(["a b", "a b c"])), json!(["a", FALLS_BACK]));
}

#[test]
fn callbacks_see_their_item_their_index_and_their_record() {
    let body = array([variable(1), variable(2), member(input(), "length")]);
    let each = json!({ "kind": "each", "method": "map", "array": input(), "item": 1, "index": 2, "body": body });
    let outputs = run(&[map(each)], json!([["a", "b"], [], "c", ["d"]]));
    assert_eq!(outputs, json!([[["a", 0, 2], ["b", 1, 2]], [], FALLS_BACK, [["d", 0, 1]]]));
}

#[test]
fn some_and_every_work_over_an_array_that_all_rows_share() {
    let shared = call("split", [literal("ab"), literal("")]);
    let body = call("includes", [input(), variable(1)]);
    let test = |method| {
        let each = json!({ "kind": "each", "method": method, "array": shared, "item": 1, "body": body });
        run(&[map(each)], json!(["a", "b", "ba", "c", null]))
    };
    assert_eq!(test("some"), json!([true, true, true, false, FALLS_BACK]));
    assert_eq!(test("every"), json!([false, false, true, false, FALLS_BACK]));
}

#[test]
fn reduce_goes_from_left_to_right_and_needs_a_first_value() {
    let reduce = |op| {
        let body = binary(variable(1), op, variable(2));
        let reduce = json!({ "kind": "reduce", "array": input(), "accumulator": 1, "item": 2, "body": body });
        run(&[map(reduce)], json!([[1, 2, "3"], [], [4]]))
    };
    assert_eq!(reduce("+"), json!(["33", FALLS_BACK, 4]));
    assert_eq!(reduce("-"), json!([-4, FALLS_BACK, 4]));
}

#[test]
fn a_lookup_that_may_find_an_inherited_property_is_left_to_javascript() {
    let mut table = Vec::new();
    encode(to_val(&json!({ "tea": 2, "1": 3, "a name of sixteen": 4, "valueOf": 5 }), &Arena::new()), &mut table);
    let body = json!({ "kind": "member", "object": { "kind": "constant", "index": 0 }, "key": input() });
    let constants = [base64::engine::general_purpose::STANDARD.encode(table)];
    let lookup = json!({ "kind": "map", "f": { "body": body, "constants": constants } });
    let outputs = run(&[lookup], json!(["tea", 1, "a name of sixteen", "valueOf", "tea\0", "constructor"]));
    assert_eq!(outputs, json!([2, 3, 4, 5, UNDEFINED, FALLS_BACK]));
}

#[test]
fn a_source_is_told_which_fields_are_read() {
    let mut steps = vec![step("filter", member(member(input(), "user"), "id"))];
    assert_eq!(program(&steps).fields_read(), None);
    steps.push(map(member(input(), "amount")));
    assert_eq!(program(&steps).fields_read().unwrap(), ["amount", "user"]);
}

#[test]
fn a_thousand_steps_run() {
    assert_eq!(run(&vec![map(binary(input(), "+", literal(1))); 1000], json!([0, 5])), json!([1000, 1005]));
}

#[test]
fn results_too_deep_or_too_large_to_be_records_are_left_to_javascript() {
    for (body, count) in [(array([input()]), 201), (array([input(), input()]), 60), (binary(input(), "+", input()), 60)]
    {
        assert_eq!(run(&vec![map(body); count], json!(["a"])), json!([FALLS_BACK]));
    }
    assert_eq!(run(&vec![step("flatMap", array([input(), input()])); 40], json!([1])), json!([FALLS_BACK]));
}

#[test]
fn a_function_gives_nothing_if_any_row_falls_back() {
    let spec = serde_json::from_value(json!({ "body": member(input(), "length") })).unwrap();
    let (function, arena) = (Function::new(&spec).unwrap(), Arena::new());
    let rows = [Val::str("tea"), Val::Null];
    assert_eq!(function.eval(Batch::of(&rows[..1]), &arena).unwrap().get(0, &arena), Val::Num(3.0));
    assert!(function.eval(Batch::of(&rows), &arena).is_none());
}

#[test]
fn a_malformed_tree_is_refused_with_its_fault() {
    for (body, fault) in [(variable(9), "slot 9 is not bound"), (call("eval", []), "\"eval\" is not a known operation")]
    {
        let steps: Vec<StepSpec> = serde_json::from_value(json!([map(body)])).unwrap();
        assert!(Program::new(&steps, false).err().unwrap().to_string().ends_with(fault));
    }
}
