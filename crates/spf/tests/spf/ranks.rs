//! Routers that update in order of rank never form a loop.

use std::collections::BTreeMap;
use std::sync::Arc;

use sidestep_spf::{
    Cost, Graph, GraphBuilder, LinkId, NodeId, Origin, Policy, Viewpoint, rank_when_better,
    rank_when_worse,
};

use crate::random::{Features, Generator};

type NextRouters = BTreeMap<NodeId, Vec<NodeId>>;

/// The same graph with one link dearer by `surcharge`, or gone.
fn worsened(graph: &Graph, changed: LinkId, surcharge: Option<Cost>) -> Arc<Graph> {
    let mut copy = GraphBuilder::new();
    for node in graph.nodes() {
        _ = if graph.is_lan(node) {
            copy.add_lan()
        } else {
            copy.add_router(true)
        };
    }
    for link in graph.links() {
        let (a, b) = graph.ends(link);
        let extra = if link == changed {
            surcharge
        } else {
            Some(Cost::ZERO)
        };
        if let (Some(there), Some(back), Some(extra)) =
            (graph.cost(link, a), graph.cost(link, b), extra)
        {
            copy.add_link(a, b, there + extra, back + extra);
        }
    }
    Arc::new(copy.build())
}

fn tables(graph: &Arc<Graph>, destinations: &[Vec<Origin>]) -> Vec<NextRouters> {
    let views: Vec<_> = graph
        .routers()
        .map(|root| Viewpoint::new(graph.clone(), root, Policy::default()))
        .collect();
    let table = |origins: &Vec<Origin>| {
        let hops = |view: &Viewpoint| {
            view.route(origins)
                .into_iter()
                .flat_map(|route| route.primary)
        };
        views
            .iter()
            .map(|view| (view.root(), hops(view).map(|hop| hop.router).collect()))
            .collect()
    };
    destinations.iter().map(table).collect()
}

/// Whether a loop can form at any moment. Routers of one rank update in any order, so during their
/// turn both their old and their new hops count.
fn can_loop(old: &NextRouters, new: &NextRouters, ranks: &BTreeMap<NodeId, u32>) -> bool {
    ranks.values().any(|&turn| {
        let next = |router: &NodeId| {
            let before = old[router].iter().filter(|_| ranks[router] >= turn);
            let after = new[router].iter().filter(|_| ranks[router] <= turn);
            before.chain(after).copied().collect::<Vec<_>>()
        };
        // Peel off the routers that lead nowhere; what is left leads into a loop.
        let mut left: Vec<NodeId> = ranks.keys().copied().collect();
        while let Some(place) = left
            .iter()
            .position(|router| !next(router).iter().any(|n| left.contains(n)))
        {
            left.swap_remove(place);
        }
        !left.is_empty()
    })
}

#[test]
fn updating_in_rank_order_never_loops_and_updating_at_once_does() {
    let mut unordered_loops = 0;
    for seed in 0..40 {
        let mut random = Generator::new(seed);
        let good = random.network(Features {
            lans: true,
            ..Features::default()
        });
        let destinations = random.destinations(&good);
        let good_tables = tables(&good, &destinations);
        for link in good.links() {
            let ranks = |rank: &dyn Fn(NodeId) -> u32| {
                good.routers()
                    .map(|router| (router, rank(router)))
                    .collect()
            };
            let worse = ranks(&|router| rank_when_worse(&good, link, router));
            let better = ranks(&|router| rank_when_better(&good, link, router));
            let at_once = ranks(&|_| 0);
            for surcharge in [None, Some(random.cost())] {
                let bad_tables = tables(&worsened(&good, link, surcharge), &destinations);
                for (good, bad) in good_tables.iter().zip(&bad_tables) {
                    assert!(!can_loop(good, bad, &worse), "seed {seed}, {link:?} worse");
                    assert!(
                        !can_loop(bad, good, &better),
                        "seed {seed}, {link:?} better"
                    );
                    unordered_loops += usize::from(can_loop(good, bad, &at_once));
                }
            }
        }
    }
    assert!(unordered_loops > 300);
}
