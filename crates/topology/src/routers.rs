//! From nodes to routers with unique names.

use std::collections::{HashMap, HashSet};

use crate::draft::{Draft, Node, Record};
use crate::error::{Error, Result, quote, some_of};
use crate::number::Notation;
use crate::{Router, limits, names};

/// The routers, and for each edge the indexes of its two ends.
type Resolved = (Vec<Router>, Vec<[usize; 2]>);

pub(crate) fn resolve(draft: &Draft, notes: &mut Vec<String>) -> Result<Resolved> {
    let mut routers = Vec::new();
    let mut index = HashMap::new();
    for node in &draft.nodes {
        if let Some(earlier) = index.insert(node.id.as_str(), routers.len()) {
            let (id, line) = (quote(&node.id), draft.nodes[earlier].record.line);
            return Err(Error::at(
                node.record.line,
                format!("node {id} is already on line {line}; give each its own id"),
            ));
        }
        routers.push(router(node)?);
        limits::ROUTERS.check(routers.len(), node.record.line)?;
    }

    let mut ends = Vec::with_capacity(draft.edges.len());
    for edge in &draft.edges {
        let line = edge.record.line;
        let [a, b] = [&edge.from, &edge.to].map(|id| match index.get(id.as_str()) {
            Some(&known) => Ok(known),
            None if draft.nodes.is_empty() => {
                index.insert(id, routers.len());
                routers.push(Router::new(printable(id)));
                Ok(routers.len() - 1)
            }
            None => Err(Error::at(
                line,
                format!(
                    "this link ends at {}, which is not among the nodes",
                    quote(id)
                ),
            )),
        });
        ends.push([a?, b?]);
        limits::ROUTERS.check(routers.len(), line)?;
        limits::ROWS.check(ends.len(), line)?;
    }

    make_names_unique(draft, &mut routers, notes);
    if draft.nodes.is_empty() {
        note_near_misses(&routers, notes);
    }
    Ok((routers, ends))
}

fn router(Node { id, record }: &Node) -> Result<Router> {
    let label = record.first_of(names::LABEL)?;
    Ok(Router {
        name: printable(label.map_or(id, |label| label.text)),
        position: position(record)?,
        has_backups: record.flag("has_backups")?.unwrap_or(true),
        is_lan: record.flag("is_lan")?.unwrap_or(false),
    })
}

/// Names reach terminals and line-based files, where a control character would act.
fn printable(name: &str) -> String {
    name.replace(char::is_whitespace, " ")
        .replace(char::is_control, "\u{fffd}")
}

fn position(record: &Record) -> Result<Option<(f64, f64)>> {
    let number = |text: &str| Notation::Mark('.').float(text);
    for (x, y) in [(names::LONGITUDE, names::LATITUDE), (&["x"], &["y"])] {
        if let (Some(x), Some(y)) = (record.first_of(x)?, record.first_of(y)?) {
            // Data frames write a missing coordinate so.
            if [x, y]
                .iter()
                .any(|value| names::is_among(value.text, &["nan", "none", "null", "na"]))
            {
                return Ok(None);
            }
            return Ok(Some((x.parse(number)?, y.parse(number)?)));
        }
    }
    // NetworkX's `pos` is a pair, but the name also stands for other things.
    let parts = record.all("pos");
    let words = parts.iter().flat_map(|part| {
        part.text
            .split([',', ' ', '\n', '\t', '"', '(', ')', '[', ']'])
    });
    let numbers: Vec<_> = words.filter(|word| !word.is_empty()).map(number).collect();
    Ok(match numbers[..] {
        [Ok(x), Ok(y)] => Some((x, y)),
        _ => None,
    })
}

/// Every router that shares its name gets its id as well, so that the bare name misleads nobody.
fn make_names_unique(draft: &Draft, routers: &mut [Router], notes: &mut Vec<String>) {
    let mut uses = HashMap::<String, usize>::new();
    for router in &*routers {
        *uses.entry(router.name.clone()).or_default() += 1;
    }
    let mut renamed = Vec::new();
    for (index, router) in routers.iter_mut().enumerate() {
        if uses[&router.name] > 1 {
            let id = draft
                .nodes
                .get(index)
                .map_or_else(|| index.to_string(), |node| printable(&node.id));
            router.name = format!("{}#{id}", router.name);
            while uses.contains_key(&router.name) {
                router.name = format!("{}#{index}", router.name);
            }
            uses.insert(router.name.clone(), 1);
            renamed.push(quote(&router.name));
        }
    }
    if !renamed.is_empty() {
        notes.push(format!(
            "routers that share a name have their id added: {}",
            some_of(renamed)
        ));
    }
}

/// Where any new name makes a new router, a slip of the shift key does too.
fn note_near_misses(routers: &[Router], notes: &mut Vec<String>) {
    let mut seen = HashSet::new();
    let twins = routers
        .iter()
        .filter(|router| !seen.insert(router.name.to_lowercase()));
    let twins = some_of(twins.map(|router| quote(&router.name)));
    if !twins.is_empty() {
        notes.push(format!(
            "these differ from another name only in case, and are routers of their own: {twins}"
        ));
    }
}
