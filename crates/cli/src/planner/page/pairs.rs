//! The paths of every pair that the page lets the reader choose.
//!
//! Paths to one destination soon join its tree, so each is kept only as far as that.

use serde::Serialize;
use sidestep_plan::Workers;
use sidestep_plan::paths::{Destination, Finder, Method, Path};
use sidestep_spf::NodeId;
use sidestep_topology::FileCost;

use crate::planner::names::Names;

/// About 5 MB, and every pair of 316 routers. Larger networks offer fewer destinations.
const MOST_PAIRS: usize = 100_000;

/// The routers that the user named, to be shown first.
#[derive(Clone, Copy)]
pub struct Chosen {
    pub from: Option<NodeId>,
    pub to: Option<NodeId>,
}

#[derive(Serialize)]
pub struct Pairs {
    from: Option<usize>,
    to: Option<usize>,
    destinations: Vec<Towards>,
}

#[derive(Serialize)]
struct Towards {
    to: usize,
    /// By source: its shortest, recovery and guaranteed paths.
    ways: Vec<[Option<Way>; 3]>,
}

/// A path's cost, its worst case, and its next nodes until it follows their shortest paths.
#[derive(Serialize)]
struct Way(FileCost, Option<FileCost>, Vec<usize>);

pub fn pairs(names: Names, chosen: Chosen) -> anyhow::Result<Pairs> {
    let finder = Finder::new(names.graph, Method::Tree, Workers::default())?;
    let stride = names.graph.node_count().pow(2).div_ceil(MOST_PAIRS).max(1);
    let mut offered: Vec<_> = names.graph.routers().step_by(stride).collect();
    offered.extend(chosen.to.filter(|to| !offered.contains(to)));
    let destinations = offered
        .iter()
        .map(|&to| towards(names, &finder.towards(to)));
    Ok(Pairs {
        from: chosen.from.map(NodeId::index),
        to: chosen.to.map(NodeId::index),
        destinations: destinations.collect(),
    })
}

fn towards(names: Names, to: &Destination) -> Towards {
    let next = |node| to.shortest(node)?.nodes.get(1).copied();
    let nexts: Vec<Option<NodeId>> = names.graph.nodes().map(next).collect();
    let way = |path: Option<Path>, worst_case: Option<u64>| {
        let Path { cost, nodes, .. } = path?;
        let strays = |hop: &[NodeId]| nexts[hop[0].index()] != Some(hop[1]);
        let hops = nodes.windows(2).rposition(strays).unwrap_or(0) + 1;
        let start = nodes[1..].iter().take(hops).map(|node| node.index());
        let worst_case = worst_case.map(|cost| names.cost(cost));
        Some(Way(names.cost(cost), worst_case, start.collect()))
    };
    let ways = names.graph.nodes().map(|from| {
        let promised = to.guarantee(from).map(|guarantee| guarantee.worst_case);
        [
            way(to.shortest(from), to.worst_case(from)),
            way(to.recovery(from), None),
            way(to.guaranteed(from), promised),
        ]
    });
    Towards {
        to: to.node().index(),
        ways: ways.collect(),
    }
}
