//! What the kernels should do about a fault before any daemon reacts.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use sidestep_spf::{
    Alternates, Backup, Cost, GraphBuilder, Hop, NodeId, Origin, Policy, Protect, Repair, Route,
    Viewpoint,
};

use crate::{Blueprint, Fault, Software};

/// Every router's forwarding table, from the code that the daemon runs.
pub struct Prediction {
    viewpoints: Vec<Viewpoint>,
    /// By router and destination.
    routes: Vec<Vec<Option<Route>>>,
    /// By link of the graph.
    segments: Vec<usize>,
}

/// What becomes of the packets from one router to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// All arrive.
    Delivered,
    /// None arrives.
    Lost,
    /// It depends on which equal-cost path a flow is hashed to.
    Either,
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
    /// Works out the tables of a converged network with a single area.
    pub fn new(blueprint: &Blueprint) -> Self {
        let (graph, segments) = graph_of(blueprint);
        let graph = Arc::new(graph.build());
        let nodes = || (0..blueprint.nodes.len()).map(NodeId::new);
        let viewpoint =
            |node| Viewpoint::new(Arc::clone(&graph), node, policy(graph.is_capable(node)));
        let viewpoints: Vec<_> = nodes().map(viewpoint).collect();
        let table = |viewpoint: &Viewpoint| {
            nodes()
                .map(|node| viewpoint.route(&[Origin::at(node)]))
                .collect()
        };
        let routes = viewpoints.iter().map(table).collect();
        Self {
            viewpoints,
            routes,
            segments,
        }
    }

    /// The routes that start over a failed port, those with the hardest kind of backup first.
    pub fn crossings(&self, fault: &Fault) -> Vec<Crossing> {
        let mut crossings = Vec::new();
        for &(from, segment) in &fault.ports {
            for (to, route) in self.routes[from].iter().enumerate() {
                let crosses =
                    |route: &&Route| route.primary.iter().any(|hop| self.segment(hop) == segment);
                crossings.extend(route.as_ref().filter(crosses).map(|route| {
                    let backup = match route.backup {
                        Backup::EqualCost => BackupKind::EqualCost,
                        Backup::Alternate(_) => BackupKind::Alternate,
                        Backup::Tunnel(_) => BackupKind::Tunnel,
                        _ => BackupKind::None,
                    };
                    Crossing {
                        from,
                        to,
                        segment,
                        backup,
                    }
                }));
            }
        }
        crossings.sort_by_key(|crossing| crossing.backup);
        crossings
    }

    /// The fate of packets between two routers while the daemons have yet to react to the fault.
    pub fn fate(&self, fault: &Fault, from: usize, to: usize) -> Fate {
        let mut known = vec![None; self.routes.len()];
        known[to] = Some(Fate::Delivered);
        self.follow(fault, from, to, &mut known)
    }

    fn follow(&self, fault: &Fault, at: usize, to: usize, known: &mut [Option<Fate>]) -> Fate {
        if let Some(fate) = known[at] {
            return fate;
        }
        // A packet that comes back here is in a loop.
        known[at] = Some(Fate::Lost);
        let next = self.next_routers(fault, at, to).into_iter();
        let fates =
            next.map(|next| next.map_or(Fate::Lost, |next| self.follow(fault, next, to, known)));
        let fate = fates.reduce(|a, b| if a == b { a } else { Fate::Either });
        *known[at].insert(fate.unwrap_or(Fate::Lost))
    }

    /// Where a packet is routed next, for each choice that the kernel has. None where it is lost.
    fn next_routers(&self, fault: &Fault, at: usize, to: usize) -> Vec<Option<usize>> {
        let Some(route) = &self.routes[at][to] else {
            return Vec::new();
        };
        let has_carrier =
            |hop: &&Hop| fault.silent || !fault.ports.contains(&(at, self.segment(hop)));
        let primary = route.primary.iter().filter(has_carrier);
        let next: Vec<_> = primary.map(|hop| self.cross(fault, at, hop)).collect();
        match &route.backup {
            Backup::Alternate(hop) if next.is_empty() => vec![self.cross(fault, at, hop)],
            Backup::Tunnel(repair) if next.is_empty() => vec![self.tunnel(fault, at, repair)],
            _ => next,
        }
    }

    fn tunnel(&self, fault: &Fault, mut at: usize, repair: &Repair) -> Option<usize> {
        while at != repair.end.index() {
            at = self.cross(fault, at, &self.viewpoints[at].repair_hop(repair)?)?;
        }
        Some(at)
    }

    fn cross(&self, fault: &Fault, at: usize, hop: &Hop) -> Option<usize> {
        let next = hop.router.index();
        let works = |node| !fault.ports.contains(&(node, self.segment(hop)));
        (works(at) && works(next)).then_some(next)
    }

    fn segment(&self, hop: &Hop) -> usize {
        self.segments[hop.link.index()]
    }
}

/// The graph as the daemon builds it, with the segment of each link. Hosts have no links.
fn graph_of(blueprint: &Blueprint) -> (GraphBuilder, Vec<usize>) {
    let mut graph = GraphBuilder::new();
    for node in &blueprint.nodes {
        graph.add_router(node.protection && node.software == Some(Software::Sidestep));
    }
    let mut segments = Vec::new();
    for segment in 0..blueprint.segments.len() {
        let ports = blueprint.router_ports(segment);
        let ports: Vec<_> = ports
            .map(|port| (NodeId::new(port.node), Cost::new(port.cost.into())))
            .collect();
        if let [(a, cost), (b, reverse_cost)] = ports[..] {
            graph.add_link(a, b, cost, reverse_cost);
            segments.push(segment);
        } else {
            let lan = graph.add_lan();
            for (router, cost) in ports {
                graph.add_link(router, lan, cost, Cost::ZERO);
                segments.push(segment);
            }
        }
    }
    (graph, segments)
}

fn policy(protection: bool) -> Policy {
    Policy {
        alternates: if protection {
            Alternates::LoopFree
        } else {
            Alternates::Off
        },
        repairs: protection,
        protect: Protect::Link,
    }
}
