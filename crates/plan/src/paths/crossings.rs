//! All recovery paths to one destination in O(m log n), for symmetric costs (Jarry, section 6).
//!
//! A node's recovery path goes down its own subtree, leaves it by one link that is not in the tree,
//! and goes up from there. That *crossing* closes a cycle through the root, of length `ed`, and the
//! recovery path is that cycle less the node's own distance. So the crossing with the least `ed`
//! serves every node that it can, and a union-find skips the nodes that are already served.

use sidestep_spf::{Graph, LinkId, NodeId};

use super::tree::Tree;
use super::{NO_PATH, Path};

/// A link outside the tree, as used by the nodes above its end `inside`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Crossing {
    /// Jarry's `ed`: the link's cost and the distances of both ends.
    pub(super) cycle: u64,
    pub(super) link: LinkId,
    pub(super) inside: NodeId,
}

/// Each node's best crossing. Behind a bridge there is none.
pub(super) struct Crossings(pub(super) Vec<Option<Crossing>>);

impl Crossings {
    pub(super) fn find(graph: &Graph, tree: &Tree) -> Self {
        let mut best = vec![None; graph.node_count()];
        let mut unserved = Unserved(graph.nodes().collect());
        for (cycle, link, ends) in by_cycle_length(graph, tree) {
            let mut tops = [unserved.at_or_above(ends[0]), unserved.at_or_above(ends[1])];
            while tops[0] != tops[1] {
                // The further of the two cannot be a common ancestor.
                let [first, second] = tops.map(|top| tree.distances[top.index()]);
                let side = usize::from(first < second);
                let (node, inside) = (tops[side], ends[side]);
                best[node.index()] = Some(Crossing {
                    cycle,
                    link,
                    inside,
                });
                let next = tree.steps[node.index()].next;
                tops[side] = unserved.at_or_above(next);
                unserved.0[node.index()] = tops[side];
            }
        }
        Self(best)
    }

    pub(super) fn lengths(&self, tree: &Tree) -> Vec<u64> {
        let length = |(crossing, distance): (&Option<Crossing>, &u64)| {
            crossing.map_or(NO_PATH, |crossing| crossing.cycle - distance)
        };
        self.0.iter().zip(&tree.distances).map(length).collect()
    }

    pub(super) fn path(&self, graph: &Graph, tree: &Tree, from: NodeId) -> Option<Path> {
        let Crossing { link, inside, .. } = self.0[from.index()]?;
        let failed = tree.step(from)?.link;
        let mut links: Vec<_> = tree.links(inside).take_while(|&up| up != failed).collect();
        links.reverse();
        links.push(link);
        links.extend(tree.links(graph.far_end(link, inside)));
        Some(Path::along(graph, from, links))
    }
}

/// The links outside the tree. Each carries its ends, since looking them up in sorted order would
/// miss the cache every time.
fn by_cycle_length(graph: &Graph, tree: &Tree) -> Vec<(u64, LinkId, [NodeId; 2])> {
    let mut crossings = Vec::with_capacity(graph.link_count() + 1 - tree.order.len());
    for near in graph.nodes() {
        let Some(distance) = tree.distance(near) else {
            continue;
        };
        let first_link = tree.steps[near.index()].link;
        // Edges are sorted by neighbour, so this meets every link once.
        let edges = graph.edges_from(near).iter();
        for edge in edges.take_while(|edge| edge.neighbor < near) {
            let (link, far) = (edge.link, edge.neighbor);
            if link != first_link && link != tree.steps[far.index()].link {
                let cycle = distance + edge.cost().get() + tree.distances[far.index()];
                crossings.push((cycle, link, [near, far]));
            }
        }
    }
    crossings.sort_by_key(|&(cycle, ..)| cycle);
    crossings
}

/// A union-find in which every served node points up the tree.
struct Unserved(Vec<NodeId>);

impl Unserved {
    fn at_or_above(&mut self, mut node: NodeId) -> NodeId {
        while self.0[node.index()] != node {
            let further = self.0[self.0[node.index()].index()];
            self.0[node.index()] = further;
            node = further;
        }
        node
    }
}
