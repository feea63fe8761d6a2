//! Node-link JSON, as NetworkX and D3 have it.
//!
//! Values stay raw slices of the text. That keeps the digits of a weight, and shows the line.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::draft::{Direction, Draft, Edge, Node, Record};
use crate::error::{Error, Result};
use crate::text::Lines;
use crate::{limits, names};

pub(super) fn read(text: &str) -> Result<Draft> {
    let root: &RawValue = serde_json::from_str(text).map_err(|cause| {
        let fault = if cause.is_eof() { "cut off" } else { "broken" };
        Error::at(cause.line(), format!("the JSON is {fault}: {cause}"))
    })?;
    let mut reader = Reader {
        text,
        lines: Lines::new(text),
    };
    let Members(members) = reader.parse(root, r#"an object with "nodes" and "links""#)?;
    let named = |wanted: &[&str]| -> Vec<_> {
        members
            .iter()
            .filter(|(name, _)| names::is_among(name, wanted))
            .map(|&(_, value)| value)
            .collect()
    };
    let lists = named(&["links", "edges"]);
    if lists.is_empty() {
        return Err(Error::at(
            reader.line(root),
            r#"node-link JSON needs a list of "links" or "edges""#,
        ));
    }
    let direction = match named(&["directed"])
        .first()
        .map(|value| scalar(value).to_lowercase())
        .as_deref()
    {
        Some("true" | "1") => Direction::Forward,
        Some(_) => Direction::Both,
        None => Direction::Either,
    };

    let mut draft = Draft::default();
    for item in reader.items(&named(&["nodes"]))? {
        draft.nodes.push(reader.node(item, draft.nodes.len())?);
    }
    for item in reader.items(&lists)? {
        draft
            .edges
            .push(Edge::from_record(reader.record(item)?, direction)?);
    }
    prefer_names_to_positions(&mut draft)?;
    Ok(draft)
}

/// Nodes without ids are numbered from 0, but some files link them by name instead.
fn prefer_names_to_positions(draft: &mut Draft) -> Result<()> {
    let Some(edge) = draft.edges.first() else {
        return Ok(());
    };
    if !draft.nodes.iter().any(|node| node.id == edge.from) && edge.from.parse::<usize>().is_err() {
        for (position, node) in draft.nodes.iter_mut().enumerate() {
            if let Some(name) = node
                .record
                .first_of(names::LABEL)?
                .filter(|_| node.id == position.to_string())
            {
                node.id = name.text.to_owned();
            }
        }
    }
    Ok(())
}

struct Reader<'a> {
    text: &'a str,
    lines: Lines<'a>,
}

impl<'a> Reader<'a> {
    fn line(&mut self, value: &RawValue) -> usize {
        self.lines
            .at(value.get().as_ptr().addr() - self.text.as_ptr().addr())
    }

    fn parse<T: Deserialize<'a>>(&mut self, value: &'a RawValue, expected: &str) -> Result<T> {
        serde_json::from_str(value.get())
            .map_err(|_| Error::at(self.line(value), format!("expected {expected}")))
    }

    fn items(&mut self, lists: &[&'a RawValue]) -> Result<Vec<&'a RawValue>> {
        let mut items = Vec::new();
        for list in lists {
            items.append(&mut self.parse(list, "a list")?);
            limits::ROWS.check(items.len(), self.line(list))?;
        }
        Ok(items)
    }

    fn node(&mut self, item: &'a RawValue, position: usize) -> Result<Node> {
        if !item.get().starts_with('{') {
            return Ok(Node {
                id: scalar(item),
                record: Record::at(self.line(item)),
            });
        }
        let mut record = self.record(item)?;
        let id = record
            .take(&["id", "key"])?
            .unwrap_or_else(|| position.to_string());
        Ok(Node { id, record })
    }

    /// The members of an object, with those of the objects where some tools put attributes.
    fn record(&mut self, item: &'a RawValue) -> Result<Record> {
        let mut record = Record::at(self.line(item));
        let Members(members) = self.parse(item, "an object")?;
        for (name, value) in members {
            if value.get().starts_with('{')
                && names::is_among(&name, &["data", "attributes", "properties", "position"])
            {
                let Members(inner) = self.parse(value, "an object")?;
                inner
                    .into_iter()
                    .try_for_each(|(name, value)| record.set(name, &scalar(value)))?;
            } else {
                record.set(name, &scalar(value))?;
            }
        }
        Ok(record)
    }
}

/// A string's content, nothing for null, and any other value as it is written.
fn scalar(value: &RawValue) -> String {
    match serde_json::from_str::<Option<String>>(value.get()) {
        Ok(text) => text.unwrap_or_default().trim().to_owned(),
        Err(_) => value.get().to_owned(),
    }
}

/// An object's members. Unlike a map, it does not hide a name that comes twice.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
