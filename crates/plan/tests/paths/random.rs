//! Seeded networks with ties, bridges, parallel links and several parts.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_spf::{Cost, Graph, GraphBuilder, NodeId};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Symmetric,
    Asymmetric,
    RiskGroups,
    /// Asymmetric, with risk groups, LANs and one-way links.
    Everything,
}

pub(crate) const KINDS: [Kind; 4] = [
    Kind::Symmetric,
    Kind::Asymmetric,
    Kind::RiskGroups,
    Kind::Everything,
];

pub(crate) fn network(seed: u64, kind: Kind, most_nodes: usize) -> Graph {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut graph = GraphBuilder::new();
    let nodes = random.random_range(1..=most_nodes);
    let is_wild = kind == Kind::Everything;
    for _ in 0..nodes {
        if is_wild && random.random_bool(0.15) {
            graph.add_lan();
        } else {
            graph.add_router(true);
        }
    }
    let highest = [1, 3, 30, u32::MAX][seed as usize % 4];
    for number in 1..nodes + random.random_range(0..=nodes) {
        // Mostly a spanning tree first, and then anything, loops included.
        let ends = if number < nodes && random.random_bool(0.95) {
            [
                number,
                random.random_range(number.saturating_sub(4)..number),
            ]
        } else {
            [(); 2].map(|()| random.random_range(0..nodes))
        };
        let [a, b] = ends.map(NodeId::new);
        let [there, back] = [(); 2].map(|()| Cost::new(random.random_range(1..=highest)));
        let link = match kind {
            Kind::Symmetric | Kind::RiskGroups => graph.add_link(a, b, there, there),
            _ if is_wild && random.random_bool(0.15) => graph.add_one_way_link(a, b, there),
            _ => graph.add_link(a, b, there, back),
        };
        if is_wild || kind == Kind::RiskGroups {
            let groups: Vec<u32> = (0..4).filter(|_| random.random_bool(0.12)).collect();
            graph.set_risk_groups(link, &groups);
        }
    }
    graph.build()
}

pub(crate) fn pairs(graph: &Graph) -> Vec<(NodeId, NodeId)> {
    let from_one = |from| graph.nodes().map(move |to| (from, to));
    graph.nodes().flat_map(from_one).collect()
}
