//! Groups of routers with many links among them and few between. Costs play no part.

use std::collections::HashMap;

use sidestep_spf::{Graph, NodeId};

use super::{girvan_newman, louvain};
use crate::Workers;

/// How communities are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detection {
    /// Removes the most travelled link again and again, and keeps the best split. O(m²n).
    GirvanNewman,
    /// Merges neighbours for as long as modularity grows. Nearly linear.
    Louvain,
}

impl Detection {
    /// The most links for which Girvan-Newman is chosen.
    pub const GIRVAN_NEWMAN_LIMIT: usize = 1000;

    /// Girvan-Newman where it takes seconds at most, and Louvain beyond.
    pub fn suited_to(graph: &Graph) -> Self {
        if graph.link_count() <= Self::GIRVAN_NEWMAN_LIMIT {
            Self::GirvanNewman
        } else {
            Self::Louvain
        }
    }
}

/// A split of all nodes into communities.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Communities {
    /// How they were found.
    pub detection: Detection,
    /// How many there are.
    pub count: usize,
    /// The share of links within communities, less the share that chance would put there.
    pub modularity: f64,
    /// The links with both ends in one community.
    pub links_within: usize,
    /// The links that join two.
    pub links_between: usize,
    membership: Vec<usize>,
}

impl Communities {
    /// Finds the communities of a network. The same network always gives the same ones.
    pub fn detect(graph: &Graph, detection: Detection, workers: Workers) -> Self {
        let ends = graph.links().map(|link| graph.ends(link));
        let links: Vec<_> = (ends.filter(|(a, b)| a != b))
            .map(|(a, b)| [a.index(), b.index()])
            .collect();
        let mut membership = match detection {
            Detection::GirvanNewman => girvan_newman::split(graph.node_count(), &links, workers),
            Detection::Louvain => louvain::merge(graph.node_count(), &links),
        };
        let links_within = links_within(&links, &membership);
        Self {
            detection,
            count: renumber(&mut membership),
            modularity: modularity(&links, &membership),
            links_within,
            links_between: links.len() - links_within,
            membership,
        }
    }

    /// A node's community. They are numbered from 0, in the order of their first nodes.
    pub fn of(&self, node: NodeId) -> usize {
        self.membership[node.index()]
    }
}

/// Newman's Q. Communities must have numbers below the number of nodes.
pub(super) fn modularity(links: &[[usize; 2]], membership: &[usize]) -> f64 {
    if links.is_empty() {
        return 0.0;
    }
    let mut degrees = vec![0.0; membership.len()];
    for &end in links.as_flattened() {
        degrees[membership[end]] += 1.0;
    }
    let total = links.len() as f64;
    let by_chance: f64 = degrees.iter().map(|degree| degree * degree).sum();
    (4.0 * total * links_within(links, membership) as f64 - by_chance) / (4.0 * total * total)
}

fn links_within(links: &[[usize; 2]], membership: &[usize]) -> usize {
    let is_within = |&&[a, b]: &&[usize; 2]| membership[a] == membership[b];
    links.iter().filter(is_within).count()
}

/// Numbers communities in the order of their first nodes, and counts them.
pub(super) fn renumber(membership: &mut [usize]) -> usize {
    let mut numbers = HashMap::new();
    for community in membership {
        let next = numbers.len();
        *community = *numbers.entry(*community).or_insert(next);
    }
    numbers.len()
}
