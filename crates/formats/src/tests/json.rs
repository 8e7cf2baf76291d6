use serde_json::{Value, json};

use super::{Bench, is_corrupt, line_after, rounds};

fn json_text(bench: &mut Bench, depth: usize) -> String {
    let items =
        |bench: &mut Bench| (0..bench.random.usize(..3)).map(|_| json_text(bench, depth + 1)).collect::<Vec<_>>();
    match bench.random.usize(..if depth < 3 { 4 } else { 2 }) {
        0 => Value::from(bench.text(&["\"", "\\", "]", "[", "{", ",", "é", "\n"], 6)).to_string(),
        1 => bench.random.choice(["null", "true", "-1.5", "7"]).unwrap().to_owned(),
        2 => format!("[{}]", items(bench).join(", ")),
        _ => format!("{{{}}}", items(bench).iter().map(|item| format!("\"k\":{item}")).collect::<Vec<_>>().join(",")),
    }
}

#[test]
fn json_records_and_their_lines_survive_any_cut() {
    let mut bench = Bench::new(3);
    for round in rounds(750) {
        let is_array = round % 2 == 0;
        let (mut text, mut wanted) = (String::from(if is_array { " [" } else { "" }), Vec::new());
        for index in 0..bench.random.usize(2..6) {
            text += if index == 0 {
                ""
            } else if is_array {
                ","
            } else {
                "\n"
            };
            text += &bench.text(&["\r\n", " "], 2);
            let record = json_text(&mut bench, 0);
            wanted.push((serde_json::from_str(&record).unwrap(), line_after(&text)));
            text += &record;
        }
        text += if is_array { "]\n" } else { "" };
        assert_eq!(bench.read_with_lines(&json!({ "kind": "json" }), text.as_bytes()).unwrap(), wanted, "{text}");
    }
}

#[test]
fn a_damaged_json_array_is_refused_exactly_when_it_is_not_json() {
    let mut bench = Bench::new(4);
    for _ in rounds(1500) {
        let mut bytes = format!("[{},{}]", json_text(&mut bench, 0), json_text(&mut bench, 0)).into_bytes();
        let at = bench.random.usize(1..bytes.len());
        bytes[at] = bench.random.choice(*b"\"\\[]{},: x").unwrap();
        let wanted = serde_json::from_slice::<Vec<Value>>(&bytes).ok();
        let read = bench.read(&json!({ "kind": "json", "layout": "array" }), &bytes).ok();
        assert_eq!(read, wanted, "{}", String::from_utf8_lossy(&bytes));
    }
}

fn object(bench: &mut Bench) -> Value {
    json!({ "id": bench.random.u8(..), "v": serde_json::from_str::<Value>(&json_text(bench, 0)).unwrap() })
}

#[test]
fn values_are_found_whatever_stands_between_them() {
    let mut bench = Bench::new(30);
    for _ in rounds(1000) {
        let (mut text, mut wanted) = (String::new(), Vec::new());
        for _ in 0..bench.random.usize(..6) {
            let value = if bench.random.u8(..4) > 0 { object(&mut bench) } else { json!([[1], "]"]) };
            wanted.push((value.clone(), line_after(&text)));
            text += &match bench.random.u8(..3) {
                0 => value.to_string(),
                1 => format!("{value:#}"),
                _ => format!("{value:#}").replace("  ", "").replace('\n', "\r\n"),
            };
            text += &bench.text(&["\n", " ", "\r\n"], 2);
        }
        let read = bench.read_with_lines(&json!({ "kind": "json", "layout": "lines" }), text.as_bytes());
        assert_eq!(read.unwrap(), wanted, "{text}");
    }
}

#[test]
fn a_damaged_line_costs_no_other() {
    let mut bench = Bench::new(31);
    for _ in rounds(750) {
        let (mut text, mut wanted) = (String::new(), Vec::new());
        for line in 1..bench.random.usize(2..8) {
            let record = object(&mut bench);
            let whole = record.to_string();
            // Two lines that are cut short can make one valid value only with a line that closes it.
            let written = match bench.random.u8(..6) {
                0 => &whole[..whole.floor_char_boundary(bench.random.usize(1..whole.len()))],
                1 => bench.random.choice(["restarting", "[INFO] started", "Error:", "2031-04-09 up"]).unwrap(),
                _ => &whole,
            };
            wanted.push(if written == whole { record } else { json!([written.trim(), line]) });
            text += &format!("{written}\n");
        }
        let read = bench.read_in_every_mode(&json!({ "kind": "json", "layout": "lines" }), text.as_bytes()).unwrap();
        let brief = |record: Value| {
            if is_corrupt(&record) { json!([record["_corrupt_record"], record["_line"]]) } else { record }
        };
        assert_eq!(read.into_iter().map(brief).collect::<Vec<_>>(), wanted, "{text}");
    }
}

#[test]
fn any_text_gives_the_same_records_however_it_is_cut() {
    let mut bench = Bench::new(32);
    let pieces =
        ["{", "}", "[", "]", "{}", "{\"a\":", "\"", "\\", ",", ":", "1", "x", "é", " ", "\n", "\n", "\r\n", "\n "];
    for round in rounds(1250) {
        let mut bytes = bench.text(&pieces, 20).into_bytes();
        bytes.truncate(bytes.len().saturating_sub(round % 2));
        bench.read_in_every_mode(&json!({ "kind": "json" }), &bytes).unwrap();
    }
}
