use pairdd_value::Val;
use serde_json::{Value, json};

use super::{Bench, line_after};

/// The syntax, a character at a time: the rows of two fields and their lines, or `None` for a malformed file.
fn model(text: &str) -> Option<Vec<(Value, u64)>> {
    let (mut rows, mut fields, mut start) = (Vec::new(), vec![String::new()], 0);
    let mut characters = text.char_indices().chain([(text.len(), '\n')]).peekable();
    while let Some((at, character)) = characters.next() {
        match character {
            '"' if at == start || text[..at].ends_with(',') => loop {
                let (_, inner) = characters.next()?;
                if inner == '"' && characters.next_if(|&(_, next)| next == '"').is_none() {
                    characters.peek().filter(|(_, next)| ",\r\n".contains(*next))?;
                    break;
                }
                fields.last_mut()?.push(inner);
            },
            ',' => fields.push(String::new()),
            '\n' | '\r' => {
                if text[start..at].contains(|character| !", ".contains(character)) {
                    let [a, b] = &fields[..] else { return None };
                    rows.push((json!({ "a": a, "b": b }), line_after(&text[..start])));
                }
                (fields, start) = (vec![String::new()], at + 1);
            }
            _ => fields.last_mut()?.push(character),
        }
    }
    Some(rows)
}

fn field(bench: &mut Bench) -> String {
    match bench.random.usize(..3) {
        0 => format!("\"{}\"", bench.text(&["\n", "\r\n", ",", "\"\"", "é", "x,y\n", "long enough\n"], 6)),
        1 => bench.text(&["x", "5\" disk", "a\"\"", " "], 2),
        _ => bench.text(&["plain", "1"], 3),
    }
}

#[test]
fn any_cut_of_any_file_agrees_with_the_model() {
    let (mut bench, mut refused) = (Bench::new(5), 0);
    let format = json!({ "kind": "csv", "delimiter": ",", "skipLines": 0 });
    for round in 0..6000 {
        let mut text = String::from("a,b");
        for _ in 0..bench.random.usize(..8) {
            text += bench.random.choice(["\n", "\n", "\r\n", "\r", "\n\n"]).unwrap();
            text += &format!("{},{}", field(&mut bench), field(&mut bench));
        }
        text += &bench.text(&["\n"], 1);
        let at = bench.random.usize(4..text.len() + 5);
        if round % 2 == 0 && text.is_char_boundary(at) {
            text.insert(at, bench.random.choice(['"', ',', '\n']).unwrap());
        }
        let wanted = model(&text).map(|rows| rows[1..].to_vec());
        refused += usize::from(wanted.is_none());
        let bytes = match round % 7 {
            0 => format!("\u{feff}{text}").into_bytes(),
            1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.clone().into_bytes(),
        };
        assert_eq!(bench.read_with_lines(&format, &bytes).ok(), wanted, "{text:?}");
    }
    assert!(refused > 500);
}

#[test]
fn what_is_written_is_read_back_with_no_options() {
    let mut bench = Bench::new(6);
    for _ in 0..3000 {
        let names = &["name", "a note", "x;y"][..bench.random.usize(1..=3)];
        let cell = |bench: &mut Bench| bench.text(&["a", "1", ",", ";", "\"", "\n", "\r", " ", "\t", "|", "# "], 3);
        let rows: Vec<Vec<String>> =
            (0..bench.random.usize(..5)).map(|_| names.iter().map(|_| cell(&mut bench)).collect()).collect();
        let cells: Vec<Vec<Val>> = rows.iter().map(|row| row.iter().map(|text| Val::str(text)).collect()).collect();
        let delimiter = bench.random.choice([",", ";", "\t"]);
        let format = json!({ "kind": "csv", "columns": names, "delimiter": delimiter, "escapeFormulas": false });
        let bytes = bench.write(&format, &cells.iter().map(|row| Val::array(row)).collect::<Vec<_>>());
        let wanted: Vec<Value> = rows.into_iter().map(|row| names.iter().copied().zip(row).collect()).collect();
        assert_eq!(
            bench.read(&json!({ "kind": "csv" }), &bytes).ok(),
            Some(wanted),
            "{:?}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn random_bytes_give_the_same_outcome_however_they_are_cut() {
    let mut bench = Bench::new(7);
    for round in 0..4000 {
        let len = bench.random.usize(..40);
        let bytes: Vec<u8> = (0..len).map(|_| bench.random.choice(*b"ab1# ,,;\t\"\n\n\r\xe9").unwrap()).collect();
        let format = json!({ "kind": "csv", "replaceInvalid": round % 4 > 0 });
        assert_eq!(bench.read(&format, &bytes).ok(), bench.read(&format, &bytes).ok(), "{bytes:?}");
    }
}
