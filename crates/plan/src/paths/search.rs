//! The shortest way from one node on what is left of the network.

use sidestep_spf::{Edge, Graph, LinkId, NodeId};

use super::tree::Queue;
use super::{NO_PATH, Path};

/// What is known in advance about the way to the destination.
pub(super) trait Guide {
    /// A distance to the destination that no failure can shorten.
    fn estimate(&self, from: NodeId) -> u64;
    /// Whether a path of the estimated length has survived, so that the search can end here.
    fn is_clear(&self, from: NodeId) -> bool;
}

/// Knowing only the destination makes the search Dijkstra's.
impl Guide for NodeId {
    fn estimate(&self, _: NodeId) -> u64 {
        0
    }

    fn is_clear(&self, from: NodeId) -> bool {
        from == *self
    }
}

/// Where a search ended, and the length of the whole way to the destination through there.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub(super) clear: NodeId,
    pub(super) length: u64,
}

#[derive(Clone, Copy)]
struct Visit {
    travelled: u64,
    estimate: u64,
    arrived_by: Option<LinkId>,
}

const UNVISITED: Visit = Visit {
    travelled: NO_PATH,
    estimate: NO_PATH,
    arrived_by: None,
};

/// A* search. It can be used again at a cost that follows the nodes visited, not the graph.
pub(crate) struct Search<'a> {
    graph: &'a Graph,
    visits: Vec<Visit>,
    visited: Vec<NodeId>,
}

impl<'a> Search<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            visits: vec![UNVISITED; graph.node_count()],
            visited: Vec::new(),
        }
    }

    /// The shortest path over the edges that are `usable`.
    pub(crate) fn shortest(
        &mut self,
        from: NodeId,
        to: NodeId,
        usable: impl Fn(&Edge) -> bool,
    ) -> Option<Path> {
        self.run(from, &to, usable)?;
        Some(Path::along(self.graph, from, self.links_to(to)))
    }

    pub(super) fn run(
        &mut self,
        from: NodeId,
        guide: &impl Guide,
        usable: impl Fn(&Edge) -> bool,
    ) -> Option<Found> {
        for node in self.visited.drain(..) {
            self.visits[node.index()] = UNVISITED;
        }
        let mut queue = Queue::default();
        self.reach(from, 0, None, guide, &mut queue);
        while let Some((length, node)) = queue.pop() {
            let visit = self.visits[node.index()];
            if length > visit.travelled + visit.estimate {
                continue;
            }
            if guide.is_clear(node) {
                return Some(Found {
                    clear: node,
                    length,
                });
            }
            for edge in self.graph.edges_from(node) {
                let further = visit.travelled + edge.cost().get();
                if further < self.visits[edge.neighbor.index()].travelled && usable(edge) {
                    self.reach(edge.neighbor, further, Some(edge.link), guide, &mut queue);
                }
            }
        }
        None
    }

    /// The links by which the last run came to a node.
    pub(super) fn links_to(&self, mut node: NodeId) -> Vec<LinkId> {
        let mut links = Vec::new();
        while let Some(link) = self.visits[node.index()].arrived_by {
            links.push(link);
            node = self.graph.far_end(link, node);
        }
        links.reverse();
        links
    }

    fn reach(
        &mut self,
        node: NodeId,
        travelled: u64,
        arrived_by: Option<LinkId>,
        guide: &impl Guide,
        queue: &mut Queue,
    ) {
        let visit = &mut self.visits[node.index()];
        if visit.travelled == NO_PATH {
            visit.estimate = guide.estimate(node);
            self.visited.push(node);
        }
        visit.travelled = travelled;
        visit.arrived_by = arrived_by;
        if visit.estimate != NO_PATH {
            queue.push(self.graph, travelled + visit.estimate, node);
        }
    }
}

/// Whether `other` is down when `failed` is: it is that link, or shares a risk group with it.
pub(super) fn fails_with(graph: &Graph, failed: LinkId) -> impl Fn(LinkId) -> bool {
    let groups = graph.risk_groups(failed);
    move |other| {
        let is_in = |group| graph.risk_groups(other).contains(group);
        other == failed || groups.iter().any(is_in)
    }
}
