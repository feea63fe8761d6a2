//! The definitions, computed in the slowest and plainest way.

use std::collections::{HashMap, HashSet};

use sidestep_plan::paths::Path;
use sidestep_spf::{Graph, LinkId, NodeId};

/// Bellman-Ford over the links that are `up`.
pub(crate) fn distances(
    graph: &Graph,
    to: NodeId,
    up: impl Fn(LinkId) -> bool,
) -> Vec<Option<u64>> {
    let mut known = vec![None; graph.node_count()];
    known[to.index()] = Some(0);
    loop {
        let before = known.clone();
        for node in graph.nodes() {
            for edge in graph.edges_from(node).iter().filter(|edge| up(edge.link)) {
                let offer = known[edge.neighbor.index()].map(|rest| rest + edge.cost().get());
                known[node.index()] = offer.into_iter().chain(known[node.index()]).min();
            }
        }
        if known == before {
            return known;
        }
    }
}

pub(crate) fn fail_together(graph: &Graph, a: LinkId, b: LinkId) -> bool {
    let is_shared = |group| graph.risk_groups(b).contains(group);
    a == b || graph.risk_groups(a).iter().any(is_shared)
}

/// The distances to one destination after each failure.
pub(crate) struct Truth<'a> {
    graph: &'a Graph,
    to: NodeId,
    pub(crate) intact: Vec<Option<u64>>,
    after: HashMap<LinkId, Vec<Option<u64>>>,
}

impl<'a> Truth<'a> {
    pub(crate) fn towards(graph: &'a Graph, to: NodeId) -> Self {
        let without = |failed| distances(graph, to, |link| !fail_together(graph, failed, link));
        Self {
            graph,
            to,
            intact: distances(graph, to, |_| true),
            after: graph.links().map(|link| (link, without(link))).collect(),
        }
    }

    pub(crate) fn recovery(&self, from: NodeId, failed: LinkId) -> Option<u64> {
        self.after[&failed][from.index()]
    }

    pub(crate) fn worst_case(&self, nodes: &[NodeId], links: &[LinkId]) -> Option<u64> {
        let (mut travelled, mut worst) = (0, 0);
        for (&node, &link) in nodes.iter().zip(links) {
            worst = worst.max(travelled + self.recovery(node, link)?);
            travelled += self.graph.cost(link, node)?.get();
        }
        Some(worst.max(travelled))
    }

    /// The least worst case of all simple paths that begin in the given way.
    pub(crate) fn guarantee(&self, nodes: &[NodeId], links: &[LinkId]) -> Option<u64> {
        let last = nodes[links.len()];
        if last == self.to {
            return self.worst_case(nodes, links);
        }
        (self.graph.edges_from(last).iter())
            .filter(|edge| !nodes.contains(&edge.neighbor))
            .filter_map(|edge| {
                let nodes = [nodes, &[edge.neighbor]].concat();
                self.guarantee(&nodes, &[links, &[edge.link]].concat())
            })
            .min()
    }
}

/// Checks that a path is simple, joins the pair by real links, and costs what it says.
pub(crate) fn assert_sound(graph: &Graph, path: &Path, (from, to): (NodeId, NodeId)) {
    assert_eq!((path.nodes[0], path.nodes[path.links.len()]), (from, to));
    let distinct: HashSet<_> = path.nodes.iter().collect();
    assert_eq!(distinct.len(), path.links.len() + 1, "{path:?}");
    let cost = |(ends, &link): (&[NodeId], &LinkId)| {
        let mut edges = graph.edges_from(ends[0]).iter();
        let edge = edges.find(|edge| edge.link == link && edge.neighbor == ends[1]);
        edge.expect("the link joins the two nodes").cost().get()
    };
    let costs = path.nodes.windows(2).zip(&path.links).map(cost);
    assert_eq!(costs.sum::<u64>(), path.cost);
}
