//! The Louvain method of Blondel, Guillaume, Lambiotte and Lefebvre.

use std::collections::BTreeMap;

use super::communities::renumber;

/// Each node's community. Nodes are taken in order and gains are whole numbers, so the result
/// never varies.
pub(super) fn merge(nodes: usize, links: &[[usize; 2]]) -> Vec<usize> {
    let mut membership = Vec::from_iter(0..nodes);
    let mut count = nodes;
    loop {
        let mut joined = Level::new(count, links, &membership).settle();
        let fewer = renumber(&mut joined);
        if fewer == count {
            return membership;
        }
        count = fewer;
        for community in &mut membership {
            *community = joined[*community];
        }
    }
}

/// The network with each community so far drawn together into one node.
struct Level {
    /// The number of links to each other node.
    neighbours: Vec<BTreeMap<usize, i64>>,
    degrees: Vec<i64>,
}

impl Level {
    fn new(count: usize, links: &[[usize; 2]], membership: &[usize]) -> Self {
        let mut neighbours = vec![BTreeMap::new(); count];
        let mut degrees = vec![0; count];
        for [a, b] in links.iter().map(|link| link.map(|end| membership[end])) {
            for (near, far) in [(a, b), (b, a)] {
                degrees[near] += 1;
                if near != far {
                    *neighbours[near].entry(far).or_default() += 1;
                }
            }
        }
        Self {
            neighbours,
            degrees,
        }
    }

    /// Moves nodes to the neighbouring community that gains most, until none gains.
    fn settle(&self) -> Vec<usize> {
        let total: i64 = self.degrees.iter().sum();
        let mut communities = Vec::from_iter(0..self.degrees.len());
        let mut sizes = self.degrees.clone();
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) {
            for (node, &degree) in self.degrees.iter().enumerate() {
                let home = communities[node];
                let mut ties = BTreeMap::from([(home, 0)]);
                for (&other, links) in &self.neighbours[node] {
                    *ties.entry(communities[other]).or_default() += links;
                }
                sizes[home] -= degree;
                let gain = |&(community, links): &(usize, i64)| {
                    (links * total - sizes[community] * degree, community == home)
                };
                let best = ties.into_iter().max_by_key(gain).map_or(home, |tie| tie.0);
                sizes[best] += degree;
                communities[node] = best;
                has_moved |= best != home;
            }
        }
        communities
    }
}
