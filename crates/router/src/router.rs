//! The router as a whole, and the order in which its parts follow an event.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Instant;

use ipnet::Ipv4Net;
use sidestep_config::Config;
use sidestep_lsdb::Database;
use sidestep_wire::repair::LinkName;
use sidestep_wire::{AreaId, LsType, Lsa, repair};

use crate::addresses::Device;
use crate::drain::Drain;
use crate::forwarding::Muting;
use crate::interface::{Interface, Neighbor, Sender};
use crate::origin::{OwnLsas, Redistribution};
use crate::repairs::Repairs;
use crate::restart::{Leftovers, Phase};
use crate::routing::Routing;
use crate::sequences::Sequences;
use crate::time::earliest;
use crate::{Change, Start, Transmit};

/// One OSPF router.
///
/// # Calling it
///
/// 1. Report what has happened with the `handle_*` methods. Report packets that are waiting
///    before going on, so that no neighbour is declared dead whose hello has arrived.
/// 2. Call [`advance`](Self::advance).
/// 3. Empty [`poll_transmit`](Self::poll_transmit), [`poll_change`](Self::poll_change) and
///    [`poll_plan_job`](Self::poll_plan_job).
/// 4. Wait for the next event, or until [`next_deadline`](Self::next_deadline), which may have
///    passed already: long jobs are cut into slices.
///
/// The time that is passed in must never go backwards.
#[derive(Debug)]
pub struct Router {
    pub(crate) config: Config,
    /// The time of the start, and [`Start::seconds`] then.
    started: (Instant, u32),
    /// The time of the last call to `advance`.
    advanced: Instant,
    pub(crate) sequences: Sequences,
    pub(crate) phase: Phase,
    pub(crate) leftovers: Leftovers,
    pub(crate) links: BTreeMap<u32, Device>,
    /// The subnets of those links that are up. The kernel has routes to them.
    pub(crate) subnets: BTreeSet<Ipv4Net>,
    pub(crate) muting: Muting,
    pub(crate) interfaces: BTreeMap<u32, Interface>,
    /// An interface has gone, or the configuration has changed.
    pub(crate) reconfigured: bool,
    pub(crate) trusted: Option<Vec<u32>>,
    pub(crate) drain: Drain,
    pub(crate) database: Database,
    pub(crate) sweep_at: Option<Instant>,
    pub(crate) own: OwnLsas,
    pub(crate) redistribution: Redistribution,
    pub(crate) routing: Routing,
    pub(crate) repairs: Repairs,
    /// Changes that do not wait for the route table's turn.
    pub(crate) urgent: VecDeque<Change>,
}

impl Router {
    /// A router that knows of no link yet. Report all that exist before the first `advance`.
    pub fn new(now: Instant, config: Config, start: Start) -> Self {
        let mut router = Self {
            started: (now, start.seconds),
            advanced: now,
            sequences: Sequences::default(),
            phase: Phase::at_start(now, &config, start),
            leftovers: Leftovers::at_start(now, &config, start),
            links: BTreeMap::new(),
            subnets: BTreeSet::new(),
            muting: Muting::default(),
            interfaces: BTreeMap::new(),
            reconfigured: true,
            trusted: None,
            drain: Drain::default(),
            database: Database::default(),
            sweep_at: None,
            own: OwnLsas::new(config.router_id),
            redistribution: Redistribution::default(),
            routing: Routing::default(),
            repairs: Repairs::default(),
            urgent: VecDeque::new(),
            config,
        };
        router.attach_virtual_links(now);
        router
    }

    /// The configuration in force.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Does what is due.
    pub fn advance(&mut self, now: Instant) {
        self.advanced = now;
        for interface in self.interfaces.values_mut() {
            interface.expire(now);
            interface.finish_loading(now);
        }
        self.follow_forwarding(now);
        self.compute_routes(now);
        self.advance_repairs(now);

        self.advance_drain(now);
        self.follow_interfaces();
        self.redistribute(now);
        self.age_database(now);
        self.originate(now);
        self.advance_restart(now);
        for interface in self.interfaces.values_mut() {
            interface.finish_loading(now);
            interface.send_due(now, &self.database);
        }
        // Last, so that a change is passed on to the neighbours before SPF holds us up.
        self.routing.schedule(now, &self.config.convergence);
        self.repairs
            .schedule(now, self.config.convergence.spf_long_delay);
    }

    /// When [`advance`](Self::advance) is due even if nothing else happens.
    pub fn next_deadline(&self) -> Option<Instant> {
        let unfinished = self.routing.has_work()
            || self.redistribution.has_work()
            || self.own.has_work()
            || self.interfaces.values().any(|i| i.news.changed);
        let timers = [
            unfinished.then_some(self.advanced),
            self.database.next_due(),
            self.sweep_at,
            self.own.next_deadline(),
            self.redistribution.next_deadline(),
            self.routing.next_deadline(),
            self.repairs.next_deadline(),
            self.phase.next_deadline(),
            self.leftovers.next_deadline(),
        ];
        let interfaces = self.interfaces.values().map(Interface::next_deadline);
        earliest(timers.into_iter().chain(interfaces))
    }

    /// The next IP payload to send: with a TTL of 1, unless it is [`Endpoint::ROUTED`](crate::Endpoint::ROUTED).
    pub fn poll_transmit(&mut self) -> Option<Transmit> {
        let seconds = self.seconds(self.advanced);
        self.interfaces.iter_mut().find_map(|(&index, interface)| {
            let sequence = self.sequences.next(index, seconds);
            let transmit = interface.poll_transmit(sequence)?;
            if interface.attachment.settings.authentication.is_some() {
                self.sequences.note_sent(index, sequence);
            }
            Some(transmit)
        })
    }

    /// The highest cryptographic sequence number in any packet that has been polled. Record it
    /// before the packet is sent: the next run's [`Start::seconds`] must not be lower.
    pub fn highest_sequence(&self) -> u32 {
        self.sequences.highest()
    }

    /// The next change to the forwarding table.
    pub fn poll_change(&mut self) -> Option<Change> {
        if let Some(change) = self.urgent.pop_front() {
            return Some(change);
        }
        if self.phase != Phase::Running || self.routing.order.is_holding() {
            return None;
        }
        (self.routing.table.poll_change())
            .or_else(|| self.repairs.poll_addresses().map(Change::RepairAddresses))
            .or_else(|| {
                self.poll_trusted_interfaces()
                    .map(Change::TrustedInterfaces)
            })
            .or_else(|| self.leftovers.take_due().then_some(Change::Complete))
    }

    /// Whether the router has nothing left to do about what it has learnt so far.
    pub fn is_settled(&self) -> bool {
        let unsteady = |i: &Interface| i.is_forming() || i.avoidance.damping.until().is_some();
        self.phase == Phase::Running
            && self.is_idle()
            && !self.interfaces.values().any(unsteady)
            && !self.redistribution.has_work()
            && self.routing.table.is_published()
            && !self.awaits_repairs()
            && !self.drain.is_under_way()
    }

    /// Whether our LSAs and routes have caught up with our interfaces, and the routers that update
    /// after us have had their time.
    pub(crate) fn is_idle(&self) -> bool {
        !self.interfaces.values().any(|i| i.news.changed)
            && self.own.is_idle()
            && self.routing.is_idle()
            && self.repairs.is_idle()
    }

    /// Tells those who depend on an LSA that this instance has come or gone.
    pub(crate) fn lsa_changed(&mut self, lsa: &Lsa) {
        let key = lsa.header().key;
        let foreign = key.router != self.config.router_id;
        match key.ls_type {
            LsType::ROUTER | LsType::NETWORK => self.routing.invalidate(),
            LsType::SUMMARY | LsType::ASBR_SUMMARY if foreign => self.routing.invalidate(),
            LsType::EXTERNAL | LsType::NSSA if foreign => {
                // RFC 2328 16.6: no SPF is needed.
                if let Some(prefix) = lsa.body().ok().and_then(|body| body.prefix(key.id)) {
                    if prefix.prefix_len() == 0 {
                        self.routing.default_ids.insert(key.id);
                    }
                    self.routing.review_external(prefix);
                    self.redistribution.review_if_translating(prefix);
                }
            }
            _ if repair::is_key(key) => self.repairs.note_announcer(key.router),
            _ => {}
        }
    }

    /// The count that began at [`Start::seconds`].
    pub(crate) fn seconds(&self, now: Instant) -> u32 {
        let (started, seconds) = self.started;
        seconds.saturating_add((now - started).as_secs().try_into().unwrap_or(u32::MAX))
    }

    pub(crate) fn neighbors(&self) -> impl Iterator<Item = &Neighbor> {
        self.interfaces.values().flat_map(|i| i.neighbors.values())
    }

    /// The interface that one of our links leaves by, unless that is virtual.
    pub(crate) fn interface_of(&self, area: AreaId, link: LinkName) -> Option<&Interface> {
        // An LSA from before a link came to share its address still names it by that.
        let has_name = |i: &Interface| [i.link_data(), i.address()].contains(&link.link_data);
        let leads_there = |i: &Interface| {
            i.adjacent()
                .any(|n| link.neighbor.is_none_or(|id| id == n.id))
        };
        let speaking = self.real_interfaces().filter(|i| i.speaks());
        speaking
            .filter(|i| i.attachment.area() == area && has_name(i))
            .min_by_key(|i| (!leads_there(i), i.transit_cost()))
    }

    /// The interfaces that the kernel knows.
    pub(crate) fn real_interfaces(&self) -> impl Iterator<Item = &Interface> {
        (self.interfaces.values()).filter(|interface| !interface.attachment.is_virtual())
    }

    pub(crate) fn neighbor_mut(&mut self, sender: Sender) -> Option<&mut Neighbor> {
        let interface = self.interfaces.get_mut(&sender.interface)?;
        interface.neighbors.get_mut(&sender.address)
    }
}
