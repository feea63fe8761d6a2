//! Not-via routes equal shortest paths on the graph without the failure.

use sidestep_spf::{Hop, Policy, Repair, Risk, Viewpoint};

use crate::brute::{self, Distances, FAR};
use crate::random::{Features, Generator};

#[test]
fn every_router_takes_the_lowest_hop_of_the_shortest_detour() {
    for seed in 0..120 {
        let mut random = Generator::new(seed);
        // Without LANs and one-way links, half of the networks are symmetric.
        let features = [
            Features::ALL,
            Features::default(),
            Features {
                incapable: true,
                ..Features::default()
            },
        ][seed as usize % 3];
        let graph = &if seed % 40 == 0 {
            random.sized(25, 12, features)
        } else {
            random.network(features)
        };
        let views: Vec<_> = graph
            .routers()
            .map(|root| Viewpoint::new(graph.clone(), root, Policy::default()))
            .collect();
        let single = brute::failures(graph);
        let mut failures: Vec<Vec<Risk>> = single.iter().map(|&risk| vec![risk]).collect();
        failures.extend((0..10).map(|_| vec![random.pick(&single), random.pick(&single)]));
        for avoid in failures {
            let usable = |link| {
                let ends: [_; 2] = graph.ends(link).into();
                brute::is_up(graph, link, &avoid)
                    && ends
                        .iter()
                        .all(|&end| graph.is_capable(end) || graph.is_lan(end))
            };
            let d = Distances::over(graph, usable);
            let best_hop = |from, end| -> Option<Hop> {
                let is_shortest = |&(hop, cost): &(Hop, u64)| {
                    cost + d.between(hop.router, end) == d.between(from, end)
                };
                brute::hops(graph, from, usable)
                    .into_iter()
                    .find(is_shortest)
                    .map(|(hop, _)| hop)
            };
            for (view, end) in views
                .iter()
                .flat_map(|view| graph.routers().map(move |end| (view, end)))
            {
                let (root, repair) = (
                    view.root(),
                    Repair {
                        end,
                        avoid: avoid.clone(),
                    },
                );
                assert_eq!(
                    view.repair_hop(&repair),
                    best_hop(root, end),
                    "seed {seed}, {root:?}, {repair:?}"
                );
                let hops =
                    std::iter::successors(best_hop(root, end), |hop| best_hop(hop.router, end));
                let exists = d.between(root, end) < FAR && graph.is_capable(end);
                assert_eq!(
                    view.repair_hops(&repair),
                    exists.then(|| hops.collect()),
                    "seed {seed}, {root:?}, {repair:?}"
                );
            }
        }
    }
}
