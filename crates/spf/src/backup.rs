//! The choice of a route's standby.
//!
//! The kernel turns to the standby only when every primary hop is gone. So the failures that it
//! must survive, the route's *threats*, are those that close all primary exits at once. Any other
//! failure leaves a primary hop, and is dealt with by the router next to it.

use std::collections::BTreeMap;

use crate::Cost;
use crate::destination::{Choice, Destination};
use crate::risk::{blocks, simplified};
use crate::survey::Access;
use crate::{
    Alternates, Backup, Covers, Graph, LinkId, NodeId, Origin, Protect, Repair, Risk, Unprotected,
    Viewpoint,
};

/// A destination that is not local, with its primary choices: at least one.
pub(crate) struct Protection<'a> {
    pub(crate) destination: &'a Destination<'a>,
    pub(crate) primary: &'a [Choice<'a>],
    /// See [`Viewpoint::route_in_area`].
    pub(crate) leaks: &'a [NodeId],
    pub(crate) shortcut: Cost,
    pub(crate) virtual_links: &'a [LinkId],
}

impl Protection<'_> {
    /// The standby that survives the most, and what the route then covers.
    pub(crate) fn choose(&self) -> (Backup, Covers) {
        let threats = self.threats();
        let next_router = Risk::Node(self.primary[0].exit.hop.router);
        let protect = self.destination.view.policy.protect;
        let mut wanted = threats.clone();
        wanted.retain(|&threat| threat != next_router || protect == Protect::Node);

        let own_link = Risk::Link(self.primary[0].exit.hop.link);
        let (backup, survived) = match self.best_standby(wanted) {
            Some(standby) => standby,
            None if threats.contains(&own_link) => {
                return (Backup::None(self.excuse(own_link)), Covers::all(false));
            }
            None => (Backup::EqualCost, Vec::new()),
        };
        let mut covers = Covers::all(true);
        for threat in threats
            .into_iter()
            .filter(|threat| !survived.contains(threat))
        {
            match threat {
                Risk::Link(_) => covers.link &= threat != own_link,
                Risk::Node(_) if threat == next_router => covers.router = false,
                Risk::Node(_) => covers.segment = false,
                Risk::Group(_) => covers.risk_groups = false,
            }
        }
        (backup, covers)
    }

    fn graph(&self) -> &Graph {
        &self.destination.view.graph
    }

    /// The single failures that close every primary exit, the most important first.
    fn threats(&self) -> Vec<Risk> {
        let (graph, first) = (self.graph(), self.primary[0].exit);
        let groups = first.links().flat_map(|link| graph.risk_groups(link));
        let suspects = (first.links().map(Risk::Link))
            .chain([Risk::Node(first.hop.router)])
            .chain(groups.map(|&group| Risk::Group(group)))
            .chain(first.crossing.map(|(lan, _)| Risk::Node(lan)));
        let mut threats = Vec::new();
        for risk in suspects {
            let closes = |choice: &Choice| choice.exit.is_closed_by(&[risk], graph);
            if self.primary.iter().all(closes) && !threats.contains(&risk) {
                threats.push(risk);
            }
        }
        threats
    }

    /// A standby and the threats it survives: all that are wanted or, failing that, each in turn
    /// that can be had together with those before it.
    fn best_standby(&self, wanted: Vec<Risk>) -> Option<(Backup, Vec<Risk>)> {
        if wanted.is_empty() {
            return None;
        }
        let complete = self.standby(&wanted);
        if complete.is_some() || wanted.len() == 1 {
            return complete;
        }
        let mut best = None;
        let mut kept = Vec::new();
        for threat in wanted {
            kept.push(threat);
            match self.standby(&kept) {
                Some(standby) => best = Some(standby),
                None => _ = kept.pop(),
            }
        }
        best
    }

    /// An alternate, or else a tunnel, that avoids all of `threats`; and what it is known to avoid.
    fn standby(&self, threats: &[Risk]) -> Option<(Backup, Vec<Risk>)> {
        let avoid = simplified(threats, self.graph());
        let mut survived = threats.to_vec();
        if let Some(choice) = self.alternate(&avoid) {
            if self.avoids_next_router(&choice) {
                survived.push(Risk::Node(self.primary[0].exit.hop.router));
            }
            return Some((Backup::Alternate(choice.exit.hop), survived));
        }
        let avoid = self.with_virtual_links(avoid);
        let end = self.tunnel_end(&avoid)?;
        Some((Backup::Tunnel(Repair { end, avoid }), survived))
    }

    fn alternate(&self, avoid: &[Risk]) -> Option<Choice<'_>> {
        let usable = self.destination.alternates().filter(|choice| {
            !choice.exit.is_closed_by(avoid, self.graph())
                && !self.virtual_links.contains(&choice.exit.hop.link)
                && self.stays_clear(choice, avoid)
                && ((choice.is_downstream() && self.shortcut.get() == 0)
                    || self.cannot_leak_back(choice.exit.hop.router))
        });
        usable.min_by_key(|choice| {
            (
                !self.avoids_next_router(choice),
                !choice.is_downstream(),
                choice.detour(),
            )
        })
    }

    /// They are named in the repair, so that every router keeps off them, whatever it knows.
    fn with_virtual_links(&self, mut avoid: Vec<Risk>) -> Vec<Risk> {
        if self.virtual_links.is_empty() {
            return avoid;
        }
        avoid.extend(self.virtual_links.iter().copied().map(Risk::Link));
        avoid.sort_unstable();
        avoid.dedup();
        simplified(&avoid, self.graph())
    }

    /// Whether every leak on a router's shortest paths is as near to the destination as the root.
    fn cannot_leak_back(&self, router: NodeId) -> bool {
        let Destination {
            view,
            origins,
            cost,
        } = self.destination;
        let tree = |root| view.survey.tree(&view.graph, root);
        self.leaks.iter().all(|&leak| {
            // What an origin announces is what its own way costs, wherever that leads.
            let is_origin = |onward| origins.iter().any(|o| (o.node, o.cost) == (leak, onward));
            let doubt = |onward| {
                if is_origin(onward) {
                    Cost::new(0)
                } else {
                    self.shortcut
                }
            };
            let onward = tree(leak)
                .cost_to(origins)
                .filter(|&onward| onward + doubt(onward) > *cost);
            onward.is_none_or(|onward| {
                let tree = tree(router);
                tree.distance(leak).map(|so_far| so_far + onward) != tree.cost_to(origins)
            })
        })
    }

    fn avoids_next_router(&self, choice: &Choice) -> bool {
        let bypasses =
            |primary: &Choice| self.destination.bypasses(choice, primary.exit.hop.router);
        self.primary.iter().all(bypasses)
    }

    /// Whether a loop-free neighbour's own paths to the destination miss all of `avoid`.
    fn stays_clear(&self, choice: &Choice, avoid: &[Risk]) -> bool {
        let Destination { view, origins, .. } = self.destination;
        avoid.iter().all(|&risk| match risk {
            Risk::Node(node) => self.destination.bypasses(choice, node),
            // Its paths miss the root, and so the root's links.
            Risk::Link(link) if link == self.primary[0].exit.hop.link => true,
            _ => view
                .survey
                .is_clear(&view.graph, choice.exit.hop.router, origins, &[risk]),
        })
    }

    /// The router where a tunnel round `avoid` should end: one from which ordinary forwarding
    /// misses the failure too, as early on the shortest path as can be.
    fn tunnel_end(&self, avoid: &[Risk]) -> Option<NodeId> {
        let Destination { view, origins, .. } = self.destination;
        if !view.policy.repairs {
            return None;
        }
        let graph = self.graph();
        let access = view.survey.access(graph, view.root(), avoid);
        if self
            .destination
            .surcharges()
            .all(|(node, _)| access[node.index()] == Access::CutOff)
        {
            return None;
        }
        let can_end = |&node: &NodeId| {
            access[node.index()] == Access::Tunnel && !graph.is_lan(node) && node != view.root()
        };
        // Only a risk group can turn up again beyond the next router.
        let is_nearby = !avoid.iter().any(|risk| matches!(risk, Risk::Group(_)));
        let mut next_routers = self.primary.iter().map(|choice| choice.exit.hop.router);
        // An announcer that passed the packet on could, after a wider failure, tunnel it back here.
        let delivers = |&Origin { node, cost }: &Origin| {
            can_end(&node)
                && view.survey.tree(graph, node).cost_to(origins) == Some(cost)
                && view.survey.is_clear(graph, node, origins, avoid)
                && self.cannot_leak_back(node)
        };
        (next_routers.find(|router| is_nearby && can_end(router)))
            .or_else(|| self.clear_stretch(avoid).into_iter().rfind(can_end))
            .or_else(|| Some(self.announcers().into_iter().find(delivers)?.node))
    }

    /// The nodes of the root's shortest paths that lie past all of `avoid`, farthest first.
    fn clear_stretch(&self, avoid: &[Risk]) -> Vec<NodeId> {
        let Viewpoint { graph, tree, .. } = self.destination.view;
        let place = |node| (tree.length(node), !graph.is_lan(node), node);
        let mut exposed: BTreeMap<_, _> = self
            .destination
            .nearest()
            .map(|node| (place(node), false))
            .collect();
        let mut clear = Vec::new();
        while let Some(((.., node), is_exposed)) = exposed.pop_last() {
            // An announcer keeps the packet even when going on would cost the same.
            let is_exposed = is_exposed
                && !self
                    .destination
                    .nearest()
                    .any(|origin| origin == node && !graph.is_lan(node));
            if !is_exposed {
                clear.push(node);
            }
            for edge in graph.edges_into(node) {
                if tree.is_tight(edge.neighbor, edge, node) {
                    *exposed.entry(place(edge.neighbor)).or_default() |=
                        is_exposed || blocks(avoid, graph, edge);
                }
            }
        }
        clear
    }

    /// The routers that announce the destination or sit on its LAN, nearest first, each with what
    /// its own delivery costs.
    fn announcers(&self) -> Vec<Origin> {
        let Destination { view, origins, .. } = self.destination;
        let mut routers = Vec::new();
        for origin in *origins {
            if view.graph.is_lan(origin.node) {
                let ports = view.graph.edges_into(origin.node).iter();
                routers.extend(ports.map(|port| Origin {
                    node: port.neighbor,
                    cost: port.cost() + origin.cost,
                }));
            } else {
                routers.push(*origin);
            }
        }
        routers.sort_unstable_by_key(|router| (view.tree.cost_to(&[*router]), *router));
        routers
    }

    fn excuse(&self, own_link: Risk) -> Unprotected {
        let view = self.destination.view;
        if view.policy.alternates == Alternates::Off && !view.policy.repairs {
            return Unprotected::Off;
        }
        let avoid = self.with_virtual_links(vec![own_link]);
        let access = view.survey.access(&view.graph, view.root(), &avoid);
        match access[self.primary[0].exit.hop.router.index()] {
            Access::CutOff => Unprotected::Bridge,
            _ if view.policy.repairs => Unprotected::NotCapable,
            _ => Unprotected::RepairsOff,
        }
    }
}
