//! Girvan and Newman's communities, with Brandes's algorithm for the links' betweenness.

use super::communities::modularity;
use crate::Workers;

/// Sums of fractions that should tie may differ in their last bits.
const TIE: f64 = 1e-9;
const UNSEEN: u32 = u32::MAX;

/// Each node's community at the best modularity met while all links are removed one by one.
pub(super) fn split(nodes: usize, links: &[[usize; 2]], workers: Workers) -> Vec<usize> {
    let mut remains = Remains::new(nodes, links);
    remains.survey(&Vec::from_iter(0..nodes));
    let mut best = (modularity(links, &remains.parts), remains.parts.clone());
    let mut standing = Vec::from_iter(0..links.len());
    while let Some(position) = remains.busiest(&standing) {
        let link = standing.remove(position);
        let [a, b] = links[link];
        for end in [a, b] {
            remains.neighbours[end].retain(|&(_, other)| other != link);
        }
        // Paths in the other parts are as they were.
        let is_affected = |&node: &usize| remains.parts[node] == remains.parts[a];
        remains.survey(&Vec::from_iter((0..nodes).filter(is_affected)));
        if remains.parts[a] != remains.parts[b] {
            let modularity = modularity(links, &remains.parts);
            if modularity > best.0 {
                best = (modularity, remains.parts.clone());
            }
        }
        workers.report("communities", links.len() - standing.len(), links.len());
    }
    best.1
}

/// The network without the links removed so far.
struct Remains {
    /// Pairs of node and link.
    neighbours: Vec<Vec<(usize, usize)>>,
    /// Each node's connected part, named after one of its nodes.
    parts: Vec<usize>,
    betweenness: Vec<f64>,
    visits: Vec<Visit>,
    order: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Visit {
    hops: u32,
    /// The number of shortest paths from the source.
    paths: f64,
    /// The traffic from the source that passes through.
    transit: f64,
}

const UNVISITED: Visit = Visit {
    hops: UNSEEN,
    paths: 0.0,
    transit: 0.0,
};

impl Remains {
    fn new(nodes: usize, links: &[[usize; 2]]) -> Self {
        let mut neighbours = vec![Vec::new(); nodes];
        for (link, &[a, b]) in links.iter().enumerate() {
            neighbours[a].push((b, link));
            neighbours[b].push((a, link));
        }
        Self {
            neighbours,
            parts: vec![0; nodes],
            betweenness: vec![0.0; links.len()],
            visits: vec![UNVISITED; nodes],
            order: Vec::new(),
        }
    }

    /// The position in `standing` of the first link with the highest betweenness.
    fn busiest(&self, standing: &[usize]) -> Option<usize> {
        let loads = || standing.iter().map(|&link| self.betweenness[link]);
        let highest = loads().reduce(f64::max)?;
        // Astronomical path counts cannot make the search fail: some link must go.
        Some((loads().position(|load| load >= highest * (1.0 - TIE))).unwrap_or(0))
    }

    /// Works out parts and betweenness again for `nodes`, which no link leaves.
    fn survey(&mut self, nodes: &[usize]) {
        for &(_, link) in nodes.iter().flat_map(|&node| &self.neighbours[node]) {
            self.betweenness[link] = 0.0;
        }
        for &source in nodes {
            self.count_paths(source);
            self.spread_traffic();
            for node in self.order.drain(..) {
                self.visits[node] = UNVISITED;
                self.parts[node] = source;
            }
        }
    }

    fn count_paths(&mut self, source: usize) {
        self.visits[source].hops = 0;
        self.visits[source].paths = 1.0;
        self.order.push(source);
        let mut done = 0;
        while let Some(&node) = self.order.get(done) {
            done += 1;
            let here = self.visits[node];
            for &(next, _) in &self.neighbours[node] {
                let there = &mut self.visits[next];
                if there.hops == UNSEEN {
                    there.hops = here.hops + 1;
                    self.order.push(next);
                }
                if there.hops == here.hops + 1 {
                    there.paths += here.paths;
                }
            }
        }
    }

    fn spread_traffic(&mut self) {
        for &node in self.order.iter().rev() {
            let here = self.visits[node];
            let per_path = (1.0 + here.transit) / here.paths;
            for &(previous, link) in &self.neighbours[node] {
                let there = &mut self.visits[previous];
                if there.hops + 1 == here.hops {
                    there.transit += there.paths * per_path;
                    self.betweenness[link] += there.paths * per_path;
                }
            }
        }
    }
}
