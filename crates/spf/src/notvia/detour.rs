//! The way to a node that a failure has parted from the base tree.
//!
//! This is an A* search from that node towards the root, guided by the tree's distances. A best
//! path follows the tree up to its last intact node, so the search need never go beyond one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;

use super::base::{BaseTree, Branch, Label};
use crate::exit::Exit;
use crate::risk::blocks;
use crate::tree::UNREACHED;
use crate::{Edge, Graph, NodeId, Risk};

/// The search's buffers. They are kept between searches, so each costs only as much as it visits.
#[derive(Debug)]
pub(super) struct Frontier {
    /// Each node's distance to the end.
    remaining: Vec<u64>,
    touched: Vec<NodeId>,
    /// Nodes by the least that a whole path through them can cost.
    heap: BinaryHeap<Reverse<(u64, NodeId)>>,
}

impl Frontier {
    pub(super) fn new(graph: &Graph) -> Self {
        let nodes = graph.node_count();
        Self {
            remaining: vec![UNREACHED; nodes],
            touched: Vec::with_capacity(nodes),
            heap: BinaryHeap::with_capacity(nodes),
        }
    }

    /// Records a way from `node` to the end, and returns whether it is the shortest yet.
    #[inline]
    fn improve(&mut self, node: NodeId, remaining: u64) -> bool {
        let is_shorter = remaining < self.remaining[node.index()];
        if is_shorter {
            self.remaining[node.index()] = remaining;
            self.touched.push(node);
        }
        is_shorter
    }

    /// The most promising node, unless no path through it can be as short as `limit`.
    #[inline]
    fn next(&mut self, base: &BaseTree, limit: u64) -> Option<NodeId> {
        while self.heap.peek()?.0.0 <= limit {
            let Reverse((bound, node)) = self.heap.pop()?;
            if bound == base.nodes[node.index()].label.distance + self.remaining[node.index()] {
                return Some(node);
            }
        }
        None
    }

    #[inline]
    fn clear(&mut self) {
        self.heap.clear();
        while let Some(node) = self.touched.pop() {
            self.remaining[node.index()] = UNREACHED;
        }
    }
}

/// One failure, and the branches of the base tree that it severs.
pub(super) struct Detour<'a> {
    pub(super) graph: &'a Graph,
    pub(super) base: &'a BaseTree,
    pub(super) exits: &'a [Exit],
    pub(super) avoid: &'a [Risk],
    pub(super) severed: &'a [Branch],
}

impl Detour<'_> {
    /// The best path to `end`, which lies in a severed branch.
    #[inline(always)]
    pub(super) fn find(&self, end: NodeId, frontier: &mut Frontier) -> Label {
        let mut best = Label::NONE;
        let mut next = Some(end);
        frontier.improve(end, 0);
        while let Some(node) = next {
            let remaining = frontier.remaining[node.index()];
            let (intact, least_severed) = self.ways_into(node);
            best = Label::from_key(best.key().min(intact.extended(remaining).key()));
            // Most searches end here, at their first node, without touching the heap.
            let limit = best.distance.min(UNREACHED - 1);
            if least_severed.saturating_add(remaining) <= limit {
                for edge in self.graph.edges_into(node) {
                    let (label, is_severed) = self.way_along(edge);
                    let bound = label.extended(remaining).distance;
                    if is_severed & (bound <= limit)
                        && frontier.improve(edge.neighbor, remaining + edge.length())
                    {
                        frontier.heap.push(Reverse((bound, edge.neighbor)));
                    }
                }
            }
            next = frontier.next(self.base, limit);
        }
        frontier.clear();
        best
    }

    /// The best path into `node` straight from the intact tree, and the least that one from a
    /// severed neighbour could cost.
    #[inline(always)]
    fn ways_into(&self, node: NodeId) -> (Label, u64) {
        let (mut intact, mut least_severed) = (Label::NONE.key(), UNREACHED);
        for (label, exit) in self.base.exits_to(node, self.exits) {
            if !exit.is_closed_by(self.avoid, self.graph) {
                intact = intact.min(label.key());
            }
        }
        for edge in self.graph.edges_into(node) {
            let (label, is_severed) = self.way_along(edge);
            intact = intact.min(select_unpredictable(is_severed, u128::MAX, label.key()));
            least_severed =
                least_severed.min(select_unpredictable(is_severed, label.distance, UNREACHED));
        }
        (Label::from_key(intact), least_severed)
    }

    /// The tree's path to an incoming edge and on across it, and whether that path is severed.
    #[inline(always)]
    fn way_along(&self, edge: &Edge) -> (Label, bool) {
        let before = &self.base.nodes[edge.neighbor.index()];
        let is_blocked = blocks(self.avoid, self.graph, edge);
        let label = select_unpredictable(
            is_blocked,
            Label::NONE,
            before.label.extended(edge.length()),
        );
        (
            label,
            self.severed.iter().any(|branch| branch.holds(before)),
        )
    }
}
