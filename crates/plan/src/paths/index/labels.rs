//! The labels, and how two of them are joined.

use std::cmp::Ordering;
use std::ops::Range;

use sidestep_spf::{Graph, LinkId, NodeId};

/// Stands for both end links of the empty walk from a hub to itself.
pub(super) const NO_LINK: LinkId = LinkId::new(u32::MAX as usize);

/// A walk between a hub and the node whose label holds it.
#[derive(Clone, Copy)]
pub(super) struct Walk {
    pub(super) length: u64,
    pub(super) hub_link: LinkId,
    pub(super) own_link: LinkId,
    /// Where the rest of the walk is in the label of the node across `own_link`.
    pub(super) rest: u32,
}

/// One hub of a label.
#[derive(Clone, Copy)]
pub(super) struct Hub {
    /// Hubs are numbered in the order in which they were indexed.
    pub(super) rank: u32,
    /// Where its walks begin in the label. They come shortest first.
    pub(super) start: u32,
    /// The length of the first, kept here since most hubs are dismissed on that alone.
    pub(super) nearest: u64,
}

#[derive(Clone, Default)]
pub(super) struct Label {
    pub(super) hubs: Vec<Hub>,
    pub(super) walks: Vec<Walk>,
}

impl Label {
    /// Where the walks of the hub at this position are.
    pub(super) fn span(&self, position: usize) -> Range<usize> {
        let next = self.hubs.get(position + 1);
        let end = next.map_or(self.walks.len(), |hub| hub.start as usize);
        self.hubs[position].start as usize..end
    }

    /// Adds a walk to the latest hub or a new one, and gives its place.
    pub(super) fn push(&mut self, rank: u32, walk: Walk) -> u32 {
        let start = self.walks.len() as u32;
        if self.hubs.last().is_none_or(|hub| hub.rank != rank) {
            self.hubs.push(Hub {
                rank,
                start,
                nearest: walk.length,
            });
        }
        self.walks.push(walk);
        start
    }
}

/// A walk from each of two labels, to the same hub.
#[derive(Clone, Copy)]
pub(super) struct Meeting {
    pub(super) length: u64,
    places: [usize; 2],
}

pub(super) struct Labels(pub(super) Vec<Label>);

impl Labels {
    /// The shortest walk that never turns straight back and does not start on `barred`.
    pub(super) fn meet(&self, from: NodeId, to: NodeId, barred: Option<LinkId>) -> Option<Meeting> {
        let (ours, theirs) = (&self.0[from.index()], &self.0[to.index()]);
        let mut best = Meeting {
            length: u64::MAX,
            places: [0; 2],
        };
        let (mut i, mut j) = (0, 0);
        while let (Some(a), Some(b)) = (ours.hubs.get(i), theirs.hubs.get(j)) {
            let order = a.rank.cmp(&b.rank);
            if order == Ordering::Equal && a.nearest + b.nearest < best.length {
                for x in ours.span(i) {
                    for y in theirs.span(j) {
                        let (first, second) = (&ours.walks[x], &theirs.walks[y]);
                        let length = first.length + second.length;
                        if length < best.length && can_join(first, second, barred) {
                            let places = [x, y];
                            best = Meeting { length, places };
                        }
                    }
                }
            }
            i += usize::from(order.is_le());
            j += usize::from(order.is_ge());
        }
        (best.length != u64::MAX).then_some(best)
    }

    /// The links of a meeting's walk, from the first of its `ends` to the second.
    pub(super) fn links(&self, graph: &Graph, ends: [NodeId; 2], meeting: Meeting) -> Vec<LinkId> {
        let mut links = Vec::with_capacity(16);
        self.climb(graph, ends[0], meeting.places[0], &mut links);
        let hub = links.len();
        self.climb(graph, ends[1], meeting.places[1], &mut links);
        links[hub..].reverse();
        links
    }

    fn climb(&self, graph: &Graph, mut node: NodeId, place: usize, links: &mut Vec<LinkId>) {
        let mut walk = self.0[node.index()].walks[place];
        while walk.own_link != NO_LINK {
            links.push(walk.own_link);
            node = graph.far_end(walk.own_link, node);
            walk = self.0[node.index()].walks[walk.rest as usize];
        }
    }

    pub(super) fn hub_count(&self) -> usize {
        self.0.iter().map(|label| label.hubs.len()).sum()
    }

    pub(super) fn walk_count(&self) -> usize {
        self.0.iter().map(|label| label.walks.len()).sum()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(self.0.as_slice())
            + self.hub_count() * size_of::<Hub>()
            + self.walk_count() * size_of::<Walk>()
    }
}

fn can_join(first: &Walk, second: &Walk, barred: Option<LinkId>) -> bool {
    if first.own_link == NO_LINK {
        // The source is the hub itself.
        Some(second.hub_link) != barred
    } else {
        Some(first.own_link) != barred && first.hub_link != second.hub_link
    }
}
