//! Routes to not-via addresses (RFC 6981).
//!
//! A router needs a next hop for every repair in the network, and a tree for each would be far too
//! slow. It keeps one tree instead. Most repairs avoid nothing on the tree's path to their end, so
//! the tree has their answer. Plain link repairs in sparse, symmetric networks are solved all together
//! ([`uplinks`]), and any other by a short search of its own ([`detour`]).

mod base;
mod detour;
mod uplinks;

use std::ops::ControlFlow;
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::exit::Exit;
use crate::risk::blocks;
use crate::tree::Direction;
use crate::{Edge, Graph, Hop, NodeId, Repair, Risk, Tree};
use base::{BaseTree, Label};
use detour::{Detour, Frontier};

/// What one router needs to route any not-via address.
#[derive(Debug)]
pub(crate) struct NotVia {
    base: BaseTree,
    uplinks: OnceLock<Vec<Label>>,
    frontier: Mutex<Frontier>,
}

impl NotVia {
    pub(crate) fn new(graph: &Graph, tree: &Tree, exits: &[Exit]) -> Self {
        Self {
            base: BaseTree::new(graph, tree, exits),
            uplinks: OnceLock::new(),
            frontier: Mutex::new(Frontier::new(graph)),
        }
    }

    #[inline]
    pub(crate) fn hop(&self, graph: &Graph, exits: &[Exit], repair: &Repair) -> Option<Hop> {
        if !graph.is_capable(repair.end) {
            return None;
        }
        let end = &self.base.nodes[repair.end.index()];
        let is_uplink = |link| end.link == Some(link);
        let label = match repair.avoid[..] {
            [Risk::Link(link)] if is_uplink(link) && uplinks::suits(graph) => self
                .uplinks
                .get_or_init(|| uplinks::detours(graph, &self.base, exits))[repair.end.index()],
            _ => {
                let mut is_severed = false;
                self.base.severed(graph, &repair.avoid, |branch| {
                    is_severed |= branch.holds(end)
                });
                if is_severed {
                    self.search(graph, exits, repair)
                } else {
                    end.label
                }
            }
        };
        exits.get(label.exit as usize).map(|exit| exit.hop)
    }

    fn search(&self, graph: &Graph, exits: &[Exit], repair: &Repair) -> Label {
        let (base, avoid) = (&self.base, &repair.avoid[..]);
        // A router with one link would otherwise search the whole network for a second.
        if exits.iter().all(|exit| exit.is_closed_by(avoid, graph)) {
            return Label::NONE;
        }
        let frontier = &mut self.frontier.lock().unwrap_or_else(PoisonError::into_inner);
        match *avoid {
            // The usual case, spelt out so that the compiler can drop the loops over failures.
            [Risk::Link(link)] if !base.has_crossings() => {
                let (avoid, severed) = (&[Risk::Link(link)], &[base.below(graph, link)]);
                Detour {
                    graph,
                    base,
                    exits,
                    avoid,
                    severed,
                }
                .find(repair.end, frontier)
            }
            _ => {
                let mut severed = Vec::new();
                base.severed(graph, avoid, |branch| severed.push(branch));
                Detour {
                    graph,
                    base,
                    exits,
                    avoid,
                    severed: &severed,
                }
                .find(repair.end, frontier)
            }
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
