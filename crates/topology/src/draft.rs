//! What a file says, before any of it has a meaning.

use std::{collections::HashSet, rc::Rc};

use crate::error::{Error, Result, quote};
use crate::limits;
use crate::names::{self, Names};
use crate::number::{Notation, Reason};

#[derive(Default)]
pub(crate) struct Draft {
    /// If there are none, the edges name the routers.
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) notation: Notation,
    /// Whether an edge may leave its cost out, as in `from to [cost]`.
    pub(crate) cost_is_optional: bool,
    /// The attribute that is the cost because of its place, whatever its name.
    pub(crate) cost_column: Option<String>,
    pub(crate) notes: Vec<String>,
}

pub(crate) struct Node {
    pub(crate) id: String,
    pub(crate) record: Record,
}

pub(crate) struct Edge {
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) direction: Direction,
    pub(crate) record: Record,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    /// A whole link. An edge the other way is a parallel link.
    Both,
    /// A whole link, unless an edge the other way is its second half.
    Either,
    /// Half a link, whose second half is expected.
    Forward,
}

impl Direction {
    pub(crate) fn of(directed: bool) -> Self {
        if directed { Self::Forward } else { Self::Both }
    }
}

/// The attributes of a node or an edge, and the line where it starts.
#[derive(Default)]
pub(crate) struct Record {
    pub(crate) line: usize,
    values: Vec<(Rc<str>, String)>,
    /// Shared, so that many defaults on many edges take no room.
    pub(crate) defaults: Option<Rc<Record>>,
}

/// One attribute, with what a message about it needs.
#[derive(Clone, Copy)]
pub(crate) struct Value<'a> {
    pub(crate) name: &'a str,
    pub(crate) text: &'a str,
    line: usize,
}

impl Value<'_> {
    pub(crate) fn error(self, reason: &str) -> Error {
        Error::at(
            self.line,
            format!("{} {} {reason}", self.name.escape_debug(), quote(self.text)),
        )
    }

    pub(crate) fn parse<T>(
        self,
        parser: impl Fn(&str) -> std::result::Result<T, Reason>,
    ) -> Result<T> {
        parser(self.text).map_err(|reason| self.error(reason))
    }
}

impl Record {
    pub(crate) fn at(line: usize) -> Self {
        Self {
            line,
            ..Self::default()
        }
    }

    /// Names the fields of a line in order.
    pub(crate) fn of_fields(line: usize, names: &[&str], fields: &[&str]) -> Result<Self> {
        let mut record = Self::at(line);
        for (&name, field) in names.iter().zip(fields) {
            record.set(name, field)?;
        }
        Ok(record)
    }

    /// Adds an attribute. A blank one is as good as none.
    pub(crate) fn set(&mut self, name: impl Into<Rc<str>>, text: &str) -> Result<()> {
        if !text.trim().is_empty() {
            self.values.push((name.into(), text.trim().to_owned()));
        }
        limits::ATTRIBUTES.check(self.values.len(), self.line)
    }

    /// Removes an attribute that is part of the format's syntax.
    pub(crate) fn take(&mut self, names: Names) -> Result<Option<String>> {
        let Some(value) = self.first_of(names)? else {
            return Ok(None);
        };
        let (name, text) = (value.name.to_owned(), value.text.to_owned());
        self.values.retain(|(known, _)| **known != name);
        Ok(Some(text))
    }

    /// Every value under a name, or else the default.
    pub(crate) fn all(&self, name: &str) -> Vec<Value<'_>> {
        let named = self
            .values
            .iter()
            .filter(|(known, _)| names::same(known, name));
        let own: Vec<_> = named
            .map(|(name, text)| Value {
                name,
                text,
                line: self.line,
            })
            .collect();
        match &self.defaults {
            Some(defaults) if own.is_empty() => defaults.all(name),
            _ => own,
        }
    }

    /// The one value under a name.
    pub(crate) fn get(&self, name: &str) -> Result<Option<Value<'_>>> {
        let mut values = self.all(name);
        // `LinkSpeed` and `linkspeed` may both exist, and then the spelling decides.
        if values.iter().any(|value| value.name == name) {
            values.retain(|value| value.name == name);
        }
        match values.iter().find(|value| value.text != values[0].text) {
            Some(second) => {
                Err(second.error(&format!("contradicts {}; keep one", quote(values[0].text))))
            }
            None => Ok(values.first().copied()),
        }
    }

    pub(crate) fn first_of(&self, names: Names) -> Result<Option<Value<'_>>> {
        names
            .iter()
            .find_map(|name| self.get(name).transpose())
            .transpose()
    }

    pub(crate) fn flag(&self, name: &str) -> Result<Option<bool>> {
        let truth = |text: &str| match text.to_lowercase().as_str() {
            "true" | "yes" | "1" => Ok(true),
            "false" | "no" | "0" => Ok(false),
            _ => Err("must be true or false"),
        };
        self.get(name)?.map(|value| value.parse(truth)).transpose()
    }
}

impl Node {
    /// A node whose `id` is among its attributes.
    pub(crate) fn from_record(mut record: Record) -> Result<Self> {
        let id = record
            .take(&["id"])?
            .ok_or_else(|| Error::at(record.line, "this node has no id"))?;
        Ok(Self { id, record })
    }
}

impl Edge {
    /// An edge whose ends are among its attributes.
    pub(crate) fn from_record(mut record: Record, direction: Direction) -> Result<Self> {
        match (
            record.take(&["source", "from", "src"])?,
            record.take(&["target", "to", "dst", "dest"])?,
        ) {
            (Some(from), Some(to)) => Ok(Self {
                from,
                to,
                direction,
                record,
            }),
            _ => Err(Error::at(
                record.line,
                "this link needs a source and a target",
            )),
        }
    }
}

impl Draft {
    /// The names of the edges' attributes, in the order of the file.
    pub(crate) fn edge_attributes(&self) -> Vec<&str> {
        let defaults = self
            .edges
            .first()
            .and_then(|edge| edge.record.defaults.as_deref());
        let records = self.edges.iter().map(|edge| &edge.record).chain(defaults);
        let mut seen = HashSet::new();
        let names = records
            .flat_map(|record| &record.values)
            .map(|(name, _)| &**name);
        names.filter(|&name| seen.insert(name)).collect()
    }

    /// The first of some names that any edge has, as the file spells it.
    pub(crate) fn edge_attribute(&self, wanted: &[&str]) -> Option<&str> {
        let present = self.edge_attributes();
        wanted.iter().find_map(|wanted| {
            let exact = present.iter().find(|name| name == &wanted);
            exact
                .or_else(|| present.iter().find(|name| names::same(name, wanted)))
                .copied()
        })
    }
}
