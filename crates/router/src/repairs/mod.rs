//! Arranging not-via repairs with the other routers (RFC 6981).
//!
//! 1. The near end of a key link announces the repair that it needs, and whether the plan has it.
//! 2. The far end announces an address for it.
//! 3. Everyone routes that address as if the link were gone.
//! 4. The near end makes a tunnel to the address its standby.
//!
//! Each step follows from the database alone, so a lost or restarted router needs no handshake.

mod addresses;
mod announcement;
mod coordinator;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use sidestep_wire::repair::{KeyLink, LinkName};
use sidestep_wire::{AreaId, RouterId};

pub use coordinator::{FinishedPlan, PlanJob};
pub(crate) use coordinator::{coordinator_of, failure_probability};

use crate::restart::Phase;
use crate::routing::{AreaView, Protection};
use crate::time::earliest;
use crate::{NextHop, Router};

#[derive(Debug, Default)]
pub(crate) struct Repairs {
    /// The routers whose repair LSAs have changed since they were read.
    pub(crate) announcers: BTreeSet<RouterId>,
    /// The graph or the addresses have changed since the not-via routes were computed.
    routes_outdated: bool,
    review_wanted: bool,
    review_at: Option<Instant>,
    /// The links of ours that each area's plan repairs. Without a plan, all are repaired.
    chosen: BTreeMap<AreaId, BTreeSet<LinkName>>,
    claims: addresses::Claims,
    owned: addresses::Owned,
    coordination: BTreeMap<AreaId, coordinator::Coordination>,
}

impl Repairs {
    pub(crate) fn note_announcer(&mut self, router: RouterId) {
        self.announcers.insert(router);
        self.review();
    }

    /// Asks for another look at what we and the others announce.
    pub(crate) fn review(&mut self) {
        self.review_wanted = true;
    }

    /// Repair LSAs are read and written a while after a change. One event makes many routers speak,
    /// and the wait both gathers them and leaves the processor to the new shortest paths.
    pub(crate) fn schedule(&mut self, now: Instant, delay: Duration) {
        if std::mem::take(&mut self.review_wanted) {
            self.review_at.get_or_insert(now + delay);
        }
    }

    /// Forgets the waits that were counted by other settings.
    pub(crate) fn restart_timers(&mut self) {
        self.review_at = None;
        self.review();
        self.owned.restart_timers();
    }

    pub(crate) fn is_idle(&self) -> bool {
        !self.review_wanted && self.review_at.is_none()
    }

    pub(crate) fn are_routes_outdated(&self) -> bool {
        self.routes_outdated
    }

    pub(crate) fn is_chosen(&self, area: AreaId, link: LinkName) -> bool {
        self.chosen
            .get(&area)
            .is_none_or(|links| links.contains(&link))
    }

    /// Our not-via addresses, if they are not those last reported.
    pub(crate) fn poll_addresses(&mut self) -> Option<Vec<Ipv4Addr>> {
        self.owned.poll()
    }

    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        let plans = self.coordination.values().map(|c| c.next_deadline());
        earliest(plans.chain([self.review_at, self.owned.next_deadline()]))
    }
}

impl Router {
    /// Acts on what the areas' graphs say about repairs.
    pub(crate) fn follow_repair_lsas(&mut self, now: Instant) {
        for area in self.routing.paths.areas.values() {
            let announcement = coordinator_of(area).map(|router| &router.announcement);
            match announcement {
                None => drop(self.repairs.chosen.remove(&area.id)),
                // Existing repairs stay until a new coordinator has a plan.
                Some(announcement) if announcement.plan.is_none() => {}
                Some(announcement) => {
                    let links = announcement.chosen.iter().copied();
                    let ours = links.filter(|link| link.router == self.config.router_id);
                    self.repairs.chosen.insert(area.id, ours.collect());
                }
            }
        }
        self.repairs.claims = addresses::Claims::new(&self.config, &self.routing.paths);
        self.assign_addresses(now);
        self.repairs.routes_outdated = true;
        self.follow_drained_neighbors();
        if matches!(self.phase, Phase::Restarting { .. }) {
            self.resume_drains();
        }
    }

    pub(crate) fn advance_repairs(&mut self, now: Instant) {
        for coordination in self.repairs.coordination.values_mut() {
            coordination.expire(now);
        }
        if self.repairs.owned.expire(now) {
            self.repairs.review();
        }
        if self.repairs.review_at.take_if(|at| *at <= now).is_some() {
            self.reread_announcements(now);
            self.renew_backups();
            self.coordinate(now);
            self.announce_repairs();
        }
    }

    /// What only the next failure needs has waited until now, to let the shortest paths go first.
    fn renew_backups(&mut self) {
        if std::mem::take(&mut self.repairs.routes_outdated) {
            let routes = self.not_via_routes().collect();
            self.routing.table.set_not_via(routes);
            self.resolve_classes(|_| false);
        }
        self.routing.table.release_standbys();
    }

    /// Follows new repair LSAs without an SPF run, unless they change the graph.
    fn reread_announcements(&mut self, now: Instant) {
        let announcers = std::mem::take(&mut self.repairs.announcers);
        if announcers.is_empty() {
            return;
        }
        let (routing, mut reshaped) = (&mut self.routing, false);
        for area in routing.paths.areas.values_mut() {
            match area
                .map
                .with_announcements(&self.database, area.id, &announcers)
            {
                Some(map) => {
                    area.map = map.into();
                    routing.order.refresh(area);
                }
                None => reshaped = true,
            }
        }
        if reshaped {
            self.repairs.announcers = announcers;
            return routing.invalidate();
        }
        self.follow_repair_lsas(now);
        self.resolve_classes(|forwarding| matches!(forwarding.protection, Protection::Tunnel(_)));
    }

    /// The next hop of each not-via address that others own.
    fn not_via_routes(&self) -> impl Iterator<Item = (Ipv4Addr, NextHop)> {
        self.routing.paths.areas.values().flat_map(move |area| {
            let owners = area.reachable();
            let addresses = owners.flat_map(|owner| {
                let addresses = owner.announcement.addresses.iter();
                addresses.map(|not_via| (owner.id, not_via))
            });
            addresses
                .filter(|(owner, not_via)| {
                    self.repairs.claims.holds(area.id, *owner, not_via.address)
                })
                .filter_map(move |(owner, not_via)| {
                    let hop = area
                        .view
                        .repair_hop(&area.map.repair(owner, &not_via.avoid)?)?;
                    Some((not_via.address, self.next_hop(area, hop)?))
                })
        })
    }

    /// The tunnel for a key link, once the far end has an address for it.
    pub(crate) fn tunnel(&self, area: &AreaView, key_link: &KeyLink) -> Option<NextHop> {
        let mut addresses = area.map.router(key_link.end)?.announcement.addresses.iter();
        let address = addresses
            .find(|not_via| not_via.avoid == key_link.avoid)?
            .address;
        let usable = key_link.chosen && self.repairs.claims.holds(area.id, key_link.end, address);
        usable.then_some(NextHop::Tunnel(address))
    }

    /// Whether a tunnel or a plan is still to come.
    pub(crate) fn awaits_repairs(&self) -> bool {
        let tunnel = self.routing.table.classes().any(|(forwarding, _)| {
            matches!(&forwarding.protection, Protection::Tunnel(need) if need.key_link.chosen)
                && !forwarding.has_standby()
        });
        let mut coordinators = self.routing.paths.areas.values().filter_map(coordinator_of);
        tunnel
            || coordinators.any(|router| router.announcement.plan.is_none())
            || self.repairs.coordination.values().any(|c| !c.is_current())
    }
}
