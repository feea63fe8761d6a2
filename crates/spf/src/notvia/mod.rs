//! Routes to not-via addresses (RFC 6981).
//!
//! A router needs a next hop for every repair in the network, and a tree for each would be far too
//! slow. It keeps one tree instead. Most repairs avoid nothing on the tree's path to their end, so
//! the tree has their answer. For the rest, a search runs backwards from the end and stops where it
//! meets the intact part of the tree.

mod base;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use crate::exit::Exit;
use crate::risk::blocks;
use crate::tree::{Direction, UNREACHED};
use crate::{Edge, Graph, Hop, NodeId, Repair, Tree};
use base::{BaseTree, Branch, Label};

/// What one router needs to route any not-via address.
#[derive(Debug)]
pub(crate) struct NotVia {
    base: BaseTree,
    search: Mutex<BackwardSearch>,
}

impl NotVia {
    pub(crate) fn new(graph: &Graph, root: NodeId, exits: &[Exit]) -> Self {
        let search = BackwardSearch {
            remaining: vec![UNREACHED; graph.node_count()],
            ..Default::default()
        };
        Self {
            base: BaseTree::new(graph, root, exits),
            search: Mutex::new(search),
        }
    }

    #[inline]
    pub(crate) fn hop(&self, graph: &Graph, exits: &[Exit], repair: &Repair) -> Option<Hop> {
        if !graph.is_capable(repair.end) {
            return None;
        }
        let end = &self.base.nodes[repair.end.index()];
        let mut label = end.label;
        let mut is_severed = false;
        self.base.severed(graph, &repair.avoid, |branch| {
            is_severed |= branch.holds(end)
        });
        if is_severed {
            let mut search = self.search.lock().unwrap_or_else(PoisonError::into_inner);
            label = search.run(graph, &self.base, exits, repair);
        }
        exits.get(label.exit as usize).map(|exit| exit.hop)
    }
}

/// An A* search from a repair's end towards the root, guided by the base tree's distances. Its
/// buffers are kept between repairs, so a search costs only as much as it visits.
#[derive(Debug, Default)]
struct BackwardSearch {
    severed: Vec<Branch>,
    /// Each node's distance to the end.
    remaining: Vec<u64>,
    visited: Vec<NodeId>,
    /// Nodes by the least that a whole path through them can cost.
    heap: BinaryHeap<Reverse<(u64, NodeId)>>,
}

impl BackwardSearch {
    fn run(&mut self, graph: &Graph, base: &BaseTree, exits: &[Exit], repair: &Repair) -> Label {
        self.severed.clear();
        base.severed(graph, &repair.avoid, |branch| self.severed.push(branch));
        let mut best = Label::NONE;
        self.reach(base, repair.end, 0);
        while let Some(Reverse((bound, node))) = self.heap.pop() {
            if bound > best.distance {
                break;
            }
            let remaining = self.remaining[node.index()];
            if bound > base.nodes[node.index()].label.distance + remaining {
                continue;
            }
            for (label, exit) in base.exits_to(node, exits) {
                if !exit.is_closed_by(&repair.avoid, graph) {
                    best = best.min(label.extended(remaining));
                }
            }
            for edge in graph.edges_into(node) {
                let before = &base.nodes[edge.neighbor.index()];
                let label = before.label.extended(edge.length() + remaining);
                if before.label == Label::NONE
                    || label.distance > best.distance
                    || blocks(&repair.avoid, graph, edge)
                {
                    continue;
                }
                if self.severed.iter().any(|branch| branch.holds(before)) {
                    self.reach(base, edge.neighbor, edge.length() + remaining);
                } else {
                    best = best.min(label);
                }
            }
        }
        self.heap.clear();
        for node in self.visited.drain(..) {
            self.remaining[node.index()] = UNREACHED;
        }
        best
    }

    #[inline]
    fn reach(&mut self, base: &BaseTree, node: NodeId, remaining: u64) {
        if remaining < self.remaining[node.index()] {
            self.remaining[node.index()] = remaining;
            self.visited.push(node);
            self.heap.push(Reverse((
                base.nodes[node.index()].label.distance + remaining,
                node,
            )));
        }
    }
}

/// The hops that a tunnelled packet takes from `start`, each router choosing as [`NotVia`] does.
pub(crate) fn trace(graph: &Graph, start: NodeId, repair: &Repair) -> Option<Vec<Hop>> {
    if !graph.is_capable(repair.end) {
        return None;
    }
    let usable = |edge: &Edge| {
        base::carries_tunnels(graph, edge.neighbor) && !blocks(&repair.avoid, graph, edge)
    };
    let settled = |node| {
        if node == start {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let tree = Tree::grow(graph, repair.end, Direction::Inward, usable, settled);
    tree.distance(start)?;
    let mut hops = Vec::new();
    let mut router = start;
    while router != repair.end {
        let exit = Exit::all(graph, router).into_iter().find(|exit| {
            tree.length(exit.hop.router).checked_add(exit.cost) == Some(tree.length(router))
                && !exit.is_closed_by(&repair.avoid, graph)
        })?;
        hops.push(exit.hop);
        router = exit.hop.router;
    }
    Some(hops)
}
