//! Hello packets (RFC 2328 9.5 and 10.5).

use std::collections::BTreeSet;
use std::net::Ipv4Addr;
use std::time::Instant;

use sidestep_config::Network;
use sidestep_wire::{ALL_SPF_ROUTERS, Age, Body, Hello, Options, RouterId};

use super::{Event, Interface, Neighbor, Refusal, State};
use crate::{Cause, limits};

impl Interface {
    pub(super) fn send_hello(&mut self, now: Instant) {
        self.hello_at = Some(now + self.attachment.settings.hello_interval);
        // RFC 3623 5: neighbours must learn of a restart before they see a hello without them.
        if let Some(grace) = self.grace.as_ref().filter(|_| self.adjacent().count() == 0) {
            self.send_to_all(&Body::Update(vec![grace.aged(Age::ZERO.after(1))]));
        }
        // A hello without it would take BIRD out of Full until we hear it, even while it helps. On
        // a point-to-point link it then finds no next hop. So the neighbour may speak first.
        let is_first = !std::mem::replace(&mut self.has_greeted, true);
        let restarts_on_a_link = self.grace.is_some() && !self.attachment.is_lan();
        if is_first && restarts_on_a_link && self.neighbors.is_empty() {
            return;
        }
        let heard = self.neighbors.values().map(|neighbor| neighbor.id);
        self.send_to_all(&Body::Hello(self.hello(heard.collect())));
    }

    pub(crate) fn greet_at_once(&mut self, now: Instant) {
        self.hello_at = self.hello_at.map(|_| now);
    }

    /// A hello that lists nobody ends every adjacency without a wait for the dead interval.
    pub(crate) fn send_goodbye(&mut self) {
        if self.speaks() {
            self.send_to_all(&Body::Hello(self.hello(Vec::new())));
        }
    }

    fn send_to_all(&mut self, body: &Body) {
        let listed = &self.attachment.settings.neighbors;
        let destinations = if self.attachment.has_multicast() {
            BTreeSet::from([ALL_SPF_ROUTERS])
        } else {
            listed
                .iter()
                .chain(self.neighbors.keys())
                .copied()
                .collect()
        };
        let packets = destinations.into_iter().map(|to| (to, body.clone()));
        self.outbox.extend(packets);
    }

    fn hello(&self, neighbors: Vec<RouterId>) -> Hello {
        let settings = &self.attachment.settings;
        Hello {
            mask: if self.attachment.is_unnumbered() {
                Ipv4Addr::UNSPECIFIED
            } else {
                self.attachment.address.prefix.netmask()
            },
            hello_interval: settings.hello_interval.as_secs() as u16,
            options: self.attachment.options(),
            priority: settings.priority,
            dead_interval: settings.dead_interval.as_secs() as u32,
            dr: self.dr,
            bdr: self.bdr,
            neighbors,
        }
    }

    /// `seconds` makes a new neighbour's first exchange unlike any earlier one.
    pub(crate) fn receive_hello(
        &mut self,
        now: Instant,
        (id, address): (RouterId, Ipv4Addr),
        hello: &Hello,
        seconds: u32,
    ) -> Result<(), Refusal> {
        self.check_hello(hello)?;
        self.forget_namesakes(now, id, address)?;
        let known = self.neighbors.contains_key(&address);
        if !known && self.neighbors.len() >= limits::NEIGHBORS_PER_INTERFACE {
            return Err("too many neighbours".into());
        }
        let lists_us = hello.neighbors.contains(&self.router_id);
        if !known || !lists_us {
            // Answering at once saves a hello interval. The answer lists it, so it ends there.
            self.hello_at = Some(now);
        }
        self.news.changed |= self.silent.remove(address);

        let neighbor = (self.neighbors.entry(address))
            .or_insert_with(|| Neighbor::new(now, id, address, seconds));
        neighbor.dead_at = now + self.attachment.settings.dead_interval;
        if neighbor.helped_until.is_some() {
            // RFC 3623 3: it has forgotten us and its role, and keeps both all the same.
            return Ok(());
        }
        let own = Some(address);
        let claims = (hello.priority, hello.dr == own, hello.bdr == own);
        let before = (neighbor.priority, neighbor.claims_dr, neighbor.claims_bdr);
        (neighbor.priority, neighbor.claims_dr, neighbor.claims_bdr) = claims;
        if !lists_us {
            self.neighbor_event(now, address, Event::OneWayReceived);
            return Ok(());
        }

        if self.grace.is_some()
            && self.attachment.is_lan()
            && self.dr.is_none()
            && hello.dr.is_some()
        {
            // RFC 3623 2 (3). Only the first answer counts: neighbours may disagree.
            self.accept_roles(now, (hello.dr, hello.bdr));
        }
        self.neighbor_event(now, address, Event::TwoWayReceived);
        let backup_seen = hello.bdr == own || (hello.dr == own && hello.bdr.is_none());
        if self.state == State::Waiting && backup_seen {
            self.elect(now);
        } else if claims != before {
            self.neighbor_change(now);
        }
        Ok(())
    }

    fn check_hello(&self, theirs: &Hello) -> Result<(), Refusal> {
        let ours = self.hello(Vec::new());
        if self.attachment.settings.network != Network::PointToPoint {
            Refusal::unless_equal("network mask differs", theirs.mask, ours.mask)?;
        }
        let (hello, dead) = ("hello interval differs", "dead interval differs");
        Refusal::unless_equal(hello, theirs.hello_interval, ours.hello_interval)?;
        Refusal::unless_equal(dead, theirs.dead_interval, ours.dead_interval)?;
        let area_kind = |options: Options| match [Options::EXTERNAL, Options::NSSA]
            .map(|bit| options.contains(bit))
        {
            [true, false] => "normal",
            [false, false] => "stub",
            [false, true] => "NSSA",
            [true, true] => "both normal and NSSA",
        };
        let (theirs, ours) = (area_kind(theirs.options), area_kind(ours.options));
        Refusal::unless_equal("kind of area differs", theirs, ours)
    }

    /// A router that changes its ID, or its address on a point-to-point link, is a new neighbour.
    fn forget_namesakes(
        &mut self,
        now: Instant,
        id: RouterId,
        address: Ipv4Addr,
    ) -> Result<(), Refusal> {
        let by_id = self.attachment.settings.network == Network::PointToPoint;
        let replaced = self.neighbors.values().find(|neighbor| {
            let (same_id, same_address) = (neighbor.id == id, neighbor.address == address);
            (same_address && !same_id) || (by_id && same_id && !same_address)
        });
        if let Some(old) = replaced.map(|neighbor| neighbor.address) {
            // It may speak on several subnets at once, and we must not change with every hello.
            if old != address && !self.attachment.address.prefix.contains(&address) {
                return Err("from a second address of the neighbour".into());
            }
            self.neighbor_event(now, old, Event::Kill(Cause::Renamed));
        }
        Ok(())
    }
}
