//! SNDlib networks, native and XML. Their costs are money, so none is the cost by default.

use super::xml::{self, Element};
use super::{cut_off, name_coordinates};
use crate::draft::{Direction, Draft, Edge, Node, Record};
use crate::error::{Error, Result};
use crate::text::content_lines;

const DEMANDS_NOTE: &str = "the traffic demands are not used";

pub(super) fn read_native(text: &str) -> Result<Draft> {
    let mut draft = Draft::default();
    let mut lines = content_lines(text).filter(|(_, line)| !line.starts_with('?'));
    let mut has_links = false;
    while let Some((start, heading)) = lines.next() {
        let section = heading
            .strip_suffix('(')
            .ok_or_else(|| Error::at(start, "expected a section, such as `NODES (`"))?
            .trim();
        has_links |= section == "LINKS";
        if section == "DEMANDS" {
            draft.notes.push(DEMANDS_NOTE.to_owned());
        }
        let mut depth = 1;
        while depth > 0 {
            let (line, content) = lines
                .next()
                .ok_or_else(|| cut_off(text, &format!("inside the section of line {start}")))?;
            let spaced = content
                .split('#')
                .next()
                .unwrap_or_default()
                .replace('(', " ( ")
                .replace(')', " ) ");
            let words: Vec<_> = spaced.split_whitespace().collect();
            depth =
                (depth + spaced.matches('(').count()).saturating_sub(spaced.matches(')').count());
            match section {
                _ if words == [")"] => {}
                "NODES" => draft.nodes.push(native_node(line, &words)?),
                "LINKS" => draft.edges.push(native_link(line, &words)?),
                _ => {}
            }
        }
    }
    if !has_links {
        return Err(cut_off(text, "without a LINKS section"));
    }
    name_coordinates(&mut draft)?;
    Ok(draft)
}

fn native_node(line: usize, words: &[&str]) -> Result<Node> {
    match *words {
        [id] => Node::from_record(Record::of_fields(line, &["id"], &[id])?),
        [id, "(", x, y, ")"] => {
            Node::from_record(Record::of_fields(line, &["id", "x", "y"], &[id, x, y])?)
        }
        _ => Err(Error::at(line, "expected `name ( longitude latitude )`")),
    }
}

fn native_link(line: usize, words: &[&str]) -> Result<Edge> {
    let [
        _,
        "(",
        source,
        target,
        ")",
        capacity,
        _,
        routing,
        setup,
        "(",
        ref modules @ ..,
        ")",
    ] = *words
    else {
        return Err(Error::at(
            line,
            "expected `name ( source target )`, four numbers and `( modules )`",
        ));
    };
    let names = [
        "source",
        "target",
        "capacity",
        "routing_cost",
        "setup_cost",
        "module_capacity",
        "module_cost",
    ];
    let fields = [&[source, target, capacity, routing, setup], modules].concat();
    Edge::from_record(Record::of_fields(line, &names, &fields)?, Direction::Both)
}

pub(super) fn read_xml(text: &str) -> Result<Draft> {
    let root = xml::parse(text, "network")?;
    let section = |name| {
        root.find(name)
            .ok_or_else(|| Error::at(root.line, format!("there is no <{name}> element")))
    };
    let nodes = section("nodes")?;
    let [x, y] = match nodes.attribute("coordinatesType") {
        Some("pixel") => ["x", "y"],
        _ => ["longitude", "latitude"],
    };
    let mut draft = Draft::default();
    for node in nodes.all("node") {
        let record = xml_record(
            node,
            &[(x, &["coordinates", "x"]), (y, &["coordinates", "y"])],
        )?;
        draft.nodes.push(Node {
            id: node.required("id")?.to_owned(),
            record,
        });
    }
    for link in section("links")?.all("link") {
        draft.edges.push(Edge::from_record(
            xml_record(link, LINK_FIELDS)?,
            Direction::Both,
        )?);
    }
    if root.find("demands").is_some() {
        draft.notes.push(DEMANDS_NOTE.to_owned());
    }
    Ok(draft)
}

/// An attribute, and the path of elements that leads to its value.
type Field<'a> = (&'a str, &'a [&'a str]);

const LINK_FIELDS: &[Field] = &[
    ("source", &["source"]),
    ("target", &["target"]),
    ("capacity", &["preInstalledModule", "capacity"]),
    ("routing_cost", &["routingCost"]),
    ("setup_cost", &["setupCost"]),
    ("module_capacity", &["addModule", "capacity"]),
    ("module_cost", &["addModule", "cost"]),
];

fn xml_record(element: &Element, fields: &[Field]) -> Result<Record> {
    let mut record = Record::at(element.line);
    for &(name, path) in fields {
        if let Some(found) = path
            .iter()
            .try_fold(element, |parent, step| parent.find(step))
        {
            record.set(name, &found.text)?;
        }
    }
    Ok(record)
}
