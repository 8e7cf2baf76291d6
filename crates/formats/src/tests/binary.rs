use pairdd_value::{Arena, Val};
use serde_json::{Value, json};

use super::{Bench, LARGEST_ALLOCATION, as_json};

fn pairs(count: usize, width: usize, arena: &Arena) -> Vec<Val<'_>> {
    let pair = |index: usize| [Val::Num(index as f64), Val::str(arena.alloc_str(&"é".repeat(index * 31 % width)))];
    (0..count).map(|index| Val::array(arena.alloc(pair(index)))).collect()
}

fn formats() -> Vec<Value> {
    let mut formats = vec![json!({ "kind": "object" }), json!({ "kind": "sequence", "keyType": "long" })];
    for compression in ["deflate", "gzip", "zstd", "bzip2", "snappy"] {
        let format = |by| json!({ "kind": "sequence", "compression": compression, "compressionType": by });
        formats.extend(["record", "block"].map(format));
    }
    formats
}

#[test]
fn records_survive_any_cut() {
    let (mut bench, arena) = (Bench::new(8), Arena::new());
    for format in formats() {
        let is_slow = format["compression"] == "bzip2" || format["compressionType"] == "record";
        let is_slow = is_slow && format["compression"] != "snappy";
        for count in [0, 1, if is_slow { 20 } else { 1500 }] {
            let records = pairs(count, 2000, &arena);
            let bytes = bench.write(&format, &records);
            let wanted: Vec<Value> = records.iter().map(|&record| as_json(record, &arena)).collect();
            for _ in 0..3 {
                assert!(bench.read(&json!({ "kind": format["kind"] }), &bytes).unwrap() == wanted, "{format}");
            }
        }
    }
}

fn damaged(bench: &mut Bench, bytes: &[u8]) -> Vec<u8> {
    let (mut bytes, at) = (bytes.to_vec(), bench.random.usize(..bytes.len()));
    match bench.random.usize(..5) {
        0 => bytes.truncate(at),
        1 => bytes[at] ^= 1 << bench.random.usize(..8),
        2 => drop(bytes.remove(at)),
        // The largest lengths that are within the limits, as an integer and as a `vint`.
        3 => drop(bytes.splice(at..(at + 4).min(bytes.len()), [0x0f, 0xff, 0xff, 0x0f])),
        _ => drop(bytes.splice(at..at + 1, [0x8c, 0x0f, 0xff, 0xff, 0xff])),
    }
    bytes
}

#[test]
fn damage_never_panics_or_reserves_what_a_length_claims() {
    let (mut bench, arena) = (Bench::new(9), Arena::new());
    for format in formats() {
        let bytes = bench.write(&format, &pairs(4, 10, &arena));
        LARGEST_ALLOCATION.set(0);
        let mut refused = 0;
        for _ in 0..400 {
            let damaged = damaged(&mut bench, &bytes);
            refused += usize::from(bench.read(&json!({ "kind": format["kind"] }), &damaged).is_err());
        }
        assert!(refused > 200 && LARGEST_ALLOCATION.get() < 8 << 20, "{format}");
    }
}

#[test]
fn any_damage_to_an_object_file_is_an_error() {
    let (mut bench, arena, format) = (Bench::new(10), Arena::new(), json!({ "kind": "object" }));
    let bytes = bench.write(&format, &pairs(6, 50, &arena));
    for _ in 0..3000 {
        let damaged = damaged(&mut bench, &bytes);
        assert_eq!(bench.read(&json!({ "kind": format["kind"] }), &damaged).unwrap_err().code(), "MALFORMED_INPUT");
    }
}

#[test]
fn a_damaged_sync_mark_is_an_error_and_never_a_gap() {
    let (mut bench, arena) = (Bench::new(11), Arena::new());
    for (format, mark_at) in [(json!({ "kind": "object" }), 8), (json!({ "kind": "sequence" }), 72)] {
        let bytes = bench.write(&format, &pairs(150, 2000, &arena));
        let marks: Vec<usize> = memchr::memmem::find_iter(&bytes, &bytes[mark_at..mark_at + 16]).collect();
        assert!(marks.len() > 4);
        for mark in marks {
            let mut damaged = bytes.clone();
            damaged[mark + 3] ^= 1;
            assert!((0..5).all(|_| bench.read(&json!({ "kind": format["kind"] }), &damaged).is_err()));
        }
    }
}
