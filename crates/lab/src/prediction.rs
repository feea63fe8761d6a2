//! What the planner expects of a fault, before any router has recomputed its routes.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use sidestep_plan::{Network, Plan, Planner, Workers};
use sidestep_spf::{
    Alternates, Backup, Cost, GraphBuilder, Hop, LinkId, NodeId, Origin, Policy, Protect, Risk,
    Route, Viewpoint,
};

use crate::{Blueprint, Fault, Port, Software};

/// The planner's view of a blueprint.
pub struct Prediction {
    network: Network,
    planner: Planner<'static>,
    plan: Plan,
    /// By link of the graph: a port that it needs, as (node, segment).
    ports: Vec<(usize, usize)>,
}

/// A route whose first hop a fault takes away.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Crossing {
    /// The router next to the fault.
    pub from: usize,
    /// The destination.
    pub to: usize,
    /// The segment that fails.
    pub segment: usize,
    /// What takes over.
    pub backup: BackupKind,
}

/// What takes over from a failed next hop, from the hardest case to the easiest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum BackupKind {
    /// Nothing.
    None,
    /// A tunnel to a not-via address.
    Tunnel,
    /// A loop-free alternate.
    Alternate,
    /// The other next hops of equal cost.
    EqualCost,
}

impl fmt::Display for BackupKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl Prediction {
    /// Plans a converged network with a single area. FRR and BIRD routers have no backups.
    pub fn new(blueprint: &Blueprint) -> Self {
        let (network, ports) = network_of(blueprint);
        let planner = Planner::new(&network, Workers::default());
        Self {
            plan: planner.plan(blueprint.availability_target),
            network,
            planner,
            ports,
        }
    }

    /// The links that are repaired, and the availability with them.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// For each pair of routers, as (from, to), the share of its flows that arrives once the fault
    /// has been detected.
    pub fn delivery(&self, fault: &Fault) -> BTreeMap<(usize, usize), f64> {
        let graph = &self.network.graph;
        let is_broken = |link: &LinkId| fault.ports.contains(&self.ports[link.index()]);
        let risks = Vec::from_iter(graph.links().filter(is_broken).map(Risk::Link));
        let predicted = self.planner.predict(&self.plan.repaired, &risks);
        let pairs = graph
            .routers()
            .flat_map(|from| graph.routers().map(move |to| (from, to)));
        let share = |(from, to): (NodeId, NodeId)| {
            Some(((from.index(), to.index()), predicted.delivered(from, to)?))
        };
        pairs.filter_map(share).collect()
    }

    /// The routes that start over a failed port, those with the hardest kind of backup first.
    pub fn crossings(&self, fault: &Fault) -> Vec<Crossing> {
        let graph = &self.network.graph;
        let mut crossings = Vec::new();
        for &(from, segment) in &fault.ports {
            let view = Viewpoint::new(
                Arc::clone(graph),
                NodeId::new(from),
                self.network.policies[from],
            );
            let crosses = |hop: &Hop| self.ports[hop.link.index()].1 == segment;
            for to in graph
                .routers()
                .filter(|to| fault.spares((from, to.index())))
            {
                let route = view.route(&[Origin::at(to)]);
                let route = route.filter(|route| route.primary.iter().any(crosses));
                crossings.extend(route.map(|route| Crossing {
                    from,
                    to: to.index(),
                    segment,
                    backup: self.backup(view.root(), &route),
                }));
            }
        }
        crossings.sort_by_key(|crossing| crossing.backup);
        crossings
    }

    fn backup(&self, router: NodeId, route: &Route) -> BackupKind {
        let is_repaired = |hop: &Hop| {
            let mut repaired = self.plan.repaired.iter();
            repaired.any(|key| (key.near, key.link) == (router, hop.link))
        };
        match route.backup {
            Backup::EqualCost => BackupKind::EqualCost,
            Backup::Alternate(_) => BackupKind::Alternate,
            Backup::Tunnel(_) if route.primary.first().is_some_and(is_repaired) => {
                BackupKind::Tunnel
            }
            _ => BackupKind::None,
        }
    }
}

/// The network as the daemon sees it, with a port of each link. Hosts have no links.
fn network_of(blueprint: &Blueprint) -> (Network, Vec<(usize, usize)>) {
    let mut graph = GraphBuilder::new();
    let mut policies = Vec::new();
    for node in &blueprint.nodes {
        let protection = node.protection && node.software == Some(Software::Sidestep);
        graph.add_router(protection);
        policies.push(policy(blueprint, protection));
    }
    let (mut ports, mut failure_probabilities) = (Vec::new(), Vec::new());
    let mut add_link =
        |graph: &mut GraphBuilder, segment, ends: &[&Port], far, reverse_cost: u16| {
            let near = ends[0];
            let [cost, reverse_cost] = [near.cost, reverse_cost].map(|cost| Cost::new(cost.into()));
            let link = graph.add_link(NodeId::new(near.node), far, cost, reverse_cost);
            let groups = ends.iter().flat_map(|port| port.risk_groups.clone());
            graph.set_risk_groups(link, &Vec::from_iter(groups));
            let probabilities = ends.iter().map(|port| port.failure_probability);
            failure_probabilities.push(probabilities.fold(0.0, f64::max));
            ports.push((near.node, segment));
        };
    for segment in 0..blueprint.segments.len() {
        match &Vec::from_iter(blueprint.router_ports(segment))[..] {
            [] | [_] => {}
            ends @ [_, far] => add_link(&mut graph, segment, ends, NodeId::new(far.node), far.cost),
            members => {
                let lan = graph.add_lan();
                policies.push(policy(blueprint, false));
                (members.iter()).for_each(|&port| add_link(&mut graph, segment, &[port], lan, 0));
            }
        }
    }
    let graph = Arc::new(graph.build());
    (
        Network {
            graph,
            policies,
            failure_probabilities,
        },
        ports,
    )
}

fn policy(blueprint: &Blueprint, protection: bool) -> Policy {
    Policy {
        alternates: match protection {
            true => Alternates::LoopFree,
            false => Alternates::Off,
        },
        repairs: protection,
        protect: match protection && blueprint.node_protection {
            true => Protect::Node,
            false => Protect::Link,
        },
    }
}
