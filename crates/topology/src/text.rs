//! From bytes in any usual encoding to text whose lines end in `\n`.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::error::{Error, Result};

const UNREADABLE: &[(&[u8], &str)] = &[
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"BZh91AY", "compressed with bzip2; unpack it first"),
    (b"\xfd7zXZ", "compressed with xz; unpack it first"),
    (
        b"PK\x03\x04",
        "a spreadsheet or a zip archive; save it as CSV, or unpack it",
    ),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet; save it as CSV"),
    (
        b"```",
        "inside a Markdown fence; remove the lines with backticks",
    ),
    (b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
];

pub(crate) fn decode(bytes: &[u8], notes: &mut Vec<String>) -> Result<String> {
    if let Some((_, what)) = UNREADABLE
        .iter()
        .find(|(magic, _)| bytes.starts_with(magic))
    {
        return Err(Error::new(format!("the file is {what}")));
    }
    let encoding = evident_encoding(bytes);
    let (text, used, damaged) = encoding.unwrap_or(WINDOWS_1252).decode(bytes);
    let text = tidy(&text);
    let line_of = |wanted: fn(char) -> bool| text.find(wanted).map(|at| Lines::new(&text).at(at));
    if damaged {
        let line = line_of(|c| c == char::REPLACEMENT_CHARACTER).unwrap_or(1);
        return Err(Error::at(
            line,
            format!("this is not valid {}; save the file as UTF-8", used.name()),
        ));
    }
    // BRITE itself writes a NUL after its model's parameters.
    if let Some(line) = line_of(|c| c == '\0').filter(|_| !text.starts_with("Topology:")) {
        return Err(Error::at(line, "this is binary data, not a topology"));
    }
    if let Some(line) = line_of(|c| c == '\x1b') {
        return Err(Error::at(
            line,
            "this has a terminal's colour codes; save the output without them",
        ));
    }
    if encoding.is_none() {
        let line = line_of(|c| !c.is_ascii()).unwrap_or(1);
        notes.push(format!(
            "line {line} is not UTF-8, so the file was read as Latin-1 (Windows-1252)"
        ));
    }
    if text.trim().is_empty() {
        return Err(Error::new("the file is empty"));
    }
    Ok(text)
}

fn evident_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        // Editors save as UTF-8 without correcting a declaration, and no other text passes for it.
        _ if is_mostly_utf8(bytes) => Some(UTF_8),
        _ => declared_encoding(bytes).filter(|&declared| declared.output_encoding() != UTF_8),
    }
}

/// UTF-8 with a stray byte is damaged UTF-8. As Latin-1, all its accents would come out wrong.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let accents = |text: &str| text.chars().filter(|c| !c.is_ascii()).count();
    let (good, bad) = bytes.utf8_chunks().fold((0, 0), |(good, bad), chunk| {
        (good + accents(chunk.valid()), bad + chunk.invalid().len())
    });
    good >= bad
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match quick_xml::Reader::from_reader(bytes).read_event() {
        Ok(quick_xml::events::Event::Decl(declaration)) => {
            Encoding::for_label(&declaration.encoding()?.ok()?)
        }
        _ => None,
    }
}

/// Drops the marks that joined or old files carry, and evens out line ends.
fn tidy(text: &str) -> String {
    let mut text = Cow::from(text.trim_end_matches('\x1a'));
    for (found, wanted) in [
        ("\r\r\n", "\n"),
        ("\r\n", "\n"),
        ("\r", "\n"),
        ("\u{feff}", ""),
        ("\u{200b}", ""),
    ] {
        if text.contains(found) {
            text = text.replace(found, wanted).into();
        }
    }
    // An accent may be part of its letter or follow it, and both must name the same router.
    if text.is_ascii() || is_nfc(&text) {
        text.into_owned()
    } else {
        text.nfc().collect()
    }
}

/// The lines that are neither blank nor comments, trimmed, each with its number.
pub(crate) fn content_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !is_comment(line))
}

pub(crate) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%']) || line.starts_with("//")
}

pub(crate) fn last_line(text: &str) -> usize {
    text.trim_end().lines().count().max(1)
}

/// Turns byte offsets into line numbers, quickly if each offset is near the one before.
pub(crate) struct Lines<'a> {
    text: &'a [u8],
    offset: usize,
    line: usize,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self {
            text: text.as_bytes(),
            offset: 0,
            line: 1,
        }
    }

    pub(crate) fn at(&mut self, offset: usize) -> usize {
        let offset = offset.min(self.text.len());
        let breaks = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
        if offset >= self.offset {
            self.line += breaks(&self.text[self.offset..offset]);
        } else {
            self.line -= breaks(&self.text[offset..self.offset]);
        }
        self.offset = offset;
        self.line
    }
}
