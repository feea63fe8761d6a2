//! Recovery paths for any costs and risk groups: Jarry's Algorithm 3 and section 4.
//!
//! That is one search per failure. Ours is guided by the distances from before the failure, and
//! ends at the first node whose path in the tree has survived.

use std::ops::Range;

use sidestep_spf::{Graph, LinkId, NodeId};

use super::search::{Found, Guide, Search, fails_with};
use super::tree::Tree;

/// The tree numbered depth first, so that each node's subtree is a range starting at the node.
pub(super) struct Subtrees(Vec<Range<u32>>);

impl Subtrees {
    pub(super) fn of(tree: &Tree) -> Self {
        let next = |node: &NodeId| tree.steps[node.index()].next.index();
        let mut sizes = vec![1; tree.steps.len()];
        for node in tree.order[1..].iter().rev() {
            sizes[next(node)] += sizes[node.index()];
        }
        let mut ranges = vec![0..1; tree.steps.len()];
        for node in &tree.order[1..] {
            // A parent's range grows as its children take their places in it.
            let start = ranges[next(node)].end;
            ranges[next(node)].end += sizes[node.index()];
            ranges[node.index()] = start..start + 1;
        }
        Self(ranges)
    }

    /// Searches for the way from a node once `failed`, and all that shares its risks, is down.
    pub(super) fn recover(
        &self,
        graph: &Graph,
        tree: &Tree,
        search: &mut Search,
        (from, failed): (NodeId, LinkId),
    ) -> Option<Found> {
        let groups = graph.risk_groups(failed).iter();
        let down = groups.flat_map(|&group| graph.group_links(group));
        let below = |&link| {
            let ends: [NodeId; 2] = graph.ends(link).into();
            (ends.into_iter()).find(|end| tree.steps[end.index()].link == link)
        };
        let damage = Damage {
            tree,
            subtrees: self,
            cut_off: down.chain([&failed]).filter_map(below).collect(),
        };
        let is_down = fails_with(graph, failed);
        search.run(from, &damage, |edge| !is_down(edge.link))
    }
}

struct Damage<'a> {
    tree: &'a Tree,
    subtrees: &'a Subtrees,
    /// The nodes whose first link is down.
    cut_off: Vec<NodeId>,
}

impl Guide for Damage<'_> {
    fn estimate(&self, from: NodeId) -> u64 {
        self.tree.distances[from.index()]
    }

    fn is_clear(&self, from: NodeId) -> bool {
        let ranges = &self.subtrees.0;
        let is_above = |top: &NodeId| ranges[top.index()].contains(&ranges[from.index()].start);
        !self.cut_off.iter().any(is_above)
    }
}
