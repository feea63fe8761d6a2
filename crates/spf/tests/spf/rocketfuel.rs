//! The six Rocketfuel maps with inferred weights (Mahajan, Spring, Wetherall and Anderson).

use std::collections::BTreeMap;
use std::path::Path;

use sidestep_spf::{Cost, Graph, GraphBuilder};

/// Reads the map of one autonomous system from the folder that `SIDESTEP_DATA` names.
pub(crate) fn map(system: u32) -> Graph {
    let data = std::env::var_os("SIDESTEP_DATA").expect("SIDESTEP_DATA names the public data");
    let path = Path::new(&data).join(format!("topologies/rocketfuel/{system}/weights.intra"));
    let text = std::fs::read_to_string(&path).unwrap_or_else(|e| panic!("{}: {e}", path.display()));
    let mut graph = GraphBuilder::new();
    let mut routers = BTreeMap::new();
    let mut costs = BTreeMap::new();
    for line in text.lines() {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let mut router = |name| {
            *routers
                .entry(name)
                .or_insert_with(|| graph.add_router(true))
        };
        // Weights are multiples of a half.
        let halves = 2.0
            * fields[2]
                .parse::<f64>()
                .expect("the third field is a weight");
        costs.insert(
            (router(fields[0]), router(fields[1])),
            Cost::new(halves as u32),
        );
    }
    for (&(a, b), &cost) in costs.iter().filter(|((a, b), _)| a < b) {
        graph.add_link(a, b, cost, costs[&(b, a)]);
    }
    graph.build()
}
