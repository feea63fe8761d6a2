//! Telling the formats apart. Each module reads the syntax of one into a [`Draft`].

mod brite;
mod cells;
mod gml;
mod graphml;
mod header;
mod json;
mod matrix_market;
mod repetita;
mod sndlib;
mod table;
mod xml;

use crate::Format;
use crate::draft::{Draft, Node};
use crate::error::{Error, Result};
use crate::text::{content_lines, last_line};

pub(crate) fn read(format: Format, text: &str) -> Result<Draft> {
    match format {
        Format::Edges | Format::Rocketfuel | Format::Snap | Format::Caida => {
            table::read(text, format)
        }
        Format::GraphMl => graphml::read(text),
        Format::Gml => gml::read(text),
        Format::Json => json::read(text),
        Format::Sndlib => sndlib::read_native(text),
        Format::SndlibXml => sndlib::read_xml(text),
        Format::Repetita => repetita::read(text),
        Format::Brite => brite::read(text),
        Format::MatrixMarket => matrix_market::read(text),
    }
}

/// The content decides. The name counts only for files that have lost their banner.
pub(crate) fn detect(text: &str, name: &str) -> Format {
    let banner = banner(text);
    let head: Vec<_> = content_lines(text).take(20).map(|(_, line)| line).collect();
    let first = head.first().copied().unwrap_or_default();
    let words: Vec<_> = first.split_whitespace().take(3).collect();
    let extension = name
        .rsplit_once('.')
        .map(|(_, extension)| extension.to_lowercase());

    if first.starts_with('<')
        && (first.starts_with("<?")
            || first.starts_with("<!")
            || text.trim_end().ends_with('>')
            || first.starts_with("<graphml"))
    {
        if text.contains("networkStructure") && !text.contains("<graphml") {
            Format::SndlibXml
        } else {
            Format::GraphMl
        }
    } else if first.strip_prefix(['{', '[']).is_some_and(|rest| {
        rest.is_empty() || rest.trim_start().starts_with(['"', '{', '[', '}', ']'])
    }) {
        Format::Json
    } else if banner.starts_with("?sndlib") || matches!(words[..], ["META" | "NODES", "("]) {
        Format::Sndlib
    } else if words.first() == Some(&"Topology:") && first.contains("Nodes") {
        Format::Brite
    } else if matches!(words[..], ["NODES", _])
        && head.get(1).is_some_and(|line| line.starts_with("label"))
    {
        Format::Repetita
    } else if banner.trim_start_matches('%').starts_with("matrixmarket")
        || extension.as_deref() == Some("mtx")
    {
        Format::MatrixMarket
    } else if opens_gml_graph(&head) {
        Format::Gml
    } else if text
        .lines()
        .take_while(|line| line.starts_with('#'))
        .any(|line| line.contains("FromNodeId"))
    {
        Format::Snap
    } else if has_as_relationships(text) {
        Format::Caida
    } else if extension.as_deref() == Some("intra") {
        Format::Rocketfuel
    } else {
        Format::Edges
    }
}

/// The first line, in lower case.
fn banner(text: &str) -> String {
    text.trim_start()
        .lines()
        .next()
        .unwrap_or_default()
        .to_lowercase()
}

fn opens_gml_graph(head: &[&str]) -> bool {
    let mut words = head
        .iter()
        .flat_map(|line| line.split_whitespace())
        .take(100)
        .peekable();
    while let Some(word) = words.next() {
        let word = word.to_lowercase();
        if word.starts_with("graph[")
            || word == "graph" && words.peek().is_some_and(|next| next.starts_with('['))
        {
            return true;
        }
    }
    false
}

/// Whether lines are `as|as|relationship`. Only a provider's -1 tells them from costs.
fn has_as_relationships(text: &str) -> bool {
    let relationship = |(_, line): (usize, &str)| {
        let mut fields = line
            .split('|')
            .map(|field| field.trim().parse::<i64>().ok());
        fields.next()??;
        fields.next()??;
        fields.next()?.filter(|kind| (-1..=2).contains(kind))
    };
    content_lines(text)
        .map_while(relationship)
        .any(|kind| kind == -1)
        && content_lines(text)
            .take(20)
            .all(|line| relationship(line).is_some())
}

/// Holds a file to the number of items that it announces, which shows whether it is whole.
fn check_count(text: &str, what: &str, announced: usize, found: usize) -> Result<()> {
    if announced == found {
        return Ok(());
    }
    let hint = if found < announced {
        "is it cut off?"
    } else {
        "correct that number"
    };
    Err(Error::at(
        last_line(text),
        format!("the file announces {announced} {what} but has {found}; {hint}"),
    ))
}

fn cut_off(text: &str, what: &str) -> Error {
    Error::at(
        last_line(text),
        format!("the file ends {what}; is it cut off?"),
    )
}

/// Takes x and y for longitude and latitude if all could be, where a format is used for both.
fn name_coordinates(draft: &mut Draft) -> Result<()> {
    let within = |node: &Node, axis, bound: f64| {
        node.record.all(axis).iter().all(|value| {
            value
                .text
                .parse::<f64>()
                .is_ok_and(|degrees| degrees.abs() <= bound)
        })
    };
    if draft
        .nodes
        .iter()
        .all(|node| within(node, "x", 180.0) && within(node, "y", 90.0))
    {
        for Node { record, .. } in &mut draft.nodes {
            if let (Some(x), Some(y)) = (record.take(&["x"])?, record.take(&["y"])?) {
                record.set("longitude", &x)?;
                record.set("latitude", &y)?;
            }
        }
    }
    Ok(())
}
