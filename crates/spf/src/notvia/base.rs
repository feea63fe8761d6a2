//! The tree that not-via routes start from: one path to each node, through capable routers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::exit::Exit;
use crate::tree::UNREACHED;
use crate::{Graph, LinkId, NodeId, Risk};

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
    branch: Branch,
    parent: NodeId,
    /// The last link of its path.
    link: Option<LinkId>,
    /// Where the root's exits to this node begin, if it is a neighbour.
    first_exit: u32,
}

/// The root's exits count as single edges, even across a LAN, so that each child of the root has
/// one first hop.
#[derive(Debug)]
pub(super) struct BaseTree {
    pub(super) nodes: Vec<Node>,
    root: NodeId,
    /// The exits across a LAN that are edges of the tree.
    crossings: Vec<Exit>,
}

pub(super) fn carries_tunnels(graph: &Graph, node: NodeId) -> bool {
    graph.is_capable(node) || graph.is_lan(node)
}

impl BaseTree {
    pub(super) fn new(graph: &Graph, root: NodeId, exits: &[Exit]) -> Self {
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
        if graph.is_capable(root) {
            let order = tree.grow(graph, exits);
            tree.number(&order);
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

    /// Dijkstra's algorithm on labels. Returns the nodes reached, parents before children.
    fn grow(&mut self, graph: &Graph, exits: &[Exit]) -> Vec<NodeId> {
        let key = |label: Label, node: NodeId| {
            u128::from(label.distance) << 64 | u128::from(label.exit) << 32 | node.index() as u128
        };
        let root = self.root;
        let mut order = Vec::with_capacity(self.nodes.len());
        let mut heap = BinaryHeap::with_capacity(self.nodes.len());
        let offer =
            |nodes: &mut [Node], heap: &mut BinaryHeap<_>, to: NodeId, label, parent, link| {
                let node = &mut nodes[to.index()];
                if key(label, to) < key(node.label, to) && to != root && carries_tunnels(graph, to)
                {
                    *node = Node {
                        label,
                        parent,
                        link: Some(link),
                        ..*node
                    };
                    heap.push(Reverse(key(label, to)));
                }
            };
        for (place, exit) in exits.iter().enumerate() {
            let label = Label {
                distance: exit.cost,
                exit: place as u32,
            };
            offer(
                &mut self.nodes,
                &mut heap,
                exit.hop.router,
                label,
                root,
                exit.hop.link,
            );
        }
        while let Some(Reverse(popped)) = heap.pop() {
            let node = NodeId::new(popped as u32 as usize);
            let label = self.nodes[node.index()].label;
            if popped == key(label, node) {
                order.push(node);
                for edge in graph.edges_from(node) {
                    offer(
                        &mut self.nodes,
                        &mut heap,
                        edge.neighbor,
                        label.extended(edge.length()),
                        node,
                        edge.link,
                    );
                }
            }
        }
        order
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

    /// The branch that hangs from a link, which is empty unless the link is in the tree.
    #[inline]
    fn below(&self, graph: &Graph, link: LinkId) -> Branch {
        let (a, b) = graph.ends(link);
        let (a, b) = (&self.nodes[a.index()], &self.nodes[b.index()]);
        let lower = if a.link == Some(link) { a } else { b };
        if lower.link == Some(link) {
            lower.branch
        } else {
            Branch::default()
        }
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
