//! From a file in any usual encoding to text whose lines end in `\n`.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};

const MAX_MEBIBYTES: usize = 4;
const MAX_BYTES: usize = MAX_MEBIBYTES << 20;

/// Bytes of another encoding are let through only on lines that are `unread`.
pub(crate) fn read(path: &Path, unread: fn(&str) -> bool) -> Result<String> {
    let bytes = read_at_most(path, MAX_BYTES + 1)
        .map_err(|cause| Error::new(path, None, format!("cannot read the file: {cause}")))?;
    check_size(bytes.len(), path)?;
    let (text, encoding, damaged) = encoding_of(&bytes).decode(&bytes);
    let fault = |c: char| c == '\0' || (damaged && c == char::REPLACEMENT_CHARACTER);
    let text = tidy(&text, path)?;
    let is_bad = |line: &str| line.contains(fault) && !unread(line.trim_start());
    let Some(index) = text.lines().position(is_bad) else {
        return Ok(text);
    };
    let message = format!(
        "this is not {} text; save the file as UTF-8",
        encoding.name()
    );
    Err(Error::new(path, Some(index + 1), message))
}

/// The limit keeps a device or a mistaken disk image from filling memory.
pub(crate) fn read_at_most(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(limit as u64)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn check_size(length: usize, path: &Path) -> Result<()> {
    if length <= MAX_BYTES {
        return Ok(());
    }
    let message =
        format!("the file is over the limit of {MAX_MEBIBYTES} MiB; is it the right one?");
    Err(Error::new(path, None, message))
}

/// Decoding gives way to a byte-order mark by itself.
fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=127, 0, 1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, 1..=127, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

/// Drops the marks that editors leave at either end, and evens out line ends.
pub(crate) fn tidy(text: &str, path: &Path) -> Result<String> {
    check_size(text.len(), path)?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    Ok(text.replace('\r', "\n").replace("\n\u{feff}", "\n"))
}

pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    let before = text.bytes().take(offset);
    1 + before.filter(|&byte| byte == b'\n').count()
}
