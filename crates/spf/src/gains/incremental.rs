//! MNP-e and ERPA: each neighbour's gains by an incremental search from the root's own tree.
//!
//! Both pretend that the link to the neighbour has become cheaper, and update the tree. The nodes
//! that move under the neighbour are those it is an alternate for.

use std::collections::BinaryHeap;

use super::Neighbor;
use super::table::Table;
use crate::{Graph, Tree};

/// Finds every loop-free neighbour, by giving the link to `x` the weight `-d(x,c)`.
///
/// The paper negates the link's own cost. That accepts neighbours that send the packet back,
/// whenever the link is not their shortest way to the root.
pub(super) fn mnp_e(graph: &Graph, tree: &Tree, neighbors: &[Neighbor]) -> Table<u64> {
    search(graph, tree, neighbors, |_| 0)
}

/// Finds every downstream neighbour, by giving the link to `x` the weight zero.
pub(super) fn erpa(graph: &Graph, tree: &Tree, neighbors: &[Neighbor]) -> Table<u64> {
    search(graph, tree, neighbors, |neighbor| neighbor.back)
}

/// Under the weight `floor - d(x,c)`, a node comes nearer by its gain less `floor`.
fn search(
    graph: &Graph,
    tree: &Tree,
    neighbors: &[Neighbor],
    floor: impl Fn(&Neighbor) -> u64,
) -> Table<u64> {
    let mut table = Table::zeroed(graph, neighbors);
    let mut heap = BinaryHeap::new();
    let mut branch = Vec::new();
    for (lane, neighbor) in neighbors.iter().enumerate() {
        let floor = floor(neighbor);
        table.set(lane, neighbor.router, neighbor.peak);
        heap.push((neighbor.peak, neighbor.router));
        while let Some((gain, top)) = heap.pop() {
            if gain == table.get(lane, top) {
                branch.push(top);
            }
            // A node takes its whole subtree along at the same gain, so that needs no heap.
            while let Some(node) = branch.pop() {
                for edge in graph.edges_from(node) {
                    let left = gain.saturating_sub(tree.reduced_cost(node, edge));
                    if left <= floor.max(table.get(lane, edge.neighbor)) {
                        continue;
                    }
                    table.set(lane, edge.neighbor, left);
                    if left == gain {
                        branch.push(edge.neighbor);
                    } else {
                        heap.push((left, edge.neighbor));
                    }
                }
            }
        }
    }
    table
}
