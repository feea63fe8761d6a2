//! The shortest paths from every node to one destination.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use sidestep_spf::{Graph, LinkId, NodeId};

use super::{NO_PATH, Path, finite};

/// A link and the node that it leads to. Of equally good steps, the least is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Step {
    pub(crate) next: NodeId,
    pub(crate) link: LinkId,
}

impl Step {
    /// The step of the destination itself, and of nodes that cannot reach it.
    pub(crate) const NONE: Self = Self {
        next: NodeId::new(u32::MAX as usize),
        link: LinkId::new(u32::MAX as usize),
    };
}

/// Nodes by increasing length. Among equals LANs come last: leaving one is free, so a router at
/// the same distance may be its next step.
#[derive(Default)]
pub(super) struct Queue(BinaryHeap<Reverse<u128>>);

impl Queue {
    pub(super) fn push(&mut self, graph: &Graph, length: u64, node: NodeId) {
        // One integer compares without a branch, which a tuple does not.
        let low = u64::from(graph.is_lan(node)) << 32 | node.index() as u64;
        self.0
            .push(Reverse(u128::from(length) << 64 | u128::from(low)));
    }

    pub(super) fn pop(&mut self) -> Option<(u64, NodeId)> {
        let Reverse(entry) = self.0.pop()?;
        Some(((entry >> 64) as u64, NodeId::new(entry as u32 as usize)))
    }
}

/// Jarry's "Dijkstra tree". Unlike `sidestep_spf::Tree`, it settles ties and keeps the links.
pub(crate) struct Tree {
    pub(crate) root: NodeId,
    pub(crate) distances: Vec<u64>,
    pub(crate) steps: Vec<Step>,
    /// The nodes that reach the root, each after its next step. The root is first.
    pub(crate) order: Vec<NodeId>,
}

impl Tree {
    pub(crate) fn towards(graph: &Graph, root: NodeId) -> Self {
        let mut distances = vec![NO_PATH; graph.node_count()];
        let mut steps = vec![Step::NONE; graph.node_count()];
        let mut order = Vec::with_capacity(graph.node_count());
        let mut queue = Queue::default();
        distances[root.index()] = 0;
        queue.push(graph, 0, root);
        while let Some((distance, next)) = queue.pop() {
            if distance > distances[next.index()] {
                continue;
            }
            order.push(next);
            for edge in graph.edges_into(next) {
                let (node, link) = (edge.neighbor, edge.link);
                let further = distance + edge.cost().get();
                let known = &mut distances[node.index()];
                if further < *known {
                    *known = further;
                    steps[node.index()] = Step { next, link };
                    if graph.is_symmetric() && graph.edges_into(node).len() == 1 {
                        // A leaf has no better way to wait for, and nobody waits for it.
                        order.push(node);
                    } else {
                        queue.push(graph, further, node);
                    }
                } else if further == *known {
                    steps[node.index()] = steps[node.index()].min(Step { next, link });
                }
            }
        }
        Self {
            root,
            distances,
            steps,
            order,
        }
    }

    /// The same tree from distances that were found another way, in a graph without LANs.
    pub(super) fn from_distances(graph: &Graph, root: NodeId, distances: Vec<u64>) -> Self {
        let mut order: Vec<NodeId> = graph.nodes().collect();
        order.retain(|node| distances[node.index()] != NO_PATH);
        order.sort_unstable_by_key(|node| distances[node.index()]);
        let mut steps = vec![Step::NONE; graph.node_count()];
        for node in &order {
            let downhill = graph.edges_from(*node).iter().find(|edge| {
                let rest = distances[edge.neighbor.index()];
                rest.saturating_add(edge.cost().get()) == distances[node.index()]
            });
            if let Some(edge) = downhill {
                let (next, link) = (edge.neighbor, edge.link);
                steps[node.index()] = Step { next, link };
            }
        }
        Self {
            root,
            distances,
            steps,
            order,
        }
    }

    pub(crate) fn distance(&self, from: NodeId) -> Option<u64> {
        finite(self.distances[from.index()])
    }

    pub(super) fn step(&self, from: NodeId) -> Option<Step> {
        Some(self.steps[from.index()]).filter(|&step| step != Step::NONE)
    }

    /// The links from a node up to the root.
    pub(super) fn links(&self, from: NodeId) -> impl Iterator<Item = LinkId> {
        std::iter::successors(self.step(from), |step| self.step(step.next)).map(|step| step.link)
    }

    pub(crate) fn path(&self, graph: &Graph, from: NodeId) -> Option<Path> {
        self.distance(from)?;
        Some(Path::along(graph, from, self.links(from)))
    }
}
