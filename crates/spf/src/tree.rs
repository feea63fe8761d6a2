//! Dijkstra's algorithm.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use crate::{Cost, Edge, Graph, NodeId, Origin};

/// The distance of a node that no path reaches.
pub(crate) const UNREACHED: u64 = u64::MAX;

/// Whether distances are measured from the root or towards it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Outward,
    Inward,
}

/// The shortest distances between one node, the root, and all others.
#[derive(Clone, Debug)]
pub struct Tree {
    pub(crate) root: NodeId,
    pub(crate) distances: Vec<u64>,
    /// The nodes reached, each after all those on its shortest paths.
    pub(crate) order: Vec<NodeId>,
}

impl Tree {
    /// The distances from `root` to every node.
    pub fn from_root(graph: &Graph, root: NodeId) -> Self {
        Self::grow(
            graph,
            root,
            Direction::Outward,
            |_| true,
            |_| ControlFlow::Continue(()),
        )
    }

    /// The distances from every node to `root`.
    pub fn towards(graph: &Graph, root: NodeId) -> Self {
        Self::grow(
            graph,
            root,
            Direction::Inward,
            |_| true,
            |_| ControlFlow::Continue(()),
        )
    }

    /// The distance between the root and `node`, if there is a path.
    pub fn distance(&self, node: NodeId) -> Option<Cost> {
        self.distances
            .get(node.index())
            .filter(|&&length| length != UNREACHED)
            .map(|&d| Cost(d))
    }

    /// The cost of the nearest origin, if any is reached.
    pub(crate) fn cost_to(&self, origins: &[Origin]) -> Option<Cost> {
        origins
            .iter()
            .filter_map(|origin| Some(self.distance(origin.node)? + origin.cost))
            .min()
    }

    /// Searches along the `usable` edges until `settled` breaks. After a break, the distances of
    /// nodes that are not in `order` are upper bounds.
    pub(crate) fn grow(
        graph: &Graph,
        root: NodeId,
        direction: Direction,
        usable: impl Fn(&Edge) -> bool,
        mut settled: impl FnMut(NodeId) -> ControlFlow<()>,
    ) -> Self {
        // RFC 2328 16.1 (3): among equals, the near side of a free edge goes first.
        let entry = |distance: u64, node: NodeId| {
            let waits = graph.is_lan(node) == (direction == Direction::Inward);
            Reverse(u128::from(distance) << 64 | u128::from(waits) << 32 | node.index() as u128)
        };
        let mut distances = vec![UNREACHED; graph.node_count()];
        let mut order = Vec::with_capacity(graph.node_count());
        let mut heap = BinaryHeap::with_capacity(graph.node_count());
        distances[root.index()] = 0;
        heap.push(entry(0, root));
        while let Some(Reverse(key)) = heap.pop() {
            let (distance, node) = ((key >> 64) as u64, NodeId::new(key as u32 as usize));
            if distance > distances[node.index()] {
                continue;
            }
            order.push(node);
            if settled(node).is_break() {
                break;
            }
            let edges = match direction {
                Direction::Outward => graph.edges_from(node),
                Direction::Inward => graph.edges_into(node),
            };
            for edge in edges {
                let further = distance + edge.length();
                if further < distances[edge.neighbor.index()] && usable(edge) {
                    distances[edge.neighbor.index()] = further;
                    heap.push(entry(further, edge.neighbor));
                }
            }
        }
        Self {
            root,
            distances,
            order,
        }
    }

    #[inline]
    pub(crate) fn length(&self, node: NodeId) -> u64 {
        self.distances[node.index()]
    }

    /// Whether an edge from `nearer` to `further`, counted from the root, is on a shortest path.
    pub(crate) fn is_tight(&self, nearer: NodeId, edge: &Edge, further: NodeId) -> bool {
        self.length(nearer).checked_add(edge.length()) == Some(self.length(further))
            && self.length(nearer) != UNREACHED
    }

    /// How much longer than the shortest a path becomes by taking `edge` out of the reached `from`.
    #[inline]
    pub(crate) fn reduced_cost(&self, from: NodeId, edge: &Edge) -> u64 {
        self.length(from) + edge.length() - self.length(edge.neighbor)
    }
}
