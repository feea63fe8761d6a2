//! The four methods, and the networks that each applies to.

use std::sync::{Mutex, PoisonError};

use sidestep_spf::{Graph, LinkId, NodeId};

use super::index::Index;
use super::{Destination, IndexReport, Rounds};
use crate::Workers;

/// How recovery paths are found. All give the same lengths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// All at once from each destination's shortest-path tree (Jarry).
    #[default]
    Tree,
    /// Pair by pair from pruned two-hop labels that are built once (Qiu et al.).
    Index,
    /// By rounds of messages between neighbours (Jarry).
    Distributed,
    /// With one run of Dijkstra's algorithm each.
    Naive,
}

/// Why the index and the distributed method cannot be used on a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Inapplicable {
    /// This link costs more one way than the other, as every port on a LAN does.
    #[error("the method needs every link to cost the same both ways")]
    Asymmetric(LinkId),
    /// This link shares a risk group with another.
    #[error("the method needs links to fail one at a time")]
    SharedRisk(LinkId),
}

/// Finds paths in one network by one method. Threads can share it.
pub struct Finder<'a> {
    pub(super) graph: &'a Graph,
    pub(super) method: Method,
    /// Costs are symmetric, and links fail alone.
    pub(super) is_plain: bool,
    pub(super) index: Option<Index<'a>>,
    rounds: Mutex<Rounds>,
}

impl<'a> Finder<'a> {
    /// Checks that the method applies, and builds the index if it needs one.
    pub fn new(graph: &'a Graph, method: Method, workers: Workers) -> Result<Self, Inapplicable> {
        let obstacle = obstacle(graph);
        if let (Method::Index | Method::Distributed, Some(obstacle)) = (method, obstacle) {
            return Err(obstacle);
        }
        Ok(Self {
            graph,
            method,
            is_plain: obstacle.is_none(),
            index: (method == Method::Index).then(|| Index::build(graph, workers)),
            rounds: Mutex::default(),
        })
    }

    /// The paths from every node to one.
    pub fn towards(&self, to: NodeId) -> Destination<'_> {
        Destination::new(self, self.method, to)
    }

    /// With the index: its size, and how it has fared so far.
    pub fn index_report(&self) -> Option<IndexReport> {
        self.index.as_ref().map(Index::report)
    }

    /// With the distributed method: what all destinations so far have taken together.
    pub fn rounds(&self) -> Option<Rounds> {
        let rounds = self.rounds.lock().unwrap_or_else(PoisonError::into_inner);
        (self.method == Method::Distributed).then_some(*rounds)
    }

    pub(super) fn counting_rounds<T>(&self, layers: impl FnOnce(&mut Rounds) -> T) -> T {
        let mut taken = Rounds::default();
        let result = layers(&mut taken);
        let mut rounds = self.rounds.lock().unwrap_or_else(PoisonError::into_inner);
        rounds.include(taken);
        result
    }
}

fn obstacle(graph: &Graph) -> Option<Inapplicable> {
    let is_asymmetric = |&link: &LinkId| {
        let (a, b) = graph.ends(link);
        graph.cost(link, a) != graph.cost(link, b)
    };
    let mut groups = graph.groups().map(|group| graph.group_links(group));
    let shared = groups.find(|links| links.len() > 1);
    let asymmetric = graph.links().find(is_asymmetric);
    (asymmetric.map(Inapplicable::Asymmetric))
        .or(shared.map(|links| Inapplicable::SharedRisk(links[0])))
}
