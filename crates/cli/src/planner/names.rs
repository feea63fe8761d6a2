//! Routers, paths and costs as the user's file names them.

use anyhow::Context;
use sidestep_plan::paths::Path;
use sidestep_spf::{Graph, LinkId, NodeId};
use sidestep_topology::{FileCost, Topology};

/// A topology together with its graph.
#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub topology: &'a Topology,
    pub graph: &'a Graph,
}

impl<'a> Names<'a> {
    pub fn new(topology: &'a Topology, graph: &'a Graph) -> Self {
        Self { topology, graph }
    }

    /// The router that the user named at `place`, such as an option.
    pub fn find(self, place: &str, name: &str) -> anyhow::Result<NodeId> {
        let index = self.topology.find(name).with_context(|| place.to_owned())?;
        Ok(NodeId::new(index))
    }

    /// All routers but this one.
    pub fn sources(self, to: NodeId) -> impl Iterator<Item = NodeId> {
        self.graph.routers().filter(move |&from| from != to)
    }

    pub fn node(self, node: NodeId) -> &'a str {
        &self.topology.routers[node.index()].name
    }

    pub fn nodes(self, path: &Path) -> Vec<&'a str> {
        path.nodes.iter().map(|&node| self.node(node)).collect()
    }

    pub fn path(self, path: &Path) -> String {
        self.nodes(path).join(" > ")
    }

    pub fn link(self, link: LinkId) -> String {
        let (a, b) = self.graph.ends(link);
        format!("{} - {}", self.node(a), self.node(b))
    }

    pub fn cost(self, cost: u64) -> FileCost {
        self.topology.cost_unit.in_file_units(cost)
    }

    /// A cost that need not be exact, such as a mean, in the file's units.
    pub fn rough_cost(self, cost: f64) -> f64 {
        cost * as_float(self.cost(1))
    }
}

pub fn as_float(cost: FileCost) -> f64 {
    cost.to_string().parse().unwrap_or(f64::NAN)
}

/// A mean with at least three significant digits.
pub fn mean(value: f64) -> String {
    let shows_three_digits =
        |decimals: &i32| value == 0.0 || value * 10f64.powi(*decimals) >= 100.0;
    let decimals = (2..12).find(shows_three_digits).unwrap_or(12) as usize;
    format!("{value:.decimals$}")
}
