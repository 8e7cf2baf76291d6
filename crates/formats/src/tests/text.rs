use serde_json::{Value, json};

use super::{Bench, rounds};

#[test]
fn lines_are_the_same_in_any_encoding_however_a_file_is_cut() {
    let mut bench = Bench::new(1);
    for round in rounds(1000) {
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
        assert_eq!(
            bench.read_with_lines(&json!({ "kind": "text", "decoding": { "encoding": encoding } }), &bytes).unwrap(),
            wanted
        );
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
            let format = json!({ "kind": "text", "decoding": { "encoding": encoding.name(), "replaceInvalid": true } });
            assert_eq!(bench.read(&format, &bytes).unwrap(), text.split_terminator('\n').collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_separator_cuts_as_split_does_even_where_it_overlaps_itself() {
    let mut bench = Bench::new(20);
    for _ in rounds(1000) {
        let separator = bench.random.choice(["\n\n", "aba", "é", ";", "\r\n", "aa"]).unwrap();
        let text = bench.text(&["\n", "\r", "a", "b", "ab", "é", ";"], 40);
        let format = json!({ "kind": "text", "lineSep": separator });
        let wanted: Vec<&str> = text.split_terminator(separator).collect();
        assert_eq!(bench.read(&format, text.as_bytes()).unwrap(), wanted, "{text:?} by {separator:?}");
    }
}

fn entries(text: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for line in text.replace("\r\n", "\n").split_terminator(['\n', '\r']) {
        match entries.last_mut() {
            Some(entry) if !line.starts_with('1') => *entry += &format!("\n{line}"),
            _ => entries.push(line.to_owned()),
        }
    }
    entries
}

#[test]
fn lines_that_do_not_match_join_the_record_before_them() {
    let mut bench = Bench::new(21);
    let format = json!({ "kind": "text", "recordStart": { "source": "^\\d", "flags": "" } });
    for _ in rounds(1000) {
        let text = bench.text(&["\n", "\n", "\r\n", "\r", "1 ", "at ", "é"], 30);
        assert_eq!(bench.read(&format, text.as_bytes()).unwrap(), entries(&text), "{text:?}");
    }
}

#[test]
fn a_growing_file_gives_just_the_records_that_were_whole_when_it_was_listed() {
    let mut bench = Bench::new(22);
    let pattern = json!({ "source": "^\\d", "flags": "" });
    for round in rounds(1500) {
        let (format, header, end, record): (_, _, _, fn(&str) -> String) = match round % 6 {
            0 => (json!({ "kind": "text" }), "", "\r\n", |word| format!("{word}.")),
            1 => (json!({ "kind": "text", "lineSep": "<>" }), "", "<>", |word| format!("{word}\n.")),
            2 => (json!({ "kind": "text", "recordStart": pattern }), "", "\n", |word| format!("1 {word}\n at\n at.")),
            3 => (json!({ "kind": "csv" }), "a,b\n", "\n", |word| format!("\"x\n{word}\",{word}.")),
            4 => (json!({ "kind": "json" }), "", "\n", |word| format!("{{\n \"a\": [\"{word}\", true]\n}}")),
            _ => (json!({ "kind": "json" }), "", "\n", |word| format!("1{}", word.len())),
        };
        let (mut text, mut ends) = (header.to_owned(), Vec::new());
        for _ in 0..bench.random.usize(1..6) {
            text += &record(&bench.text(&["é", "word"], 3));
            ends.push(text.len());
            text += end;
        }
        let (all, listed) = (bench.read(&format, text.as_bytes()).unwrap(), bench.random.usize(..text.len()));
        let whole = ends.iter().filter(|&&end| end <= listed).count();
        let read = bench.read_while_growing(&format, text.as_bytes(), listed);
        assert_eq!(read.as_deref().ok(), Some(&all[..whole]), "{text:?} at {listed}: {read:?}");
    }
}
