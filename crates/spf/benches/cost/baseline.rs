//! What the crate is measured against: a textbook Dijkstra, and MNP built on it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use sidestep_spf::{Graph, NodeId};

/// Distances only, with no next hops or parents, on the crate's own adjacency arrays. Packing each
/// heap entry into one word makes it faster than pairs would, and so a stricter yardstick.
pub(crate) fn dijkstra(graph: &Graph, root: NodeId) -> Vec<u32> {
    let mut distances = vec![u32::MAX; graph.node_count()];
    let mut heap = BinaryHeap::with_capacity(graph.node_count());
    distances[root.index()] = 0;
    heap.push(pack(0, root));
    while let Some((distance, node)) = heap.pop().map(unpack) {
        if distance > distances[node.index()] {
            continue;
        }
        for edge in graph.edges_from(node) {
            let further = distance + edge.cost().get() as u32;
            if further < distances[edge.neighbor.index()] {
                distances[edge.neighbor.index()] = further;
                heap.push(pack(further, edge.neighbor));
            }
        }
    }
    distances
}

/// Algorithm 1 of the hybrid link protection paper, for symmetric costs: the tree, and the pairs of
/// destination and alternate that it notices on the way.
pub(crate) fn mnp(graph: &Graph, root: NodeId) -> Vec<(NodeId, NodeId)> {
    let mut distances = vec![u32::MAX; graph.node_count()];
    let mut first_hops = vec![root; graph.node_count()];
    let mut is_settled = vec![false; graph.node_count()];
    let mut alternates = Vec::with_capacity(2 * graph.link_count());
    let mut heap = BinaryHeap::with_capacity(graph.node_count());
    distances[root.index()] = 0;
    heap.push(pack(0, root));
    while let Some((distance, node)) = heap.pop().map(unpack) {
        if std::mem::replace(&mut is_settled[node.index()], true) {
            continue;
        }
        for edge in graph.edges_from(node) {
            let (other, cost) = (edge.neighbor, edge.cost().get() as u32);
            if distance + cost < distances[other.index()] {
                distances[other.index()] = distance + cost;
                first_hops[other.index()] = if node == root {
                    other
                } else {
                    first_hops[node.index()]
                };
                heap.push(pack(distance + cost, other));
            } else if is_settled[other.index()]
                && other != root
                && first_hops[other.index()] != first_hops[node.index()]
            {
                for (from, to) in [(other, node), (node, other)] {
                    let hop = first_hops[from.index()];
                    if distances[from.index()] + cost
                        < 2 * distances[hop.index()] + distances[to.index()]
                    {
                        alternates.push((to, hop));
                    }
                }
            }
        }
    }
    alternates
}

fn pack(distance: u32, node: NodeId) -> Reverse<u64> {
    Reverse(u64::from(distance) << 32 | node.index() as u64)
}

fn unpack(Reverse(entry): Reverse<u64>) -> (u32, NodeId) {
    ((entry >> 32) as u32, NodeId::new(entry as u32 as usize))
}
