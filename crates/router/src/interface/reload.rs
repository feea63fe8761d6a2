//! Taking on new settings, so that an interface acts as if it had started with them.

use std::time::Instant;

use sidestep_config::Network;

use super::{Attachment, Event, Interface, State};
use crate::Cause;
use crate::report::NeighborState;

impl Interface {
    /// Takes on settings that leave the adjacencies standing.
    pub(crate) fn adjust(&mut self, now: Instant, attachment: Attachment) {
        if attachment == self.attachment {
            return;
        }
        let old = std::mem::replace(&mut self.attachment, attachment);
        self.news.changed = true;
        self.hello_at = self.hello_at.map(|_| now);
        self.restart_timers(now, &old);
        self.drop_unwanted_neighbors(now, &old);
        if !self.attachment.damped {
            self.avoidance.damping = Default::default();
        }
        // RFC 2328 9.3: only a candidate waits.
        if self.state == State::Waiting && self.attachment.settings.priority == 0 {
            self.elect(now);
        }
        self.neighbor_change(now);
    }

    fn restart_timers(&mut self, now: Instant, old: &Attachment) {
        let (old, new) = (&old.settings, &self.attachment.settings);
        if new.dead_interval != old.dead_interval {
            let dead_at = now + new.dead_interval;
            self.wait_until = self.wait_until.map(|_| dead_at);
            (self.neighbors.values_mut()).for_each(|neighbor| neighbor.dead_at = dead_at);
        }
        // Who owes us hellos may have changed.
        if new.network == Network::Nbma {
            self.silent.limit(now + new.dead_interval);
        }
        if new.retransmit_interval < old.retransmit_interval {
            let latest = now + new.retransmit_interval;
            for neighbor in self.neighbors.values_mut() {
                let timers = [
                    &mut neighbor.exchange.send_at,
                    &mut neighbor.requests.resend_at,
                ];
                (timers.into_iter().flatten()).for_each(|at| *at = latest.min(*at));
                neighbor.unacked.hasten(now, latest);
            }
        }
    }

    fn drop_unwanted_neighbors(&mut self, now: Instant, old: &Attachment) {
        let (new, mut events) = (&self.attachment, Vec::new());
        for (&address, neighbor) in &self.neighbors {
            let is_listed = |by: &Attachment| by.settings.neighbors.contains(&address);
            let is_too_large = neighbor.exchange.mtu > new.mtu && !new.settings.mtu_ignore;
            if is_listed(old) && !is_listed(new) && !new.has_multicast() {
                events.push((address, Event::Kill(Cause::InterfaceDown)));
            } else if is_too_large
                && (old.settings.mtu_ignore || new.mtu < old.mtu)
                && neighbor.state > NeighborState::ExStart
            {
                events.push((address, Event::Mismatch("its MTU has to be checked again")));
            }
        }
        for (address, event) in events {
            self.neighbor_event(now, address, event);
        }
    }
}
