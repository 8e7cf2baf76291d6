use serde_json::{Value, json};

use super::{Bench, line_after};

#[test]
fn lines_are_the_same_in_any_encoding_however_a_file_is_cut() {
    let mut bench = Bench::new(1);
    for round in 0..2000 {
        let text = bench.text(&["\n", "\r", "\r\n", "a", "word ", "表", "ソ"], 30);
        let wanted: Vec<_> =
            text.replace("\r\n", "\n").split_terminator(['\n', '\r']).map(Value::from).zip(1..).collect();
        let (encoding, bytes) = match round % 5 {
            0 => ("utf-8", text.into_bytes()),
            1 => ("gbk", format!("\u{feff}{text}").into_bytes()),
            2 => ("utf-8", format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect()),
            3 => ("gbk", encoding_rs::GBK.encode(&text).0.into_owned()),
            _ => ("shift_jis", encoding_rs::SHIFT_JIS.encode(&text).0.into_owned()),
        };
        assert_eq!(bench.read_with_lines(&json!({ "kind": "text", "encoding": encoding }), &bytes).unwrap(), wanted);
    }
}

#[test]
fn bad_bytes_are_replaced_as_a_browser_would() {
    let mut bench = Bench::new(2);
    for encoding in [encoding_rs::UTF_8, encoding_rs::SHIFT_JIS, encoding_rs::GB18030, encoding_rs::UTF_16LE] {
        for _ in 0..300 {
            let bytes: Vec<u8> =
                (0..40).map(|_| bench.random.choice(*b"a\n\x81\x95\xd8\xe3\xf0\xfd").unwrap()).collect();
            let text = encoding.decode_without_bom_handling(&bytes).0;
            let format = json!({ "kind": "text", "encoding": encoding.name(), "replaceInvalid": true });
            assert_eq!(bench.read(&format, &bytes).unwrap(), text.split_terminator('\n').collect::<Vec<_>>());
        }
    }
}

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
    for round in 0..1500 {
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
    for _ in 0..3000 {
        let mut bytes = format!("[{},{}]", json_text(&mut bench, 0), json_text(&mut bench, 0)).into_bytes();
        let at = bench.random.usize(1..bytes.len());
        bytes[at] = bench.random.choice(*b"\"\\[]{},: x").unwrap();
        let wanted = serde_json::from_slice::<Vec<Value>>(&bytes).ok();
        let read = bench.read(&json!({ "kind": "json", "layout": "array" }), &bytes).ok();
        assert_eq!(read, wanted, "{}", String::from_utf8_lossy(&bytes));
    }
}
