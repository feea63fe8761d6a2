//! Jarry's distance-vector form (section 7), run as synchronous rounds of messages.
//!
//! In a round, every node whose table changed in the last one tells its neighbours, and these work
//! out their own entries from what they have been told. Each of the three layers starts when the
//! one before has fallen quiet, and takes at most n rounds. Destinations do not affect each other,
//! so they are run one at a time.

use std::iter::successors;
use std::rc::Rc;

use sidestep_spf::{Edge, Graph, NodeId};

use super::NO_PATH;
use super::crossings::{Crossing, Crossings};
use super::guaranteed::Promise;
use super::tree::{Step, Tree};

/// What the distributed method took to converge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rounds {
    /// The rounds of the layer that finds shortest paths.
    pub distance: usize,
    /// The rounds of the layer that finds recovery paths.
    pub recovery: usize,
    /// The rounds of the layer that finds guaranteed paths.
    pub guarantee: usize,
    /// The messages sent in all layers, each over one link and about one destination.
    pub messages: u64,
}

impl Rounds {
    /// The rounds of all three layers.
    pub fn total(&self) -> usize {
        self.distance + self.recovery + self.guarantee
    }

    /// Destinations converge side by side, so a layer lasts as long as its slowest.
    pub(super) fn include(&mut self, other: Self) {
        self.distance = self.distance.max(other.distance);
        self.recovery = self.recovery.max(other.recovery);
        self.guarantee = self.guarantee.max(other.guarantee);
        self.messages += other.messages;
    }
}

/// The first two layers.
pub(super) fn recover(graph: &Graph, root: NodeId, rounds: &mut Rounds) -> (Tree, Crossings) {
    let routes = distance_layer(graph, root, rounds);
    let distance = |route: &Option<Rc<Route>>| route.as_ref().map_or(NO_PATH, |r| r.distance);
    let tree = Tree::from_distances(graph, root, routes.iter().map(distance).collect());
    (tree, recovery_layer(graph, &routes, rounds))
}

/// The third layer: Bellman-Ford with Lemma 1 in place of a sum.
pub(super) fn guarantee_layer(
    graph: &Graph,
    tree: &Tree,
    recoveries: &[u64],
    rounds: &mut Rounds,
) -> Vec<Promise> {
    let mut promises = vec![Promise::NONE; graph.node_count()];
    promises[tree.root.index()] = Promise::ARRIVED;
    let decide = |node: NodeId, told: &[Promise]| {
        let offer = |edge: &Edge| {
            let is_first_link = tree.steps[node.index()].link == edge.link;
            let recovery = if is_first_link {
                recoveries[node.index()]
            } else {
                0
            };
            told[edge.neighbor.index()].extended(edge.neighbor, edge, recovery)
        };
        let offers = graph.edges_from(node).iter().map(offer);
        offers.min().unwrap_or(Promise::NONE)
    };
    rounds.guarantee = converge(
        graph,
        tree.root,
        &mut promises,
        &mut rounds.messages,
        decide,
    );
    promises
}

/// Runs rounds until no entry changes, and counts them. The root speaks first and never listens.
fn converge<T: PartialEq>(
    graph: &Graph,
    root: NodeId,
    entries: &mut [T],
    messages: &mut u64,
    decide: impl Fn(NodeId, &[T]) -> T,
) -> usize {
    let (mut speakers, mut rounds) = (vec![root], 0);
    while !speakers.is_empty() {
        rounds += 1;
        let edges = speakers.iter().flat_map(|&node| graph.edges_into(node));
        let mut listeners: Vec<NodeId> = edges.map(|edge| edge.neighbor).collect();
        *messages += listeners.len() as u64;
        listeners.sort_unstable();
        listeners.dedup();
        // All decide before any entry changes, so that news travels one link a round.
        let changes: Vec<(NodeId, T)> = (listeners.into_iter())
            .filter(|&node| node != root)
            .map(|node| (node, decide(node, entries)))
            .filter(|(node, entry)| *entry != entries[node.index()])
            .collect();
        speakers = changes.iter().map(|&(node, _)| node).collect();
        for (node, entry) in changes {
            entries[node.index()] = entry;
        }
    }
    rounds
}

/// A distance with its whole path, which it shares with the route that it was learnt from.
struct Route {
    distance: u64,
    hops: usize,
    step: Step,
    rest: Option<Rc<Route>>,
}

impl PartialEq for Route {
    fn eq(&self, other: &Self) -> bool {
        let rest = |route: &Self| route.rest.as_ref().map(Rc::as_ptr);
        self.step == other.step && rest(self) == rest(other)
    }
}

impl Drop for Route {
    /// Unlinks the path in a loop, since recursion would overflow the stack on a long chain.
    fn drop(&mut self) {
        let mut rest = self.rest.take();
        while let Some(mut route) = rest.and_then(Rc::into_inner) {
            rest = route.rest.take();
        }
    }
}

impl Route {
    /// How many links from the root the two paths meet.
    fn meeting_depth(&self, other: &Self) -> usize {
        let hops = self.hops.min(other.hops);
        let [ours, theirs] = [self, other].map(|route| {
            successors(Some(route), |route| route.rest.as_deref()).skip(route.hops - hops)
        });
        let meeting = ours.zip(theirs).find(|&(a, b)| std::ptr::eq(a, b));
        meeting.map_or(0, |(route, _)| route.hops)
    }
}

fn distance_layer(graph: &Graph, root: NodeId, rounds: &mut Rounds) -> Vec<Option<Rc<Route>>> {
    let mut routes = vec![None; graph.node_count()];
    routes[root.index()] = Some(Rc::new(Route {
        distance: 0,
        hops: 0,
        step: Step::NONE,
        rest: None,
    }));
    let decide = |node, told: &[Option<Rc<Route>>]| {
        let offers = graph.edges_from(node).iter().filter_map(|edge| {
            let rest = told[edge.neighbor.index()].as_ref()?;
            Some((rest.distance + edge.cost().get(), edge, rest))
        });
        let (distance, edge, rest) = offers.min_by_key(|offer| offer.0)?;
        let (next, link) = (edge.neighbor, edge.link);
        Some(Rc::new(Route {
            distance,
            hops: rest.hops + 1,
            step: Step { next, link },
            rest: Some(Rc::clone(rest)),
        }))
    };
    rounds.distance = converge(graph, root, &mut routes, &mut rounds.messages, decide);
    routes
}

/// A crossing on its way to the root. It is valid for the nodes deeper than `meeting_depth`.
#[derive(Clone, Copy)]
struct Offer {
    crossing: Crossing,
    meeting_depth: usize,
}

/// Every node passes crossings on to its next step for as long as they are valid there. Passing on
/// only the best would not do: a worse one may stay valid for longer.
fn recovery_layer(graph: &Graph, routes: &[Option<Rc<Route>>], rounds: &mut Rounds) -> Crossings {
    let mut known = vec![Vec::<Offer>::new(); graph.node_count()];
    let own = |node| own_offers(graph, routes, node).map(move |offer| (node, offer));
    let mut arriving: Vec<(NodeId, Offer)> = graph.nodes().flat_map(own).collect();
    loop {
        arriving.sort_unstable_by_key(|&(node, offer)| (node, offer.crossing));
        let mut sent = Vec::new();
        for (node, offer) in arriving {
            let (Some(route), known) = (&routes[node.index()], &mut known[node.index()]) else {
                continue;
            };
            let outdoes = |old: &Offer| {
                old.crossing <= offer.crossing && old.meeting_depth <= offer.meeting_depth
            };
            if offer.meeting_depth < route.hops && !known.iter().any(outdoes) {
                known.push(offer);
                if offer.meeting_depth + 1 < route.hops {
                    sent.push((route.step.next, offer));
                }
            }
        }
        if sent.is_empty() {
            let best = |offers: &Vec<Offer>| offers.iter().map(|offer| offer.crossing).min();
            return Crossings(known.iter().map(best).collect());
        }
        rounds.recovery += 1;
        rounds.messages += sent.len() as u64;
        arriving = sent;
    }
}

/// The crossings at a node, which it knows from the paths that its neighbours announced.
fn own_offers(
    graph: &Graph,
    routes: &[Option<Rc<Route>>],
    inside: NodeId,
) -> impl Iterator<Item = Offer> {
    graph.edges_from(inside).iter().filter_map(move |edge| {
        let ours = routes[inside.index()].as_ref()?;
        let theirs = routes[edge.neighbor.index()].as_ref()?;
        let link = edge.link;
        (ours.step.link != link && theirs.step.link != link).then(|| Offer {
            crossing: Crossing {
                cycle: ours.distance + edge.cost().get() + theirs.distance,
                link,
                inside,
            },
            meeting_depth: ours.meeting_depth(theirs),
        })
    })
}
