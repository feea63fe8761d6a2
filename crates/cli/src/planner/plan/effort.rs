//! What the chosen repairs cost a router, beside a repair for every link.

use std::hint::black_box;
use std::time::{Duration, Instant};

use sidestep_spf::{Graph, LinkId, NodeId, Policy, Repair, Risk, Unprotected, Viewpoint};

use super::study::Study;

/// The time is the median over no more routers than this.
const TIMED_ROUTERS: usize = 32;

/// One tunnel for each direction of each link that is not a bridge, as plain not-via sets up.
pub fn every_repair(study: &Study) -> Vec<Repair> {
    let graph = &study.network.graph;
    let bridges = bridges(study);
    let links = graph.links().filter(|link| !bridges.contains(link));
    links.flat_map(|link| both_ways(graph, link)).collect()
}

/// The links that are the only way between two parts of the network, in order.
pub fn bridges(study: &Study) -> Vec<LinkId> {
    let reason = sidestep_plan::Reason::Unavailable(Unprotected::Bridge);
    let exposures = study.best.coverage.exposures.iter();
    let bridges = exposures.filter(|exposure| exposure.reason == reason);
    let mut links: Vec<LinkId> = bridges.map(|bridge| bridge.link.link).collect();
    links.sort_unstable();
    links.dedup();
    links
}

fn both_ways(graph: &Graph, link: LinkId) -> impl Iterator<Item = Repair> {
    let ends = <[NodeId; 2]>::from(graph.ends(link)).into_iter();
    (ends.filter(|&end| graph.is_capable(end))).map(move |end| round(link, end))
}

fn round(link: LinkId, end: NodeId) -> Repair {
    let avoid = vec![Risk::Link(link)];
    Repair { end, avoid }
}

/// Times differ from run to run, so they go to standard error and leave the plan repeatable.
pub fn tell(study: &Study) {
    let repaired = study.outcome.plan.repaired.iter();
    let chosen: Vec<_> = repaired.map(|link| round(link.link, link.far)).collect();
    if !chosen.is_empty() {
        let every = every_repair(study);
        eprintln!(
            "note: a router takes {:.0?} to route round the {} repaired links, and {:.0?} for all {}",
            routing_time(study, &chosen),
            chosen.len(),
            routing_time(study, &every),
            every.len(),
        );
    }
}

fn routing_time(study: &Study, repairs: &[Repair]) -> Duration {
    let graph = &study.network.graph;
    let stride = graph.node_count().div_ceil(TIMED_ROUTERS);
    let time = |router| {
        let view = Viewpoint::new(graph.clone(), router, Policy::default());
        let start = Instant::now();
        for repair in repairs {
            black_box(view.repair_hop(repair));
        }
        start.elapsed()
    };
    let mut times: Vec<Duration> = graph.routers().step_by(stride).map(time).collect();
    times.sort_unstable();
    times.get(times.len() / 2).copied().unwrap_or_default()
}
