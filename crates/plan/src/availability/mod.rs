//! Availability, and the choice of links to repair.
//!
//! `tables` freezes what every router installs, `delivery` follows traffic through those tables in
//! one failure, `scenarios` says which failures to try, `estimate` sums them up, and `choice`
//! searches for the fewest repairs. `coverage` and `failures` explain the outcome.

mod canonical;
mod choice;
mod coverage;
mod delivery;
mod estimate;
mod failures;
mod scenarios;
mod tables;

use std::collections::BTreeSet;
use std::sync::Arc;

use sidestep_spf::{Graph, LinkId, NodeId, Policy};

use crate::Workers;
use canonical::Canonical;
pub use coverage::{Coverage, Exposure, Reason};
pub use failures::{Prediction, Survival};
use tables::Tables;

/// A network, with what its routers install and how often its links fail.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    /// The routers, LANs and links.
    pub graph: Arc<Graph>,
    /// By [`NodeId`]. A plain OSPF router has its alternates off and no repairs.
    pub policies: Vec<Policy>,
    /// By [`LinkId`]: the share of the time for which the link is down, from 0 to 1.
    pub failure_probabilities: Vec<f64>,
}

impl Network {
    /// A network whose routers share one policy, and whose links are all as likely to fail.
    pub fn uniform(graph: impl Into<Arc<Graph>>, policy: Policy, failure_probability: f64) -> Self {
        let graph = graph.into();
        Self {
            policies: vec![policy; graph.node_count()],
            failure_probabilities: vec![failure_probability; graph.link_count()],
            graph,
        }
    }
}

/// One direction of a link. `near` installs a route's tunnel if the route's first primary hop
/// leaves by a `link` that is repaired; otherwise that route has no standby.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RepairedLink {
    /// The router that sends into the tunnel.
    pub near: NodeId,
    /// Its link or LAN port.
    pub link: LinkId,
    /// The router or LAN at the link's other end.
    pub far: NodeId,
}

/// A link on which some route can be protected only by a tunnel.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct KeyLink {
    /// The link and its direction.
    pub link: RepairedLink,
    /// The availability gained by repairing this link and no other.
    pub contribution: f64,
}

/// The expected share of traffic delivered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Availability {
    /// With the plan's repairs.
    pub value: f64,
    /// The half-width of the 95% interval round `value`; zero where the sum is exact.
    pub error: f64,
    /// With every key link repaired.
    pub ceiling: f64,
    /// What was asked for.
    pub target: Option<f64>,
    /// Whether `value` less `error` reaches the target. True without a target.
    pub met: bool,
}

/// The links to repair, and what that achieves.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The chosen key links, by near end and then by far end.
    pub repaired: Vec<RepairedLink>,
    /// The availability with those repairs.
    pub availability: Availability,
    /// All key links, the greatest contribution first.
    pub key_links: Vec<KeyLink>,
}

/// Chooses few links whose repair meets `target`, on the calling thread. See [`Planner::plan`].
pub fn choose_repairs(network: &Network, target: Option<f64>) -> Plan {
    Planner::new(network, Workers::default()).plan(target)
}

/// Every router's table, kept to answer questions about failures.
///
/// Time and memory grow with the square of the number of routers. No answer depends on the scale
/// of costs, or on the numbering and orientation of links.
pub struct Planner<'a> {
    network: Canonical,
    tables: Tables,
    workers: Workers<'a>,
}

impl<'a> Planner<'a> {
    /// Computes what every router installs.
    ///
    /// # Panics
    /// If the network lacks a policy for a router or a probability for a link.
    pub fn new(network: &Network, workers: Workers<'a>) -> Self {
        let canonical = Canonical::new(network);
        Self {
            tables: Tables::new(&canonical, &network.policies, workers),
            network: canonical,
            workers,
        }
    }

    /// For each key link, whether it is among `repaired`.
    fn selection(&self, repaired: &[RepairedLink]) -> Vec<bool> {
        let repaired: BTreeSet<_> = repaired.iter().map(|r| (r.near, r.link)).collect();
        let keys = self.tables.keys.iter();
        keys.map(|key| repaired.contains(&(key.near, key.link)))
            .collect()
    }
}
