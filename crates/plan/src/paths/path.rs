//! A path with its cost.

use sidestep_spf::{Graph, LinkId, NodeId};

/// A way through the network that visits no node twice.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Path {
    /// The sum of its links' costs, in the direction of travel.
    pub cost: u64,
    /// Its routers and LANs, both ends included.
    pub nodes: Vec<NodeId>,
    /// `links[i]` leads from `nodes[i]` to `nodes[i + 1]`.
    pub links: Vec<LinkId>,
}

impl Path {
    pub(crate) fn along(
        graph: &Graph,
        from: NodeId,
        links: impl IntoIterator<Item = LinkId>,
    ) -> Self {
        let links: Vec<LinkId> = links.into_iter().collect();
        let mut nodes = Vec::with_capacity(links.len() + 1);
        let (mut node, mut cost) = (from, 0);
        for &link in &links {
            nodes.push(node);
            let crossing = graph.cost(link, node);
            cost += crossing.expect("a path follows its links' direction").get();
            node = graph.far_end(link, node);
        }
        nodes.push(node);
        Self { cost, nodes, links }
    }
}
