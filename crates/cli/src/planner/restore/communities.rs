//! Communities as the commands and the web page report them.

use serde::Serialize;
use sidestep_plan::Workers;
use sidestep_plan::restore::{Communities, Detection};
use sidestep_spf::Graph;

use crate::planner::names::Names;
use crate::planner::progress::Meter;

/// Finds the communities, and says so if the network is too large for Girvan-Newman.
pub fn detect(graph: &Graph) -> Communities {
    let detection = Detection::suited_to(graph);
    if detection == Detection::Louvain {
        eprintln!(
            "note: communities are found by Louvain, since there are {} links and Girvan-Newman \
             is used up to {}",
            graph.link_count(),
            Detection::GIRVAN_NEWMAN_LIMIT
        );
    }
    let meter = Meter::start();
    let show = |progress| meter.show("Girvan-Newman", progress);
    Communities::detect(graph, detection, Workers::default().reporting(&show))
}

#[derive(Serialize)]
pub struct Report<'a> {
    pub count: usize,
    pub modularity: f64,
    pub algorithm: &'static str,
    pub links_within: usize,
    pub links_between: usize,
    members: Vec<Vec<&'a str>>,
}

impl<'a> Report<'a> {
    pub fn new(names: Names<'a>, communities: &Communities) -> Self {
        let mut members = vec![Vec::new(); communities.count];
        for node in names.graph.nodes() {
            members[communities.of(node)].push(names.node(node));
        }
        Self {
            count: communities.count,
            modularity: communities.modularity,
            algorithm: match communities.detection {
                Detection::GirvanNewman => "Girvan-Newman",
                _ => "Louvain",
            },
            links_within: communities.links_within,
            links_between: communities.links_between,
            members,
        }
    }
}
