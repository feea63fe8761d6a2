//! Primary hops and alternates equal their definitions, whichever search finds them.

use std::sync::Arc;

use sidestep_spf::{
    Alternates, Backup, Graph, Hop, NodeId, Origin, Policy, Protect, Search, Tree, Viewpoint,
};

use crate::brute::{self, Distances, FAR};
use crate::random::{Features, Generator};

const SEARCHES: [Search; 4] = [
    Search::Sweep,
    Search::PortableSweep,
    Search::Incremental,
    Search::TreePerNeighbor,
];
const RULES: [Alternates; 4] = [
    Alternates::Off,
    Alternates::Mnp,
    Alternates::Downstream,
    Alternates::LoopFree,
];

/// One router and one destination.
struct Case<'a> {
    graph: &'a Graph,
    d: &'a Distances,
    root: NodeId,
    origins: &'a [Origin],
}

impl Case<'_> {
    fn cost_from(&self, node: NodeId) -> u64 {
        self.d.to(node, self.origins)
    }

    fn is_local(&self) -> bool {
        let ports = self
            .graph
            .edges_from(self.root)
            .iter()
            .filter(|edge| self.graph.is_lan(edge.neighbor));
        let mut here = ports
            .map(|port| (port.neighbor, port.cost().get()))
            .chain([(self.root, 0)]);
        here.any(|(node, cost)| {
            self.origins.iter().any(|origin| {
                origin.node == node && cost + origin.cost.get() == self.cost_from(self.root)
            })
        })
    }

    fn hops(&self, keep: impl Fn(Hop, u64) -> bool) -> Vec<Hop> {
        let all = brute::hops(self.graph, self.root, |_| true).into_iter();
        all.filter(|&(hop, cost)| !self.is_local() && keep(hop, cost))
            .map(|(hop, _)| hop)
            .collect()
    }

    fn primary(&self) -> Vec<Hop> {
        self.hops(|hop, cost| cost + self.cost_from(hop.router) == self.cost_from(self.root))
    }

    fn bypasses(&self, from: NodeId, node: NodeId) -> bool {
        self.cost_from(from) < FAR.min(self.d.between(from, node) + self.cost_from(node))
    }

    fn is_downstream(&self, neighbor: NodeId) -> bool {
        self.cost_from(neighbor) < self.cost_from(self.root)
    }

    /// Theorem 2 of the hybrid link protection paper, over all equal-cost first hops.
    fn mnp_accepts(&self, x: NodeId) -> bool {
        let (c, d) = (self.root, self.d);
        let hops = brute::hops(self.graph, c, |_| true);
        let is_first_hop = |u| {
            let leads = |&(hop, cost): &(Hop, u64)| {
                hop.router == x && cost + d.between(x, u) == d.between(c, u)
            };
            hops.iter().any(leads)
        };
        self.origins.iter().any(|origin| {
            let edges = self.graph.edges_into(origin.node).iter();
            let mut last_steps = edges
                .map(|edge| (edge.neighbor, edge.cost().get()))
                .chain([(origin.node, 0)]);
            last_steps.any(|(u, step)| {
                is_first_hop(u)
                    && d.between(x, u) + step + origin.cost.get()
                        < d.between(x, c) + self.cost_from(c)
            })
        })
    }

    fn alternates(&self, rule: Alternates) -> Vec<Hop> {
        let primary = self.primary();
        let trusted = brute::hops(self.graph, self.root, |link| {
            !self.graph.is_last_resort(link)
        });
        self.hops(|hop, cost| {
            let meets_rule = match rule {
                Alternates::Off => false,
                Alternates::Mnp => self.mnp_accepts(hop.router),
                Alternates::Downstream => self.is_downstream(hop.router),
                Alternates::LoopFree => self.bypasses(hop.router, self.root),
            };
            meets_rule && !primary.contains(&hop) && trusted.contains(&(hop, cost))
        })
    }
}

fn check_against_definitions(graph: &Arc<Graph>, destinations: &[Vec<Origin>], seed: u64) {
    let d = &Distances::new(graph);
    for (root, alternates) in graph
        .routers()
        .flat_map(|root| RULES.map(|rule| (root, rule)))
    {
        let policy = Policy {
            alternates,
            repairs: true,
            protect: Protect::Node,
        };
        let tree = Tree::from_root(graph, root);
        let views = SEARCHES
            .map(|search| Viewpoint::with_search(graph.clone(), tree.clone(), policy, search));
        for origins in destinations {
            let case = Case {
                graph,
                d,
                root,
                origins,
            };
            let context = format!("seed {seed}, {root:?} to {origins:?}, {alternates:?}");
            let Some(route) = views[0].route(origins) else {
                assert_eq!(case.cost_from(root), FAR, "{context}");
                continue;
            };
            assert_eq!(route.cost.get(), case.cost_from(root), "{context}");
            assert_eq!(route.primary, case.primary(), "{context}");
            assert_eq!(route.backup == Backup::Local, case.is_local(), "{context}");
            let expected = case.alternates(alternates);
            for (view, search) in views.iter().zip(SEARCHES) {
                assert_eq!(view.alternates(origins), expected, "{context}, {search:?}");
                assert_eq!(
                    view.route(origins).as_ref(),
                    Some(&route),
                    "{context}, {search:?}"
                );
            }
        }
    }
}

#[test]
fn every_search_equals_the_definitions() {
    for seed in 0..160 {
        let mut random = Generator::new(seed);
        let features = if seed % 4 == 0 {
            Features::default()
        } else {
            Features::ALL
        };
        let graph = random.network(features);
        check_against_definitions(&graph, &random.destinations(&graph), seed);
    }
}

#[test]
fn more_neighbours_than_vector_lanes() {
    for seed in 0..4 {
        let mut random = Generator::new(seed);
        let graph = random.sized(24, 400, Features::default());
        assert!(graph.routers().any(|router| {
            graph
                .edges_from(router)
                .chunk_by(|a, b| a.neighbor == b.neighbor)
                .count()
                > 16
        }));
        check_against_definitions(&graph, &random.destinations(&graph)[20..], seed);
    }
}

#[test]
fn the_standby_avoids_the_next_router_then_is_downstream_then_cheapest() {
    let mut contested = 0;
    for seed in 0..300 {
        let mut random = Generator::new(seed);
        let graph = &random.network(Features::default());
        let (d, destinations) = (&Distances::new(graph), random.destinations(graph));
        for root in graph.routers() {
            let view = Viewpoint::new(graph.clone(), root, Policy::default());
            for origins in &destinations {
                let case = Case {
                    graph,
                    d,
                    root,
                    origins,
                };
                let [primary] = case.primary()[..] else {
                    continue;
                };
                let candidates = case.alternates(Alternates::LoopFree);
                contested += usize::from(candidates.len() > 1);
                let best = candidates.into_iter().min_by_key(|hop| {
                    let cost =
                        graph.cost(hop.link, root).unwrap().get() + case.cost_from(hop.router);
                    (
                        !case.bypasses(hop.router, primary.router),
                        !case.is_downstream(hop.router),
                        cost,
                    )
                });
                let route = view.route(origins).unwrap();
                let chosen = if let Backup::Alternate(hop) = route.backup {
                    Some(hop)
                } else {
                    None
                };
                assert_eq!(chosen, best, "seed {seed}, {root:?} to {origins:?}");
                let avoids_router =
                    best.is_some_and(|hop| case.bypasses(hop.router, primary.router));
                assert_eq!(route.covers().router, avoids_router, "seed {seed}");
            }
        }
    }
    assert!(contested > 1_000);
}
