//! Receiving, installing and ageing LSAs (RFC 2328 13 and 14).

use std::cmp::Ordering;
use std::time::{Duration, Instant};

use sidestep_lsdb::{Entry, Scope, compare};
use sidestep_wire::{Age, LsType, Lsa, LsaHeader, LsaKey, Sequence};

use crate::interface::{Event, Instance, Refusal, Sender};
use crate::time::{earliest, is_due};
use crate::{Router, limits};

/// How often withdrawn LSAs are looked over for those that everyone has acknowledged.
const SWEEP_INTERVAL: Duration = Duration::from_millis(250);

/// A flush is kept this long, the standard MinLSArrival, even if all have acknowledged it. It may
/// have overtaken the instance that it withdraws, which would then be taken for news.
const LATE_COPIES: Duration = Duration::from_secs(1);

/// What the sender of an LSA gets in return.
enum Answer {
    Nothing,
    /// See table 19.
    AckNew,
    AckImplied,
    AckDirectly,
    /// Our more recent instance.
    Correct,
    /// The exchange went wrong.
    BadRequest,
}

/// The flush that ends a wrap counts as newer than the instances that follow it. Retransmitted on
/// a LAN it can remove them again and again, so it may not remove one that is far from the end.
fn has_outlived_a_wrap(received: &LsaHeader, stored: &Entry) -> bool {
    (received.age, received.sequence) == (Age::MAX, Sequence::MAX)
        && stored.lsa().header().sequence < Sequence(0)
        && !stored.is_withdrawn()
}

impl Router {
    pub(crate) fn receive_update(&mut self, now: Instant, sender: Sender, lsas: Vec<Lsa>) {
        let (mut acks, mut corrections) = (Vec::new(), Vec::new());
        for lsa in lsas {
            let header = lsa.header();
            let answer = self.receive_lsa(now, sender, lsa);
            let Some(interface) = self.interfaces.get_mut(&sender.interface) else {
                return;
            };
            match answer {
                Ok(Answer::Nothing) => {}
                Ok(Answer::AckNew) => interface.acknowledge_new(now, sender.address, header),
                Ok(Answer::AckImplied) => {
                    interface.acknowledge_implied(now, sender.address, header)
                }
                Ok(Answer::AckDirectly) => acks.push(header),
                Ok(Answer::Correct) => {
                    corrections.extend(interface.outgoing(now, header.key, &self.database));
                }
                Ok(Answer::BadRequest) => {
                    let event = Event::Mismatch("it sent an older LSA than it had listed");
                    return interface.neighbor_event(now, sender.address, event);
                }
                Err(refusal) => interface.refuse(sender.address, refusal),
            }
        }
        if let Some(interface) = self.interfaces.get_mut(&sender.interface) {
            interface.send_direct_acks(sender.address, &acks);
            interface.send_corrections(now, sender.address, corrections);
        }
    }

    /// RFC 2328 13, with its step numbers.
    fn receive_lsa(&mut self, now: Instant, sender: Sender, lsa: Lsa) -> Result<Answer, Refusal> {
        let header = lsa.header();
        let scope = self.screen(sender, &lsa).inspect_err(|_| {
            // Asking again would bring the same, and keep the adjacency from ever being Full.
            self.give_up_request(sender, header.key);
        })?;
        let stored = self.database.get(scope, header.key);
        // (4), except that it is kept for a moment.
        if stored.is_none() && header.age == Age::MAX && !self.is_exchanging() {
            self.database.install(scope, Entry::received(lsa, now));
            self.sweep_soon(now);
            return Ok(Answer::AckDirectly);
        }
        let ours = stored.map(|stored| stored.header(now));
        if let Some(ours) = ours.filter(|ours| compare(&header, ours).is_le()) {
            return Ok(self.receive_old_lsa(sender, &header, &ours));
        }
        if stored.is_some_and(|stored| has_outlived_a_wrap(&header, stored)) {
            // The sender is about to have no instance at all.
            if let Some(neighbor) = self.neighbor_mut(sender) {
                neighbor.requests.remove(header.key);
                neighbor.unacked.insert(now, header.key, now + LATE_COPIES);
            }
            return Ok(Answer::AckDirectly);
        }
        // (5a): not acknowledged, so the sender tries again.
        let arrival = self.config.convergence.lsa_arrival;
        if stored.is_some_and(|stored| stored.was_received() && stored.held_for(now) < arrival) {
            return Err("LSA came too soon after the last".into());
        }
        // (5b) to (5d)
        let flooded_back = self.install(now, scope, Entry::received(lsa, now), Some(sender));
        // (5f)
        if self.is_self_originated(header.key) {
            self.own.review(scope, header.key);
        }
        // (5e)
        Ok(match flooded_back {
            true => Answer::Nothing,
            false => Answer::AckNew,
        })
    }

    /// Steps 1 to 3, and our own limits.
    fn screen(&self, sender: Sender, lsa: &Lsa) -> Result<Scope, Refusal> {
        lsa.check()?;
        let key = lsa.header().key;
        let interface = self.interfaces.get(&sender.interface);
        let scope = interface.and_then(|interface| interface.attachment.scope_of(key.ls_type));
        let scope = scope.ok_or("a type of LSA that this area does not carry")?;

        let percent = match key.ls_type {
            LsType::ROUTER | LsType::NETWORK => 100 + limits::TOPOLOGY_HEADROOM_PERCENT,
            _ => 100,
        };
        let full = self.database.size() >= limits::LSAS / 100 * percent
            || self.database.bytes() >= limits::LSA_BYTES / 100 * percent;
        let grows = |stored: &Entry| stored.lsa().length() < lsa.length();
        if full && self.database.get(scope, key).is_none_or(grows) {
            return Err("the database is full".into());
        }
        Ok(scope)
    }

    fn give_up_request(&mut self, sender: Sender, key: LsaKey) {
        if let Some(neighbor) = self.neighbor_mut(sender) {
            neighbor.requests.remove(key);
        }
    }

    /// Steps 6 to 8.
    fn receive_old_lsa(&mut self, sender: Sender, theirs: &LsaHeader, ours: &LsaHeader) -> Answer {
        let Some(neighbor) = self.neighbor_mut(sender) else {
            return Answer::Nothing;
        };
        let wrapping = ours.age == Age::MAX && ours.sequence == Sequence::MAX;
        match compare(theirs, ours) {
            _ if neighbor.requests.get(theirs.key).is_some() => Answer::BadRequest,
            Ordering::Equal if neighbor.unacked.remove(theirs.key) => Answer::AckImplied,
            Ordering::Equal => Answer::AckDirectly,
            _ if wrapping => Answer::Nothing,
            _ => Answer::Correct,
        }
    }

    /// RFC 2328 13.4.
    fn is_self_originated(&self, key: LsaKey) -> bool {
        let mut interfaces = self.interfaces.values();
        key.router == self.config.router_id
            || (key.ls_type == LsType::NETWORK && interfaces.any(|i| i.address() == key.id))
    }

    fn is_exchanging(&self) -> bool {
        self.neighbors().any(|neighbor| neighbor.is_exchanging())
    }

    /// Stores and floods a new instance. Returns whether it goes back out where it came in.
    pub(crate) fn install(
        &mut self,
        now: Instant,
        scope: Scope,
        entry: Entry,
        sender: Option<Sender>,
    ) -> bool {
        let header = entry.header(now);
        let old = self.database.install(scope, entry.clone());
        let changed = match &old {
            Some(old) => !old.says_the_same(&entry),
            None => !entry.is_withdrawn(),
        };
        let instance = Instance {
            header,
            sender,
            replaced_after: old.as_ref().map(|old| old.held_for(now)),
            changed,
        };
        let mut flooded_back = false;
        for interface in self.interfaces.values_mut() {
            if interface.attachment.scope_of(header.key.ls_type) == Some(scope) {
                flooded_back |= interface.flood(now, &instance);
            }
        }
        if entry.is_withdrawn() {
            self.sweep_soon(now);
        }

        let is_lost_link = match (scope, header.key.ls_type, &old) {
            (Scope::Area(area), LsType::ROUTER, Some(old))
                if !(old.is_withdrawn() || entry.is_withdrawn()) =>
            {
                self.note_lost_link(now, area, old.lsa(), entry.lsa())
            }
            _ => false,
        };
        if changed && !is_lost_link {
            for lsa in old.iter().chain([&entry]).map(Entry::lsa) {
                self.lsa_changed(lsa);
            }
        }
        self.follow_restarts(now, scope, &entry, changed);
        flooded_back
    }

    /// RFC 2328 14.1.
    pub(crate) fn flush(&mut self, now: Instant, scope: Scope, key: LsaKey) {
        if let Some(entry) = self.database.get(scope, key).filter(|e| !e.is_withdrawn()) {
            let withdrawn = Entry::made(entry.lsa().aged(Age::MAX), now);
            self.install(now, scope, withdrawn, None);
        }
    }

    pub(crate) fn age_database(&mut self, now: Instant) {
        for (scope, key) in self.database.take_due(now) {
            if self
                .database
                .get(scope, key)
                .is_some_and(Entry::was_received)
            {
                self.flush(now, scope, key);
            }
            if key.router == self.config.router_id {
                self.own.review(scope, key);
            }
        }
        if is_due(self.sweep_at, now) {
            self.sweep_withdrawn(now);
            let remains = self.database.withdrawn().next().is_some();
            self.sweep_at = remains.then(|| now + SWEEP_INTERVAL);
        }
    }

    fn sweep_soon(&mut self, now: Instant) {
        self.sweep_at = earliest([self.sweep_at, Some(now + SWEEP_INTERVAL)]);
    }

    /// RFC 2328 14: an LSA at MaxAge goes once nobody could still need to hear of it.
    fn sweep_withdrawn(&mut self, now: Instant) {
        if self.is_exchanging() {
            return;
        }
        for (scope, key) in Vec::from_iter(self.database.withdrawn()) {
            let stored = self.database.get(scope, key);
            let has_wrapped = stored.is_some_and(|e| e.lsa().header().sequence == Sequence::MAX);
            // One that we want back stays, so that its successor is numbered above it. Starting
            // again from the first number would lose to the copies that others still hold.
            let is_wanted = self.own.wants(scope, key);
            let is_awaited = stored.is_some_and(|entry| entry.held_for(now) < LATE_COPIES)
                || self.neighbors().any(|n| n.unacked.contains(key));
            if !is_awaited && (has_wrapped || !is_wanted) {
                self.database.remove(scope, key);
            }
            if !is_awaited && is_wanted {
                self.own.review(scope, key);
            }
        }
    }
}
