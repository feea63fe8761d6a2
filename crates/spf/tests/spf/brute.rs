//! The definitions, computed the slow and obvious way.

use sidestep_spf::{Graph, Hop, LinkId, NodeId, Origin, Risk};

pub(crate) const FAR: u64 = 1 << 60;

/// The distance between every two nodes, by Floyd and Warshall's algorithm.
pub(crate) struct Distances(Vec<Vec<u64>>);

impl Distances {
    pub(crate) fn new(graph: &Graph) -> Self {
        Self::over(graph, |_| true)
    }

    pub(crate) fn without(graph: &Graph, failed: &[Risk]) -> Self {
        Self::over(graph, |link| is_up(graph, link, failed))
    }

    pub(crate) fn over(graph: &Graph, usable: impl Fn(LinkId) -> bool) -> Self {
        let count = graph.node_count();
        let mut table = vec![vec![FAR; count]; count];
        (0..count).for_each(|node| table[node][node] = 0);
        for link in graph.links().filter(|&link| usable(link)) {
            let (a, b) = graph.ends(link);
            for (from, to) in [(a, b), (b, a)] {
                let known = &mut table[from.index()][to.index()];
                *known = graph
                    .cost(link, from)
                    .map_or(*known, |cost| cost.get().min(*known));
            }
        }
        for via in 0..count {
            for from in 0..count {
                for to in 0..count {
                    table[from][to] = table[from][to].min(table[from][via] + table[via][to]);
                }
            }
        }
        Self(table)
    }

    pub(crate) fn between(&self, from: NodeId, to: NodeId) -> u64 {
        self.0[from.index()][to.index()]
    }

    pub(crate) fn to(&self, from: NodeId, origins: &[Origin]) -> u64 {
        origins
            .iter()
            .map(|origin| self.between(from, origin.node) + origin.cost.get())
            .fold(FAR, u64::min)
    }
}

pub(crate) fn is_up(graph: &Graph, link: LinkId, failed: &[Risk]) -> bool {
    let (a, b) = graph.ends(link);
    let mut causes = vec![Risk::Link(link), Risk::Node(a), Risk::Node(b)];
    causes.extend(graph.risk_groups(link).iter().copied().map(Risk::Group));
    !causes.iter().any(|cause| failed.contains(cause))
}

/// A router's hops over the usable links, in order, each with its cost.
pub(crate) fn hops(
    graph: &Graph,
    from: NodeId,
    usable: impl Fn(LinkId) -> bool,
) -> Vec<(Hop, u64)> {
    let mut hops = Vec::new();
    for edge in graph
        .edges_from(from)
        .iter()
        .filter(|edge| usable(edge.link))
    {
        let mut routers = vec![edge.neighbor];
        if graph.is_lan(edge.neighbor) {
            let ports = graph
                .edges_from(edge.neighbor)
                .iter()
                .filter(|port| usable(port.link));
            routers = ports
                .map(|port| port.neighbor)
                .filter(|&router| router != from)
                .collect();
        }
        hops.extend(routers.into_iter().map(|router| {
            (
                Hop {
                    router,
                    link: edge.link,
                },
                edge.cost().get(),
            )
        }));
    }
    hops.sort_unstable();
    hops.dedup();
    hops
}

/// Every single failure.
pub(crate) fn failures(graph: &Graph) -> Vec<Risk> {
    let (links, nodes) = (graph.links().map(Risk::Link), graph.nodes().map(Risk::Node));
    links
        .chain(nodes)
        .chain(graph.groups().map(Risk::Group))
        .collect()
}
