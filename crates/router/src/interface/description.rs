//! The database exchange (RFC 2328 10.6 and 10.8).

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use sidestep_lsdb::{Database, Entry, Scope, compare};
use sidestep_wire::{Age, Body, Description, LsaHeader, LsaKey, Options};

use super::{Event, Interface, Refusal};
use crate::report::NeighborState as State;
use crate::time::is_due;

/// A master that ignores so many packets takes them for duplicates from an exchange that is over.
const MOST_UNANSWERED: u8 = 10;

/// How long after an exchange its packets may still arrive.
const STRAGGLERS: Duration = Duration::from_secs(1);

/// What makes one received packet the duplicate of another.
type Signature = (bool, bool, bool, Options, u32, usize);

fn signature(d: &Description) -> Signature {
    (
        d.init,
        d.more,
        d.master,
        d.options,
        d.sequence,
        d.headers.len(),
    )
}

/// Our side of the exchange with one neighbour.
#[derive(Debug)]
pub(super) struct Exchange {
    /// The neighbour's options.
    pub(super) options: Options,
    /// Its MTU.
    pub(super) mtu: u16,
    /// When to send, or repeat, the current packet.
    pub(super) send_at: Option<Instant>,
    master: bool,
    sequence: u32,
    last_received: Option<Signature>,
    /// Packets sent since one was received.
    unanswered: u8,
    /// The number of the last opening packet that we answered as the slave, and when we first did.
    answered: Option<(u32, Instant)>,
    /// The headers in the current packet.
    listing: Vec<LsaHeader>,
    /// The LSAs still to be listed, the next one last.
    unlisted: Vec<LsaKey>,
}

impl Exchange {
    pub(super) fn idle(sequence: u32) -> Self {
        Self {
            options: Options::NONE,
            mtu: 0,
            send_at: None,
            master: true,
            sequence,
            last_received: None,
            unanswered: 0,
            answered: None,
            listing: Vec::new(),
            unlisted: Vec::new(),
        }
    }

    pub(super) fn reset(&mut self, start_at: Option<Instant>) {
        *self = Self {
            send_at: start_at,
            answered: self.answered,
            ..Self::idle(self.sequence.wrapping_add(1))
        };
    }

    /// Notes an answer to an opening packet, and returns how long ago it got another.
    fn answer_opening(&mut self, now: Instant, sequence: u32) -> Option<Duration> {
        let earlier = self.answered.filter(|&(number, _)| number == sequence);
        self.answered = earlier.or(Some((sequence, now)));
        earlier.map(|(_, at)| now - at)
    }

    fn is_new_opening(&self, received: &Description) -> bool {
        received.init
            && self
                .answered
                .is_none_or(|(number, _)| number != received.sequence)
    }

    /// Why a packet that is no duplicate is not the next one.
    fn fault(&self, received: &Description) -> Option<&'static str> {
        let expected = self.sequence.wrapping_add((!self.master).into());
        if received.init {
            Some("it began the exchange again")
        } else if received.master == self.master {
            Some("we disagree on who is master")
        } else if received.options != self.options {
            Some("its options changed")
        } else {
            (received.sequence != expected).then_some("a description came out of sequence")
        }
    }
}

impl Interface {
    pub(super) fn send_descriptions(&mut self, now: Instant) {
        let (mut packets, mut ignored_by) = (Vec::new(), Vec::new());
        for neighbor in self.neighbors.values_mut() {
            let (exchange, init) = (&mut neighbor.exchange, neighbor.state == State::ExStart);
            if !is_due(exchange.send_at, now) {
                continue;
            }
            exchange.unanswered = exchange.unanswered.saturating_add(1);
            if !exchange.master && exchange.unanswered > MOST_UNANSWERED {
                ignored_by.push(neighbor.address);
                continue;
            }
            // RFC 2328 has only the master repeat itself. But a stale opening packet can draw the slave
            // into an exchange that the master knows nothing of, and would never hear of otherwise.
            let unfinished = neighbor.state <= State::Exchange;
            let again = now + self.attachment.settings.retransmit_interval;
            exchange.send_at = unfinished.then_some(again);
            let description = Description {
                // RFC 2328 10.8.
                mtu: match self.attachment.is_virtual() {
                    true => 0,
                    false => self.attachment.mtu,
                },
                options: self.attachment.options() | Options::OPAQUE,
                init,
                more: init || !exchange.unlisted.is_empty(),
                master: exchange.master,
                sequence: exchange.sequence,
                headers: exchange.listing.clone(),
            };
            packets.push((neighbor.address, description));
        }
        for (address, description) in packets {
            self.send_to(address, Body::Description(description));
        }
        for address in ignored_by {
            self.neighbor_event(now, address, Event::Mismatch("it has stopped answering"));
        }
    }

    pub(crate) fn receive_description(
        &mut self,
        now: Instant,
        from: Ipv4Addr,
        received: &Description,
        database: &Database,
    ) -> Result<(), Refusal> {
        let mtu = self.attachment.mtu;
        if received.mtu > mtu && !self.attachment.settings.mtu_ignore {
            let reason = "the neighbour's MTU is larger, so it stays in ExStart";
            return Err(Refusal::differs(reason, received.mtu, mtu));
        }
        self.neighbor_event(now, from, Event::TwoWayReceived);
        let Some(neighbor) = self.neighbors.get_mut(&from) else {
            return Ok(());
        };
        let exchange = &mut neighbor.exchange;
        exchange.unanswered = 0;
        let fault = match neighbor.state {
            State::Down | State::Init | State::TwoWay => return Ok(()),
            State::ExStart => None,
            _ if exchange.last_received == Some(signature(received)) => {
                if !exchange.master {
                    exchange.send_at = Some(now);
                }
                return Ok(());
            }
            State::Exchange => exchange.fault(received),
            // An overtaken packet of the exchange that has just ended. One that matters comes again.
            State::Loading | State::Full
                if now - neighbor.since < STRAGGLERS && !exchange.is_new_opening(received) =>
            {
                return Ok(());
            }
            State::Loading | State::Full => Some("it began the exchange again"),
        };
        let negotiating = neighbor.state == State::ExStart || fault.is_some();
        if let Some(cause) = fault {
            // If the packet opens a new exchange it counts as such, which saves a retransmission.
            self.neighbor_event(now, from, Event::Mismatch(cause));
        }
        if !negotiating || self.negotiate(now, from, received, database) {
            self.accept_description(now, from, received, database);
        }
        Ok(())
    }

    /// Returns whether the packet settles who is master.
    fn negotiate(
        &mut self,
        now: Instant,
        from: Ipv4Addr,
        received: &Description,
        database: &Database,
    ) -> bool {
        let Some(neighbor) = self.neighbors.get_mut(&from) else {
            return false;
        };
        let (exchange, outranks_us) = (&mut neighbor.exchange, neighbor.id > self.router_id);
        let opens = received.init && received.more && received.master;
        let answers = !received.init && !received.master && received.sequence == exchange.sequence;
        let settled = match outranks_us {
            true => opens && received.headers.is_empty(),
            false => answers,
        };
        if !settled {
            if opens {
                // It was not ready for our own opening, and is now.
                exchange.send_at = Some(now);
            }
            return false;
        }
        (exchange.master, exchange.options) = (!outranks_us, received.options);
        exchange.mtu = received.mtu;

        // The master may go on from our earlier answer, so what that lacked is flooded instead.
        let earlier = outranks_us
            .then(|| exchange.answer_opening(now, received.sequence))
            .flatten();
        let is_flooded = |entry: &Entry| {
            entry.age(now) == Age::MAX || earlier.is_some_and(|ago| entry.held_for(now) <= ago)
        };

        // RFC 2328 10.3, NegotiationDone. Topology comes first, so routes can come early.
        let attachment = &self.attachment;
        for scope in [
            Scope::Area(attachment.area()),
            Scope::Link(attachment.index),
            Scope::Domain,
        ] {
            for (key, entry) in database.entries(scope) {
                let belongs = attachment.scope_of(key.ls_type) == Some(scope);
                match belongs && neighbor.understands(key.ls_type) {
                    true if is_flooded(entry) => neighbor.unacked.insert(now, key, now),
                    true => neighbor.exchange.unlisted.push(key),
                    false => {}
                }
            }
        }
        neighbor.exchange.unlisted.reverse();
        self.neighbor_event(now, from, Event::NegotiationDone);
        true
    }

    fn accept_description(
        &mut self,
        now: Instant,
        from: Ipv4Addr,
        received: &Description,
        database: &Database,
    ) {
        let capacity = (self.room() - Description::EMPTY_LENGTH) / LsaHeader::LENGTH;
        let Some(neighbor) = self.neighbors.get_mut(&from) else {
            return;
        };
        let ours = |key: LsaKey| {
            let scope = self.attachment.scope_of(key.ls_type)?;
            Some(database.get(scope, key)?.header(now))
        };
        for theirs in &received.headers {
            if self.attachment.scope_of(theirs.key.ls_type).is_none() {
                let cause = "it listed a type of LSA that this area does not carry";
                return self.neighbor_event(now, from, Event::Mismatch(cause));
            }
            if ours(theirs.key).is_none_or(|ours| compare(theirs, &ours).is_gt()) {
                neighbor.requests.insert(*theirs);
            }
        }

        let exchange = &mut neighbor.exchange;
        // A master's opening packet promised more, so it owes a second one in any case.
        let opening = exchange
            .last_received
            .replace(signature(received))
            .is_none();
        let master_done = exchange.master && !opening && exchange.unlisted.is_empty();
        exchange.sequence = received.sequence.wrapping_add(exchange.master.into());
        let next = exchange.unlisted.len().saturating_sub(capacity);
        exchange.listing = exchange
            .unlisted
            .drain(next..)
            .rev()
            .filter_map(ours)
            .collect();
        let slave_done = !exchange.master && exchange.unlisted.is_empty();

        let done = !received.more && (master_done || slave_done);
        exchange.send_at = (!(done && exchange.master)).then_some(now);
        if done {
            exchange.unlisted = Vec::new();
            self.neighbor_event(now, from, Event::ExchangeDone);
        }
    }
}
