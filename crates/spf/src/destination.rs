//! One destination as the root sees it, and the rules that its neighbours are judged by.

use crate::exit::Exit;
use crate::gains::Neighbor;
use crate::{Alternates, Cost, Hop, NodeId, Origin, Viewpoint};

/// A reachable destination. With several origins it acts as one more node, joined to each of them
/// (RFC 8518), so the rules for a single router apply unchanged.
pub(crate) struct Destination<'a> {
    pub(crate) view: &'a Viewpoint,
    pub(crate) origins: &'a [Origin],
    pub(crate) cost: Cost,
}

/// An exit, with what its neighbour gains at the destination.
#[derive(Clone, Copy)]
pub(crate) struct Choice<'a> {
    pub(crate) exit: &'a Exit,
    neighbor: &'a Neighbor,
    lane: usize,
    gain: u64,
}

impl Choice<'_> {
    pub(crate) fn is_primary(&self) -> bool {
        self.gain == self.neighbor.back + self.exit.cost
    }

    pub(crate) fn is_downstream(&self) -> bool {
        self.gain > self.neighbor.back
    }

    /// How much longer than the shortest path the way by this exit is.
    pub(crate) fn detour(&self) -> u64 {
        self.neighbor.back + self.exit.cost - self.gain
    }
}

impl<'a> Destination<'a> {
    pub(crate) fn new(view: &'a Viewpoint, origins: &'a [Origin]) -> Option<Self> {
        let cost = view.tree.cost_to(origins)?;
        Some(Self {
            view,
            origins,
            cost,
        })
    }

    /// The reachable origins, each with how much dearer it is than the best.
    pub(crate) fn surcharges(&self) -> impl Iterator<Item = (NodeId, u64)> {
        self.origins.iter().filter_map(|origin| {
            let cost = self.view.distance(origin.node)? + origin.cost;
            Some((origin.node, (cost - self.cost).get()))
        })
    }

    /// The origins that shortest paths end at.
    pub(crate) fn nearest(&self) -> impl Iterator<Item = NodeId> {
        self.surcharges()
            .filter(|&(_, surcharge)| surcharge == 0)
            .map(|(node, _)| node)
    }

    /// Whether the root delivers the packet itself, or straight onto a LAN.
    pub(crate) fn is_local(&self) -> bool {
        let Viewpoint { graph, tree, .. } = self.view;
        let attached = |lan| {
            let mut ports = graph.edges_from(tree.root).iter();
            ports.any(|port| port.neighbor == lan && port.length() == tree.length(lan))
        };
        self.nearest()
            .any(|node| node == tree.root || graph.is_lan(node) && attached(node))
    }

    /// Every exit of the root, in order of hop.
    pub(crate) fn choices(&self) -> impl Iterator<Item = Choice<'a>> {
        let Viewpoint { exits, gains, .. } = self.view;
        let by_neighbor = exits.chunk_by(|a, b| a.hop.router == b.hop.router);
        by_neighbor
            .zip(&gains.neighbors)
            .enumerate()
            .flat_map(move |(lane, (exits, neighbor))| {
                let gain_by = |(node, surcharge)| gains.at(lane, node).saturating_sub(surcharge);
                let gain = self.surcharges().map(gain_by).max().unwrap_or(0);
                exits.iter().map(move |exit| Choice {
                    exit,
                    neighbor,
                    lane,
                    gain,
                })
            })
    }

    /// The choices that are not primary and meet the policy's rule.
    pub(crate) fn alternates(&self) -> impl Iterator<Item = Choice<'a>> {
        self.choices().filter(|choice| {
            let meets_rule = match self.view.policy.alternates {
                Alternates::Off => false,
                Alternates::Mnp => choice.gain > 0 && self.mnp_accepts(choice),
                Alternates::Downstream => choice.is_downstream(),
                Alternates::LoopFree => choice.gain > 0,
            };
            // RFC 5286 3.5: a link at maximum cost is being kept free of traffic.
            let is_drained = |link| self.view.graph.is_last_resort(link);
            meets_rule && !choice.is_primary() && !choice.exit.links().any(is_drained)
        })
    }

    /// Whether all of the neighbour's shortest paths miss `node`, which is on one of the root's.
    pub(crate) fn bypasses(&self, choice: &Choice, node: NodeId) -> bool {
        choice.gain > self.view.gains.at(choice.lane, node)
    }

    /// MNP looks no further than one link beyond the part of the tree below a first hop.
    fn mnp_accepts(&self, choice: &Choice) -> bool {
        let Viewpoint {
            graph,
            tree,
            exits,
            gains,
            ..
        } = self.view;
        let Neighbor { router, peak, .. } = *choice.neighbor;
        let is_direct = |exit: &Exit| exit.hop.router == router && exit.cost == tree.length(router);
        let is_below = |node| gains.at(choice.lane, node) == peak;
        let contributes = |(origin, surcharge): (NodeId, u64)| {
            let edges = graph
                .edges_into(origin)
                .iter()
                .filter(|edge| is_below(edge.neighbor));
            let losses =
                edges.map(|edge| tree.length(edge.neighbor) + edge.length() - tree.length(origin));
            let mut losses = losses.chain(is_below(origin).then_some(0));
            losses.any(|loss| loss.saturating_add(surcharge) < peak)
        };
        exits.iter().any(is_direct) && self.surcharges().any(contributes)
    }
}

/// The distinct hops of choices that are in order.
pub(crate) fn hops<'a>(choices: impl IntoIterator<Item = Choice<'a>>) -> Vec<Hop> {
    let mut hops: Vec<Hop> = choices.into_iter().map(|choice| choice.exit.hop).collect();
    hops.dedup();
    hops
}
