//! What a link's loss is said to change, beside two runs of Floyd and Warshall's algorithm.

use sidestep_spf::{Origin, Policy, Risk, Viewpoint};

use crate::brute::{self, Distances, FAR};
use crate::random::{Features, Generator};

#[test]
fn a_loss_diverts_exactly_the_destinations_whose_primary_hops_change() {
    let mut verdicts = [0, 0];
    for seed in 0..150 {
        let mut generator = Generator::new(seed);
        let graph = generator.network(Features::ALL);
        let mut destinations = generator.destinations(&graph);
        destinations.retain(|origins| origins.iter().all(|origin| !graph.is_lan(origin.node)));
        let root = generator.pick(&Vec::from_iter(graph.routers()));
        let view = Viewpoint::new(graph.clone(), root, Policy::default());
        let primary = |d: &Distances, origins: &[Origin]| {
            let (mut hops, cost) = (brute::hops(&graph, root, |_| true), d.to(root, origins));
            hops.retain(|(hop, first)| cost < FAR && first + d.to(hop.router, origins) == cost);
            hops
        };
        let before = Distances::new(&graph);
        for (link, loss) in graph.links().filter_map(|l| Some((l, view.loss_of(l)?))) {
            let after = Distances::without(&graph, &[Risk::Link(link)]);
            let is_further = |node| after.between(root, node) != before.between(root, node);
            assert_eq!(loss.lengthens_a_path(), graph.nodes().any(is_further));
            for origins in &destinations {
                let diverted = primary(&before, origins) != primary(&after, origins);
                assert_eq!(loss.diverts(origins), diverted, "seed {seed}, {link:?}");
                assert!(origins.len() > 1 || !diverted || loss.diverts_a_node());
                verdicts[usize::from(diverted)] += 1;
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 100), "{verdicts:?}");
}
