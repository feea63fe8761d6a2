//! Things that fail, and the tunnels that go round them.

use crate::{Edge, Graph, LinkId, NodeId};

/// Something that fails as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Risk {
    /// A link or a LAN port, in both directions.
    Link(LinkId),
    /// A router or a LAN.
    Node(NodeId),
    /// Every link of a shared-risk group.
    Group(u32),
}

impl Risk {
    /// Whether this failure takes `link` down.
    #[inline]
    pub fn breaks(self, graph: &Graph, link: LinkId) -> bool {
        match self {
            Self::Link(failed) => failed == link,
            Self::Node(failed) => <[NodeId; 2]>::from(graph.ends(link)).contains(&failed),
            Self::Group(group) => graph.risk_groups(link).contains(&group),
        }
    }
}

/// Whether any of the failures takes down the link of `edge`.
#[inline]
pub(crate) fn blocks(risks: &[Risk], graph: &Graph, edge: &Edge) -> bool {
    risks.iter().any(|risk| risk.breaks(graph, edge.link))
}

/// The same failures in order, without the links that a node or group among them already implies.
/// Routers that avoid the same thing then name it alike, and share one not-via address.
pub(crate) fn simplified(risks: &[Risk], graph: &Graph) -> Vec<Risk> {
    let implied = |risk: &Risk| match *risk {
        Risk::Link(link) => risks
            .iter()
            .any(|other| other != risk && other.breaks(graph, link)),
        _ => false,
    };
    let mut risks: Vec<Risk> = risks
        .iter()
        .copied()
        .filter(|risk| !implied(risk))
        .collect();
    risks.sort_unstable();
    risks
}

/// A not-via tunnel (RFC 6981): "to `end`, not via `avoid`".
///
/// The near end decides what to avoid. Every capable router routes the repair's address along its
/// shortest path through capable routers on the graph without those things.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Repair {
    /// The router that unwraps the packet. It owns one not-via address per distinct repair.
    pub end: NodeId,
    /// What the tunnel stays clear of, in ascending order.
    pub avoid: Vec<Risk>,
}
