//! What every neighbour's distances are, relative to the root's own.
//!
//! For root `c`, neighbour `x` and node `v`, the *gain* is `d(x,c) + d(c,v) - d(x,v)`: what `x`
//! saves by not going through `c`. It peaks at `x`, and along each edge it falls by the edge's
//! reduced cost, which is zero on the root's shortest paths. One table of gains answers every rule:
//!
//! | `x` is | when |
//! |---|---|
//! | loop-free | `gain(v) > 0` |
//! | downstream | `gain(v) > d(x,c)` |
//! | a primary hop over a link of cost `w` | `gain(v) = d(x,c) + w` |
//! | clear of a node `e` on the root's own path | `gain(v) > gain(e)` |

mod incremental;
mod sweep;
mod table;

use std::ops::ControlFlow;

use crate::exit::Exit;
use crate::tree::{Direction, Tree};
use crate::{Alternates, Graph, NodeId};
use sweep::Instructions;
use table::Table;

/// Stands for `d(x,c)` when there is no way back: longer than any path, yet safe to add to one.
const NO_WAY_BACK: u64 = 1 << 62;

/// How a viewpoint finds its alternates. Every method gives the same routes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// One sweep for sixteen neighbours at a time, with the best instructions this processor has.
    #[default]
    Sweep,
    /// The same sweep with only the instructions that the build targets.
    PortableSweep,
    /// An incremental search per neighbour: MNP-e, or ERPA when downstream neighbours are enough.
    Incremental,
    /// A whole shortest-path tree per neighbour, as RFC 5286 describes it.
    TreePerNeighbor,
}

/// A neighbouring router `x` of the root `c`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neighbor {
    pub(crate) router: NodeId,
    /// `d(x,c)`.
    pub(crate) back: u64,
    /// `d(x,c) + d(c,x)`, its gain at itself and wherever it lies on a shortest path.
    pub(crate) peak: u64,
}

/// The gain of every neighbour at every node, in the narrowest integers that hold it.
#[derive(Debug)]
enum Tables {
    Narrow(Table<u16>),
    Medium(Table<u32>),
    Wide(Table<u64>),
}

/// The root's neighbours and their gains. A neighbour's *lane* is its place in `neighbors`.
#[derive(Debug)]
pub(crate) struct Gains {
    pub(crate) neighbors: Vec<Neighbor>,
    tables: Tables,
}

impl Gains {
    /// Gains too small to matter under `rule` may be given as zero.
    pub(crate) fn new(
        graph: &Graph,
        tree: &Tree,
        exits: &[Exit],
        rule: Alternates,
        search: Search,
    ) -> Self {
        let neighbors = neighbors(graph, tree, exits);
        let tables = match search {
            Search::Sweep => swept(graph, tree, &neighbors, Instructions::Best),
            Search::PortableSweep => swept(graph, tree, &neighbors, Instructions::Portable),
            Search::Incremental => Tables::Wide(match rule {
                Alternates::Off | Alternates::Downstream => {
                    incremental::erpa(graph, tree, &neighbors)
                }
                Alternates::Mnp | Alternates::LoopFree => {
                    incremental::mnp_e(graph, tree, &neighbors)
                }
            }),
            Search::TreePerNeighbor => Tables::Wide(by_definition(graph, tree, &neighbors)),
        };
        Self { neighbors, tables }
    }

    #[inline]
    pub(crate) fn at(&self, lane: usize, node: NodeId) -> u64 {
        match &self.tables {
            Tables::Narrow(table) => table.get(lane, node),
            Tables::Medium(table) => table.get(lane, node),
            Tables::Wide(table) => table.get(lane, node),
        }
    }
}

fn neighbors(graph: &Graph, tree: &Tree, exits: &[Exit]) -> Vec<Neighbor> {
    let mut neighbors = Vec::with_capacity(exits.len());
    let inward = (!graph.is_symmetric()).then(|| ways_back(graph, tree.root, exits));
    for parallel in exits.chunk_by(|a, b| a.hop.router == b.hop.router) {
        let router = parallel[0].hop.router;
        let back = inward
            .as_ref()
            .unwrap_or(tree)
            .length(router)
            .min(NO_WAY_BACK);
        neighbors.push(Neighbor {
            router,
            back,
            peak: back + tree.length(router),
        });
    }
    neighbors
}

/// Distances towards the root, searched only until every neighbour has one.
fn ways_back(graph: &Graph, root: NodeId, exits: &[Exit]) -> Tree {
    let mut waiting = exits.chunk_by(|a, b| a.hop.router == b.hop.router).count();
    let settled = |node| {
        waiting -= usize::from(
            exits
                .binary_search_by_key(&node, |exit| exit.hop.router)
                .is_ok(),
        );
        if waiting == 0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    Tree::grow(graph, root, Direction::Inward, |_| true, settled)
}

fn highest_peak(neighbors: &[Neighbor]) -> u64 {
    neighbors
        .iter()
        .map(|neighbor| neighbor.peak)
        .max()
        .unwrap_or(0)
}

fn swept(graph: &Graph, tree: &Tree, neighbors: &[Neighbor], instructions: Instructions) -> Tables {
    let highest = highest_peak(neighbors).max(graph.node_count() as u64);
    if u16::try_from(highest).is_ok() {
        Tables::Narrow(sweep::gains(graph, tree, neighbors, instructions))
    } else if u32::try_from(highest).is_ok() {
        Tables::Medium(sweep::gains(graph, tree, neighbors, instructions))
    } else {
        Tables::Wide(sweep::gains(graph, tree, neighbors, instructions))
    }
}

fn by_definition(graph: &Graph, tree: &Tree, neighbors: &[Neighbor]) -> Table<u64> {
    let mut table = Table::zeroed(graph, neighbors);
    for (lane, neighbor) in neighbors.iter().enumerate() {
        let theirs = Tree::from_root(graph, neighbor.router);
        for &node in &theirs.order {
            table.set(
                lane,
                node,
                neighbor.back + tree.length(node) - theirs.length(node),
            );
        }
    }
    table
}
