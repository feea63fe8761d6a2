//! The Graph Modelling Language: `key value` pairs, where a value may be `[ more pairs ]`.

use std::borrow::Cow;

use super::cut_off;
use crate::draft::{Direction, Draft, Edge, Node, Record};
use crate::error::{Error, Result, quote};
use crate::limits;
use crate::text::Lines;

/// What stands between two brackets.
struct List<'a> {
    record: Record,
    lists: Vec<(&'a str, List<'a>)>,
}

pub(super) fn read(text: &str) -> Result<Draft> {
    let file = Parser {
        text,
        rest: text,
        lines: Lines::new(text),
        values: 0,
    }
    .list(1, 0)?;
    let mut graphs = file
        .lists
        .into_iter()
        .filter(|(key, _)| key.eq_ignore_ascii_case("graph"));
    let (_, graph) = graphs
        .next()
        .ok_or_else(|| Error::new("there is no `graph [ ... ]`"))?;
    if let Some((_, second)) = graphs.next() {
        return Err(Error::at(
            second.record.line,
            "a second graph starts here; keep one to a file",
        ));
    }
    let direction = Direction::of(graph.record.flag("directed")?.unwrap_or(false));
    let mut draft = Draft::default();
    for (key, list) in graph.lists {
        if key.eq_ignore_ascii_case("node") {
            draft.nodes.push(node(list)?);
        } else if key.eq_ignore_ascii_case("edge") {
            draft.edges.push(Edge::from_record(list.record, direction)?);
        } else {
            draft.notes.push(format!(
                "{} on line {} is no node or edge, and is left out",
                quote(key),
                list.record.line
            ));
        }
    }
    Ok(draft)
}

fn node(List { mut record, lists }: List) -> Result<Node> {
    if let (Some((_, graphics)), None) = (
        lists.iter().find(|(key, _)| *key == "graphics"),
        record.get("x")?,
    ) {
        for axis in ["x", "y"] {
            record.set(
                axis,
                graphics.record.get(axis)?.map_or("", |value| value.text),
            )?;
        }
    }
    Node::from_record(record)
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    lines: Lines<'a>,
    values: usize,
}

impl<'a> Parser<'a> {
    /// Reads pairs up to the closing bracket, or at depth 0 to the end.
    fn list(&mut self, start: usize, depth: usize) -> Result<List<'a>> {
        limits::NESTING.check(depth, start)?;
        let mut list = List {
            record: Record::at(start),
            lists: Vec::new(),
        };
        let unclosed = |text| cut_off(text, &format!("inside the [ of line {start}"));
        loop {
            let (line, key) = match self.token()? {
                None if depth == 0 => return Ok(list),
                None => return Err(unclosed(self.text)),
                Some((_, "]")) if depth > 0 => return Ok(list),
                Some((line, key)) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                    (line, key)
                }
                Some((line, other)) => {
                    return Err(Error::at(
                        line,
                        format!("expected a key, not {}", quote(other)),
                    ));
                }
            };
            self.values += 1;
            limits::VALUES.check(self.values, line)?;
            match self.token()? {
                None => return Err(cut_off(self.text, &format!("after {}", quote(key)))),
                Some((_, "]")) => {
                    return Err(Error::at(
                        line,
                        format!("{} has no value; text with spaces needs quotes", quote(key)),
                    ));
                }
                Some((_, "[")) => list.lists.push((key, self.list(line, depth + 1)?)),
                Some((_, value)) => list.record.set(key, &unescape(value.trim_matches('"')))?,
            }
        }
    }

    /// The next bracket, word or quoted string, with its line.
    fn token(&mut self) -> Result<Option<(usize, &'a str)>> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self
                .rest
                .split_once('\n')
                .map_or("", |(_, rest)| rest.trim_start());
        }
        let line = self.lines.at(self.text.len() - self.rest.len());
        let length = match self.rest.chars().next() {
            None => return Ok(None),
            Some('[' | ']') => 1,
            Some('"') => {
                2 + self.rest[1..].find('"').ok_or_else(|| {
                    cut_off(self.text, &format!("inside the string of line {line}"))
                })?
            }
            Some(_) => self
                .rest
                .find(|c: char| c.is_whitespace() || matches!(c, '[' | ']'))
                .unwrap_or(self.rest.len()),
        };
        let token;
        (token, self.rest) = self.rest.split_at(length);
        Ok(Some((line, token)))
    }
}

/// Resolves entities such as `&amp;`. Many files also have a bare `&`, which stays.
fn unescape(text: &str) -> Cow<'_, str> {
    quick_xml::escape::unescape(text).unwrap_or(Cow::Borrowed(text))
}
