//! The output of the BRITE generator.

use super::{check_count, cut_off};
use crate::draft::{Direction, Draft, Edge, Node, Record};
use crate::error::{Error, Result};
use crate::text::content_lines;

const NODE_FIELDS: &[&str] = &["id", "x", "y"];
const EDGE_FIELDS: &[&str] = &["id", "from", "to", "length", "delay", "bandwidth"];

pub(super) fn read(text: &str) -> Result<Draft> {
    let lines: Vec<_> = content_lines(text).collect();
    let start = |heading: &str| {
        let found = lines.iter().position(|(_, line)| line.starts_with(heading));
        found.ok_or_else(|| cut_off(text, &format!("without `{heading}`")))
    };
    let (nodes_at, edges_at) = (start("Nodes:")?, start("Edges:")?);
    let nodes = lines
        .get(nodes_at + 1..edges_at)
        .ok_or_else(|| Error::at(lines[edges_at].0, "the nodes must come before the edges"))?;
    let edges = &lines[edges_at + 1..];
    check_count(text, "nodes", announced(lines[nodes_at])?, nodes.len())?;
    check_count(text, "edges", announced(lines[edges_at])?, edges.len())?;

    let mut draft = Draft::default();
    for &row in nodes {
        draft
            .nodes
            .push(Node::from_record(record(row, NODE_FIELDS)?)?);
    }
    for &row in edges {
        let direction = Direction::of(row.1.split_whitespace().nth(9) == Some("D"));
        draft
            .edges
            .push(Edge::from_record(record(row, EDGE_FIELDS)?, direction)?);
    }
    Ok(draft)
}

fn announced((line, heading): (usize, &str)) -> Result<usize> {
    let count = heading.trim_matches(|c: char| !c.is_ascii_digit()).parse();
    count.map_err(|_| Error::at(line, "expected a count, as in `Nodes: ( 100 )`"))
}

fn record((line, row): (usize, &str), names: &[&str]) -> Result<Record> {
    let fields: Vec<_> = row.split_whitespace().collect();
    if fields.len() < names.len() {
        return Err(Error::at(line, format!("expected `{}`", names.join(" "))));
    }
    Record::of_fields(line, names, &fields)
}
