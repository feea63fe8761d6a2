//! From edges to links: an edge and its reverse may be the two halves of one link.

use std::collections::{HashMap, VecDeque};

use crate::Router;
use crate::draft::{Direction, Draft, Record};
use crate::error::{Error, Result, on_lines};

/// The one or two edges that make a link.
pub(crate) struct Pair<'a> {
    pub(crate) a: usize,
    pub(crate) b: usize,
    pub(crate) forward: &'a Record,
    pub(crate) reverse: Option<&'a Record>,
}

impl<'a> Pair<'a> {
    pub(crate) fn records(&self) -> impl Iterator<Item = &'a Record> {
        [self.forward].into_iter().chain(self.reverse)
    }
}

pub(crate) fn pair<'a>(
    draft: &'a Draft,
    ends: &[[usize; 2]],
    routers: &[Router],
    notes: &mut Vec<String>,
) -> Result<Vec<Pair<'a>>> {
    let mut pairs = Vec::<Pair>::new();
    let mut unmatched = HashMap::<_, VecDeque<usize>>::new();
    let (mut loops, mut halves) = (Vec::new(), Vec::new());
    // An edge that states its own reverse cost has no second half to wait for.
    let attributes = draft.edge_attributes();
    let reverse_cost = attributes
        .iter()
        .find(|name| name.to_lowercase().starts_with("reverse"));

    for (edge, &[a, b]) in draft.edges.iter().zip(ends) {
        let record = &edge.record;
        if a == b {
            loops.push(record.line);
            continue;
        }
        if routers[a].is_lan && routers[b].is_lan {
            return Err(Error::at(
                record.line,
                "this link joins two LANs; make them one, or put a router between them",
            ));
        }
        if edge.direction != Direction::Both
            && reverse_cost.is_none_or(|name| record.all(name).is_empty())
        {
            if let Some(first) = unmatched.get_mut(&(b, a)).and_then(VecDeque::pop_front) {
                pairs[first].reverse = Some(record);
                continue;
            }
            unmatched.entry((a, b)).or_default().push_back(pairs.len());
            if edge.direction == Direction::Forward {
                halves.push(pairs.len());
            }
        }
        pairs.push(Pair {
            a,
            b,
            forward: record,
            reverse: None,
        });
    }

    if routers.is_empty() {
        return Err(Error::new("the file has no routers and no links"));
    }
    if !loops.is_empty() {
        notes.push(format!(
            "links from a router to itself are left out: {}",
            on_lines(&loops)
        ));
    }
    let lone = halves
        .iter()
        .map(|&half| &pairs[half])
        .filter(|pair| pair.reverse.is_none());
    let lone: Vec<_> = lone.map(|pair| pair.forward.line).collect();
    if !lone.is_empty() {
        notes.push(format!(
            "directed edges with no reverse are used both ways: {}",
            on_lines(&lone)
        ));
    }
    note_parallel_links(&pairs, notes);
    Ok(pairs)
}

/// A line pasted twice would otherwise pass for redundancy.
fn note_parallel_links(pairs: &[Pair], notes: &mut Vec<String>) {
    let mut seen = std::collections::HashSet::new();
    let repeats = pairs
        .iter()
        .filter(|pair| !seen.insert((pair.a.min(pair.b), pair.a.max(pair.b))));
    let lines: Vec<_> = repeats.map(|pair| pair.forward.line).collect();
    if !lines.is_empty() {
        notes.push(format!(
            "links that repeat an earlier one count as parallel links: {}",
            on_lines(&lines)
        ));
    }
}
