//! Link state acknowledgements (RFC 2328 13.5 and 13.7).

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use sidestep_lsdb::{Database, compare};
use sidestep_wire::{Body, LsaHeader};

use super::{Interface, State};
use crate::time::is_due;

/// Long enough to gather the LSAs of one event, and far below any retransmission interval.
const ACK_DELAY: Duration = Duration::from_millis(50);

#[derive(Debug, Default)]
pub(super) struct DelayedAcks {
    headers: Vec<LsaHeader>,
    pub(super) due: Option<Instant>,
}

impl Interface {
    fn acks_per_packet(&self) -> usize {
        self.room() / LsaHeader::LENGTH
    }

    /// Table 19, for a new LSA that was not flooded back.
    pub(crate) fn acknowledge_new(&mut self, now: Instant, from: Ipv4Addr, header: LsaHeader) {
        if self.state != State::Backup || self.dr == Some(from) {
            self.delay_ack(now, header);
        }
    }

    /// Table 19, for a duplicate that served as an acknowledgement itself.
    pub(crate) fn acknowledge_implied(&mut self, now: Instant, from: Ipv4Addr, header: LsaHeader) {
        if self.state == State::Backup && self.dr == Some(from) {
            self.delay_ack(now, header);
        }
    }

    pub(super) fn delay_ack(&mut self, now: Instant, header: LsaHeader) {
        self.acks.headers.push(header);
        self.acks.due.get_or_insert(now + ACK_DELAY);
        if self.acks.headers.len() >= self.acks_per_packet() {
            self.flush_acks();
        }
    }

    pub(super) fn send_delayed_acks(&mut self, now: Instant) {
        if is_due(self.acks.due, now) {
            self.flush_acks();
        }
    }

    fn flush_acks(&mut self) {
        let DelayedAcks { headers, .. } = std::mem::take(&mut self.acks);
        self.send_to_adjacent(Body::Ack(headers));
    }

    pub(crate) fn send_direct_acks(&mut self, to: Ipv4Addr, headers: &[LsaHeader]) {
        for packet in headers.chunks(self.acks_per_packet()) {
            self.send_to(to, Body::Ack(packet.to_vec()));
        }
    }

    pub(crate) fn receive_ack(
        &mut self,
        now: Instant,
        from: Ipv4Addr,
        headers: &[LsaHeader],
        database: &Database,
    ) {
        let Some(neighbor) = self.neighbors.get_mut(&from) else {
            return;
        };
        for acked in headers {
            let scope = self.attachment.scope_of(acked.key.ls_type);
            let ours = scope.and_then(|scope| database.get(scope, acked.key));
            if ours.is_some_and(|ours| compare(acked, &ours.header(now)).is_eq()) {
                neighbor.unacked.remove(acked.key);
            }
        }
    }
}
