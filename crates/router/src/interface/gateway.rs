//! Which routers an interface can forward to, and at what address (RFC 2328 16.1.1).

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Instant;

use sidestep_config::Network;
use sidestep_lsdb::AreaGraph;
use sidestep_spf::Edge;
use sidestep_wire::RouterId;
use sidestep_wire::repair::LinkName;

use super::{Interface, Neighbor};
use crate::time::{earliest, is_due};
use crate::{Cause, limits};

/// Neighbours that were lost and have not spoken since, though a LAN may still list them. Some
/// have a time at which their silence stops meaning anything.
#[derive(Debug, Default)]
pub(super) struct Silent(BTreeMap<Ipv4Addr, Option<Instant>>);

impl Silent {
    fn insert(&mut self, address: Ipv4Addr, until: Option<Instant>) {
        if self.0.len() >= limits::NEIGHBORS_PER_INTERFACE {
            self.0.pop_first();
        }
        self.0.insert(address, until);
    }

    /// Returns whether it was silent.
    pub(super) fn remove(&mut self, address: Ipv4Addr) -> bool {
        self.0.remove(&address).is_some()
    }

    /// Returns whether any has been forgotten.
    pub(super) fn expire(&mut self, now: Instant) -> bool {
        let before = self.0.len();
        self.0.retain(|_, until| !is_due(*until, now));
        self.0.len() < before
    }

    /// Has them all forgotten by then.
    pub(super) fn limit(&mut self, latest: Instant) {
        (self.0.values_mut()).for_each(|until| *until = earliest([*until, Some(latest)]));
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        earliest(self.0.values().copied())
    }
}

impl Interface {
    /// The address at which to forward to a router, unless the link to it is not known to work.
    pub(crate) fn gateway(&self, id: RouterId, announced: Option<Ipv4Addr>) -> Option<Ipv4Addr> {
        let works = |address: &Ipv4Addr| match self.attachment.is_lan() {
            true => self.speaks() && !self.silent.0.contains_key(address),
            false => self.neighbors[address].counts_as_full(),
        };
        self.address_of(id, announced).filter(works)
    }

    /// On a LAN that is the address which the router has `announced`, heard or not.
    pub(crate) fn address_of(&self, id: RouterId, announced: Option<Ipv4Addr>) -> Option<Ipv4Addr> {
        if self.attachment.is_lan() {
            return announced;
        }
        let neighbor = self.neighbors.values().find(|neighbor| neighbor.id == id);
        neighbor.map(|neighbor| neighbor.address)
    }

    /// The neighbour's name for one of this interface's links. There is none where the graph can
    /// only guess it: between parallel links that have no subnets.
    pub(crate) fn far_end(&self, map: &AreaGraph, ours: LinkName) -> Option<LinkName> {
        let (graph, link) = (map.graph(), map.link(ours)?);
        let theirs = *(map.link_names(link).iter()).find(|name| name.router != ours.router)?;
        let (near, far) = graph.ends(link);
        let is_parallel = |edge: &Edge| {
            edge.neighbor == far && edge.link != link && !map.virtual_links().contains(&edge.link)
        };
        let mut edges = graph.edges_from(near).iter().chain(graph.edges_into(near));
        let subnet = self.attachment.address.prefix;
        let same_subnet = subnet.contains(&ours.link_data) && subnet.contains(&theirs.link_data);
        (same_subnet || !edges.any(is_parallel)).then_some(theirs)
    }

    /// Stops forwarding to a neighbour that has gone, if that is what its going means.
    pub(super) fn give_up_gateway(&mut self, now: Instant, lost: &Neighbor, cause: Cause) {
        let settings = &self.attachment.settings;
        // RFC 2328 9.5.1: here, a router that cannot be elected exchanges hellos with the
        // designated router and its backup only. The LAN's LSA speaks for all others.
        let may_keep_quiet =
            settings.network == Network::Nbma && (settings.priority == 0 || lost.priority == 0);
        let was_owed = !may_keep_quiet || self.wants_adjacency(lost.address);
        if self.attachment.is_virtual() || (cause == Cause::DeadInterval && !was_owed) {
            return;
        }
        self.news.lost.push((lost.address, cause));
        let until = may_keep_quiet.then(|| now + settings.dead_interval);
        self.silent.insert(lost.address, until);
    }
}
