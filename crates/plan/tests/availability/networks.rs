//! Seeded networks with ties, bridges, parallel and one-way links, LANs and plain routers.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_plan::Network;
use sidestep_spf::{Alternates, Cost, GraphBuilder, NodeId, Policy, Protect};

#[derive(Clone)]
struct Link {
    ends: [usize; 2],
    cost: u32,
    reverse_cost: Option<u32>,
    probability: f64,
    groups: Vec<u32>,
}

/// A network that can be built in several ways. The node after the last router is a LAN.
#[derive(Clone)]
pub(crate) struct Sketch {
    policies: Vec<Policy>,
    links: Vec<Link>,
}

impl Sketch {
    pub(crate) fn random(seed: u64, routers: usize, links: usize, worst: f64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let protect = [Protect::Link, Protect::Node][usize::from(seed.is_multiple_of(3))];
        let policy = |is_capable| Policy {
            alternates: [Alternates::Off, Alternates::LoopFree][usize::from(is_capable)],
            repairs: is_capable,
            protect,
        };
        let policies = (0..routers).map(|_| policy(random.random_bool(0.95)));
        let policies = policies.collect();

        let pairs = (0..routers).flat_map(|a| (0..a).map(move |b| [a, b]));
        let mut ends: Vec<[usize; 2]> = pairs.collect();
        ends.shuffle(&mut random);
        if seed.is_multiple_of(4) {
            ends.retain(|&[a, _]| a >= 3);
            ends.splice(..0, (0..3).map(|router| [router, routers]));
        }
        let link = |&ends: &[usize; 2]| {
            let cost = random.random_range(1..=2);
            let back = [cost, 3][usize::from(random.random_bool(0.1))];
            Link {
                ends,
                cost,
                reverse_cost: (ends[1] == routers || random.random_bool(0.95)).then_some(back),
                probability: worst * random.random::<f64>(),
                groups: Vec::from_iter(random.random_bool(0.2).then_some(7)),
            }
        };
        let mut links: Vec<Link> = ends[..links].iter().map(link).collect();
        if seed.is_multiple_of(5) {
            let last = links.len() - 1;
            links[last] = links[last - 1].clone();
        }
        Self { policies, links }
    }

    /// The same network with its links shuffled and turned, and its costs multiplied.
    pub(crate) fn disguised(mut self) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        self.links.shuffle(&mut random);
        for link in &mut self.links {
            link.cost *= 10;
            link.reverse_cost = link.reverse_cost.map(|cost| cost * 10);
            if let Some(back) = link.reverse_cost.as_mut().filter(|_| random.random()) {
                std::mem::swap(back, &mut link.cost);
                link.ends.reverse();
            }
        }
        self
    }

    pub(crate) fn network(&self) -> Network {
        let mut graph = GraphBuilder::new();
        for policy in &self.policies {
            graph.add_router(policy.repairs);
        }
        graph.add_lan();
        for link in &self.links {
            let ([a, b], cost) = (link.ends.map(NodeId::new), Cost::new(link.cost));
            let id = match link.reverse_cost {
                Some(back) => graph.add_link(a, b, cost, Cost::new(back)),
                None => graph.add_one_way_link(a, b, cost),
            };
            graph.set_risk_groups(id, &link.groups);
        }
        Network {
            graph: graph.build().into(),
            policies: self.policies.clone(),
            failure_probabilities: self.links.iter().map(|link| link.probability).collect(),
        }
    }
}

pub(crate) fn ring(routers: usize, probability: f64) -> Network {
    let mut graph = GraphBuilder::new();
    let nodes: Vec<_> = (0..routers).map(|_| graph.add_router(true)).collect();
    for (index, &node) in nodes.iter().enumerate() {
        graph.add_link(
            node,
            nodes[(index + 1) % routers],
            Cost::new(1),
            Cost::new(1),
        );
    }
    Network::uniform(graph.build(), Policy::default(), probability)
}
