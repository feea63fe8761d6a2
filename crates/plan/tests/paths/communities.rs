//! Both ways of finding communities.

use sidestep_plan::Workers;
use sidestep_plan::restore::{Communities, Detection};
use sidestep_spf::{Graph, NodeId};

use crate::examples::Example;
use crate::random::{Kind, network, pairs};

fn both(graph: &Graph) -> [Communities; 2] {
    [Detection::GirvanNewman, Detection::Louvain]
        .map(|detection| Communities::detect(graph, detection, Workers::default()))
}

#[test]
fn two_triangles_joined_by_a_link_are_two_communities() {
    let net = Example::new("a b 1, b c 1, c a 1, c x 1, x y 1, y z 1, z x 1");
    for found in both(&net.graph) {
        assert_eq!(
            Vec::from_iter(net.graph.nodes().map(|n| found.of(n))),
            [0, 0, 0, 1, 1, 1]
        );
        assert_eq!(
            (found.count, found.links_within, found.links_between),
            (2, 6, 1)
        );
        assert!((found.modularity - 5.0 / 14.0).abs() < 1e-12);
    }
}

#[test]
fn modularity_is_newmans_sum_over_pairs() {
    for seed in 0..100 {
        let graph = network(seed, Kind::Symmetric, 30);
        let degree = |node| graph.edges_from(node).len() as f64;
        let total = graph.nodes().map(degree).sum::<f64>().max(1.0);
        let surplus = |(a, b): (NodeId, NodeId)| {
            let links = graph.edges_from(a).iter().filter(|edge| edge.neighbor == b);
            links.count() as f64 - degree(a) * degree(b) / total
        };
        for found in both(&graph) {
            let together = (pairs(&graph).into_iter()).filter(|&(a, b)| found.of(a) == found.of(b));
            let expected = together.map(surplus).sum::<f64>() / total;
            assert!((found.modularity - expected).abs() < 1e-9, "seed {seed}");
            assert!(found.modularity >= 0.0);
        }
    }
}
