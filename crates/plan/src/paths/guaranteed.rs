//! Guaranteed paths to one destination: Jarry's Algorithm 1.

use sidestep_spf::{Edge, Graph, LinkId, NodeId};

use super::NO_PATH;
use super::tree::{Queue, Step, Tree};

/// The lengths of a guaranteed path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Guarantee {
    /// The furthest that a packet travels when any one link fails.
    pub worst_case: u64,
    /// How far it travels when none does.
    pub normal: u64,
}

/// A node's best way so far. The order of the fields is the order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Promise {
    pub(super) worst_case: u64,
    pub(super) normal: u64,
    pub(super) step: Step,
}

impl Promise {
    pub(super) const NONE: Self = Self {
        worst_case: NO_PATH,
        normal: NO_PATH,
        step: Step::NONE,
    };
    pub(super) const ARRIVED: Self = Self {
        worst_case: 0,
        normal: 0,
        step: Step::NONE,
    };

    /// Lemma 1: the promise of `next`, one `edge` further back, whose failure costs `recovery`.
    pub(super) fn extended(self, next: NodeId, edge: &Edge, recovery: u64) -> Self {
        let (cost, link) = (edge.cost().get(), edge.link);
        match self.worst_case.saturating_add(cost).max(recovery) {
            NO_PATH => Self::NONE,
            worst_case => Self {
                worst_case,
                normal: self.normal + cost,
                step: Step { next, link },
            },
        }
    }
}

/// Every node's promise, given the length of the `recovery` when a node's link fails.
pub(super) fn promises(
    graph: &Graph,
    root: NodeId,
    mut recovery: impl FnMut(NodeId, LinkId) -> u64,
) -> Vec<Promise> {
    let mut best = vec![Promise::NONE; graph.node_count()];
    let mut queue = Queue::default();
    best[root.index()] = Promise::ARRIVED;
    queue.push(graph, 0, root);
    while let Some((worst_case, next)) = queue.pop() {
        let rest = best[next.index()];
        if worst_case > rest.worst_case {
            continue;
        }
        for edge in graph.edges_into(next) {
            let node = edge.neighbor;
            let known = best[node.index()];
            // A recovery may take a search, so ask for none that cannot matter.
            if worst_case + edge.cost().get() > known.worst_case {
                continue;
            }
            let offer = rest.extended(next, edge, recovery(node, edge.link));
            best[node.index()] = known.min(offer);
            if offer.worst_case < known.worst_case {
                queue.push(graph, offer.worst_case, node);
            }
        }
    }
    best
}

/// The worst case of every node's shortest path, by the same lemma.
pub(super) fn worst_cases(tree: &Tree, recoveries: &[u64]) -> Vec<u64> {
    let mut worst = vec![NO_PATH; recoveries.len()];
    worst[tree.root.index()] = 0;
    for node in &tree.order[1..] {
        let (node, next) = (node.index(), tree.steps[node.index()].next.index());
        let cost = tree.distances[node] - tree.distances[next];
        worst[node] = worst[next].saturating_add(cost).max(recoveries[node]);
    }
    worst
}
