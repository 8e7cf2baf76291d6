use pairdd_value::Val;
use serde_json::{Value, json};

use super::{Bench, is_corrupt, line_after, rounds};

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
        1 => bench.text(&["x", "5\" disk", "a\"\"", "x "], 2),
        _ => bench.text(&["plain", "1"], 3),
    }
}

#[test]
fn any_cut_of_any_file_agrees_with_the_model() {
    let (mut bench, mut refused) = (Bench::new(5), 0);
    let format = json!({ "kind": "csv", "delimiter": ",", "skipLines": 0 });
    for round in rounds(2000) {
        let mut text = String::from("a,b\nx,y");
        for _ in 0..bench.random.usize(..8) {
            text += bench.random.choice(["\n", "\n", "\r\n", "\r", "\n\n"]).unwrap();
            text += &format!("{},{}", field(&mut bench), field(&mut bench));
        }
        text += &bench.text(&["\n"], 1);
        let at = bench.random.usize(8..text.len() + 5);
        if round % 2 == 0 && text.is_char_boundary(at) && !text[..at].ends_with(' ') && !text[at..].starts_with(' ') {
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
    assert!(refused > 150);
}

#[test]
fn what_is_written_is_read_back_with_no_options() {
    let mut bench = Bench::new(6);
    for _ in rounds(1000) {
        let names = &["name", "a note", "x;y"][..bench.random.usize(1..=3)];
        let cell =
            |bench: &mut Bench| bench.text(&["a", "name", "1", ",", ";", "\"", "\n", "\r", " ", "\t", "|", "# "], 3);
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
    for round in rounds(750) {
        let len = bench.random.usize(..40);
        let bytes: Vec<u8> = (0..len).map(|_| bench.random.choice(*b"ab1# ,,;\t\"\n\n\r\xe9").unwrap()).collect();
        bench.read_in_every_mode(&json!({ "kind": "csv", "decoding": { "replaceInvalid": round % 4 > 0 } }), &bytes);
    }
}

#[test]
fn damaged_rows_are_the_same_in_any_dialect_however_they_are_cut() {
    let mut bench = Bench::new(8);
    for _ in rounds(1500) {
        let delimiter = bench.random.choice([",", ",", "\t", "::", "§", " "]).unwrap();
        let format = json!({
            "kind": "csv",
            "delimiter": delimiter,
            "quote": bench.random.choice(["\"", "\"", "\"", ""]),
            "escape": bench.random.choice([None, Some("\\")]).unwrap(),
            "comment": bench.random.choice([None, Some("#")]).unwrap(),
            "nullPadding": bench.random.u8(..4) == 0,
            "skipLines": 0,
        });
        let pieces = ["a", "b", "é", ":", "#", " ", "\\", "\"", "\"", "\n", "\n", "\r\n", delimiter, delimiter];
        let header = ["a", if bench.random.bool() { " b\n" } else { "b\n" }].join(delimiter);
        let text = header + &bench.text(&pieces, 40);
        bench.read_in_every_mode(&format, text.as_bytes()).unwrap();
    }
}

#[test]
fn any_fields_survive_any_dialect() {
    let mut bench = Bench::new(9);
    for _ in rounds(1000) {
        let delimiter = bench.random.choice([",", "\t", "::", "§", "~|~"]).unwrap();
        let (quote, escape) = bench.random.choice([("\"", "\""), ("'", "'"), ("\"", "\\"), ("'", "^")]).unwrap();
        let gap = format!("{delimiter}{}", bench.text(&[" "], 1));
        let (mut text, mut wanted) = (format!("a{gap}b\n"), Vec::new());
        for _ in 0..bench.random.usize(..6) {
            let cells = [(); 2].map(|()| bench.text(&["x", "#", " ", "\n", "\r", delimiter, quote, escape], 5));
            let [a, b] = cells.clone().map(|cell| {
                let escaped = if escape == quote { cell } else { cell.replace(escape, &escape.repeat(2)) };
                format!("{quote}{}{quote}", escaped.replace(quote, &format!("{escape}{quote}")))
            });
            text += &format!("{}{a}{gap}{b}\n", bench.text(&["# it's \"odd\n"], 1));
            wanted.push(json!({ "a": cells[0], "b": cells[1] }));
        }
        let format = json!({ "kind": "csv", "delimiter": delimiter, "quote": quote, "escape": escape, "comment": "#" });
        assert_eq!(bench.read(&format, text.as_bytes()).ok(), Some(wanted), "{format} {text:?}");
    }
}

#[test]
fn a_row_that_is_cut_short_costs_no_other() {
    let mut bench = Bench::new(10);
    for _ in rounds(500) {
        let (mut text, mut wanted) = (String::from("id,name,note\n"), Vec::new());
        for id in 2..bench.random.usize(3..60) {
            let name = bench.random.choice(["\"Lee, Ann\"", "Bo"]).unwrap();
            let whole = format!("{id},{name},ok");
            let written =
                if bench.random.u8(..5) == 0 { &whole[..bench.random.usize(1..whole.len() - 2)] } else { &whole };
            // Just after its opening quote, a cut would make a closing one for the row before.
            let written = written.trim_end_matches('"');
            let row = json!({ "id": id.to_string(), "name": name.trim_matches('"'), "note": "ok" });
            wanted.push(if written == whole { row } else { json!([written, id]) });
            text += &format!("{written}\n");
        }
        let format = json!({ "kind": "csv", "delimiter": ",", "skipLines": 0 });
        let read = bench.read_in_every_mode(&format, text.as_bytes()).unwrap();
        let brief = |row: Value| if is_corrupt(&row) { json!([row["_corrupt_record"], row["_line"]]) } else { row };
        assert_eq!(read.into_iter().map(brief).collect::<Vec<_>>(), wanted, "{text}");
    }
}
