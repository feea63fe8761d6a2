//! Packets forwarded over every router's frozen routes, the way a kernel would, after a failure.

use std::collections::BTreeMap;
use std::sync::Arc;

use sidestep_spf::{
    Alternates, Backup, Graph, Hop, NodeId, Origin, Policy, Protect, Repair, Risk, Route,
    Unprotected, Viewpoint,
};

use crate::brute::{self, Distances, FAR};
use crate::random::{Features, Generator};

/// What becomes of a packet, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Delivered,
    /// It met a route that admits to not covering this failure.
    Uncovered,
    Dropped,
    Looped,
}

struct Network {
    graph: Arc<Graph>,
    views: BTreeMap<NodeId, Viewpoint>,
    /// Only loop-free alternates are excused for looping on a failure that they do not cover.
    may_loop: bool,
}

impl Network {
    fn new(graph: &Arc<Graph>, alternates: Alternates, protect: Protect) -> Self {
        let policy = Policy {
            alternates,
            repairs: true,
            protect,
        };
        let view = |root| (root, Viewpoint::new(graph.clone(), root, policy));
        Self {
            graph: graph.clone(),
            views: graph.routers().map(view).collect(),
            may_loop: alternates == Alternates::LoopFree,
        }
    }

    /// The worst that happens to any packet for `origins` from a router that is still up.
    fn fate(&self, origins: &[Origin], failure: Risk) -> Fate {
        let route = |(&root, view): (&NodeId, &Viewpoint)| Some((root, view.route(origins)?));
        let flow = Flow {
            network: self,
            routes: self.views.iter().filter_map(route).collect(),
            failure,
        };
        let sources = flow
            .routes
            .keys()
            .filter(|&&source| Risk::Node(source) != failure);
        sources
            .map(|&source| flow.forward(source, &mut Vec::new()))
            .max()
            .unwrap_or(Fate::Delivered)
    }

    /// Whether the routers that outlast the failures can all reach each other.
    fn is_connected_without(&self, failed: &[Risk]) -> bool {
        let d = Distances::without(&self.graph, failed);
        let left = || {
            self.graph
                .routers()
                .filter(|&router| !failed.contains(&Risk::Node(router)))
        };
        left().all(|a| left().all(|b| d.between(a, b) < FAR))
    }
}

struct Flow<'a> {
    network: &'a Network,
    routes: BTreeMap<NodeId, Route>,
    failure: Risk,
}

impl Flow<'_> {
    fn is_live(&self, from: NodeId, hop: Hop) -> bool {
        let graph = &self.network.graph;
        let live = brute::hops(graph, from, |link| {
            brute::is_up(graph, link, &[self.failure])
        });
        live.iter().any(|&(other, _)| other == hop)
    }

    fn is_covered(&self, route: &Route) -> bool {
        match self.failure {
            Risk::Link(_) => true,
            Risk::Node(node) if self.network.graph.is_lan(node) => route.covers().segment,
            Risk::Node(_) => route.covers().router,
            Risk::Group(_) => route.covers().risk_groups,
        }
    }

    fn forward(&self, router: NodeId, visited: &mut Vec<NodeId>) -> Fate {
        if visited.contains(&router) {
            return Fate::Looped;
        }
        let route = &self.routes[&router];
        let live = route
            .primary
            .iter()
            .filter(|&&hop| self.is_live(router, hop));
        let mut next: Vec<NodeId> = live.map(|hop| hop.router).collect();
        match &route.backup {
            Backup::Local => return Fate::Delivered,
            _ if !next.is_empty() => {}
            _ if self.network.may_loop && !self.is_covered(route) => return Fate::Uncovered,
            Backup::Alternate(hop) if self.is_live(router, *hop) => next.push(hop.router),
            Backup::Tunnel(repair) if self.tunnel_works(router, repair) => next.push(repair.end),
            _ => {}
        }
        visited.push(router);
        let worst = next
            .into_iter()
            .map(|next| self.forward(next, visited))
            .max();
        visited.pop();
        worst.unwrap_or(if self.is_covered(route) {
            Fate::Dropped
        } else {
            Fate::Uncovered
        })
    }

    fn tunnel_works(&self, mut router: NodeId, repair: &Repair) -> bool {
        for _ in self.network.graph.nodes() {
            match self.network.views[&router].repair_hop(repair) {
                Some(hop) if self.is_live(router, hop) => router = hop.router,
                _ => break,
            }
        }
        router == repair.end
    }
}

/// Runs `check` on seeded networks under each rule for alternates. It returns the number of
/// failures that it tried, so that no test can pass by skipping them all.
fn on_many_networks(
    features: Features,
    protect: Protect,
    check: impl Fn(&Network, &[Vec<Origin>], u64) -> usize,
) {
    let rules = [
        Alternates::LoopFree,
        Alternates::Downstream,
        Alternates::LoopFree,
        Alternates::Off,
    ];
    let tried = (0..100).map(|seed| {
        let mut random = Generator::new(seed);
        let graph = random.network(features);
        let network = Network::new(&graph, rules[seed as usize % rules.len()], protect);
        check(&network, &random.destinations(&graph), seed)
    });
    assert!(tried.sum::<usize>() > 40);
}

fn assert_all_delivered(network: &Network, destinations: &[Vec<Origin>], failure: Risk, seed: u64) {
    for origins in destinations {
        assert_eq!(
            network.fate(origins, failure),
            Fate::Delivered,
            "seed {seed}, {failure:?}, to {origins:?}"
        );
    }
}

#[test]
fn all_pairs_survive_any_link_that_is_no_bridge() {
    for protect in [Protect::Link, Protect::Node] {
        on_many_networks(
            Features::REPAIRABLE,
            protect,
            |network, destinations, seed| {
                let links = network.graph.links().map(Risk::Link);
                let links = links.filter(|&link| network.is_connected_without(&[link]));
                links
                    .inspect(|&link| assert_all_delivered(network, destinations, link, seed))
                    .count()
            },
        );
    }
}

#[test]
fn node_protection_survives_any_router_that_leaves_the_rest_connected() {
    on_many_networks(Features::REPAIRABLE, Protect::Node, |network, _, seed| {
        let graph = &network.graph;
        // One standby cannot serve a router and a LAN port that are each the only way round the other.
        let is_avoidable = |&router: &NodeId| {
            let lans = graph
                .edges_from(router)
                .iter()
                .filter(|edge| graph.is_lan(edge.neighbor));
            let ports = lans
                .flat_map(|lan| graph.edges_into(lan.neighbor))
                .map(|port| Risk::Link(port.link));
            let mut ports = ports.filter(|&port| network.is_connected_without(&[port]));
            network.is_connected_without(&[Risk::Node(router)])
                && ports.all(|port| network.is_connected_without(&[Risk::Node(router), port]))
        };
        let check = |&dead: &NodeId| {
            let others = graph
                .routers()
                .filter(|&router| router != dead)
                .map(Origin::at);
            let destinations: Vec<_> = others
                .flat_map(|other| [vec![other], vec![other, Origin::at(dead)]])
                .collect();
            assert_all_delivered(network, &destinations, Risk::Node(dead), seed);
        };
        graph.routers().filter(is_avoidable).inspect(check).count()
    });
}

#[test]
fn all_pairs_survive_any_risk_group_that_leaves_them_connected() {
    on_many_networks(
        Features {
            groups_per_link: 1,
            ..Features::default()
        },
        Protect::Link,
        |network, destinations, seed| {
            let groups = network.graph.groups().map(Risk::Group);
            let groups = groups.filter(|&group| network.is_connected_without(&[group]));
            groups
                .inspect(|&group| assert_all_delivered(network, destinations, group, seed))
                .count()
        },
    );
}

#[test]
fn all_pairs_survive_any_lan_that_leaves_them_connected() {
    on_many_networks(
        Features {
            lans: true,
            ..Features::default()
        },
        Protect::Link,
        |network, _, seed| {
            let graph = &network.graph;
            let destinations: Vec<_> = graph
                .routers()
                .map(|router| vec![Origin::at(router)])
                .collect();
            let lans = graph
                .nodes()
                .filter(|&node| graph.is_lan(node))
                .map(Risk::Node);
            let lans = lans.filter(|&lan| network.is_connected_without(&[lan]));
            lans.inspect(|&lan| assert_all_delivered(network, &destinations, lan, seed))
                .count()
        },
    );
}

#[test]
fn whatever_a_route_claims_to_cover_it_survives() {
    for protect in [Protect::Link, Protect::Node] {
        on_many_networks(Features::ALL, protect, |network, destinations, seed| {
            let mut failures = brute::failures(&network.graph);
            failures.retain(|failure| !matches!(failure, Risk::Link(_)));
            for (&failure, origins) in failures
                .iter()
                .flat_map(|f| destinations.iter().map(move |d| (f, d)))
            {
                let fate = network.fate(origins, failure);
                assert!(
                    fate <= Fate::Uncovered,
                    "{fate:?}: seed {seed}, {failure:?}, to {origins:?}"
                );
            }
            failures.len()
        });
    }
}

#[test]
fn among_capable_routers_only_a_bridge_is_unprotected() {
    on_many_networks(
        Features::REPAIRABLE,
        Protect::Link,
        |network, destinations, seed| {
            let routes = network.views.values().flat_map(|view| {
                destinations
                    .iter()
                    .filter_map(|origins| view.route(origins))
            });
            let check = |route: &Route| {
                assert_eq!(
                    route.backup,
                    Backup::None(Unprotected::Bridge),
                    "seed {seed}"
                );
                assert!(
                    !network.is_connected_without(&[Risk::Link(route.primary[0].link)]),
                    "seed {seed}"
                );
            };
            routes
                .filter(|route| matches!(route.backup, Backup::None(_)))
                .inspect(check)
                .count()
        },
    );
}
