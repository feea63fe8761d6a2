//! The network as routers, LANs and the links between them.

use std::collections::BTreeMap;

use crate::Cost;

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            /// The one that was added after `index` others.
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// How many were added before this one.
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type! {
    /// A router or a LAN of one [`Graph`].
    NodeId
}

index_type! {
    /// A link of one [`Graph`]: both of its directions, which fail together.
    LinkId
}

/// One direction of a link, seen from one of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The link that this is a direction of.
    pub link: LinkId,
    /// The link's other end.
    pub neighbor: NodeId,
    pub(crate) weight: u32,
}

impl Edge {
    /// The cost of this direction.
    pub fn cost(self) -> Cost {
        Cost::new(self.weight)
    }

    pub(crate) fn length(self) -> u64 {
        u64::from(self.weight)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Router { capable: bool },
    Lan,
}

/// Arrays are indexed by the end that a direction starts from.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Link {
    ends: [NodeId; 2],
    weights: [Option<u32>; 2],
    last_resort: bool,
    risk_groups: Vec<u32>,
}

/// Collects the nodes and links of a [`Graph`].
///
/// Its methods panic when given an ID that it did not hand out.
#[derive(Clone, Debug, Default)]
pub struct GraphBuilder {
    kinds: Vec<Kind>,
    links: Vec<Link>,
}

impl GraphBuilder {
    /// An empty network.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a router. A `capable` one forwards not-via addresses and ends tunnels.
    pub fn add_router(&mut self, capable: bool) -> NodeId {
        self.add_node(Kind::Router { capable })
    }

    /// Adds a broadcast segment. Routers join it with [`add_link`](Self::add_link).
    pub fn add_lan(&mut self) -> NodeId {
        self.add_node(Kind::Lan)
    }

    /// Adds a link between two routers, or a router's port on a LAN.
    ///
    /// Leaving a LAN is always free, and leaving a router costs from 1 to `u32::MAX` (RFC 2328
    /// C.3 forbids zero); other costs are brought into range. A link from a node to itself, or
    /// between two LANs, gets an ID and carries nothing.
    pub fn add_link(&mut self, a: NodeId, b: NodeId, cost_ab: Cost, cost_ba: Cost) -> LinkId {
        let weights = [self.weight(a, b, cost_ab), self.weight(b, a, cost_ba)];
        self.push_link([a, b], weights)
    }

    /// Adds a link that carries traffic from `a` to `b` only.
    pub fn add_one_way_link(&mut self, a: NodeId, b: NodeId, cost: Cost) -> LinkId {
        let weights = [self.weight(a, b, cost), None];
        self.push_link([a, b], weights)
    }

    /// Sets the shared-risk groups of a link: the links of a group may all fail together.
    pub fn set_risk_groups(&mut self, link: LinkId, groups: &[u32]) {
        let mut groups = groups.to_vec();
        groups.sort_unstable();
        groups.dedup();
        self.links[link.index()].risk_groups = groups;
    }

    /// Records that `from` announces the link at maximum cost (RFC 6987). No alternate then starts
    /// along it in either direction (RFC 5286 3.5). Its costs stay as they were given.
    pub fn set_last_resort(&mut self, link: LinkId, from: NodeId) {
        let link = &mut self.links[link.index()];
        link.last_resort |= link.ends.contains(&from);
    }

    /// Finishes the graph.
    pub fn build(self) -> Graph {
        let mut leaving = Vec::new();
        let mut entering = Vec::new();
        let mut groups = BTreeMap::<u32, Vec<LinkId>>::new();
        for (
            index,
            Link {
                ends,
                weights,
                risk_groups,
                ..
            },
        ) in self.links.iter().enumerate()
        {
            let link = LinkId::new(index);
            for side in 0..2 {
                let Some(weight) = weights[side] else {
                    continue;
                };
                let (from, to) = (ends[side], ends[1 - side]);
                leaving.push((
                    from,
                    Edge {
                        link,
                        neighbor: to,
                        weight,
                    },
                ));
                entering.push((
                    to,
                    Edge {
                        link,
                        neighbor: from,
                        weight,
                    },
                ));
            }
            for &group in risk_groups {
                groups.entry(group).or_default().push(link);
            }
        }
        Graph {
            leaving: Adjacency::new(self.kinds.len(), leaving),
            entering: Adjacency::new(self.kinds.len(), entering),
            symmetric: self
                .links
                .iter()
                .all(|link| link.weights[0] == link.weights[1]),
            kinds: self.kinds,
            links: self.links,
            groups,
        }
    }

    fn add_node(&mut self, kind: Kind) -> NodeId {
        self.kinds.push(kind);
        NodeId::new(self.kinds.len() - 1)
    }

    fn push_link(&mut self, ends: [NodeId; 2], weights: [Option<u32>; 2]) -> LinkId {
        self.links.push(Link {
            ends,
            weights,
            last_resort: false,
            risk_groups: Vec::new(),
        });
        LinkId::new(self.links.len() - 1)
    }

    fn weight(&self, from: NodeId, to: NodeId, cost: Cost) -> Option<u32> {
        match (self.kinds[from.index()], self.kinds[to.index()]) {
            _ if from == to => None,
            (Kind::Lan, Kind::Lan) => None,
            (Kind::Lan, _) => Some(0),
            _ => Some(u32::try_from(cost.get()).unwrap_or(u32::MAX).max(1)),
        }
    }
}

/// Every node's edges in one array, each node's sorted by neighbour and then by link.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Adjacency {
    starts: Vec<u32>,
    edges: Vec<Edge>,
}

impl Adjacency {
    fn new(nodes: usize, mut edges: Vec<(NodeId, Edge)>) -> Self {
        edges.sort_unstable_by_key(|(node, edge)| (*node, edge.neighbor, edge.link));
        let start = |node| edges.partition_point(|(owner, _)| owner.index() < node) as u32;
        Self {
            starts: (0..=nodes).map(start).collect(),
            edges: edges.iter().map(|&(_, edge)| edge).collect(),
        }
    }

    #[inline]
    fn of(&self, node: NodeId) -> &[Edge] {
        &self.edges[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }
}

/// A network that no longer changes. Its methods panic when given an ID from another graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    kinds: Vec<Kind>,
    links: Vec<Link>,
    leaving: Adjacency,
    entering: Adjacency,
    groups: BTreeMap<u32, Vec<LinkId>>,
    symmetric: bool,
}

impl Graph {
    /// The number of routers and LANs.
    pub fn node_count(&self) -> usize {
        self.kinds.len()
    }

    /// The number of links, LAN ports included.
    pub fn link_count(&self) -> usize {
        self.links.len()
    }

    /// All routers and LANs.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.node_count()).map(NodeId::new)
    }

    /// All routers.
    pub fn routers(&self) -> impl Iterator<Item = NodeId> {
        self.nodes().filter(|&node| !self.is_lan(node))
    }

    /// All links.
    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkId> + use<> {
        (0..self.link_count()).map(LinkId::new)
    }

    /// Whether the node is a LAN, not a router.
    #[inline]
    pub fn is_lan(&self, node: NodeId) -> bool {
        self.kinds[node.index()] == Kind::Lan
    }

    /// Whether the node is a router that forwards not-via addresses and ends tunnels.
    #[inline]
    pub fn is_capable(&self, node: NodeId) -> bool {
        self.kinds[node.index()] == Kind::Router { capable: true }
    }

    /// Whether every router is capable.
    pub(crate) fn is_all_capable(&self) -> bool {
        !self.kinds.contains(&Kind::Router { capable: false })
    }

    /// The ends of a link, in the order that they were given.
    #[inline]
    pub fn ends(&self, link: LinkId) -> (NodeId, NodeId) {
        self.links[link.index()].ends.into()
    }

    /// The end of a link that is not `near`.
    pub fn far_end(&self, link: LinkId, near: NodeId) -> NodeId {
        let (a, b) = self.ends(link);
        if a == near { b } else { a }
    }

    /// The cost of crossing a link from one end, if it carries traffic that way.
    pub fn cost(&self, link: LinkId, from: NodeId) -> Option<Cost> {
        let link = &self.links[link.index()];
        let side = link.ends.iter().position(|&end| end == from)?;
        link.weights[side].map(Cost::new)
    }

    /// Whether either end announces the link at maximum cost.
    pub fn is_last_resort(&self, link: LinkId) -> bool {
        self.links[link.index()].last_resort
    }

    /// The risk groups of a link, in ascending order.
    pub fn risk_groups(&self, link: LinkId) -> &[u32] {
        &self.links[link.index()].risk_groups
    }

    /// Every risk group that has a link, in ascending order.
    pub fn groups(&self) -> impl Iterator<Item = u32> {
        self.groups.keys().copied()
    }

    /// The links of a risk group, in ascending order.
    pub fn group_links(&self, group: u32) -> &[LinkId] {
        self.groups.get(&group).map_or(&[], Vec::as_slice)
    }

    /// Whether every link costs the same both ways.
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// The ways out of a node, by neighbour and then by link.
    #[inline]
    pub fn edges_from(&self, node: NodeId) -> &[Edge] {
        self.leaving.of(node)
    }

    /// The ways into a node, by neighbour and then by link.
    #[inline]
    pub fn edges_into(&self, node: NodeId) -> &[Edge] {
        self.entering.of(node)
    }
}
