//! The ways from a router to its neighbouring routers.

use crate::{Graph, Hop, LinkId, NodeId, Risk};

/// One way to a neighbouring router: over a link, or over two ports and the LAN between them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exit {
    pub(crate) hop: Hop,
    pub(crate) cost: u64,
    /// The LAN that is crossed, and the neighbour's port on it.
    pub(crate) crossing: Option<(NodeId, LinkId)>,
}

impl Exit {
    /// All exits of a router, ordered by hop. A hop repeats if its router has two ports on a LAN.
    pub(crate) fn all(graph: &Graph, router: NodeId) -> Vec<Self> {
        let mut exits = Vec::with_capacity(graph.edges_from(router).len());
        for edge in graph.edges_from(router) {
            let exit = |router, crossing| Self {
                hop: Hop {
                    router,
                    link: edge.link,
                },
                cost: edge.length(),
                crossing,
            };
            if graph.is_lan(edge.neighbor) {
                let ports = graph.edges_from(edge.neighbor).iter();
                let ports = ports.filter(|port| port.neighbor != router);
                exits.extend(
                    ports.map(|port| exit(port.neighbor, Some((edge.neighbor, port.link)))),
                );
            } else {
                exits.push(exit(edge.neighbor, None));
            }
        }
        exits.sort_unstable_by_key(|exit| exit.hop);
        exits
    }

    /// The router's own link and, across a LAN, the neighbour's port.
    pub(crate) fn links(&self) -> impl Iterator<Item = LinkId> + use<> {
        std::iter::once(self.hop.link).chain(self.crossing.map(|(_, port)| port))
    }

    /// Whether any of the failures closes this exit.
    #[inline]
    pub(crate) fn is_closed_by(&self, risks: &[Risk], graph: &Graph) -> bool {
        let is_broken = |link| risks.iter().any(|risk| risk.breaks(graph, link));
        is_broken(self.hop.link) || self.crossing.is_some_and(|(_, port)| is_broken(port))
    }
}
