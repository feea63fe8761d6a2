//! Link state requests (RFC 2328 10.7 and 10.9).

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::time::Instant;

use sidestep_lsdb::Database;
use sidestep_wire::{Body, LsaHeader, LsaKey};

use super::{Event, Interface};
use crate::limits;
use crate::report::NeighborState;

/// The LSAs of which a neighbour has a newer instance.
#[derive(Debug, Default)]
pub(crate) struct Requests {
    missing: BTreeMap<LsaKey, LsaHeader>,
    /// Those in the one request that is outstanding.
    asked: BTreeSet<LsaKey>,
    pub(super) resend_at: Option<Instant>,
}

impl Requests {
    pub(crate) fn len(&self) -> usize {
        self.missing.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.missing.is_empty()
    }

    pub(crate) fn get(&self, key: LsaKey) -> Option<&LsaHeader> {
        self.missing.get(&key)
    }

    pub(super) fn insert(&mut self, header: LsaHeader) {
        // The database could not hold more anyway.
        if self.missing.len() < limits::LSAS {
            self.missing.insert(header.key, header);
        }
    }

    pub(crate) fn remove(&mut self, key: LsaKey) {
        self.missing.remove(&key);
        if self.asked.remove(&key) && self.asked.is_empty() {
            self.resend_at = None;
        }
    }
}

impl Interface {
    pub(super) fn send_requests(&mut self, now: Instant) {
        let capacity = self.room() / Body::REQUEST_LENGTH;
        let mut packets = Vec::new();
        for neighbor in self.neighbors.values_mut() {
            let requests = &mut neighbor.requests;
            if !requests.is_empty() && requests.resend_at.is_none_or(|at| at <= now) {
                let keys: Vec<_> = requests.missing.keys().copied().take(capacity).collect();
                requests.asked = keys.iter().copied().collect();
                requests.resend_at = Some(now + self.attachment.settings.retransmit_interval);
                packets.push((neighbor.address, keys));
            }
        }
        for (address, keys) in packets {
            self.send_to(address, Body::Request(keys));
        }
    }

    /// Any neighbour may supply what another was asked for, so all are looked at.
    pub(crate) fn finish_loading(&mut self, now: Instant) {
        let neighbors = self.neighbors.values();
        let done = neighbors.filter(|n| n.state == NeighborState::Loading && n.requests.is_empty());
        for address in Vec::from_iter(done.map(|neighbor| neighbor.address)) {
            self.neighbor_event(now, address, Event::LoadingDone);
        }
    }

    pub(crate) fn receive_request(
        &mut self,
        now: Instant,
        from: Ipv4Addr,
        keys: &[LsaKey],
        database: &Database,
    ) {
        let lsas = keys.iter().map(|&key| self.outgoing(now, key, database));
        match lsas.collect() {
            Some(lsas) => self.send_lsas(from, lsas),
            None => {
                let cause = "it asked for an LSA that we do not have";
                self.neighbor_event(now, from, Event::Mismatch(cause));
            }
        }
    }
}
