//! Published networks, against figures from elsewhere and the naive method.

use std::path::Path;

use sidestep_plan::Workers;
use sidestep_plan::paths::{Finder, Method};
use sidestep_plan::restore::{Communities, Detection};
use sidestep_spf::Graph;
use sidestep_topology::Options;

fn graph(file: &str) -> Graph {
    let data = std::env::var("SIDESTEP_DATA").expect("SIDESTEP_DATA names the data folder");
    let path = Path::new(&data).join("topologies").join(file);
    let topology = sidestep_topology::read(path, &Options::default());
    topology.expect("the file is readable").graph()
}

#[test]
#[ignore = "needs SIDESTEP_DATA"]
fn girvan_newman_agrees_with_igraph() {
    for (file, count, modularity) in [
        ("sndlib/native/cost266.txt", 6, 0.549),
        ("sndlib/native/germany50.txt", 6, 0.587),
        // With the links in the file's order. Shuffled, a tie can give 18 and 0.844 instead.
        ("netscience/ca-netscience.mtx", 17, 0.842),
    ] {
        let graph = graph(file);
        let [found, quick] = [Detection::GirvanNewman, Detection::Louvain]
            .map(|detection| Communities::detect(&graph, detection, Workers::default()));
        assert_eq!(found.count, count, "{file}");
        assert!(
            (found.modularity - modularity).abs() < 0.0005,
            "{file}: {found:?}"
        );
        assert!(quick.modularity > modularity - 0.03, "{file}: {quick:?}");
    }
}

#[test]
#[ignore = "needs SIDESTEP_DATA"]
fn all_methods_agree_on_real_networks() {
    for file in ["rocketfuel/1221/weights.intra", "topology-zoo/gml/Colt.gml"] {
        let graph = graph(file);
        let all_lengths = |method| {
            let finder = Finder::new(&graph, method, Workers::default()).expect("it applies");
            let destinations = graph.nodes().map(|to| finder.towards(to));
            Vec::from_iter(destinations.flat_map(|to| {
                (graph.nodes()).map(move |from| (to.recovery_cost(from), to.guarantee(from)))
            }))
        };
        let naive = all_lengths(Method::Naive);
        for method in [Method::Tree, Method::Index, Method::Distributed] {
            assert!(all_lengths(method) == naive, "{file}: {method:?}");
        }
    }
}
