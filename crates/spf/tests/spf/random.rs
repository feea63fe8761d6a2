//! Seeded networks with every feature that makes protection hard.

use std::sync::Arc;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_spf::{Cost, Graph, GraphBuilder, LinkId, NodeId, Origin};

/// What a network may contain besides ties, parallel links and asymmetric costs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Features {
    pub(crate) lans: bool,
    pub(crate) groups_per_link: usize,
    pub(crate) incapable: bool,
    /// One-way and last-resort links, and so parts out of reach.
    pub(crate) oddities: bool,
}

impl Features {
    pub(crate) const REPAIRABLE: Self = Self {
        incapable: false,
        oddities: false,
        ..Self::ALL
    };
    pub(crate) const ALL: Self = Self {
        lans: true,
        groups_per_link: 2,
        incapable: true,
        oddities: true,
    };
}

pub(crate) struct Generator {
    rng: ChaCha8Rng,
    unit: u32,
    spread: u32,
}

impl Generator {
    pub(crate) fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        // The larger units need gains of 32 and 64 bits.
        let unit = [1, 1, 1, 5_000, u32::MAX / 10][rng.random_range(0..5)];
        let spread = [1, 3, 10][rng.random_range(0..3)];
        Self { rng, unit, spread }
    }

    pub(crate) fn cost(&mut self) -> Cost {
        Cost::new(self.unit * self.rng.random_range(1..=self.spread))
    }

    pub(crate) fn network(&mut self, features: Features) -> Arc<Graph> {
        let routers = self.rng.random_range(3..12);
        let chords = self.rng.random_range(0..=routers);
        self.sized(routers, chords, features)
    }

    /// A tree or a ring, with `chords` more links.
    pub(crate) fn sized(
        &mut self,
        routers: usize,
        chords: usize,
        features: Features,
    ) -> Arc<Graph> {
        let mut graph = GraphBuilder::new();
        let mut routers: Vec<_> = (0..routers)
            .map(|_| graph.add_router(!self.rarely(features.incapable)))
            .collect();
        routers.shuffle(&mut self.rng);
        let is_symmetric = self.rng.random_bool(0.5);
        for (a, b) in self.pairs(&routers, chords) {
            let there = self.cost();
            let back = if is_symmetric { there } else { self.cost() };
            let link = if self.rarely(features.oddities) {
                graph.add_one_way_link(a, b, there)
            } else {
                graph.add_link(a, b, there, back)
            };
            self.decorate(&mut graph, link, a, features);
        }
        for _ in 0..self.rng.random_range(0..3) * usize::from(features.lans) {
            let lan = graph.add_lan();
            let mut members: Vec<_> = (0..self.rng.random_range(2..5))
                .map(|_| self.pick(&routers))
                .collect();
            if self.rng.random_bool(0.4) {
                members.push(graph.add_router(true));
                routers.extend(members.last());
            }
            for router in members {
                let port = graph.add_link(router, lan, self.cost(), Cost::ZERO);
                self.decorate(&mut graph, port, router, features);
            }
        }
        Arc::new(graph.build())
    }

    /// Every node by itself, and a few prefixes that have several origins.
    pub(crate) fn destinations(&mut self, graph: &Graph) -> Vec<Vec<Origin>> {
        let nodes: Vec<_> = graph.nodes().collect();
        let mut all: Vec<_> = graph.nodes().map(|node| vec![Origin::at(node)]).collect();
        for count in [2, 2, 3] {
            all.push(
                (0..count)
                    .map(|_| Origin {
                        node: self.pick(&nodes),
                        cost: self.cost(),
                    })
                    .collect(),
            );
        }
        all
    }

    pub(crate) fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        *items
            .choose(&mut self.rng)
            .expect("there is something to pick")
    }

    fn pairs(&mut self, routers: &[NodeId], chords: usize) -> Vec<(NodeId, NodeId)> {
        let is_ring = self.rng.random_bool(0.6);
        let mut pairs = Vec::new();
        for (place, &router) in routers.iter().enumerate() {
            if is_ring {
                pairs.push((router, routers[(place + 1) % routers.len()]));
            } else if place > 0 {
                pairs.push((router, self.pick(&routers[..place])));
            }
        }
        pairs.extend((0..chords).map(|_| (self.pick(routers), self.pick(routers))));
        pairs
    }

    fn rarely(&mut self, is_allowed: bool) -> bool {
        is_allowed && self.rng.random_bool(0.1)
    }

    fn decorate(
        &mut self,
        graph: &mut GraphBuilder,
        link: LinkId,
        from: NodeId,
        features: Features,
    ) {
        let count = self.rng.random_range(0..=features.groups_per_link);
        let groups: Vec<u32> = (0..count).map(|_| self.rng.random_range(0..4)).collect();
        graph.set_risk_groups(link, &groups);
        if self.rarely(features.oddities) {
            graph.set_last_resort(link, from);
        }
    }
}
