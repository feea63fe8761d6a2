//! The tree that not-via routes start from: one path to each node, through capable routers.

use std::hint::select_unpredictable;
use std::ops::ControlFlow;

use crate::exit::Exit;
use crate::tree::{Direction, UNREACHED};
use crate::{Edge, Graph, LinkId, NodeId, Risk, Tree};

/// A path from the root. The least label wins: the shortest, and then the one with the lowest hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Label {
    pub(super) distance: u64,
    /// Its first hop, as a place among the root's exits.
    pub(super) exit: u32,
}

impl Label {
    pub(super) const NONE: Self = Self {
        distance: UNREACHED,
        exit: u32::MAX,
    };

    /// A number that orders labels, with its low 32 bits left free.
    pub(super) fn key(self) -> u128 {
        u128::from(self.distance) << 64 | u128::from(self.exit) << 32
    }

    pub(super) fn from_key(key: u128) -> Self {
        Self {
            distance: (key >> 64) as u64,
            exit: (key >> 32) as u32,
        }
    }

    pub(super) fn extended(self, length: u64) -> Self {
        Self {
            distance: self.distance.saturating_add(length),
            ..self
        }
    }
}

/// A node and all below it. Nodes are numbered depth first, so that is a range of numbers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Branch {
    first: u32,
    size: u32,
}

impl Branch {
    #[inline]
    pub(super) fn holds(self, node: &Node) -> bool {
        node.branch.first.wrapping_sub(self.first) < self.size
    }
}

/// A node's place in the tree. The root and unreached nodes have no label.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub(super) label: Label,
    pub(super) branch: Branch,
    pub(super) parent: NodeId,
    /// The last link of its path.
    pub(super) link: Option<LinkId>,
    /// Where the root's exits to this node begin, if it is a neighbour.
    first_exit: u32,
}

impl Node {
    #[inline]
    fn offer(&mut self, label: Label, parent: NodeId, link: LinkId) {
        if label.key() < self.label.key() {
            (self.label, self.parent, self.link) = (label, parent, Some(link));
        }
    }
}

/// The root's exits count as single edges, even across a LAN, so that each child of the root has
/// one first hop.
#[derive(Debug)]
pub(super) struct BaseTree {
    pub(super) nodes: Vec<Node>,
    pub(super) root: NodeId,
    /// The exits across a LAN that are edges of the tree.
    crossings: Vec<Exit>,
}

pub(super) fn carries_tunnels(graph: &Graph, node: NodeId) -> bool {
    graph.is_capable(node) || graph.is_lan(node)
}

impl BaseTree {
    /// Starts from the root's ordinary tree, which saves a search when all routers are capable.
    pub(super) fn new(graph: &Graph, ordinary: &Tree, exits: &[Exit]) -> Self {
        let root = ordinary.root;
        let unreached = Node {
            label: Label::NONE,
            branch: Branch::default(),
            parent: root,
            link: None,
            first_exit: u32::MAX,
        };
        let mut tree = Self {
            nodes: vec![unreached; graph.node_count()],
            root,
            crossings: Vec::new(),
        };
        if graph.is_all_capable() {
            tree.fill(graph, ordinary, exits);
        } else if graph.is_capable(root) {
            let usable = |edge: &Edge| carries_tunnels(graph, edge.neighbor);
            let capable = Tree::grow(graph, root, Direction::Outward, usable, |_| {
                ControlFlow::Continue(())
            });
            tree.fill(graph, &capable, exits);
        }
        for (place, exit) in exits.iter().enumerate().rev() {
            let node = &mut tree.nodes[exit.hop.router.index()];
            node.first_exit = place as u32;
            if exit.crossing.is_some() && node.parent == root && node.label.exit == place as u32 {
                tree.crossings.push(*exit);
            }
        }
        tree
    }

    /// Picks the path with the least label to each node that `shortest` reaches.
    fn fill(&mut self, graph: &Graph, shortest: &Tree, exits: &[Exit]) {
        for (place, exit) in exits
            .iter()
            .enumerate()
            .filter(|(_, exit)| graph.is_capable(exit.hop.router))
        {
            let label = Label {
                distance: exit.cost,
                exit: place as u32,
            };
            self.nodes[exit.hop.router.index()].offer(label, self.root, exit.hop.link);
        }
        let mut order = Vec::with_capacity(shortest.order.len());
        let mut bypassed = Vec::new();
        for &node in &shortest.order[1..] {
            let label = self.best_entry(graph, node);
            // Exits skip the root's own LANs, so these may be left as leaves of later nodes.
            if label.distance == shortest.length(node) {
                order.push(node)
            } else {
                bypassed.push(node)
            }
        }
        order.extend(
            bypassed
                .into_iter()
                .filter(|&lan| self.best_entry(graph, lan) != Label::NONE),
        );
        self.number(&order);
    }

    /// Offers a node the best path through any labelled neighbour, and returns its label.
    #[inline]
    fn best_entry(&mut self, graph: &Graph, node: NodeId) -> Label {
        let edges = graph.edges_into(node);
        // Comparing whole numbers, with the edge's place in the low bits, needs no branch.
        let entries = edges.iter().enumerate().map(|(place, edge)| {
            self.nodes[edge.neighbor.index()]
                .label
                .extended(edge.length())
                .key()
                | place as u128
        });
        if let Some(least) = entries.min() {
            let edge = edges[least as u32 as usize];
            let label = self.nodes[edge.neighbor.index()]
                .label
                .extended(edge.length());
            self.nodes[node.index()].offer(label, edge.neighbor, edge.link);
        }
        self.nodes[node.index()].label
    }

    /// Numbers the nodes depth first. The root is 1, which leaves 0 for the unreached.
    fn number(&mut self, order: &[NodeId]) {
        // Leaves first: a node's size so far is the offset of its next child within its branch.
        self.nodes[self.root.index()].branch = Branch { first: 1, size: 0 };
        for node in order.iter().rev() {
            let Node { parent, branch, .. } = self.nodes[node.index()];
            let siblings = &mut self.nodes[parent.index()].branch.size;
            let (offset, size) = (*siblings + 1, branch.size + 1);
            *siblings += size;
            self.nodes[node.index()].branch = Branch {
                first: offset,
                size,
            };
        }
        self.nodes[self.root.index()].branch.size += 1;
        for node in order {
            let parent = self.nodes[node.index()].parent;
            self.nodes[node.index()].branch.first += self.nodes[parent.index()].branch.first;
        }
    }

    /// Calls `found` with each branch that a failure parts from the root.
    #[inline]
    pub(super) fn severed(&self, graph: &Graph, risks: &[Risk], mut found: impl FnMut(Branch)) {
        for risk in risks {
            match *risk {
                Risk::Link(link) => found(self.below(graph, link)),
                Risk::Node(node) => found(self.nodes[node.index()].branch),
                Risk::Group(group) => {
                    graph
                        .group_links(group)
                        .iter()
                        .for_each(|&link| found(self.below(graph, link)));
                }
            }
        }
        for exit in self
            .crossings
            .iter()
            .filter(|exit| exit.is_closed_by(risks, graph))
        {
            found(self.nodes[exit.hop.router.index()].branch);
        }
    }

    /// Whether some edge of the tree stands for two ports and a LAN.
    pub(super) fn has_crossings(&self) -> bool {
        !self.crossings.is_empty()
    }

    /// The branch that hangs from a link, which is empty unless the link is in the tree.
    #[inline]
    pub(super) fn below(&self, graph: &Graph, link: LinkId) -> Branch {
        let (a, b) = graph.ends(link);
        let (a, b) = (&self.nodes[a.index()], &self.nodes[b.index()]);
        let lower = select_unpredictable(a.link == Some(link), a, b);
        select_unpredictable(lower.link == Some(link), lower.branch, Branch::default())
    }

    /// The root's exits that lead straight to `node`, each as a path of one hop.
    #[inline]
    pub(super) fn exits_to<'a>(
        &self,
        node: NodeId,
        exits: &'a [Exit],
    ) -> impl Iterator<Item = (Label, &'a Exit)> {
        let first = self.nodes[node.index()].first_exit;
        let onward = exits.get(first as usize..).unwrap_or_default().iter();
        let direct = onward.take_while(move |exit| exit.hop.router == node);
        direct.zip(first..u32::MAX).map(|(exit, place)| {
            (
                Label {
                    distance: exit.cost,
                    exit: place,
                },
                exit,
            )
        })
    }
}
