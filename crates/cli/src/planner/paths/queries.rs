//! A file of pairs: a source and a destination on each line.
//!
//! Names may hold spaces and commas, quoted or not, so a line is split wherever that leaves two
//! routers' names. Under a heading with further columns, it is split as CSV instead.

use std::collections::HashMap;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, bail, ensure};
use encoding_rs::{Encoding, UTF_8};
use sidestep_spf::NodeId;
use unicode_normalization::UnicodeNormalization;

use crate::planner::names::Names;

const SOURCE_HEADINGS: [&str; 4] = ["from", "source", "src", "origin"];
const DESTINATION_HEADINGS: [&str; 5] = ["to", "destination", "dest", "dst", "target"];
/// More separators than any name holds. Trying them all would be slow on an endless line.
const MOST_CUTS: usize = 200;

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
    let (mut pairs, mut heading) = (Vec::new(), None::<Heading>);
    for (number, line) in (1..).zip(text.lines()) {
        let cuts = match heading {
            Some(heading) => heading.cuts(line),
            None => splits(line),
        };
        let mut readings = cuts
            .iter()
            .filter_map(|[from, to]| Some((find(from)?, find(to)?)));
        if let Some(pair) = readings.next() {
            ensure!(
                readings.all(|other| other == pair),
                "{title}:{number}: this can be read as more than one pair; put the names in quotes"
            );
            pairs.push(pair);
        } else if let Some(found) = Heading::read(line) {
            heading = Some(found);
        } else if !is_remark(line) {
            let is_first = pairs.is_empty() && heading.is_none();
            let hint = if is_first {
                " (if this line is a title, start it with #)"
            } else {
                ""
            };
            bail!("{title}:{number}: {}{hint}", fault(&cuts, names, find));
        }
    }
    Ok(pairs)
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';' | '|')
}

/// Blank lines, comments, and the line in which Excel names its separator.
fn is_remark(line: &str) -> bool {
    let line = line.trim_matches(is_separator);
    line.is_empty() || line.starts_with('#') || line == "sep="
}

/// The ways of cutting a line in two.
fn splits(line: &str) -> Vec<[&str; 2]> {
    let line = line.trim_matches(is_separator);
    let halves = |(at, _)| [&line[..at], &line[at..]].map(|half| half.trim_matches(is_separator));
    line.match_indices(is_separator)
        .take(MOST_CUTS)
        .map(halves)
        .collect()
}

/// A cell without its quotes, or the apostrophe that keeps it text in a spreadsheet.
fn unquoted(cell: &str) -> String {
    let inside = cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let text = inside.map_or(cell.into(), |text| text.trim().replace("\"\"", "\""));
    text.strip_prefix('\'').unwrap_or(&text).into()
}

/// A line that says which columns hold the source and the destination.
#[derive(Clone, Copy)]
struct Heading {
    delimiter: char,
    columns: [usize; 2],
    width: usize,
}

impl Heading {
    fn read(line: &str) -> Option<Self> {
        ['\t', ',', ';', '|', ' ']
            .into_iter()
            .find_map(|delimiter| {
                let cells = cells(line, delimiter);
                let column = |titles: &[&str]| {
                    let is_titled = |cell: &&str| titles.contains(&&*unquoted(cell).to_lowercase());
                    cells.iter().position(is_titled)
                };
                let columns = [column(&SOURCE_HEADINGS)?, column(&DESTINATION_HEADINGS)?];
                let width = cells.iter().filter(|cell| !cell.is_empty()).count();
                // Any sentence may hold the words "from" and "to".
                (delimiter != ' ' || width == 2).then_some(Self {
                    delimiter,
                    columns,
                    width,
                })
            })
            .filter(|_| !is_remark(line))
    }

    /// The ways of reading a line as a source and a destination.
    fn cuts(self, line: &str) -> Vec<[&str; 2]> {
        let [from, to] = self.columns;
        if self.width == 2 {
            let ordered = |[a, b]: [_; 2]| if from < to { [a, b] } else { [b, a] };
            return splits(line).into_iter().map(ordered).collect();
        }
        let cells = cells(line, self.delimiter);
        Vec::from_iter(cells.get(from).zip(cells.get(to)).map(|(&a, &b)| [a, b]))
    }
}

fn cells(line: &str, delimiter: char) -> Vec<&str> {
    let mut is_quoted = false;
    let ends_cell = |c| {
        is_quoted ^= c == '"';
        c == delimiter && !is_quoted
    };
    line.split(ends_cell).map(str::trim).collect()
}

/// Why a line is no pair, judging by the cut that comes nearest to being one.
fn fault(cuts: &[[&str; 2]], names: Names, find: impl Fn(&str) -> Option<NodeId>) -> String {
    let is_known = |cell: &str| find(cell).is_some();
    let has_more = |&[from, rest]: &[&str; 2]| {
        is_known(from) && splits(rest).iter().any(|[to, _]| is_known(to))
    };
    if cuts.iter().any(has_more) {
        return "there is more here than a source and a destination; remove the rest, or name the \
                columns in a first line such as from,to,note"
            .into();
    }
    let nearest = cuts
        .iter()
        .min_by_key(|cells| !cells.iter().any(|cell| is_known(cell)));
    let unknown = |cell: &&str| names.topology.find(&unquoted(cell)).err();
    match nearest.and_then(|cells| cells.iter().find_map(unknown)) {
        Some(unknown) => unknown.to_string(),
        None => "write a source and a destination, with a space, comma or tab between".into(),
    }
}
