//! The pruned searches that fill the labels (Qiu et al., Algorithms 1 and 2).
//!
//! Each node in turn is the hub of a search through the nodes that have not been one yet. A walk
//! is pruned when, whichever link is barred at each of its ends, a known walk as short can stand in
//! for it. Any longer walk that contains it can then use the stand-in without turning back.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use sidestep_spf::{Graph, LinkId, NodeId};

use super::labels::{Label, Labels, NO_LINK, Walk};
use crate::Workers;

/// A walk's link at the hub, and its link at the other end.
type Ends = [LinkId; 2];

pub(super) fn label(graph: &Graph, workers: Workers) -> Labels {
    let mut builder = Builder {
        graph,
        labels: vec![Label::default(); graph.node_count()],
        is_done: vec![false; graph.node_count()],
        positions: vec![None; graph.node_count()],
        rivals: Vec::new(),
    };
    for (rank, hub) in by_importance(graph).into_iter().enumerate() {
        builder.search(hub, rank as u32);
        workers.report("indexing", rank + 1, graph.node_count());
    }
    Labels(builder.labels)
}

/// By falling degree. Equals are shuffled, since a chain taken in order would prune nothing.
fn by_importance(graph: &Graph) -> Vec<NodeId> {
    let mut nodes: Vec<NodeId> = graph.nodes().collect();
    nodes.shuffle(&mut ChaCha8Rng::seed_from_u64(0));
    nodes.sort_by_key(|&node| Reverse(graph.edges_from(node).len()));
    nodes
}

struct Builder<'a> {
    graph: &'a Graph,
    labels: Vec<Label>,
    is_done: Vec<bool>,
    /// By rank, where each earlier hub is in the label of the present one.
    positions: Vec<Option<u32>>,
    /// The known walks that are no longer than the one being judged.
    rivals: Vec<Ends>,
}

impl Builder<'_> {
    fn search(&mut self, hub: NodeId, rank: u32) {
        for (position, earlier) in (0..).zip(&self.labels[hub.index()].hubs) {
            self.positions[earlier.rank as usize] = Some(position);
        }
        let mut queue = BinaryHeap::from([Reverse((0, hub, [NO_LINK; 2], 0))]);
        while let Some(Reverse((length, node, ends, rest))) = queue.pop() {
            if length > 0 && !self.is_needed(hub, rank, node, length, ends) {
                continue;
            }
            let [hub_link, own_link] = ends;
            let walk = Walk {
                length,
                hub_link,
                own_link,
                rest,
            };
            let place = self.labels[node.index()].push(rank, walk);
            for edge in self.graph.edges_from(node) {
                if edge.link != own_link && !self.is_done[edge.neighbor.index()] {
                    let ends = [if length == 0 { edge.link } else { hub_link }, edge.link];
                    let further = length + edge.cost().get();
                    queue.push(Reverse((further, edge.neighbor, ends, place)));
                }
            }
        }
        let label = &mut self.labels[hub.index()];
        for earlier in &label.hubs {
            self.positions[earlier.rank as usize] = None;
        }
        label.hubs.shrink_to_fit();
        label.walks.shrink_to_fit();
        self.is_done[hub.index()] = true;
    }

    fn is_needed(&mut self, hub: NodeId, rank: u32, node: NodeId, length: u64, ends: Ends) -> bool {
        let (hubs, ours) = (&self.labels[hub.index()], &self.labels[node.index()]);
        self.rivals.clear();
        if let Some(last) = ours.hubs.last().filter(|last| last.rank == rank) {
            // The empty walk is no stand-in for a cycle, which lets a walk turn round.
            let direct = (ours.walks[last.start as usize..].iter()).filter(|walk| walk.length > 0);
            self.rivals
                .extend(direct.map(|walk| [walk.hub_link, walk.own_link]));
            if !can_bar_all(&self.rivals, ends, [None; 2]) {
                return false;
            }
        }
        for (position, earlier) in ours.hubs.iter().enumerate() {
            let Some(shared) = self.positions[earlier.rank as usize] else {
                continue;
            };
            if earlier.nearest + hubs.hubs[shared as usize].nearest > length {
                continue;
            }
            for first in &hubs.walks[hubs.span(shared as usize)] {
                let seconds = ours.walks[ours.span(position)].iter();
                let joined = seconds
                    .take_while(|second| first.length + second.length <= length)
                    .filter(|second| first.hub_link != second.hub_link);
                self.rivals
                    .extend(joined.map(|second| [first.own_link, second.own_link]));
            }
            if !can_bar_all(&self.rivals, ends, [None; 2]) {
                return false;
            }
        }
        true
    }
}

/// Whether one link at each end can be `barred` so that all `rivals` go and the `spared` walk stays.
fn can_bar_all(rivals: &[Ends], spared: Ends, barred: [Option<LinkId>; 2]) -> bool {
    let is_open = |rival: &&Ends| (0..2).all(|end| barred[end] != Some(rival[end]));
    let Some(open) = rivals.iter().find(is_open) else {
        return true;
    };
    (0..2).any(|end| {
        let mut more = barred;
        more[end] = Some(open[end]);
        barred[end].is_none() && open[end] != spared[end] && can_bar_all(rivals, spared, more)
    })
}
