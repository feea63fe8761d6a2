//! Keeping the OSPF interfaces in step with the machine's links and the configuration.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Instant;

use sidestep_config::{AreaKind, Network};
use sidestep_lsdb::Scope;
use sidestep_wire::{AreaId, LsType};

use crate::addresses::{self, Device};
use crate::interface::{Attachment, Event, Interface};
use crate::report::{InterfaceState, NeighborState};
use crate::restart::Phase;
use crate::{Cause, Change, Endpoint, Failure, Link, LinkTraits, Router, WatchedNeighbor};

impl Router {
    /// A link has appeared or changed.
    pub fn handle_link(&mut self, now: Instant, link: Link) {
        self.handle_link_with(now, link, LinkTraits::default());
    }

    /// The same, where more is known of it.
    pub fn handle_link_with(&mut self, now: Instant, link: Link, traits: LinkTraits) {
        let index = link.index;
        let old = self.links.remove(&index);
        (self.links).insert(index, Device::new(link, traits, old.as_ref()));
        self.follow_link(now, index, old.as_ref());
    }

    /// A link has gone.
    pub fn handle_link_removed(&mut self, now: Instant, index: u32) {
        let old = self.links.remove(&index);
        self.follow_link(now, index, old.as_ref());
    }

    fn follow_link(&mut self, now: Instant, index: u32, old: Option<&Device>) {
        let changed = addresses::changed_prefixes(old, self.links.get(&index));
        if !changed.is_empty() {
            self.subnets = self.links.values().flat_map(Device::subnets).collect();
        }
        self.review_connected();
        (changed.into_iter()).for_each(|prefix| self.routing.review_local(prefix));
        self.attach(now, index);
    }

    /// The kernel has been made to drop every next hop on a link, which seems to work after all.
    pub fn handle_hops_dropped(&mut self, index: u32) {
        self.routing.table.strike(index, None);
        self.routing.invalidate();
    }

    /// BFD has lost a neighbour that it had a session with (RFC 5882 4.1).
    pub fn handle_bfd_down(&mut self, now: Instant, index: u32, neighbor: Ipv4Addr) {
        if let Some(interface) = self.interfaces.get_mut(&index)
            && interface
                .neighbors
                .get(&neighbor)
                .is_some_and(|n| n.helped_until.is_none())
        {
            return interface.neighbor_event(now, neighbor, Event::Kill(Cause::Bfd));
        }
        // The report has been overtaken, but the kernel has acted on it and must get the hop back.
        self.routing.table.strike(index, Some(neighbor));
        self.routing.invalidate();
    }

    /// The interfaces that need a socket.
    pub fn endpoints(&self) -> impl Iterator<Item = Endpoint> {
        let speaking = self.real_interfaces().filter(|i| i.speaks());
        speaking.map(|interface| interface.attachment.endpoint())
    }

    /// The indexes of the interfaces that have a neighbour, whose carrier is worth watching.
    pub fn interfaces_with_neighbors(&self) -> impl Iterator<Item = u32> {
        let occupied = self.real_interfaces().filter(|i| !i.neighbors.is_empty());
        occupied.map(|interface| interface.attachment.index)
    }

    /// The neighbours that BFD should watch. One that is restarting is left out, since its silence
    /// says nothing about its forwarding (RFC 5882 4.3).
    pub fn watched_neighbors(&self) -> impl Iterator<Item = WatchedNeighbor> {
        let staying = !matches!(self.phase, Phase::Leaving | Phase::AboutToRestart);
        self.interfaces
            .values()
            .filter(move |_| staying)
            .flat_map(|interface| {
                let neighbors = interface.neighbors.values();
                let watched = neighbors
                    .filter(|n| n.state >= NeighborState::TwoWay && n.helped_until.is_none());
                watched.filter_map(|neighbor| {
                    Some(WatchedNeighbor {
                        endpoint: interface.attachment.endpoint(),
                        address: neighbor.address,
                        point_to_point: interface.attachment.settings.network
                            == Network::PointToPoint,
                        timing: interface.attachment.settings.bfd?,
                    })
                })
            })
    }

    pub(crate) fn attach(&mut self, now: Instant, index: u32) {
        let device = self.links.get(&index);
        let up = device.is_some_and(|device| device.link.up);
        let muted = self.muting.is_muted(index);
        let attachment = device.and_then(|device| Attachment::new(&self.config, device, muted));
        if let Some(old) = self.interfaces.get_mut(&index) {
            let continues = attachment
                .as_ref()
                .is_some_and(|new| new.continues(&old.attachment));
            if !continues || !up {
                old.take_down(now);
                self.report_lost_neighbors(index);
                // The kernel also drops the hops to gateways that were never neighbours.
                self.routing.table.strike(index, None);
            }
            if !continues {
                self.interfaces.remove(&index);
                self.sequences.forget(index);
                self.reconfigured = true;
            }
        }
        let Some(attachment) = attachment else {
            return;
        };
        let interface = (self.interfaces.entry(index))
            .or_insert_with(|| Interface::new(self.config.router_id, attachment.clone()));
        interface.adjust(now, attachment);
        if up && interface.state == InterfaceState::Down {
            interface.bring_up(now);
            self.join_restart(now, index);
        }
    }

    /// Carries what has happened on the interfaces into our LSAs and routes.
    pub(crate) fn follow_interfaces(&mut self) {
        let reconfigured = std::mem::take(&mut self.reconfigured);
        let mut changed = Vec::new();
        for (&index, interface) in &mut self.interfaces {
            if std::mem::take(&mut interface.news.changed) {
                changed.push(index);
                if let Some(device) = self.links.get_mut(&index).filter(|_| !interface.is_alone()) {
                    device.note_adjacency(interface.attachment.address);
                }
            }
        }
        if reconfigured {
            self.forget_unserved_scopes();
        }
        if reconfigured || !changed.is_empty() {
            changed
                .into_iter()
                .for_each(|index| self.report_lost_neighbors(index));
            self.find_shared_addresses();
            self.describe_links();
            self.follow_outlets();
            self.routing.invalidate();
        }
    }

    fn find_shared_addresses(&mut self) {
        let place = |interface: &Interface| (interface.attachment.area(), interface.address());
        let mut users = BTreeMap::<_, usize>::new();
        for interface in (self.interfaces.values()).filter(|i| !i.attachment.settings.passive) {
            *users.entry(place(interface)).or_default() += 1;
        }
        for interface in self.interfaces.values_mut() {
            interface.shares_address = users.get(&place(interface)) > Some(&1);
        }
    }

    fn report_lost_neighbors(&mut self, index: u32) {
        let interface = self.interfaces.get_mut(&index);
        let lost = interface.map(|interface| std::mem::take(&mut interface.news.lost));
        for (gateway, cause) in lost.into_iter().flatten() {
            self.fail_hop(index, gateway, cause);
        }
    }

    /// Hands a hop's traffic to the standbys, ahead of any flooding or SPF.
    pub(crate) fn fail_hop(&mut self, interface: u32, gateway: Ipv4Addr, cause: Cause) {
        self.urgent.push_back(Change::HopFailed(Failure {
            interface,
            gateway,
            cause,
            rescued_routes: self.routing.table.strike(interface, Some(gateway)),
        }));
    }

    /// The interfaces with a Full neighbour, if they are not those last reported.
    pub(crate) fn poll_trusted_interfaces(&mut self) -> Option<Vec<u32>> {
        let adjacent = self.real_interfaces().filter(|i| !i.is_alone());
        let trusted = Vec::from_iter(adjacent.map(|interface| interface.attachment.index));
        if let Some(reported) = &self.trusted {
            // Rewriting the guard takes as long as rerouting, and a dead link lets nobody in.
            let can_wait = self.repairs.are_routes_outdated() || !self.routing.is_current();
            let only_dead_left = || {
                let is_up = |index| self.links.get(index).is_some_and(|d| d.link.up);
                trusted
                    .iter()
                    .eq(reported.iter().filter(|index| is_up(*index)))
            };
            if trusted == *reported || (can_wait && only_dead_left()) {
                return None;
            }
        }
        self.trusted = Some(trusted.clone());
        Some(trusted)
    }

    /// Drops the LSAs of an area or link that we have left, and the type-7 LSAs of what is no
    /// longer an NSSA. Nobody would ever update them.
    fn forget_unserved_scopes(&mut self) {
        let areas = self.areas_where(|_| true);
        for scope in Vec::from_iter(self.database.scopes()) {
            let (is_served, is_nssa) = match scope {
                Scope::Link(index) => (self.interfaces.contains_key(&index), false),
                Scope::Area(id) => (
                    areas.contains_key(&id),
                    areas.get(&id) == Some(&AreaKind::Nssa),
                ),
                Scope::Domain if areas.values().any(|&kind| kind == AreaKind::Normal) => continue,
                Scope::Domain => (false, false),
            };
            let entries = self.database.entries(scope);
            let unserved =
                entries.filter(|(key, _)| !is_served || (key.ls_type == LsType::NSSA && !is_nssa));
            for lsa in Vec::from_iter(unserved.map(|(_, entry)| entry.lsa().clone())) {
                self.database.remove(scope, lsa.header().key);
                self.lsa_changed(&lsa);
            }
        }
    }

    /// The areas in which we have an interface that is up.
    pub(crate) fn active_areas(&self) -> BTreeMap<AreaId, AreaKind> {
        self.areas_where(|interface| interface.state != InterfaceState::Down)
    }

    pub(crate) fn areas_where(&self, keep: fn(&Interface) -> bool) -> BTreeMap<AreaId, AreaKind> {
        let attachments = self
            .interfaces
            .values()
            .filter(|i| keep(i))
            .map(|i| &i.attachment);
        let areas =
            attachments.flat_map(|a| a.secondaries.iter().map(|s| s.area).chain([a.area()]));
        areas
            .map(|area| (area, self.config.area(area).kind))
            .collect()
    }

    /// RFC 3509's reading, which FRR has too: a border router is one on the backbone.
    pub(crate) fn is_border(&self) -> bool {
        let areas = self.active_areas();
        areas.len() > 1 && areas.contains_key(&AreaId::BACKBONE)
    }
}
