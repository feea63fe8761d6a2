//! A neighbour and its state machine (RFC 2328 10.1 to 10.4).

use std::net::Ipv4Addr;
use std::time::Instant;

use sidestep_wire::{LsType, Options, RouterId};
use tracing::{debug, info};

use super::description::Exchange;
use super::request::Requests;
use super::unacked::Unacked;
use super::{Interface, State as InterfaceState};
use crate::Cause;
use crate::report::NeighborState as State;
use crate::time::earliest;

/// RFC 2328 10.2. HelloReceived is the making of a neighbour, or the moving of its `dead_at`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    TwoWayReceived,
    OneWayReceived,
    NegotiationDone,
    ExchangeDone,
    LoadingDone,
    AdjOk,
    /// SeqNumberMismatch and BadLSReq, with the cause.
    Mismatch(&'static str),
    /// KillNbr, LLDown and InactivityTimer, with the cause.
    Kill(Cause),
}

#[derive(Debug)]
pub(crate) struct Neighbor {
    pub(crate) id: RouterId,
    pub(crate) address: Ipv4Addr,
    pub(crate) state: State,
    /// When it entered that state.
    pub(crate) since: Instant,
    pub(crate) dead_at: Instant,
    pub(crate) priority: u8,
    pub(super) claims_dr: bool,
    pub(super) claims_bdr: bool,
    /// The end of its grace period, while we help it restart (RFC 3623 3).
    pub(crate) helped_until: Option<Instant>,
    pub(super) crypto_sequence: u32,
    pub(super) exchange: Exchange,
    pub(crate) requests: Requests,
    pub(crate) unacked: Unacked,
    /// When we last answered its stale LSAs with ours.
    pub(super) corrected_at: Option<Instant>,
}

impl Neighbor {
    pub(super) fn new(now: Instant, id: RouterId, address: Ipv4Addr, seconds: u32) -> Self {
        Self {
            id,
            address,
            state: State::Init,
            since: now,
            dead_at: now,
            priority: 0,
            claims_dr: false,
            claims_bdr: false,
            helped_until: None,
            crypto_sequence: 0,
            exchange: Exchange::idle(seconds << 8),
            requests: Requests::default(),
            unacked: Unacked::default(),
            corrected_at: None,
        }
    }

    pub(crate) fn counts_as_full(&self) -> bool {
        self.state == State::Full || self.helped_until.is_some()
    }

    /// Whether it is in the middle of listing or fetching a database.
    pub(crate) fn is_exchanging(&self) -> bool {
        matches!(self.state, State::Exchange | State::Loading)
    }

    /// RFC 5250 3.1: opaque LSAs go only to those who know them.
    pub(super) fn understands(&self, ls_type: LsType) -> bool {
        !ls_type.is_opaque() || self.exchange.options.contains(Options::OPAQUE)
    }

    /// A restarting neighbour may be silent for longer than a dead interval.
    pub(crate) fn expires_at(&self) -> Instant {
        self.helped_until.unwrap_or(self.dead_at)
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        earliest([
            Some(self.expires_at()),
            self.exchange.send_at,
            self.requests.resend_at,
            self.unacked.next_deadline(),
        ])
    }

    /// RFC 2328 10.3. An event that the state has no entry for is ignored.
    fn next_state(&self, event: Event, wanted: bool) -> Option<State> {
        Some(match (self.state, event) {
            (_, Event::Kill(_)) => State::Down,
            (State::Init, Event::TwoWayReceived) if !wanted => State::TwoWay,
            (State::Init, Event::TwoWayReceived) => State::ExStart,
            (State::Init, _) => return None,
            (_, Event::OneWayReceived) => State::Init,
            (State::TwoWay, Event::AdjOk) if wanted => State::ExStart,
            (State::TwoWay, _) => return None,
            (_, Event::AdjOk) if !wanted => State::TwoWay,
            (State::ExStart, Event::NegotiationDone) => State::Exchange,
            (State::ExStart, _) => return None,
            (_, Event::Mismatch(_)) => State::ExStart,
            (State::Exchange, Event::ExchangeDone) if self.requests.is_empty() => State::Full,
            (State::Exchange, Event::ExchangeDone) => State::Loading,
            (State::Loading, Event::LoadingDone) => State::Full,
            _ => return None,
        })
    }

    fn enter(&mut self, now: Instant, state: State) {
        (self.state, self.since) = (state, now);
        if state <= State::ExStart {
            self.requests = Requests::default();
            self.unacked = Unacked::default();
            self.exchange
                .reset((state == State::ExStart).then_some(now));
        }
    }
}

impl Interface {
    pub(crate) fn neighbor_event(&mut self, now: Instant, address: Ipv4Addr, event: Event) {
        let wanted = self.wants_adjacency(address);
        let Some(neighbor) = self.neighbors.get_mut(&address) else {
            return;
        };
        let Some(new) = neighbor.next_state(event, wanted) else {
            return;
        };
        let (old, id, name) = (neighbor.state, neighbor.id, &self.attachment.name);
        neighbor.enter(now, new);
        match event {
            Event::Mismatch(cause) => info!("{name}: neighbour {id} {old} -> {new}: {cause}"),
            Event::Kill(cause) => info!("{name}: neighbour {id} {old} -> {new} ({cause})"),
            _ if old == State::Full || new == State::Full => {
                info!("{name}: neighbour {id} {old} -> {new}");
            }
            _ => debug!("{name}: neighbour {id} {old} -> {new}"),
        }

        if let Event::Kill(cause) = event {
            self.lose(now, address, old, cause);
        }
        let two_way_changed = (old >= State::TwoWay) != (new >= State::TwoWay);
        self.news.changed |= two_way_changed || old == State::Full || new == State::Full;
        if two_way_changed {
            self.neighbor_change(now);
        }
    }

    fn lose(&mut self, now: Instant, address: Ipv4Addr, last_state: State, cause: Cause) {
        let lost = self.neighbors.remove(&address);
        let Some(lost) = lost.filter(|_| last_state >= State::TwoWay) else {
            return;
        };
        self.give_up_gateway(now, &lost, cause);
        // One of several neighbours says nothing about the link.
        if self.attachment.damped && self.neighbors.is_empty() && last_state == State::Full {
            self.avoidance.damping.note_failure(now);
        }
    }

    /// RFC 2328 10.4.
    pub(super) fn wants_adjacency(&self, address: Ipv4Addr) -> bool {
        match self.state {
            InterfaceState::PointToPoint | InterfaceState::Dr | InterfaceState::Backup => true,
            _ => [self.dr, self.bdr].contains(&Some(address)),
        }
    }

    /// RFC 3623 3.2.
    pub(crate) fn stop_helping(&mut self, now: Instant, address: Ipv4Addr, cause: &str) {
        let Some(neighbor) = self.neighbors.get_mut(&address) else {
            return;
        };
        if neighbor.helped_until.take().is_some() {
            let name = &self.attachment.name;
            info!("{name}: no longer helping {} restart: {cause}", neighbor.id);
            self.news.changed = true;
            self.neighbor_change(now);
        }
    }
}
