//! The order in which routers update after one link changes, so that no packet loops (RFC 6976).
//!
//! Routers update in ascending order of rank. A router's shortest paths cross a link in one
//! direction at most, and that direction decides its rank. LANs do not count as hops.

use crate::{Graph, LinkId, NodeId, Tree};

/// A router's rank when `link` fails or becomes dearer, given the graph before the change.
///
/// It waits for all who send through it (RFC 6976 4.1), so the rank is the length of the longest
/// chain of them. A router that did not use the link has rank 0.
pub fn rank_when_worse(old: &Graph, link: LinkId, router: NodeId) -> u32 {
    let Some((_, far)) = direction_used(old, link, router) else {
        return 0;
    };
    let tree = Tree::towards(old, far);
    let mut depths = vec![0; old.node_count()];
    for &node in tree.order.iter().rev() {
        let senders = old
            .edges_into(node)
            .iter()
            .filter(|edge| tree.is_tight(node, edge, edge.neighbor));
        let depth_by = |sender: NodeId| depths[sender.index()] + u32::from(!old.is_lan(sender));
        depths[node.index()] = senders
            .map(|edge| depth_by(edge.neighbor))
            .max()
            .unwrap_or(0);
    }
    depths[router.index()]
}

/// A router's rank when `link` comes up or becomes cheaper, given the graph after the change.
///
/// It waits for all between it and the link (RFC 6976 4.2), so the rank is the most hops on any of
/// its shortest paths to the near end. A router that will not use the link has rank 0.
pub fn rank_when_better(new: &Graph, link: LinkId, router: NodeId) -> u32 {
    let Some((near, _)) = direction_used(new, link, router) else {
        return 0;
    };
    let tree = Tree::from_root(new, router);
    let mut hops = vec![0; new.node_count()];
    for &node in &tree.order[1..] {
        let parents = new
            .edges_into(node)
            .iter()
            .filter(|edge| tree.is_tight(edge.neighbor, edge, node));
        let before = parents
            .map(|edge| hops[edge.neighbor.index()])
            .max()
            .unwrap_or(0);
        hops[node.index()] = before + u32::from(!new.is_lan(node));
    }
    hops[near.index()]
}

/// The near and far end of the link, if it is on any shortest path from `router`.
fn direction_used(graph: &Graph, link: LinkId, router: NodeId) -> Option<(NodeId, NodeId)> {
    let tree = Tree::from_root(graph, router);
    let (a, b) = graph.ends(link);
    [(a, b), (b, a)].into_iter().find(|&(near, far)| {
        let through = tree.distance(near).zip(graph.cost(link, near));
        through.is_some_and(|(there, across)| tree.distance(far) == Some(there + across))
    })
}
