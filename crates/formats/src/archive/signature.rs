//! Naming the files that are not what a reader was asked to read.

use pairdd_storage::{Code, Error, Result};

use super::has_extension;

const EXPORT: &str = "Export it as CSV or JSON first";
const BYTES: &str = "Leave it out of the path, or read its bytes with binaryFiles";

/// First bytes, what they mark, and what to do.
const BINARY_FORMATS: [(&[u8], &str, &str); 15] = [
    (b"PAR1", "a Parquet file", EXPORT),
    (b"PARE", "an encrypted Parquet file", EXPORT),
    (b"ARROW1\0", "an Arrow file", EXPORT),
    (b"\xff\xff\xff\xff", "an Arrow stream", EXPORT),
    (b"ORC", "an ORC file", EXPORT),
    (b"Obj\x01", "an Avro file", EXPORT),
    (b"SQLite format 3\0", "an SQLite database", EXPORT),
    (b"\x89HDF\r\n", "an HDF5 file", EXPORT),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook or another Office document", "Save each sheet as CSV first"),
    (b"SEQ\x06", "a SequenceFile", "Read it with sequenceFile"),
    (b"PAIRDD", "an object file", "Read it with objectFile"),
    (b"\x89PNG\r\n", "a PNG image", BYTES),
    (b"\xff\xd8\xff", "a JPEG image", BYTES),
    (b"GIF8", "a GIF image", BYTES),
    (b"\x7fELF", "a program", BYTES),
];

/// What a file is and what to do with it, if its head marks a format that is not text.
pub fn binary_format(head: &[u8]) -> Option<(&'static str, &'static str)> {
    if matches!(head, [b'%', b'P', b'D', b'F', b'-', b'1'..=b'9', b'.', ..]) {
        return Some(("a PDF document", "Extract its text first, or read its bytes with binaryFiles"));
    }
    let &(_, what, remedy) = BINARY_FORMATS.iter().find(|(mark, ..)| head.starts_with(mark))?;
    // Text may start with `ORC` too.
    head.iter().any(|byte| matches!(byte, 0..=8 | 0x0e..=0x1a)).then_some((what, remedy))
}

/// The same for text that is neither CSV nor JSON, as a failed download often is.
pub fn text_format(head: &[u8]) -> Option<(&'static str, &'static str)> {
    let head = head.trim_ascii_start().to_ascii_lowercase();
    if head.starts_with(b"version https://git-lfs.") {
        Some(("a pointer of Git LFS", "Fetch the file with git lfs pull"))
    } else if head.starts_with(b"<!doctype html") || head.starts_with(b"<html") {
        Some(("an HTML page", "Download the data again, or read the page with textFile"))
    } else {
        head.starts_with(b"<?xml").then_some(("an XML document", "Read it with wholeTextFiles and an XML parser"))
    }
}

/// Refuses an archive of a kind that is not read, whose bytes might pass for text.
pub fn refuse_unsupported(path: &str, name: &str, head: &[u8]) -> Result<()> {
    let is_named = |extension| has_extension(name, extension);
    let (kind, remedy) = if head.starts_with(b"\x89LZO\0") || is_named("lzo") || is_named("lzo_deflate") {
        ("LZO", "Read it with hadoopFile, or unpack it first")
    } else if head.starts_with(b"7z\xbc\xaf") || is_named("7z") {
        ("7z", "Unpack it first")
    } else if head.starts_with(b"Rar!\x1a\x07") {
        ("RAR", "Unpack it first")
    } else if head.starts_with(b"\x1f\x9d") {
        ("compress (.Z)", "Unpack it first")
    } else if is_named("zip") && !head.is_empty() {
        let message = format!("{path} is named as a .zip archive, but is not one. If it is text, rename it");
        return Err(Error::new(Code::MalformedInput, message));
    } else {
        return Ok(());
    };
    Err(Error::new(Code::MalformedInput, format!("{path} is packed by {kind}, which pairdd does not read. {remedy}")))
}

/// Refuses a zip archive whose members are the parts of one document.
pub fn refuse_document<'a>(path: &str, mut members: impl Iterator<Item = &'a str>) -> Result<()> {
    let document = members.find_map(|name| match name {
        "xl/workbook.xml" | "xl/workbook.bin" => Some("an Excel workbook"),
        "word/document.xml" => Some("a Word document"),
        "ppt/presentation.xml" => Some("a PowerPoint presentation"),
        "[Content_Types].xml" => Some("an Excel workbook or another Office document"),
        "META-INF/manifest.xml" => Some("an OpenDocument workbook or document"),
        "Index/Document.iwa" => Some("a Numbers workbook or another iWork document"),
        _ => None,
    });
    let refusal =
        |what| format!("{path} is {what}, not text. Save each sheet as CSV, or the text as plain text, first");
    document.map_or(Ok(()), |what| Err(Error::new(Code::MalformedInput, refusal(what))))
}
