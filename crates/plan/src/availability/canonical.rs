//! The network with its links in an order that depends on nothing but what they join.
//!
//! Samples and ties follow that order, so a file and a link-state database give the same plan.

use std::sync::Arc;

use sidestep_spf::{Cost, Graph, GraphBuilder, Hop, LinkId, NodeId};

use super::{Network, RepairedLink};

/// Nodes keep the caller's IDs; links do not.
pub(super) struct Canonical {
    pub(super) graph: Arc<Graph>,
    pub(super) probabilities: Vec<f64>,
    /// The caller's ID for each link.
    pub(super) original: Vec<LinkId>,
}

impl Canonical {
    pub(super) fn new(network: &Network) -> Self {
        let graph = &network.graph;
        let probability = |link: LinkId| match network.failure_probabilities[link.index()] {
            probability if probability > 0.0 => probability.min(1.0),
            _ => 0.0,
        };
        let mut original: Vec<LinkId> = graph.links().collect();
        original.sort_by_cached_key(|&link| {
            let mut ends = <[NodeId; 2]>::from(graph.ends(link))
                .map(|end| (identity(graph, end), graph.cost(link, end)));
            ends.sort();
            let traits = (graph.is_last_resort(link), graph.risk_groups(link));
            (ends, probability(link).to_bits(), traits)
        });
        Self {
            graph: Arc::new(renumbered(graph, &original)),
            probabilities: original.iter().copied().map(probability).collect(),
            original,
        }
    }

    /// The link of a route's first primary hop, as the caller numbers links and so orders hops.
    pub(super) fn first_link(&self, near: NodeId, primary: &[Hop]) -> Option<RepairedLink> {
        let original = |hop: &Hop| self.original[hop.link.index()];
        let first = primary
            .iter()
            .min_by_key(|hop| (hop.router, original(hop)))?;
        Some(RepairedLink {
            near,
            link: original(first),
            far: self.graph.far_end(first.link, near),
        })
    }
}

/// A LAN is known by its routers, since callers number LANs as they please.
fn identity(graph: &Graph, node: NodeId) -> (bool, Vec<NodeId>) {
    if graph.is_lan(node) {
        let ports = graph.edges_from(node).iter();
        (true, ports.map(|port| port.neighbor).collect())
    } else {
        (false, vec![node])
    }
}

fn renumbered(graph: &Graph, order: &[LinkId]) -> Graph {
    let mut copy = GraphBuilder::new();
    for node in graph.nodes() {
        if graph.is_lan(node) {
            copy.add_lan();
        } else {
            copy.add_router(graph.is_capable(node));
        }
    }
    for &link in order {
        let (a, b) = graph.ends(link);
        let id = match (graph.cost(link, a), graph.cost(link, b)) {
            (Some(there), None) => copy.add_one_way_link(a, b, there),
            (there, back) => copy.add_link(
                a,
                b,
                there.unwrap_or(Cost::ZERO),
                back.unwrap_or(Cost::ZERO),
            ),
        };
        copy.set_risk_groups(id, graph.risk_groups(link));
        if graph.is_last_resort(link) {
            copy.set_last_resort(id, a);
        }
    }
    copy.build()
}
