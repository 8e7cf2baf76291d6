use std::io::Write;

use serde_json::{Value, json};

use super::{Bench, LARGEST_ALLOCATION, is_corrupt, rounds, with};
use crate::compression::Compression;

fn packed(compression: Compression, bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    compression.compress(bytes, &mut out).unwrap();
    out
}

fn tar(members: &[Vec<u8>]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (index, member) in members.iter().enumerate() {
        let mut header = tar::Header::new_gnu();
        header.set_size(member.len() as u64);
        builder
            .append_data(&mut header, format!("{}/{index}.log", "long".repeat(30 * index + 1)), &member[..])
            .unwrap();
    }
    builder.into_inner().unwrap()
}

/// With deflated members whose sizes come before them, or after them as a streaming writer puts them.
fn zip(members: &[Vec<u8>], is_streamed: bool) -> Vec<u8> {
    let (mut out, mut directory) = (Vec::new(), Vec::new());
    let words =
        |numbers: &[usize]| numbers.iter().flat_map(|&number| (number as u32).to_le_bytes()).collect::<Vec<_>>();
    for (index, member) in members.iter().enumerate() {
        let zlib = packed(Compression::Deflate, member);
        let (data, name) = (&zlib[2..zlib.len() - 4], format!("{index}.log").into_bytes());
        let start = [20, 0, 8 * u8::from(is_streamed), 0, 8, 0, 0, 0, 0, 0];
        let (sizes, lengths) =
            (words(&[crc32fast::hash(member) as usize, data.len(), member.len()]), words(&[name.len()]));
        directory
            .extend([&b"PK\x01\x02\0\0"[..], &start, &sizes, &lengths, &[0; 10], &words(&[out.len()]), &name].concat());
        let (before, after) =
            if is_streamed { (vec![0; 12], [b"PK\x07\x08", &sizes[..]].concat()) } else { (sizes, vec![]) };
        out.extend([&b"PK\x03\x04"[..], &start, &before, &lengths, &name, data, &after].concat());
    }
    let end = words(&[0x0605_4b50, 0, members.len() * 0x1_0001, directory.len(), out.len()]);
    [out, directory, end, vec![0; 2]].concat()
}

fn hadoop(members: &[Vec<u8>], compress: impl Fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
    let length = |bytes: &[u8]| (bytes.len() as u32).to_be_bytes();
    let block = |member: &Vec<u8>| [&length(member)[..], &length(&compress(member)), &compress(member)].concat();
    members.iter().flat_map(block).collect()
}

/// A file's name and bytes, and whether its format shows every cut that is not between two members.
fn archives(members: &[Vec<u8>]) -> Vec<(&'static str, Vec<u8>, bool)> {
    let each = |pack: &dyn Fn(&[u8]) -> Vec<u8>| members.iter().flat_map(|member| pack(member)).collect::<Vec<_>>();
    let snappy = |bytes: &[u8]| snap::raw::Encoder::new().compress_vec(bytes).unwrap();
    let lz4 = |bytes: &[u8]| {
        let mut encoder = lz4_flex::frame::FrameEncoder::new(b"\x50\x2a\x4d\x18\x02\0\0\0xy".to_vec());
        encoder.write_all(bytes).unwrap();
        let mut frames = encoder.finish().unwrap();
        frames.rotate_left(10);
        frames
    };
    let framed_snappy = |bytes: &[u8]| {
        let mut encoder = snap::write::FrameEncoder::new(Vec::new());
        encoder.write_all(bytes).unwrap();
        encoder.into_inner().unwrap()
    };
    let java_snappy = |bytes: &[u8]| {
        [&b"\x82SNAPPY\0\0\0\0\x01\0\0\0\x01"[..], &(snappy(bytes).len() as u32).to_be_bytes(), &snappy(bytes)].concat()
    };
    let gzipped: Vec<Vec<u8>> = members.iter().map(|member| packed(Compression::Gzip, member)).collect();
    vec![
        ("a.gz", each(&|bytes| [packed(Compression::Gzip, bytes), vec![0; 9]].concat()), false),
        ("a.deflate", each(&|bytes| packed(Compression::Deflate, bytes)), false),
        ("a.bz2", each(&|bytes| packed(Compression::Bzip2, bytes)), false),
        ("a.zst", each(&|bytes| packed(Compression::Zstd, bytes)), false),
        ("a.xz", each(&|bytes| liblzma::encode_all(bytes, 0).unwrap()), false),
        ("a.lz4", each(&lz4), false),
        ("a.lz4", hadoop(members, lz4_flex::compress), false),
        ("a.snappy", hadoop(members, snappy), false),
        ("a.snappy", each(&framed_snappy), false),
        ("a.snappy", each(&java_snappy), false),
        ("a.snappy", snappy(&members.concat()), true),
        ("a.tar", tar(members), false),
        ("a", packed(Compression::Gzip, &tar(&gzipped)), true),
        ("a.zip", zip(members, false), true),
        ("a.zip", zip(members, true), true),
        ("a", packed(Compression::Gzip, &zip(&[tar(members)], false)), true),
    ]
}

fn members(bench: &mut Bench) -> (Vec<Vec<u8>>, Vec<Value>) {
    let mut lines = Vec::new();
    let mut member = |bench: &mut Bench| {
        let own: Vec<String> =
            (0..bench.random.usize(1..20)).map(|_| format!("line {}.", bench.random.u32(..))).collect();
        lines.extend(own.iter().map(|line| json!(line)));
        (own.join("\n") + "\n").into_bytes()
    };
    ((0..bench.random.usize(1..4)).map(|_| member(bench)).collect(), lines)
}

#[test]
fn every_member_is_read_and_a_cut_costs_only_what_follows_it() {
    let (mut bench, format) = (Bench::new(40), json!({ "kind": "text" }));
    for _ in rounds(12) {
        let (members, lines) = members(&mut bench);
        for (name, bytes, shows_every_cut) in archives(&members) {
            bench.name = name;
            assert_eq!(bench.read(&format, &bytes).ok().as_ref(), Some(&lines), "{name}");
            let cut = &bytes[..bench.random.usize(12..bytes.len()).max(if name == "a.tar" { 512 } else { 0 })];
            let read = bench.read(&with(&format, json!({ "mode": "permissive" })), cut).unwrap();
            let (bad, good): (Vec<Value>, Vec<Value>) = read.into_iter().partition(is_corrupt);
            assert_eq!(good, lines[..good.len()], "{name}");
            assert_eq!(bench.read(&format, cut).is_err(), !bad.is_empty(), "{name}");
            let is_between_members = members.iter().scan(0, |count, member| {
                Some(std::mem::replace(count, *count + member.iter().filter(|&&byte| byte == b'\n').count()))
            });
            let may_pass = !shows_every_cut && is_between_members.chain([lines.len()]).any(|count| count == good.len());
            assert!(bad.len() == 1 || (bad.is_empty() && may_pass), "{name} cut at {}: {bad:?}", cut.len());
        }
    }
}

#[test]
fn no_damage_gives_a_panic_or_a_large_allocation() {
    let (mut bench, format) = (Bench::new(41), json!({ "kind": "text", "mode": "permissive" }));
    for _ in rounds(4) {
        for (name, bytes, _) in archives(&members(&mut bench).0) {
            bench.name = name;
            for _ in 0..10 {
                let mut damaged = bytes.clone();
                for _ in 0..bench.random.usize(1..4) {
                    damaged[bench.random.usize(..bytes.len())] = bench.random.choice([0, 1, 0x7f, 0xff, b'9']).unwrap();
                }
                LARGEST_ALLOCATION.set(0);
                assert_eq!(bench.read(&format, &damaged).is_ok(), bench.read(&format, &damaged).is_ok(), "{name}");
                assert!(LARGEST_ALLOCATION.get() < 32 << 20, "{name}");
            }
        }
    }
}
