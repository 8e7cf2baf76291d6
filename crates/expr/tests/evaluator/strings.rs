use serde_json::{Value, json};

use crate::support::*;

const PIECES: [&str; 10] = ["a", "b", "Z", "9", ",", ",", " ", "É", "’", "😀"];

fn each(texts: &[String], expected: impl Fn(&str) -> Value) -> Value {
    texts.iter().map(|text| expected(text)).collect()
}

#[test]
fn split_gives_the_same_pieces_however_many_are_read() {
    let texts = random_texts(1, &PIECES);
    for separator in [",", ",,", "É"] {
        let split = || map(call("split", [input(), literal(separator)]));
        let piece = |text: &str, index| Value::from(text.split(separator).nth(index).unwrap_or(UNDEFINED));
        assert_eq!(run_texts(&[split()], &texts, ","), each(&texts, |text| text.split(separator).collect()));

        let picks = map(array([member(input(), 1), member(input(), 14)]));
        let expected = each(&texts, |text| json!([piece(text, 1), piece(text, 14)]));
        assert_eq!(run_texts(&[split(), picks], &texts, ","), expected);

        let counted = map(array([member(input(), 0), member(input(), "length")]));
        let expected = each(&texts, |text| json!([piece(text, 0), text.split(separator).count()]));
        assert_eq!(run_texts(&[split(), counted], &texts, ","), expected);
    }
}

#[test]
fn lengths_and_positions_count_utf16_units() {
    let units = |text: &str| text.encode_utf16().count();
    for texts in [random_texts(2, &PIECES), random_texts(3, &PIECES[..7])] {
        assert_eq!(run_texts(&[map(member(input(), "length"))], &texts, "é"), each(&texts, |text| units(text).into()));
        for needle in ["9", "ab", "a,b", "😀"] {
            let expected = each(&texts, |text| text.find(needle).map_or(-1, |at| units(&text[..at]) as i64).into());
            assert_eq!(run_texts(&[map(call("indexOf", [input(), literal(needle)]))], &texts, needle), expected);
        }
    }
}

#[test]
fn a_slice_through_a_surrogate_pair_is_left_to_javascript() {
    let slice = map(call("slice", [input(), literal(1), literal(-1)]));
    assert_eq!(run(&[slice], json!(["abcd", "é😀é", "😀ab", "a"])), json!(["bc", "😀", FALLS_BACK, ""]));
}

#[test]
fn case_changes_cover_all_of_unicode() {
    let mut texts = random_texts(4, &["a", "Z", "@", "[", "`", "{", " ", "ß", "Σ", "İ", "’"]);
    texts.extend(random_texts(5, &PIECES[..7]));
    let convert = |name| run_texts(&[map(call(name, [input()]))], &texts, "\n");
    assert_eq!(convert("toLowerCase"), each(&texts, |text| text.to_lowercase().into()));
    assert_eq!(convert("toUpperCase"), each(&texts, |text| text.to_uppercase().into()));
}

#[test]
fn dirty_numbers_stay_native() {
    let texts = ["-12.5", "", " 7 ", "1702812336471", "0x1f", "n/a", "1.2.3", "-"].map(String::from);
    let outputs = run_texts(&[map(call("Number", [input()]))], &texts, "5");
    assert_eq!(outputs, json!([-12.5, 0, 7, 1_702_812_336_471_i64, 31, "<NaN>", "<NaN>", "<NaN>"]));
}

#[test]
fn strings_are_ordered_by_utf16_unit() {
    let before = map(binary(input(), "<", literal("\u{ff21}")));
    assert_eq!(run(&[before], json!(["😀", "\u{ff22}", "z"])), json!([true, false, true]));
}

#[test]
fn a_string_too_long_to_build_is_left_to_javascript() {
    let repeat = map(call("repeat", [literal("ab"), input()]));
    assert_eq!(run(&[repeat], json!([2, 1e9, -1])), json!(["abab", FALLS_BACK, FALLS_BACK]));
}
