//! Questions about a failure that gains cannot answer. Many destinations ask the same ones, so
//! each is worked out when first asked and then kept.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::risk::blocks;
use crate::{Edge, Graph, NodeId, Origin, Risk, Tree};

#[derive(Debug)]
struct Memo<K, V>(Mutex<BTreeMap<K, Arc<V>>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Ord, V> Memo<K, V> {
    fn get(&self, key: K, compute: impl FnOnce() -> V) -> Arc<V> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(known.entry(key).or_insert_with(|| Arc::new(compute())))
    }
}

/// How the root can still get to a node after a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    CutOff,
    /// Only by way of a router that carries no tunnels.
    Connected,
    Tunnel,
}

/// The answers so far, for one root in one graph.
#[derive(Debug, Default)]
pub(crate) struct Survey {
    access: Memo<Vec<Risk>, Vec<Access>>,
    trees: Memo<NodeId, Tree>,
    exposure: Memo<(NodeId, Vec<Risk>), Vec<bool>>,
}

impl Survey {
    /// The root's access to each node once all of `risks` have failed.
    pub(crate) fn access(&self, graph: &Graph, root: NodeId, risks: &[Risk]) -> Arc<Vec<Access>> {
        self.access
            .get(risks.to_vec(), || flood(graph, root, risks))
    }

    /// Another router's distances.
    pub(crate) fn tree(&self, graph: &Graph, router: NodeId) -> Arc<Tree> {
        self.trees.get(router, || Tree::from_root(graph, router))
    }

    /// Whether ordinary forwarding from `router` reaches the destination, and by no path that
    /// touches any of `risks`.
    pub(crate) fn is_clear(
        &self,
        graph: &Graph,
        router: NodeId,
        origins: &[Origin],
        risks: &[Risk],
    ) -> bool {
        let tree = self.tree(graph, router);
        let Some(cost) = tree.cost_to(origins) else {
            return false;
        };
        if origins.contains(&Origin { node: router, cost }) {
            return true;
        }
        let exposed = self
            .exposure
            .get((router, risks.to_vec()), || exposure(graph, &tree, risks));
        let is_nearest = |origin: &&Origin| tree.cost_to(&[**origin]) == Some(cost);
        origins
            .iter()
            .filter(is_nearest)
            .all(|origin| !exposed[origin.node.index()])
    }
}

fn flood(graph: &Graph, root: NodeId, risks: &[Risk]) -> Vec<Access> {
    let limit = |node| {
        if graph.is_capable(node) || graph.is_lan(node) {
            Access::Tunnel
        } else {
            Access::Connected
        }
    };
    let mut access = vec![Access::CutOff; graph.node_count()];
    access[root.index()] = limit(root);
    let mut pending = vec![root];
    while let Some(node) = pending.pop() {
        for edge in graph.edges_from(node) {
            let onward = access[node.index()].min(limit(edge.neighbor));
            if onward > access[edge.neighbor.index()] && !blocks(risks, graph, edge) {
                access[edge.neighbor.index()] = onward;
                pending.push(edge.neighbor);
            }
        }
    }
    access
}

/// For each node, whether some shortest path to it from the tree's root touches a risk.
fn exposure(graph: &Graph, tree: &Tree, risks: &[Risk]) -> Vec<bool> {
    let mut exposed = vec![false; graph.node_count()];
    for &node in &tree.order {
        let is_tight = |edge: &&Edge| tree.is_tight(node, edge, edge.neighbor);
        for edge in graph.edges_from(node).iter().filter(is_tight) {
            exposed[edge.neighbor.index()] |= exposed[node.index()] || blocks(risks, graph, edge);
        }
    }
    exposed
}
