//! The definition of availability, followed packet by packet with no shortcut.

use std::collections::BTreeMap;

use sidestep_plan::{Network, RepairedLink};
use sidestep_spf::{Backup, Graph, Hop, NodeId, Origin, Viewpoint};

/// A way to another router, and a bit for each link that it needs.
type Way = (NodeId, u64);

pub(crate) struct Brute {
    /// Primary ways and the standby, by router and destination.
    routes: BTreeMap<(NodeId, NodeId), (Vec<Way>, Option<Way>)>,
    probabilities: Vec<f64>,
}

impl Brute {
    pub(crate) fn new(network: &Network, repaired: &[RepairedLink]) -> Self {
        let graph = &network.graph;
        let mut routes = BTreeMap::new();
        for from in graph.routers() {
            let view = Viewpoint::new(graph.clone(), from, network.policies[from.index()]);
            for to in graph.routers().filter(|&to| to != from) {
                let Some(route) = view.route(&[Origin::at(to)]) else {
                    continue;
                };
                let is_chosen =
                    |r: &RepairedLink| (r.near, r.link) == (from, route.primary[0].link);
                let standby = match &route.backup {
                    Backup::Alternate(hop) => Some(vec![*hop]),
                    Backup::Tunnel(repair) if repaired.iter().any(is_chosen) => {
                        view.repair_hops(repair)
                    }
                    _ => None,
                };
                let primary = route.primary.iter().map(|&hop| way(graph, from, &[hop]));
                let standby = standby.map(|hops| way(graph, from, &hops));
                routes.insert((from, to), (primary.collect(), standby));
            }
        }
        let probabilities = network.failure_probabilities.clone();
        Self {
            routes,
            probabilities,
        }
    }

    pub(crate) fn pairs(&self) -> impl Iterator<Item = (NodeId, NodeId)> {
        self.routes.keys().copied()
    }

    pub(crate) fn delivered(&self, from: NodeId, to: NodeId, down: u64) -> f64 {
        self.follow(from, to, down, 0)
    }

    fn follow(&self, at: NodeId, to: NodeId, down: u64, visited: u64) -> f64 {
        let here = 1 << at.index();
        if at == to || visited & here != 0 {
            return f64::from(at == to);
        }
        let (primary, standby) = &self.routes[&(at, to)];
        let is_up = |way: &&Way| way.1 & down == 0;
        let onward = |way: &Way| self.follow(way.0, to, down, visited | here);
        match primary.iter().filter(is_up).count() {
            0 => standby.as_ref().filter(is_up).map_or(0.0, onward),
            live => primary.iter().filter(is_up).map(onward).sum::<f64>() / live as f64,
        }
    }

    pub(crate) fn availability(&self) -> f64 {
        let case = |down: u64| {
            let chance =
                |(link, &p): (usize, &f64)| if down >> link & 1 == 1 { p } else { 1.0 - p };
            let weight: f64 = self.probabilities.iter().enumerate().map(chance).product();
            let shares = self
                .pairs()
                .map(|(from, to)| self.delivered(from, to, down));
            weight * shares.sum::<f64>() / self.routes.len() as f64
        };
        (0..1 << self.probabilities.len()).map(case).sum()
    }
}

fn way(graph: &Graph, from: NodeId, hops: &[Hop]) -> Way {
    hops.iter().fold((from, 0), |(at, links), hop| {
        let far = graph.far_end(hop.link, at);
        let ports = graph.edges_from(far).iter();
        let ports = ports.filter(|port| graph.is_lan(far) && port.neighbor == hop.router);
        let port: u64 = ports.map(|port| 1 << port.link.index()).sum();
        (hop.router, links | port | 1 << hop.link.index())
    })
}
