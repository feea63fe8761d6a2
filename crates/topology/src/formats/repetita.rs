//! REPETITA: counted tables of nodes and directed edges, each under a line of column names.

use super::{check_count, cut_off, name_coordinates};
use crate::draft::{Direction, Draft, Edge, Node, Record};
use crate::error::{Error, Result};
use crate::text::content_lines;

pub(super) fn read(text: &str) -> Result<Draft> {
    let lines: Vec<_> = content_lines(text).collect();
    let edges_at = lines
        .iter()
        .position(|(_, line)| line.split_whitespace().next() == Some("EDGES"));
    let (nodes, edges) =
        lines.split_at(edges_at.ok_or_else(|| cut_off(text, "without an EDGES section"))?);

    let mut draft = Draft::default();
    for (position, mut record) in section(text, "NODES", nodes)?.into_iter().enumerate() {
        // The origin stands for an unknown place.
        if ["x", "y"].iter().all(|axis| {
            record
                .all(axis)
                .iter()
                .all(|value| value.text.parse() == Ok(0.0))
        }) {
            record.take(&["x"])?;
        }
        draft.nodes.push(Node {
            id: position.to_string(),
            record,
        });
    }
    for mut record in section(text, "EDGES", edges)? {
        record.take(&["label"])?;
        draft
            .edges
            .push(Edge::from_record(record, Direction::Forward)?);
    }
    name_coordinates(&mut draft)?;
    Ok(draft)
}

fn section(text: &str, name: &str, lines: &[(usize, &str)]) -> Result<Vec<Record>> {
    let [(start, heading), (_, columns), rows @ ..] = lines else {
        return Err(cut_off(text, &format!("without the table of {name}")));
    };
    let announced = heading
        .strip_prefix(name)
        .and_then(|count| count.trim().parse().ok());
    let announced =
        announced.ok_or_else(|| Error::at(*start, format!("expected {name} and their number")))?;
    check_count(text, &name.to_lowercase(), announced, rows.len())?;
    let columns: Vec<_> = columns.split_whitespace().collect();
    let record = |&(line, row): &(usize, &str)| {
        let fields: Vec<_> = row.split_whitespace().collect();
        if fields.len() != columns.len() {
            return Err(Error::at(
                line,
                format!("expected {} fields, not {}", columns.len(), fields.len()),
            ));
        }
        Record::of_fields(line, &columns, &fields)
    };
    rows.iter().map(record).collect()
}
