//! The six Rocketfuel maps with inferred weights (Mahajan, Spring, Wetherall and Anderson).

use std::path::Path;

use sidestep_plan::{Network, Planner, Workers};
use sidestep_spf::{Alternates, Policy};

/// By brute force: the pairs that are connected, and those protected by equal-cost paths, by
/// downstream alternates, by loop-free alternates, and with repairs.
const COVERAGE: [(u32, usize, [usize; 4]); 6] = [
    (1221, 10_716, [833, 2_527, 4_557, 5_096]),
    (1239, 98_910, [26_987, 65_034, 85_795, 89_145]),
    (1755, 7_482, [1_307, 3_400, 5_378, 6_438]),
    (3257, 25_760, [3_527, 11_567, 16_163, 18_354]),
    (3967, 6_162, [1_016, 3_112, 4_654, 5_609]),
    (6461, 18_912, [3_370, 13_162, 17_231, 17_664]),
];

#[test]
#[ignore = "needs SIDESTEP_DATA"]
fn public_data_coverage_of_the_rocketfuel_maps() {
    use Alternates::{Downstream, LoopFree, Off};
    let data = std::env::var_os("SIDESTEP_DATA").expect("SIDESTEP_DATA names the public data");
    for (system, reachable, protected) in COVERAGE {
        let path = Path::new(&data).join(format!("topologies/rocketfuel/{system}/weights.intra"));
        let topology = sidestep_topology::read(path, &Default::default()).unwrap();
        let schemes = [
            (Off, false),
            (Downstream, false),
            (LoopFree, false),
            (LoopFree, true),
        ];
        let found = schemes.map(|(alternates, repairs)| {
            let policy = Policy {
                alternates,
                repairs,
                ..Policy::default()
            };
            let network = Network::uniform(topology.graph(), policy, 0.0);
            let planner = Planner::new(&network, Workers::parallel());
            let coverage = planner.coverage(&planner.plan(None).repaired);
            assert_eq!(coverage.reachable, reachable, "AS {system}");
            coverage.protected
        });
        assert_eq!(found, protected, "AS {system}");
    }
}
