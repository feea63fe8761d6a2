//! Whether the loss of a link changes a router's next hops, for far less than a new viewpoint costs.

use std::borrow::Cow;
use std::ops::ControlFlow;

use crate::tree::Direction;
use crate::{Edge, LinkId, Origin, Tree, Viewpoint};

/// One bit for each of the root's exits.
type Exits = u64;

/// A router's shortest paths with and without one link.
#[derive(Debug)]
pub struct Loss<'a> {
    before: Ways<'a>,
    after: Ways<'a>,
}

/// A tree, with the exits by which its paths leave for each node.
#[derive(Debug)]
struct Ways<'a> {
    tree: Cow<'a, Tree>,
    exits: Vec<Exits>,
}

impl Viewpoint {
    /// What the loss of a link between two other routers would do. There is no answer for any
    /// other link, nor at a router with more than 64 ways to its neighbours.
    pub fn loss_of(&self, link: LinkId) -> Option<Loss<'_>> {
        let (a, b) = self.graph.ends(link);
        let is_other_router = |node| node != self.root() && !self.graph.is_lan(node);
        if !(is_other_router(a) && is_other_router(b)) || self.exits.len() > Exits::BITS as usize {
            return None;
        }
        let survives = |edge: &Edge| edge.link != link;
        let to_the_end = |_| ControlFlow::Continue(());
        let rest = Tree::grow(
            &self.graph,
            self.root(),
            Direction::Outward,
            survives,
            to_the_end,
        );
        Some(Loss {
            before: Ways::new(self, Cow::Borrowed(&self.tree), |_| true),
            after: Ways::new(self, Cow::Owned(rest), survives),
        })
    }
}

impl Loss<'_> {
    /// Whether any node gets further away, or out of reach.
    pub fn lengthens_a_path(&self) -> bool {
        self.before.tree.distances != self.after.tree.distances
    }

    /// Whether the primary hops to some node change.
    pub fn diverts_a_node(&self) -> bool {
        self.before.exits != self.after.exits
    }

    /// Whether the exits to the nearest of these origins change.
    pub fn diverts(&self, origins: &[Origin]) -> bool {
        self.before.exits_to(origins) != self.after.exits_to(origins)
    }
}

impl<'a> Ways<'a> {
    fn new(view: &Viewpoint, tree: Cow<'a, Tree>, usable: impl Fn(&Edge) -> bool) -> Self {
        let mut exits = vec![0; view.graph.node_count()];
        for (bit, exit) in view.exits.iter().enumerate() {
            let is_shortest = exit.cost == tree.length(exit.hop.router);
            exits[exit.hop.router.index()] |= Exits::from(is_shortest) << bit;
        }
        for &node in &tree.order {
            for edge in view.graph.edges_from(node) {
                if tree.is_tight(node, edge, edge.neighbor) && usable(edge) {
                    exits[edge.neighbor.index()] |= exits[node.index()];
                }
            }
        }
        Self { tree, exits }
    }

    fn exits_to(&self, origins: &[Origin]) -> Exits {
        let cost = self.tree.cost_to(origins);
        let nearest = (origins.iter()).filter(|&&origin| self.tree.cost_to(&[origin]) == cost);
        nearest.fold(0, |exits, origin| exits | self.exits[origin.node.index()])
    }
}
