use fastrand::Rng;
use pairdd_value::Arena;
use serde_json::{Value, json};

use super::{as_json, rounds, with};
use crate::{calendar::iso_string, types::ColumnType};

fn column(options: Value) -> ColumnType {
    let usual = json!({ "name": "c", "type": "date", "optional": false, "decimal": ".", "order": "ymd" });
    serde_json::from_value(with(&usual, options)).unwrap()
}

fn read(column: &ColumnType, text: &str) -> Option<Value> {
    let arena = Arena::new();
    column.parse(Some(text), &arena).map(|value| as_json(value, &arena))
}

#[test]
fn any_moment_is_read_back_from_each_spelling() {
    let mut random = Rng::with_seed(50);
    for _ in rounds(2000) {
        let iso = iso_string(1000 * random.i64(-30_000_000_000..250_000_000_000));
        let (year, month, day, time) = (&iso[..4], &iso[5..7], &iso[8..10], &iso[11..19]);
        let name = &"JanFebMarAprMayJunJulAugSepOctNovDec"[3 * month.parse::<usize>().unwrap() - 3..][..3];
        let hour: usize = time[..2].parse().unwrap();
        let twelve = format!("{}{} {}", (hour + 11) % 12 + 1, &time[2..], if hour < 12 { "AM" } else { "pm" });
        for (options, text) in [
            (json!({}), iso.clone()),
            (json!({}), format!("{year}-{month}-{day} {time} +0000")),
            (json!({}), format!("{year}{month}{day}T{}Z", time.replace(':', ""))),
            (json!({}), format!("{name} {day}, {year} {twelve}")),
            (json!({}), format!("{day}/{name}/{year}:{time} UTC")),
            (json!({}), format!("Mon {name} {day} {time} {year}")),
            (json!({ "order": "mdy" }), format!("{month}/{day}/{year}, {twelve}")),
            (json!({ "format": "%I:%M:%S %p on %d%m%Y" }), format!("{twelve} on {day}{month}{year}")),
        ] {
            assert_eq!(read(&column(options), &text), Some(json!(iso)), "{text}");
        }
    }
}

#[test]
fn no_text_gives_a_panic_and_the_quick_path_for_dates_agrees_with_the_general_one() {
    let mut random = Rng::with_seed(51);
    let columns = [json!({}), json!({ "format": "%j %Y %s.%f %z" }), json!({ "type": "number", "thousands": "," })];
    let (columns, alphabet) = (columns.map(column), Vec::from_iter("0123459-:.,+ TZé(Apm/".chars()));
    for _ in rounds(20_000) {
        let mut text: Vec<char> = "2031-04-09T10:20:30.456Z".chars().collect();
        for _ in 0..random.usize(..4) {
            text[random.usize(..24)] = alphabet[random.usize(..alphabet.len())];
        }
        let text = String::from_iter(&text[..random.choice([24, 23, 19, 10, 6]).unwrap()]);
        columns
            .iter()
            .for_each(|column| assert!(read(column, &text).is_some() || !column.remedy(Some(&text)).is_empty()));
        if text.starts_with(|first: char| first.is_ascii_digit()) {
            assert_eq!(read(&columns[0], &text), read(&columns[0], &format!("Mon {text}")), "{text}");
        }
    }
}
