//! A file of pairs: a source and a destination on each line.
//!
//! Names may hold spaces and commas, quoted or not, so a line is split wherever that leaves two
//! routers' names.

use std::collections::HashMap;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use encoding_rs::{Encoding, UTF_8};
use sidestep_spf::NodeId;
use unicode_normalization::UnicodeNormalization;

use crate::planner::names::Names;

const SOURCE_HEADINGS: [&str; 4] = ["from", "source", "src", "origin"];
const DESTINATION_HEADINGS: [&str; 5] = ["to", "destination", "dest", "dst", "target"];
/// Each split is a look-up, so a line that cannot be a pair is refused before it is tried.
const LONGEST_LINE: usize = 4096;

pub fn read(file: &Path, names: Names) -> anyhow::Result<Vec<(NodeId, NodeId)>> {
    let (title, bytes) = if file.as_os_str() == "-" {
        let mut bytes = Vec::new();
        let result = io::stdin().read_to_end(&mut bytes);
        ("standard input".into(), result.map(|_| bytes))
    } else {
        (file.display().to_string(), std::fs::read(file))
    };
    let bytes = bytes.with_context(|| format!("cannot read {title}"))?;
    let pairs = parse(&decode(&bytes, &title)?, &title, names)?;
    ensure!(
        !pairs.is_empty(),
        "{title} holds no pair; write a source and a destination on each line"
    );
    Ok(pairs)
}

fn decode(bytes: &[u8], title: &str) -> anyhow::Result<String> {
    let (text, encoding, is_damaged) = Encoding::decode(UTF_8, bytes);
    let text = text
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    if let Some(at) = text.find(|c| c == '\0' || is_damaged && c == char::REPLACEMENT_CHARACTER) {
        let line = text[..at].matches('\n').count() + 1;
        bail!(
            "{title}:{line}: this is not {} text; save the file as UTF-8",
            encoding.name()
        );
    }
    // Names in a topology are composed and lose these marks, so those here must too.
    let is_mark = |c: &char| matches!(c, '\u{feff}' | '\u{200b}' | '\x1a');
    Ok(text.chars().filter(|c| !is_mark(c)).nfc().collect())
}

fn parse(text: &str, title: &str, names: Names) -> anyhow::Result<Vec<(NodeId, NodeId)>> {
    let known: HashMap<&str, NodeId> =
        (names.graph.nodes().map(|node| (names.node(node), node))).collect();
    let find = |cell: &str| {
        known
            .get(cell)
            .or_else(|| known.get(unquoted(cell).as_str()))
            .copied()
    };
    let (mut pairs, mut is_reversed) = (Vec::new(), false);
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.trim_start().trim_end_matches(is_separator);
        ensure!(
            line.len() <= LONGEST_LINE,
            "{title}:{number}: this is too long for two names"
        );
        let mut readings = splits(line).filter_map(|[from, to]| Some((find(from)?, find(to)?)));
        if let Some((a, b)) = readings.next() {
            ensure!(
                readings.all(|other| other == (a, b)),
                "{title}:{number}: this can be read as more than one pair; put the names in quotes"
            );
            pairs.push(if is_reversed { (b, a) } else { (a, b) });
        } else if let Some(reversed) = heading(line).filter(|_| pairs.is_empty()) {
            is_reversed = reversed;
        } else if !line.is_empty() && !line.starts_with('#') && line != "sep=" {
            return Err(fault(line, names).context(format!("{title}:{number}")));
        }
    }
    Ok(pairs)
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';' | '|')
}

/// Every way of cutting a line in two.
fn splits(line: &str) -> impl Iterator<Item = [&str; 2]> {
    let cuts = line.match_indices(is_separator);
    cuts.map(|(at, cut)| [line[..at].trim_end(), line[at + cut.len()..].trim_start()])
}

/// A cell without its quotes, or the apostrophe that keeps it text in a spreadsheet.
fn unquoted(cell: &str) -> String {
    let inside = cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let text = inside.map_or(cell.into(), |text| text.trim().replace("\"\"", "\""));
    text.strip_prefix('\'').unwrap_or(&text).into()
}

/// If the line is a heading, whether it puts the destination first.
fn heading(line: &str) -> Option<bool> {
    splits(line).find_map(|cells| {
        let [a, b] = cells.map(|cell| unquoted(cell).to_lowercase());
        let fits = |from: &str, to: &str| {
            SOURCE_HEADINGS.contains(&from) && DESTINATION_HEADINGS.contains(&to)
        };
        (fits(&a, &b) || fits(&b, &a)).then(|| fits(&b, &a))
    })
}

/// Why a line is no pair, taking the split that comes nearest to being one.
fn fault(line: &str, names: Names) -> anyhow::Error {
    let find = |cell: &str| names.topology.find(&unquoted(cell));
    let is_known = |cell: &str| {
        let name = unquoted(cell);
        names.graph.nodes().any(|node| names.node(node) == name)
    };
    let has_more =
        |[from, rest]: [&str; 2]| is_known(from) && splits(rest).any(|[to, _]| is_known(to));
    if splits(line).any(has_more) {
        return anyhow!("there is more here than a source and a destination; remove the rest");
    }
    let nearest = splits(line).min_by_key(|cells| !cells.iter().any(|cell| is_known(cell)));
    match nearest.and_then(|cells| cells.into_iter().find_map(|cell| find(cell).err())) {
        Some(unknown) => unknown.into(),
        None => anyhow!("write a source and a destination, with a space, comma or tab between"),
    }
}
