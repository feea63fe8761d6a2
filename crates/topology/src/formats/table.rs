//! One link to a line: edge lists, CSV, Rocketfuel, SNAP and CAIDA's AS relationships.

use std::rc::Rc;

use super::cells::{self, Row, SPACES};
use super::{check_count, header};
use crate::draft::{Direction, Draft, Edge, Record};
use crate::error::{Error, Result, on_lines, quote};
use crate::number::Notation;
use crate::{Format, names, text};

struct Columns {
    names: Vec<Rc<str>>,
    ends: [usize; 2],
    /// What a row that does not fit is told.
    expected: &'static str,
}

pub(super) fn read(text: &str, format: Format) -> Result<Draft> {
    let stated = stated_delimiter(text);
    let delimiter = match format {
        Format::Caida => '|',
        _ => stated.unwrap_or_else(|| cells::guess_delimiter(text)),
    };
    let mut rows = cells::rows(text, delimiter)?;
    rows.drain(..rows.len().min(stated.iter().len()));
    drop_margin(&mut rows);

    let mut draft = Draft::default();
    let header = header::take(&mut rows, &mut draft.notes)
        .or_else(|| commented_header(text, delimiter, rows.first()?));
    let columns = match &header {
        Some(header) => {
            drop_repeats(header, &mut rows, &mut draft.notes);
            Columns::named(header)
        }
        None => Columns::usual(format),
    };
    if let Some(header) = header
        .as_ref()
        .filter(|header| header::ends(header).is_none())
    {
        draft.cost_column = cost_by_position(header)?;
    }
    draft.cost_is_optional = header.is_none();
    draft.notation = notation(&rows, &columns, delimiter);
    draft.edges = rows
        .iter()
        .map(|row| columns.edge(row))
        .collect::<Result<_>>()?;
    if let Some(announced) =
        announced_edges(text).filter(|&count| format == Format::Snap && count > rows.len())
    {
        check_count(text, "edges", announced, rows.len())?;
    }
    Ok(draft)
}

impl Columns {
    fn named(header: &Row) -> Self {
        let name = |(number, cell): (usize, &str)| {
            if cell.is_empty() {
                format!("column{number}").into()
            } else {
                cell.into()
            }
        };
        Self {
            names: (1..)
                .zip(header.cells.iter().map(|cell| &**cell))
                .map(name)
                .collect(),
            ends: header::ends(header).unwrap_or([0, 1]),
            expected: "the columns of the header; put quotes around a value that holds the delimiter",
        }
    }

    fn usual(format: Format) -> Self {
        let (names, expected): (&[&str], _) = match format {
            Format::Caida => (
                &["from", "to", "relationship", "inferred_from"],
                "`as|as|relationship`",
            ),
            Format::Snap => (&["from", "to", "column3", "column4"], "`from to`"),
            Format::Rocketfuel => (&["from", "to", "weight"], "`from to weight`"),
            _ => (
                &["from", "to", "cost"],
                "`from to [cost]`; more columns need a header, and names with spaces need quotes",
            ),
        };
        Self {
            names: names.iter().map(|&name| name.into()).collect(),
            ends: [0, 1],
            expected,
        }
    }

    fn edge(&self, row: &Row) -> Result<Edge> {
        let [from, to] = self.ends.map(|column| row.cell(column).to_owned());
        let misfit = |fault: &str| {
            Error::at(
                row.line,
                format!(
                    "{} {fault}; expected {}",
                    quote(&row.cells.join(" ")),
                    self.expected
                ),
            )
        };
        if from.is_empty() || to.is_empty() {
            return Err(misfit("does not name two routers"));
        }
        if row.cells.len() > self.names.len() {
            return Err(misfit("has too many fields"));
        }
        let mut record = Record::at(row.line);
        for (column, (name, cell)) in self.names.iter().zip(&row.cells).enumerate() {
            match cell
                .strip_prefix('{')
                .and_then(|cell| cell.strip_suffix('}'))
            {
                _ if self.ends.contains(&column) => {}
                Some(entries) if entries.is_empty() || entries.contains(':') => {
                    add_dictionary(entries, &mut record)?
                }
                _ => record.set(name.clone(), cell)?,
            }
        }
        Ok(Edge {
            from,
            to,
            direction: Direction::Either,
            record,
        })
    }
}

/// Reads the inside of NetworkX's `{'weight': 3, 'srlg': [1, 2]}`.
fn add_dictionary(entries: &str, record: &mut Record) -> Result<()> {
    let mut depth = 0i32;
    let mut quoted = false;
    let is_separator = |c| {
        quoted ^= matches!(c, '\'' | '"');
        depth += i32::from(!quoted && "[({".contains(c)) - i32::from(!quoted && "])}".contains(c));
        c == ',' && depth == 0 && !quoted
    };
    for entry in entries
        .split(is_separator)
        .filter(|entry| !entry.trim().is_empty())
    {
        let (name, value) = entry.split_once(':').ok_or_else(|| {
            Error::at(
                record.line,
                format!("expected `'name': value`, not {}", quote(entry)),
            )
        })?;
        let [name, value] = [name, value].map(|part| part.trim().trim_matches(['\'', '"']));
        record.set(name, value)?;
    }
    Ok(())
}

/// Excel's `sep=;` on the first line.
fn stated_delimiter(text: &str) -> Option<char> {
    text.lines()
        .next()?
        .trim_matches('"')
        .strip_prefix("sep=")?
        .parse()
        .ok()
}

/// Drops the empty columns to the left of a table.
fn drop_margin(rows: &mut [Row]) {
    let margin = rows
        .iter()
        .map(|row| row.cells.iter().take_while(|cell| cell.is_empty()).count())
        .min()
        .unwrap_or(0);
    for row in rows {
        row.cells.drain(..margin);
    }
}

/// Files that were joined have their header more than once.
fn drop_repeats(header: &Row, rows: &mut Vec<Row>, notes: &mut Vec<String>) {
    let lines: Vec<_> = rows
        .extract_if(.., |row| row.cells == header.cells)
        .map(|row| row.line)
        .collect();
    if !lines.is_empty() {
        notes.push(format!(
            "repeats of the header are left out: {}",
            on_lines(&lines)
        ));
    }
}

/// A comment such as `# from to delay` right above the links, if it fits them.
fn commented_header<'a>(text: &'a str, delimiter: char, first: &Row) -> Option<Row<'a>> {
    let comment = text
        .lines()
        .take(first.line - 1)
        .filter(|line| text::is_comment(line))
        .last()?;
    [delimiter, SPACES].into_iter().find_map(|delimiter| {
        let row = cells::rows(comment.trim_start_matches(['#', '%', '/']), delimiter)
            .ok()?
            .pop()?;
        let only_usual = row.cells.len() == 3
            && (names::is_among(row.cell(2), names::COST) || !is_known(row.cell(2)));
        (header::ends(&row).is_some()
            && row.cells.len() == first.cells.len()
            && row.cells.len() > 2
            && !only_usual)
            .then_some(row)
    })
}

/// Under a header that does not name the ends, the columns are taken for `from to cost`.
fn cost_by_position(header: &Row) -> Result<Option<String>> {
    if [0, 1]
        .map(|column| header.cell(column))
        .iter()
        .any(|name| is_known(name) || names::is_among(name, names::COST))
    {
        return Err(Error::at(
            header.line,
            "the header needs two columns for the routers; name them `from` and `to`",
        ));
    }
    Ok(Some(header.cell(2))
        .filter(|name| !is_known(name))
        .map(str::to_owned))
}

/// Whether a column's name says that it is something other than a cost.
fn is_known(name: &str) -> bool {
    let others = [
        names::LENGTH,
        names::BANDWIDTH,
        names::PROBABILITY,
        names::RISK_GROUPS,
        &["relationship", "delay", "latency"],
    ];
    others.iter().any(|known| names::is_among(name, known))
}

fn notation(rows: &[Row], columns: &Columns, delimiter: char) -> Notation {
    let is_quantity = |&column: &usize| {
        !columns.ends.contains(&column)
            && !names::is_among(&columns.names[column], names::RISK_GROUPS)
    };
    let quantities: Vec<_> = (0..columns.names.len()).filter(is_quantity).collect();
    let cells = rows
        .iter()
        .flat_map(|row| quantities.iter().map_while(|&column| row.cells.get(column)));
    // Spreadsheets use semicolons in just those countries where 1.250 is over a thousand.
    let unproven = if delimiter == ';' {
        Notation::Unknown
    } else {
        Notation::Plain
    };
    Notation::shown_by(cells.map(|cell| cell.trim_end_matches('%'))).unwrap_or(unproven)
}

/// The count in SNAP's `# Nodes: 4 Edges: 5`.
fn announced_edges(text: &str) -> Option<usize> {
    let mut comments = text.lines().take_while(|line| line.starts_with('#'));
    comments.find_map(|line| {
        line.split_once("Edges:")?
            .1
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    })
}
