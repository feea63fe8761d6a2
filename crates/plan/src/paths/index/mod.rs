//! Pruned two-hop labels that answer recovery queries pair by pair (Qiu et al., section IV).
//!
//! A node's label lists a few *hubs*, and for each the shortest walk to it, the shortest with
//! another last link, and the shortest with another first link. We also keep a walk that is needed
//! when both ends are barred at once, and no walk ever turns straight back. Two labels then give
//! exactly the shortest such walk that does not *start* on the failed link. That is the recovery
//! path, unless it goes round a cycle and comes back to use the link after all. This shows in the
//! walk itself, so no wrong answer can pass, and only then is a search needed.

mod build;
mod labels;

use std::sync::atomic::{AtomicU64, Ordering};

use sidestep_spf::{Graph, LinkId, NodeId};

use self::labels::Labels;
use super::crossings::Crossings;
use super::search::{Guide, Search};
use super::tree::Tree;
use super::{NO_PATH, Path};
use crate::Workers;

/// The size of an index, and how it has fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexReport {
    /// The hubs of all labels together.
    pub hubs: usize,
    /// The walks of all labels together.
    pub walks: usize,
    /// The memory that the labels take.
    pub bytes: usize,
    /// The recovery paths asked for.
    pub queries: u64,
    /// Those that the labels could not settle, and a search did.
    pub searches: u64,
}

pub(super) struct Index<'a> {
    graph: &'a Graph,
    labels: Labels,
    is_bridge: Vec<bool>,
    queries: AtomicU64,
    searches: AtomicU64,
}

impl<'a> Index<'a> {
    pub(super) fn build(graph: &'a Graph, workers: Workers) -> Self {
        Self {
            graph,
            labels: build::label(graph, workers),
            is_bridge: bridges(graph),
            queries: AtomicU64::new(0),
            searches: AtomicU64::new(0),
        }
    }

    pub(super) fn report(&self) -> IndexReport {
        IndexReport {
            hubs: self.labels.hub_count(),
            walks: self.labels.walk_count(),
            bytes: self.labels.bytes(),
            queries: self.queries.load(Ordering::Relaxed),
            searches: self.searches.load(Ordering::Relaxed),
        }
    }

    pub(super) fn tree(&self, to: NodeId) -> Tree {
        let distances = self.graph.nodes().map(|from| self.distance(from, to));
        Tree::from_distances(self.graph, to, distances.collect())
    }

    pub(super) fn shortest(&self, from: NodeId, to: NodeId) -> Option<Path> {
        Some(Path::along(self.graph, from, self.walk(from, to, None)?))
    }

    /// The shortest path without `failed`, which is the first link of a shortest path.
    pub(super) fn recovery(&self, from: NodeId, to: NodeId, failed: LinkId) -> Option<Path> {
        self.queries.fetch_add(1, Ordering::Relaxed);
        if self.is_bridge[failed.index()] {
            return None;
        }
        let mut links = self.walk(from, to, Some(failed))?;
        if links.contains(&failed) {
            self.searches.fetch_add(1, Ordering::Relaxed);
            links = self.search(from, to, failed)?;
        }
        Some(Path::along(self.graph, from, links))
    }

    fn distance(&self, from: NodeId, to: NodeId) -> u64 {
        let meeting = self.labels.meet(from, to, None);
        meeting.map_or(NO_PATH, |meeting| meeting.length)
    }

    fn walk(&self, from: NodeId, to: NodeId, barred: Option<LinkId>) -> Option<Vec<LinkId>> {
        let meeting = self.labels.meet(from, to, barred)?;
        Some(self.labels.links(self.graph, [from, to], meeting))
    }

    fn search(&self, from: NodeId, to: NodeId, failed: LinkId) -> Option<Vec<LinkId>> {
        let guide = Detour {
            index: self,
            to,
            failed,
        };
        let mut search = Search::new(self.graph);
        let clear = search.run(from, &guide, |edge| edge.link != failed)?.clear;
        Some([search.links_to(clear), self.walk(clear, to, None)?].concat())
    }
}

/// The labels' distances keep a search to the few nodes that depended on the failed link.
struct Detour<'a> {
    index: &'a Index<'a>,
    to: NodeId,
    failed: LinkId,
}

impl Guide for Detour<'_> {
    fn estimate(&self, from: NodeId) -> u64 {
        self.index.distance(from, self.to)
    }

    fn is_clear(&self, from: NodeId) -> bool {
        let links = self.index.walk(from, self.to, None);
        links.is_some_and(|links| !links.contains(&self.failed))
    }
}

/// A bridge is a link of any spanning tree that nothing crosses.
fn bridges(graph: &Graph) -> Vec<bool> {
    let mut is_bridge = vec![false; graph.link_count()];
    let mut is_covered = vec![false; graph.node_count()];
    for root in graph.nodes() {
        if is_covered[root.index()] || graph.edges_from(root).is_empty() {
            continue;
        }
        let tree = Tree::towards(graph, root);
        let Crossings(crossings) = Crossings::find(graph, &tree);
        for node in tree.order[1..].iter().map(|node| node.index()) {
            is_covered[node] = true;
            is_bridge[tree.steps[node].link.index()] = crossings[node].is_none();
        }
    }
    is_bridge
}
