//! The description of a network: nodes, and the segments that join them.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sidestep_topology::{Router, Topology};

use crate::addressing::{MOST_EXTERNALS, MOST_NODES, MOST_PORTS, MOST_SEGMENTS};
use crate::error::{Error, Result, fail};
use crate::{Bfd, Peers, Software};

/// The same as in a router's configuration.
const FAILURE_PROBABILITY: f64 = 0.001;
const RANK_TIME: Duration = Duration::from_millis(100);

/// A network to be built. Nodes and segments are known by their indexes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Blueprint {
    /// Router IDs rise with the index.
    pub nodes: Vec<Node>,
    /// Links and LANs.
    pub segments: Vec<Segment>,
    /// Seconds between hellos.
    pub hello_interval: u16,
    /// Seconds of silence after which a neighbour is given up.
    pub dead_interval: u16,
    /// The availability for which links are repaired. Without one, every key link is.
    pub availability_target: Option<f64>,
    /// Whether backups avoid the next router, and not only the link to it.
    pub node_protection: bool,
    /// The time for each rank of Sidestep's ordered updates, which are off without one.
    pub rank_time: Option<Duration>,
    /// Makes Sidestep wait this long after any change before it recomputes its routes.
    pub spf_delay: Option<Duration>,
    /// Leaves the carrier of physical ports to the kernel, where Sidestep would ask after it.
    #[serde(default)]
    pub unwatched_carrier: bool,
    /// The number in the name of each node's first interface, as in `eth0`.
    pub first_interface: usize,
    /// Which FRR and BIRD run. Without a choice, [`Peers::choose`] makes one as the lab is built.
    pub peers: Option<Peers>,
}

/// A router or a host, in a network namespace of its own.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Node {
    /// Any text. It is never used as a path, a device name or configuration.
    pub name: String,
    /// What routes here. A host has nothing, and a default route to a router on its first segment.
    pub software: Option<Software>,
    /// Whether Sidestep installs backups.
    pub protection: bool,
    /// Runs BFD on all its interfaces.
    pub bfd: Option<Bfd>,
    /// How many external prefixes it announces. Only BIRD can.
    pub externals: u32,
    /// Replaces the configuration that [`Blueprint::configuration`] would write.
    pub configuration: Option<String>,
}

/// A link between two nodes, or a LAN of any number.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Segment {
    /// At most one for each node.
    pub ports: Vec<Port>,
    /// How OSPF treats it.
    pub network: Network,
    /// Its OSPF area.
    pub area: u32,
    /// The kernel takes its ports for physical ones, whose carrier it acts on only once a second.
    #[serde(default)]
    pub physical: bool,
}

/// A node's attachment to a segment.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Port {
    /// The node's index.
    pub node: usize,
    /// The cost of sending by this port.
    pub cost: u16,
    /// Its priority in the election of a designated router.
    pub priority: u8,
    /// The share of the time for which it is expected to be down.
    pub failure_probability: f64,
    /// Its shared-risk groups.
    pub risk_groups: Vec<u32>,
}

/// How OSPF treats a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Network {
    /// Two routers and no election.
    PointToPoint,
    /// Any number of routers, which elect a designated router.
    Broadcast,
}

impl Default for Blueprint {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            segments: Vec::new(),
            hello_interval: 1,
            dead_interval: 4,
            availability_target: None,
            node_protection: false,
            rank_time: Some(RANK_TIME),
            spf_delay: None,
            unwatched_carrier: false,
            first_interface: 0,
            peers: None,
        }
    }
}

impl Blueprint {
    /// Sidestep routers and point-to-point links in the order of the topology, then its LANs.
    pub fn from_topology(topology: &Topology) -> Result<Self> {
        let topology = topology.clone().with_ospf_costs().map_err(Error::new)?;
        let mut blueprint = Self::default();
        let mut nodes = Vec::new();
        for router in &topology.routers {
            nodes.push((!router.is_lan).then(|| {
                let node = blueprint.add_node(&router.name, Some(Software::Sidestep));
                blueprint.nodes[node].protection = router.has_backups;
                node
            }));
        }
        let mut lans = vec![Vec::new(); nodes.len()];
        for link in &topology.links {
            let port = |end: usize, cost| {
                Some(Port {
                    failure_probability: link.failure_probability.unwrap_or(FAILURE_PROBABILITY),
                    risk_groups: link.risk_groups.clone(),
                    ..Port::new(nodes[end]?, u16::try_from(cost).ok()?)
                })
            };
            match (port(link.a, link.cost), port(link.b, link.reverse_cost)) {
                (Some(a), Some(b)) => drop(blueprint.join(Network::PointToPoint, vec![a, b])),
                (Some(a), None) => lans[link.b].push(a),
                (None, Some(b)) => lans[link.a].push(b),
                (None, None) => {
                    fail!("a link joins two LANs; make them one, or put a router between")
                }
            }
        }
        for ports in lans.into_iter().filter(|ports| !ports.is_empty()) {
            blueprint.join(Network::Broadcast, ports);
        }
        Ok(blueprint)
    }

    /// Adds a router, or with no software a host, and returns its index.
    pub fn add_node(&mut self, name: &str, software: Option<Software>) -> usize {
        self.nodes.push(Node {
            name: name.into(),
            software,
            protection: true,
            bfd: None,
            externals: 0,
            configuration: None,
        });
        self.nodes.len() - 1
    }

    /// Joins nodes, each given with its cost of sending, and returns the segment's index.
    pub fn add_segment(&mut self, network: Network, ports: &[(usize, u16)]) -> usize {
        let ports = ports.iter().map(|&(node, cost)| Port::new(node, cost));
        self.join(network, ports.collect())
    }

    fn join(&mut self, network: Network, ports: Vec<Port>) -> usize {
        self.segments.push(Segment {
            ports,
            network,
            area: 0,
            physical: false,
        });
        self.segments.len() - 1
    }

    /// The same network with this kind of segment throughout. LANs stay broadcast.
    pub fn with_network(mut self, network: Network) -> Self {
        let links = self
            .segments
            .iter_mut()
            .filter(|link| link.ports.len() == 2);
        links.for_each(|link| link.network = network);
        self
    }

    /// The same network with [physical](Segment::physical) ports throughout.
    pub fn physical(mut self) -> Self {
        (self.segments.iter_mut()).for_each(|segment| segment.physical = true);
        self
    }

    /// The same network with no backups anywhere.
    pub fn unprotected(mut self) -> Self {
        self.nodes
            .iter_mut()
            .for_each(|node| node.protection = false);
        self
    }

    /// The index of the node with this name. The error suggests the nearest name.
    pub fn find(&self, name: &str) -> Result<usize> {
        let mut names = Topology::default();
        names
            .routers
            .extend(self.nodes.iter().map(|node| Router::new(&node.name)));
        names.find(name).map_err(Error::new)
    }

    /// The indexes of the nodes that are routers.
    pub fn routers(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|&node| self.nodes[node].software.is_some())
    }

    /// The node's ports, each with its segment's index, in the order of its interfaces.
    pub fn ports_of(&self, node: usize) -> impl Iterator<Item = (usize, &Port)> {
        let segments = self.segments.iter().enumerate();
        segments.filter_map(move |(index, segment)| {
            Some((index, segment.ports.iter().find(|port| port.node == node)?))
        })
    }

    pub(crate) fn router_ports(&self, segment: usize) -> impl Iterator<Item = &Port> {
        let ports = self.segments[segment].ports.iter();
        ports.filter(|port| self.nodes[port.node].software.is_some())
    }

    /// Fails if a lab could not be built from it.
    pub fn check(&self) -> Result<()> {
        let (nodes, segments) = (self.nodes.len(), self.segments.len());
        if nodes == 0 || nodes > MOST_NODES || segments > MOST_SEGMENTS {
            fail!(
                "a lab takes 1 to {MOST_NODES} nodes and up to {MOST_SEGMENTS} links, \
                 and this has {nodes} and {segments}; `sidestep plan` handles larger networks"
            );
        }
        self.segments
            .iter()
            .try_for_each(|segment| segment.check(nodes))?;
        let announcers: Vec<_> = self
            .nodes
            .iter()
            .filter(|node| node.externals > 0)
            .collect();
        match announcers[..] {
            [] => Ok(()),
            [node] if node.software == Some(Software::Bird) && node.externals <= MOST_EXTERNALS => {
                Ok(())
            }
            _ => {
                fail!("external prefixes must come from one BIRD router, {MOST_EXTERNALS} at most")
            }
        }
    }
}

impl Port {
    fn new(node: usize, cost: u16) -> Self {
        Self {
            node,
            cost,
            priority: 1,
            failure_probability: FAILURE_PROBABILITY,
            risk_groups: Vec::new(),
        }
    }
}

impl Segment {
    fn check(&self, node_count: usize) -> Result<()> {
        let mut nodes: Vec<_> = self.ports.iter().map(|port| port.node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        if nodes.len() < self.ports.len() || nodes.len() > MOST_PORTS {
            fail!("a LAN takes each node only once, and {MOST_PORTS} nodes at most");
        }
        if let Some(unknown) = nodes.iter().find(|&&node| node >= node_count) {
            fail!("a segment joins node {unknown}, but there are only {node_count} nodes");
        }
        Ok(())
    }
}

impl Network {
    /// The word that Sidestep and FRR use for it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::PointToPoint => "point-to-point",
            Self::Broadcast => "broadcast",
        }
    }
}
