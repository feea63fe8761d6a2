//! One OSPF interface with its neighbours (RFC 2328 9 and 10).
//!
//! This file has the state and the timers. Each kind of packet has a file of its own, in which
//! sending stands beside receiving.

mod ack;
mod attachment;
mod damping;
mod description;
mod election;
mod gateway;
mod hello;
mod neighbor;
mod packet;
mod reload;
mod request;
mod unacked;
mod update;

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use sidestep_config::Network;
use sidestep_lsdb::Database;
use sidestep_wire::{Body, Lsa, RouterId, RouterLink};
use tracing::info;

pub(crate) use attachment::Attachment;
pub(crate) use neighbor::{Event, Neighbor};
pub(crate) use packet::Refusal;
pub(crate) use update::{Instance, Sender};

use crate::Cause;
use crate::report::{InterfaceState as State, NeighborState};
use crate::time::{earliest, is_due};

/// A virtual link's packets are routed, and the route that brought it up has yet to reach the
/// kernels. A first hello that is lost would cost a whole interval.
const VIRTUAL_LINK_DELAY: Duration = Duration::from_millis(500);

/// Why traffic should keep off a link that works. Any reason gives it the maximum cost.
#[derive(Debug, Default)]
pub(crate) struct Avoidance {
    router_drained: bool,
    pub(crate) drained: bool,
    pub(crate) drained_by_neighbor: bool,
    pub(crate) not_forwarding: bool,
    pub(crate) damping: damping::Damping,
}

impl Avoidance {
    /// Whether the whole router is drained, and whether this interface is.
    pub(crate) fn drains(&self) -> (bool, bool) {
        (self.router_drained, self.drained)
    }

    /// Returns whether that changes anything.
    pub(crate) fn set_drains(&mut self, drains: (bool, bool)) -> bool {
        let changed = drains != self.drains();
        (self.router_drained, self.drained) = drains;
        changed
    }

    pub(crate) fn reason(&self) -> Option<&'static str> {
        if self.not_forwarding {
            Some("not-forwarding")
        } else if self.router_drained || self.drained {
            Some("drained")
        } else if self.drained_by_neighbor {
            Some("drained-by-neighbor")
        } else {
            self.damping.until().map(|_| "flapping")
        }
    }
}

/// What has happened on an interface that the rest of the router must follow.
#[derive(Debug, Default)]
pub(crate) struct News {
    /// Our LSAs or next hops may be out of date.
    pub(crate) changed: bool,
    /// Neighbours that can no longer be forwarded to.
    pub(crate) lost: Vec<(Ipv4Addr, Cause)>,
}

#[derive(Debug)]
pub(crate) struct Interface {
    router_id: RouterId,
    pub(crate) attachment: Attachment,
    pub(crate) state: State,
    pub(crate) dr: Option<Ipv4Addr>,
    pub(crate) bdr: Option<Ipv4Addr>,
    pub(crate) neighbors: BTreeMap<Ipv4Addr, Neighbor>,
    pub(crate) avoidance: Avoidance,
    pub(crate) news: News,
    pub(crate) dropped: BTreeMap<&'static str, u64>,
    /// Our grace-LSA, while we restart.
    pub(crate) grace: Option<Lsa>,
    /// Another of our interfaces in the area has the same address.
    pub(crate) shares_address: bool,
    silent: gateway::Silent,
    hello_at: Option<Instant>,
    has_greeted: bool,
    wait_until: Option<Instant>,
    flood: update::FloodQueue,
    acks: ack::DelayedAcks,
    outbox: VecDeque<(Ipv4Addr, Body)>,
}

impl Interface {
    pub(crate) fn new(router_id: RouterId, attachment: Attachment) -> Self {
        Self {
            router_id,
            attachment,
            state: State::Down,
            dr: None,
            bdr: None,
            neighbors: BTreeMap::new(),
            avoidance: Avoidance::default(),
            news: News::default(),
            dropped: BTreeMap::new(),
            grace: None,
            shares_address: false,
            silent: gateway::Silent::default(),
            hello_at: None,
            has_greeted: false,
            wait_until: None,
            flood: update::FloodQueue::default(),
            acks: ack::DelayedAcks::default(),
            outbox: VecDeque::new(),
        }
    }

    /// RFC 2328 9.3, InterfaceUp.
    pub(crate) fn bring_up(&mut self, now: Instant) {
        let settings = &self.attachment.settings;
        let state = match settings.network {
            _ if settings.passive => State::Passive,
            Network::PointToPoint | Network::PointToMultipoint => State::PointToPoint,
            _ if settings.priority == 0 => State::DrOther,
            _ => State::Waiting,
        };
        let first_hello = match self.attachment.is_virtual() {
            true => now + VIRTUAL_LINK_DELAY,
            false => now,
        };
        self.hello_at = (state != State::Passive).then_some(first_hello);
        self.wait_until = (state == State::Waiting).then(|| now + settings.dead_interval);
        self.set_state(state);
    }

    /// RFC 2328 9.3, InterfaceDown.
    pub(crate) fn take_down(&mut self, now: Instant) {
        self.set_state(State::Down);
        for address in Vec::from_iter(self.neighbors.keys().copied()) {
            self.neighbor_event(now, address, Event::Kill(Cause::InterfaceDown));
        }
        (self.dr, self.bdr, self.hello_at, self.wait_until) = (None, None, None, None);
        self.flood = update::FloodQueue::default();
        self.acks = ack::DelayedAcks::default();
        self.outbox.clear();
        self.silent = gateway::Silent::default();
    }

    fn set_state(&mut self, state: State) {
        if state != self.state {
            info!("{}: {} -> {state}", self.name(), self.state);
            self.state = state;
            self.news.changed = true;
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.attachment.name
    }

    pub(crate) fn address(&self) -> Ipv4Addr {
        self.attachment.address.local
    }

    /// Whether it sends and receives OSPF packets.
    pub(crate) fn speaks(&self) -> bool {
        !matches!(self.state, State::Down | State::Passive)
    }

    /// The neighbours that our LSAs list.
    pub(crate) fn adjacent(&self) -> impl Iterator<Item = &Neighbor> {
        self.neighbors.values().filter(|n| n.counts_as_full())
    }

    pub(crate) fn is_alone(&self) -> bool {
        self.adjacent().next().is_none()
    }

    /// What tells this interface's links from our others in the router-LSA (RFC 2328 12.4.1).
    pub(crate) fn link_data(&self) -> Ipv4Addr {
        let attachment = &self.attachment;
        let has_no_address_of_its_own = attachment.is_unnumbered()
            || (self.shares_address && attachment.settings.network == Network::PointToPoint);
        match has_no_address_of_its_own && !attachment.is_virtual() {
            true => attachment.index.into(),
            false => self.address(),
        }
    }

    /// Whether an election or a database exchange is under way.
    pub(crate) fn is_forming(&self) -> bool {
        let forming = NeighborState::ExStart..NeighborState::Full;
        (self.state == State::Waiting && !self.neighbors.is_empty())
            || self.neighbors.values().any(|n| forming.contains(&n.state))
    }

    /// The cost of the links to other routers.
    pub(crate) fn transit_cost(&self) -> u16 {
        match self.avoidance.reason() {
            Some(_) => RouterLink::MAX_COST,
            None => self.attachment.cost,
        }
    }

    /// What to announce for a subnet with this cost, which may have another router that forwards.
    pub(crate) fn stub_cost(&self, cost: u16) -> u16 {
        match self.avoidance.not_forwarding && !self.attachment.loopback {
            true => RouterLink::MAX_COST,
            false => cost,
        }
    }

    /// Runs the timers that change state.
    pub(crate) fn expire(&mut self, now: Instant) {
        let dead = self.neighbors.values().filter(|n| n.expires_at() <= now);
        for address in Vec::from_iter(dead.map(|neighbor| neighbor.address)) {
            self.stop_helping(now, address, "its grace period is over");
            if self
                .neighbors
                .get(&address)
                .is_some_and(|n| n.dead_at <= now)
            {
                self.neighbor_event(now, address, Event::Kill(Cause::DeadInterval));
            }
        }
        if is_due(self.wait_until, now) {
            self.elect(now);
        }
        self.news.changed |= self.silent.expire(now);
        if self.avoidance.damping.expire(now) {
            info!("{}: steady again, so back at its own cost", self.name());
            self.news.changed = true;
        }
    }

    /// Queues every packet that is due. A hello goes first: the rest is ignored without it.
    pub(crate) fn send_due(&mut self, now: Instant, database: &Database) {
        if is_due(self.hello_at, now) {
            self.send_hello(now);
        }
        self.send_descriptions(now);
        self.send_requests(now);
        self.send_flooded(now, database);
        self.send_retransmissions(now, database);
        self.send_delayed_acks(now);
    }

    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        let own = [
            self.hello_at,
            self.wait_until,
            self.flood.next_deadline(),
            self.acks.due,
            self.silent.next_deadline(),
            self.avoidance.damping.until(),
        ];
        let neighbors = self.neighbors.values().map(Neighbor::next_deadline);
        earliest(own.into_iter().chain(neighbors))
    }
}
