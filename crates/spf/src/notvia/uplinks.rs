//! The detours round all links of the base tree at once, where costs are symmetric.
//!
//! When the link above a node fails, a path to that node enters its branch by some other link and
//! climbs the tree from there. With symmetric costs, the length of that path is the length of the
//! cycle that the other link closes, less the node's own distance. So the shortest cycle serves
//! every node that it passes, and taking cycles in order settles them all in O(m log m), where a
//! search for each would take O(n²) on a long ring.

use super::base::{BaseTree, Label};
use crate::exit::Exit;
use crate::{Graph, NodeId};

/// Whether the method is right for this graph, and worth it. With more links there are more cycles
/// to sort, while the separate searches end sooner.
#[inline]
pub(super) fn suits(graph: &Graph) -> bool {
    graph.is_symmetric() && 2 * graph.link_count() <= 3 * graph.node_count()
}

/// For each node, the best path to it without the last link of its path in the tree.
pub(super) fn detours(graph: &Graph, base: &BaseTree, exits: &[Exit]) -> Vec<Label> {
    let mut detours = vec![Label::NONE; graph.node_count()];
    // A union-find forest, in which each node leads to its nearest ancestor still without a detour.
    let mut unsettled: Vec<NodeId> = graph.nodes().collect();
    for (key, outside) in cycles(graph, base, exits) {
        let (cycle, outside) = (Label::from_key(key), &base.nodes[outside.index()]);
        let mut node = find(&mut unsettled, NodeId::new(key as u32 as usize));
        while !base.nodes[node.index()].branch.holds(outside) {
            let inside = &base.nodes[node.index()];
            detours[node.index()] = Label {
                distance: cycle.distance - inside.label.distance,
                ..cycle
            };
            unsettled[node.index()] = inside.parent;
            node = find(&mut unsettled, inside.parent);
        }
    }
    detours
}

/// The edges that enter a branch from outside the tree, shortest cycle first. Each is the key of
/// its cycle's label with the edge's head in the low bits, and then the edge's tail.
fn cycles(graph: &Graph, base: &BaseTree, exits: &[Exit]) -> Vec<(u128, NodeId)> {
    let mut cycles = Vec::with_capacity(2 * graph.link_count());
    for (head, inside) in graph
        .nodes()
        .zip(&base.nodes)
        .filter(|(_, node)| node.label != Label::NONE)
    {
        let key =
            |way_in: Label| way_in.extended(inside.label.distance).key() | head.index() as u128;
        for (label, exit) in base.exits_to(head, exits) {
            if inside.link != Some(exit.hop.link) {
                cycles.push((key(label), base.root));
            }
        }
        for edge in graph.edges_into(head) {
            let outside = &base.nodes[edge.neighbor.index()];
            if (outside.label.distance != Label::NONE.distance)
                & (inside.link != Some(edge.link))
                & !inside.branch.holds(outside)
            {
                cycles.push((key(outside.label.extended(edge.length())), edge.neighbor));
            }
        }
    }
    cycles.sort_unstable_by_key(|&(key, _)| key);
    cycles
}

fn find(forest: &mut [NodeId], mut node: NodeId) -> NodeId {
    while forest[node.index()] != node {
        forest[node.index()] = forest[forest[node.index()].index()];
        node = forest[node.index()];
    }
    node
}
