//! Each area's graph, with all that the planner needs.

use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};
use sidestep_spf::{LinkId, NodeId};

use crate::Router;
use crate::repairs::failure_probability;
use crate::routing::AreaView;

/// The graphs of all our areas.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Topology {
    /// By area ID.
    pub areas: Vec<AreaTopology>,
}

/// The part of one area that can be reached.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AreaTopology {
    /// The area.
    pub area: Ipv4Addr,
    /// Routers by ID, then LANs of three or more routers.
    pub nodes: Vec<TopologyNode>,
    /// The links that work in both directions.
    pub links: Vec<TopologyLink>,
}

/// A router or a LAN.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TopologyNode {
    /// A router ID, or `lan-` and the designated router's address.
    pub name: String,
    /// It is a LAN.
    pub lan: bool,
    /// It is a router that installs backups.
    pub backups: bool,
}

/// A link, or a router's port on a LAN.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TopologyLink {
    /// The index of one end among the nodes.
    pub a: usize,
    /// The index of the other.
    pub b: usize,
    /// The cost from `a` to `b`.
    pub cost: u32,
    /// The cost back; 0 out of a LAN.
    pub reverse_cost: u32,
    /// The share of time that it is down.
    pub failure_probability: f64,
    /// Its shared-risk groups.
    pub risk_groups: Vec<u32>,
}

impl Router {
    /// The graphs.
    pub fn report_topology(&self) -> Topology {
        Topology {
            areas: self
                .routing
                .paths
                .areas
                .values()
                .map(AreaTopology::new)
                .collect(),
        }
    }
}

impl AreaTopology {
    fn new(area: &AreaView) -> Self {
        let (map, graph) = (&area.map, area.map.graph());
        let reachable: Vec<_> = graph
            .nodes()
            .filter(|&n| area.view.distance(n).is_some())
            .collect();
        let node = |&node: &NodeId| {
            let router = map.router_at(node);
            let abilities = router.map(|r| r.announcement.abilities).unwrap_or_default();
            let lan = || map.lan_at(node).map(|dr| format!("lan-{dr}"));
            TopologyNode {
                name: router
                    .map(|r| r.id.to_string())
                    .or_else(lan)
                    .unwrap_or_default(),
                lan: router.is_none(),
                backups: abilities.alternates || abilities.repairs,
            }
        };
        let link = |link: LinkId| {
            let (a, b) = graph.ends(link);
            let cost = |from| u32::try_from(graph.cost(link, from)?.get()).ok();
            Some(TopologyLink {
                a: reachable.binary_search(&a).ok()?,
                b: reachable.binary_search(&b).ok()?,
                cost: cost(a)?,
                reverse_cost: cost(b)?,
                failure_probability: failure_probability(map, link),
                risk_groups: map.risk_groups(link).collect(),
            })
        };
        Self {
            area: area.id.into(),
            nodes: reachable.iter().map(node).collect(),
            links: graph.links().filter_map(link).collect(),
        }
    }
}
