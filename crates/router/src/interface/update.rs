//! Sending link state updates: flooding and retransmission (RFC 2328 13.3 and 13.6).

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use sidestep_lsdb::{Database, compare};
use sidestep_wire::{Body, LsType, Lsa, LsaHeader, LsaKey};

use super::{Interface, Neighbor, State};
use crate::report::NeighborState;
use crate::time::is_due;

/// InfTransDelay, in seconds.
const TRANSIT_DELAY: u64 = 1;

/// Updates leave in bursts with a gap between, so that a large database does not overrun the
/// neighbour's socket. Retransmissions, which suggest that it did, go slower still.
const BURST_GAP: Duration = Duration::from_millis(2);
const FLOOD_BURST_BYTES: usize = 16_000;
const RETRANSMIT_BURST_BYTES: usize = 3_000;

/// Routers that keep RFC 2328's MinLSArrival of 1 s drop an instance that comes sooner after the
/// last. Such an instance is repeated as soon as they would take it.
const STANDARD_ARRIVAL: Duration = Duration::from_millis(1100);

/// The least time between two answers to a neighbour's stale LSAs.
const CORRECTION_GAP: Duration = Duration::from_millis(10);

/// The neighbour that an LSA came from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sender {
    pub(crate) interface: u32,
    pub(crate) address: Ipv4Addr,
}

/// An instance of an LSA that has just been installed.
pub(crate) struct Instance {
    pub(crate) header: LsaHeader,
    pub(crate) sender: Option<Sender>,
    /// How long the previous instance was held.
    pub(crate) replaced_after: Option<Duration>,
    /// It is more than a refresh.
    pub(crate) changed: bool,
}

/// The LSAs that wait for their first transmission.
#[derive(Debug, Default)]
pub(super) struct FloodQueue {
    /// Those that describe the topology, which never wait behind mere prefixes.
    urgent: VecDeque<LsaKey>,
    bulk: VecDeque<LsaKey>,
    paused_until: Option<Instant>,
}

impl FloodQueue {
    pub(super) fn next_deadline(&self) -> Option<Instant> {
        self.paused_until
    }
}

impl Interface {
    /// RFC 2328 13.3 for one eligible interface. Returns whether the LSA goes back out where it
    /// came in.
    pub(crate) fn flood(&mut self, now: Instant, instance: &Instance) -> bool {
        let Instance { header, sender, .. } = instance;
        let from = sender
            .filter(|s| s.interface == self.attachment.index)
            .map(|s| s.address);
        let mut wait = self.attachment.settings.retransmit_interval;
        // A new neighbour has only just fetched the last instance, however long we have held it.
        let is_new = |neighbor: &Neighbor| now - neighbor.since < 2 * STANDARD_ARRIVAL;
        let hasty = |held| held < 2 * STANDARD_ARRIVAL || self.neighbors.values().any(is_new);
        if instance.replaced_after.is_some_and(hasty) {
            wait = wait.min(STANDARD_ARRIVAL);
        }

        let mut needed = false;
        for neighbor in self.neighbors.values_mut() {
            // RFC 2328 13 (5c).
            neighbor.unacked.remove(header.key);
            if neighbor.state < NeighborState::Exchange {
                continue;
            }
            if let Some(theirs) = neighbor.requests.get(header.key) {
                let ours = compare(header, theirs);
                if ours.is_ge() {
                    neighbor.requests.remove(header.key);
                }
                if ours.is_le() {
                    continue;
                }
            }
            if from != Some(neighbor.address) && neighbor.understands(header.key.ls_type) {
                neighbor.unacked.insert(now, header.key, now + wait);
                neighbor.unacked.holds_change |=
                    instance.changed && !header.key.ls_type.is_opaque();
                needed = true;
            }
        }

        // Steps 3 and 4: on a LAN, passing it on is the designated router's job.
        let left_to_dr =
            from.is_some() && (from == self.dr || from == self.bdr || self.state == State::Backup);
        if !needed || left_to_dr {
            return false;
        }
        match header.key.ls_type {
            LsType::SUMMARY | LsType::EXTERNAL | LsType::NSSA => &mut self.flood.bulk,
            _ => &mut self.flood.urgent,
        }
        .push_back(header.key);
        from.is_some()
    }

    pub(super) fn send_flooded(&mut self, now: Instant, database: &Database) {
        let urgent = std::mem::take(&mut self.flood.urgent).into_iter();
        let mut lsas: Vec<_> = urgent
            .filter_map(|key| self.still_to_flood(now, key, database))
            .collect();
        if self.flood.paused_until.is_none_or(|until| until <= now) {
            let mut bytes = 0;
            while bytes < FLOOD_BURST_BYTES
                && let Some(key) = self.flood.bulk.pop_front()
            {
                let lsa = self.still_to_flood(now, key, database);
                bytes += lsa.as_ref().map_or(LsaHeader::LENGTH, Lsa::length);
                lsas.extend(lsa);
            }
            self.flood.paused_until = (!self.flood.bulk.is_empty()).then(|| now + BURST_GAP);
            if self.flood.bulk.is_empty() {
                self.flood.bulk.shrink_to_fit();
            }
        }
        for update in self.pack(lsas) {
            self.send_to_adjacent(update);
        }
    }

    /// A neighbour's own copy may have come while ours was queued. It expects ours in return, and
    /// a delayed acknowledgement tells it as much without waking it in the middle of the event.
    fn still_to_flood(&mut self, now: Instant, key: LsaKey, database: &Database) -> Option<Lsa> {
        let lsa = self.outgoing(now, key, database)?;
        if self
            .neighbors
            .values()
            .any(|neighbor| neighbor.unacked.contains(key))
        {
            return Some(lsa);
        }
        self.delay_ack(now, lsa.header());
        None
    }

    pub(super) fn send_retransmissions(&mut self, now: Instant, database: &Database) {
        let overdue = self
            .neighbors
            .values()
            .filter(|n| is_due(n.unacked.next_deadline(), now));
        for address in Vec::from_iter(overdue.map(|neighbor| neighbor.address)) {
            let again = now + self.attachment.settings.retransmit_interval;
            let (mut lsas, mut bytes) = (Vec::new(), 0);
            while bytes < RETRANSMIT_BURST_BYTES
                && let Some(neighbor) = self.neighbors.get_mut(&address)
                && let Some(key) = neighbor.unacked.next_due(now, again)
            {
                let lsa = self.outgoing(now, key, database);
                bytes += lsa.as_ref().map_or(0, Lsa::length);
                lsas.extend(lsa);
            }
            if let Some(neighbor) = self.neighbors.get_mut(&address) {
                neighbor.unacked.pause(now + BURST_GAP);
            }
            self.send_lsas(address, lsas);
        }
    }

    /// RFC 2328 13 (8): answers stale instances with ours.
    pub(crate) fn send_corrections(&mut self, now: Instant, to: Ipv4Addr, lsas: Vec<Lsa>) {
        if !lsas.is_empty()
            && let Some(neighbor) = self.neighbors.get_mut(&to)
            && neighbor
                .corrected_at
                .is_none_or(|at| at + CORRECTION_GAP <= now)
        {
            neighbor.corrected_at = Some(now);
            self.send_lsas(to, lsas);
        }
    }

    pub(super) fn send_lsas(&mut self, to: Ipv4Addr, lsas: Vec<Lsa>) {
        for update in self.pack(lsas) {
            self.send_to(to, update);
        }
    }

    /// The stored instance of an LSA, with the age that it has on arrival.
    pub(crate) fn outgoing(&self, now: Instant, key: LsaKey, database: &Database) -> Option<Lsa> {
        let entry = database.get(self.attachment.scope_of(key.ls_type)?, key)?;
        Some(entry.lsa().aged(entry.age(now).after(TRANSIT_DELAY)))
    }

    /// Fills packets to the MTU. An LSA longer than that goes alone, and IP fragments it.
    fn pack(&self, lsas: Vec<Lsa>) -> Vec<Body> {
        let mut packets: Vec<Vec<Lsa>> = Vec::new();
        let mut left = 0;
        for lsa in lsas {
            let length = lsa.length();
            match packets.last_mut() {
                Some(packet) if length <= left => packet.push(lsa),
                _ => {
                    packets.push(vec![lsa]);
                    left = self.room() - Body::EMPTY_UPDATE_LENGTH;
                }
            }
            left = left.saturating_sub(length);
        }
        packets.into_iter().map(Body::Update).collect()
    }
}
