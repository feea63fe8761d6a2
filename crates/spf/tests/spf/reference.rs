//! Coverage of real networks against values found by an independent brute-force program.

use std::sync::Arc;

use sidestep_spf::{Alternates, Backup, Graph, Origin, Policy, Protect, Viewpoint};

use crate::rocketfuel;

/// The ordered pairs that are connected, and how many of them have a second next hop.
fn coverage(graph: &Arc<Graph>, alternates: Alternates, repairs: bool) -> (usize, usize) {
    let policy = Policy {
        alternates,
        repairs,
        protect: Protect::Link,
    };
    let (mut reachable, mut protected) = (0, 0);
    for root in graph.routers() {
        let view = Viewpoint::new(graph.clone(), root, policy);
        let others = graph.routers().filter(|&to| to != root);
        for route in others.filter_map(|to| view.route(&[Origin::at(to)])) {
            reachable += 1;
            protected += usize::from(!matches!(route.backup, Backup::None(_)));
        }
    }
    (reachable, protected)
}

#[test]
#[ignore = "needs SIDESTEP_DATA"]
fn public_data_rocketfuel_coverage_equals_the_reference() {
    // Reachable; equal-cost only; downstream; loop-free; with repairs.
    let reference = [
        (1221, [10_716, 833, 2_527, 4_557, 5_096]),
        (1239, [98_910, 26_987, 65_034, 85_795, 89_145]),
        (1755, [7_482, 1_307, 3_400, 5_378, 6_438]),
        (3257, [25_760, 3_527, 11_567, 16_163, 18_354]),
        (3967, [6_162, 1_016, 3_112, 4_654, 5_609]),
        (6461, [18_912, 3_370, 13_162, 17_231, 17_664]),
    ];
    for (system, expected) in reference {
        let graph = Arc::new(rocketfuel::map(system));
        let (reachable, equal_cost) = coverage(&graph, Alternates::Off, false);
        let found = [
            reachable,
            equal_cost,
            coverage(&graph, Alternates::Downstream, false).1,
            coverage(&graph, Alternates::LoopFree, false).1,
            coverage(&graph, Alternates::LoopFree, true).1,
        ];
        assert_eq!(found, expected, "AS {system}");
    }
}
