//! One area, as seen from this router.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use ipnet::Ipv4Net;
use sidestep_config::{AreaKind, Config};
use sidestep_lsdb::{AreaGraph, AreaRouter, Origins};
use sidestep_spf::{Alternates, Cost, Hop, NodeId, Origin, Policy, Protect, Route, Viewpoint};
use sidestep_wire::repair::Abilities;
use sidestep_wire::{AreaId, RouterId};

#[derive(Debug)]
pub(crate) struct AreaView {
    pub(crate) id: AreaId,
    pub(crate) kind: AreaKind,
    pub(crate) map: Arc<AreaGraph>,
    pub(crate) view: Arc<Viewpoint>,
}

impl AreaView {
    /// There is none until our own router-LSA is in the area. The previous view's tree is kept if
    /// only prefixes or repairs have changed.
    pub(super) fn new(
        config: &Config,
        id: AreaId,
        map: AreaGraph,
        previous: Option<&Self>,
    ) -> Option<Self> {
        let root = map.node(config.router_id)?;
        let policy = Policy {
            alternates: config.protection.alternates,
            repairs: config.protection.repairs,
            protect: config.protection.protect,
        };
        let still_right = |view: &&Arc<Viewpoint>| {
            view.root() == root && view.policy() == policy && view.graph() == map.graph()
        };
        let view = previous.map(|area| &area.view).filter(still_right).cloned();
        Some(Self {
            id,
            kind: config.area(id).kind,
            view: view.unwrap_or_else(|| Viewpoint::new(map.graph().clone(), root, policy).into()),
            map: Arc::new(map),
        })
    }

    pub(crate) fn distance(&self, router: RouterId) -> Option<u64> {
        Some(self.view.distance(self.map.node(router)?)?.get())
    }

    /// The cost to a destination by its nearest origin.
    pub(super) fn cost(&self, origins: &[(RouterId, u32)]) -> Option<u64> {
        let through = |&(router, cost): &(_, u32)| Some(self.distance(router)? + u64::from(cost));
        origins.iter().filter_map(through).min()
    }

    /// The route as if nothing could leave the area on the way.
    pub(crate) fn route(&self, origins: &[(RouterId, u32)]) -> Option<Route> {
        self.route_past(origins, &[], 0)
    }

    pub(super) fn route_past(
        &self,
        origins: &[(RouterId, u32)],
        leaks: &[NodeId],
        shortcut: u32,
    ) -> Option<Route> {
        let leaks = (leaks, Cost::new(shortcut));
        (self.view).route_in_area(&self.origins(origins), leaks, self.map.virtual_links())
    }

    /// The longest of the area's own prefixes that holds an address and can be reached.
    pub(crate) fn longest_match(&self, address: Ipv4Addr) -> Option<(Ipv4Net, &Origins)> {
        let prefixes = std::iter::successors(Some(Ipv4Net::from(address)), Ipv4Net::supernet);
        let mut known = prefixes.filter_map(|p| Some((p, self.map.prefixes().get(&p)?)));
        known.find(|(_, origins)| self.cost(origins).is_some())
    }

    pub(super) fn is_virtual(&self, hop: Hop) -> bool {
        self.map.virtual_links().contains(&hop.link)
    }

    /// TransitCapability: a virtual link runs through it (RFC 2328 16.1 (2)).
    pub(crate) fn is_transit(&self) -> bool {
        let mut ends = self.map.virtual_ends().iter();
        self.id != AreaId::BACKBONE
            && self.kind == AreaKind::Normal
            && ends.any(|&end| self.distance(end).is_some())
    }

    /// The other routers that can be reached.
    pub(super) fn others(&self) -> impl Iterator<Item = &AreaRouter> {
        let own = self.map.router_at(self.view.root()).map(|router| router.id);
        self.reachable().filter(move |r| Some(r.id) != own)
    }

    /// The time for each rank of an ordered update, if every router waits for its own.
    pub(crate) fn rank_time(&self) -> Option<Duration> {
        let mut abilities = self.reachable().map(|router| router.announcement.abilities);
        let millis = abilities.try_fold(0, |most, a| a.ordered.then_some(a.rank_time.max(most)))?;
        Some(Duration::from_millis(millis.into()))
    }

    pub(crate) fn has_other_border(&self) -> bool {
        self.others().any(|router| router.border)
    }

    /// Those of a destination's origins that are in the graph.
    pub(super) fn origins(&self, origins: &[(RouterId, u32)]) -> Vec<Origin> {
        let origin = |&(router, cost)| {
            Some(Origin {
                node: self.map.node(router)?,
                cost: Cost::new(cost),
            })
        };
        origins.iter().filter_map(origin).collect()
    }

    /// The routers that can be reached, this one included, by rising ID.
    pub(crate) fn reachable(&self) -> impl Iterator<Item = &AreaRouter> {
        let nodes = self.map.graph().nodes().zip(self.map.routers());
        nodes.filter_map(|(node, router)| self.view.distance(node).map(|_| router))
    }
}

/// The policy of a router that announces these abilities.
pub(crate) fn policy_of(abilities: Abilities) -> Policy {
    Policy {
        alternates: match (abilities.alternates, abilities.downstream_only) {
            (false, _) => Alternates::Off,
            (true, true) => Alternates::Downstream,
            (true, false) => Alternates::LoopFree,
        },
        repairs: abilities.repairs,
        protect: match abilities.protects_nodes {
            true => Protect::Node,
            false => Protect::Link,
        },
    }
}
