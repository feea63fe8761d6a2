//! Our own LSAs (RFC 2328 12.4).
//!
//! The other files of this module say what we want in the database. This one makes it so: it is
//! the only place that originates, refreshes, takes back or flushes an LSA.

mod externals;
mod links;
mod prefixes;
mod summaries;
mod translation;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use ipnet::Ipv4Net;
use sidestep_config::AreaKind;
use sidestep_lsdb::{Entry, Scope};
use sidestep_wire::{Age, Lsa, LsaKey, Options, RouterId, Sequence};

pub(crate) use externals::Redistribution;

use crate::restart::Phase;
use crate::time::{earliest, is_due};
use crate::{Router, limits};

/// How many instances of an LSA may follow each other at once, before the interval applies.
const BURST: u32 = 5;

/// More than the standard MinLSArrival, within which a router would drop the next instance.
const FLUSH_HEAD_START: Duration = Duration::from_millis(1100);

type Place = (Scope, LsaKey);

/// What one of our LSAs should say.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Content {
    options: Options,
    body: Box<[u8]>,
    /// The prefix that it is about, which its link state ID does not always tell.
    prefix: Option<Ipv4Net>,
}

impl Content {
    pub(crate) fn new(options: Options, body: Vec<u8>) -> Self {
        Self {
            options,
            body: body.into(),
            prefix: None,
        }
    }

    fn is_in(&self, entry: &Entry) -> bool {
        entry.lsa().header().options == self.options && entry.lsa().body_bytes() == &*self.body
    }
}

/// The options of the LSAs that we originate into an area.
pub(crate) fn area_options(kind: AreaKind) -> Options {
    match kind {
        AreaKind::Normal => Options::EXTERNAL,
        AreaKind::Stub | AreaKind::Nssa => Options::NONE,
    }
}

#[derive(Debug)]
pub(crate) struct OwnLsas {
    router_id: RouterId,
    wanted: BTreeMap<Place, Content>,
    /// The kinds of LSA among which one is for the default route.
    defaults: BTreeSet<prefixes::Family>,
    /// Where the database may differ from what is wanted.
    to_review: BTreeSet<Place>,
    /// Those that do differ, and have used up their burst.
    throttled: BTreeSet<Place>,
    retry_at: Option<Instant>,
    /// When each recently changed LSA has its whole burst again.
    rested_at: BTreeMap<Place, Instant>,
    forget_at: Option<Instant>,
}

/// What brings the database into line for one LSA.
enum Step {
    Originate(Lsa),
    Flush,
}

impl OwnLsas {
    pub(crate) fn new(router_id: RouterId) -> Self {
        Self {
            router_id,
            wanted: BTreeMap::new(),
            defaults: BTreeSet::new(),
            to_review: BTreeSet::new(),
            throttled: BTreeSet::new(),
            retry_at: None,
            rested_at: BTreeMap::new(),
            forget_at: None,
        }
    }

    pub(crate) fn review(&mut self, scope: Scope, key: LsaKey) {
        self.to_review.insert((scope, key));
    }

    pub(crate) fn wants(&self, scope: Scope, key: LsaKey) -> bool {
        self.wanted.contains_key(&(scope, key))
    }

    fn want(&mut self, place: Place, content: Content) {
        if self.wanted.get(&place) != Some(&content) {
            self.wanted.insert(place, content);
            self.to_review.insert(place);
        }
    }

    fn withdraw(&mut self, place: Place) {
        if self.wanted.remove(&place).is_some() {
            self.to_review.insert(place);
        }
    }

    /// The wanted LSAs of all areas.
    fn in_areas(&self) -> impl Iterator<Item = (&Place, &Content)> {
        let wanted = self.wanted.iter();
        wanted.take_while(|((scope, _), _)| *scope != Scope::Domain)
    }

    /// Makes `lsas` the only ones of their kind that we want in any area.
    pub(crate) fn replace(&mut self, is_kind: fn(LsaKey) -> bool, lsas: BTreeMap<Place, Content>) {
        let places = self.in_areas().map(|(&place, _)| place);
        let gone = places.filter(|place| is_kind(place.1) && !lsas.contains_key(place));
        for place in Vec::from_iter(gone) {
            self.withdraw(place);
        }
        for (place, content) in lsas {
            self.want(place, content);
        }
    }

    /// Gives every LSA its whole burst again, as after a start.
    pub(crate) fn restart_timers(&mut self) {
        self.to_review.append(&mut self.throttled);
        self.rested_at.clear();
        (self.retry_at, self.forget_at) = (None, None);
    }

    pub(crate) fn has_work(&self) -> bool {
        !self.to_review.is_empty()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.to_review.is_empty() && self.throttled.is_empty()
    }

    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        earliest([self.retry_at, self.forget_at])
    }

    fn expire(&mut self, now: Instant) {
        if self.retry_at.take_if(|at| *at <= now).is_some() {
            self.to_review.append(&mut self.throttled);
        }
        if is_due(self.forget_at, now) {
            self.rested_at.retain(|_, rested| *rested > now);
            self.forget_at = self.rested_at.values().max().copied();
        }
    }
}

impl Router {
    pub(crate) fn originate(&mut self, now: Instant) {
        self.own.expire(now);
        for _ in 0..limits::WORK_PER_CALL {
            let Some(place @ (scope, key)) = self.own.to_review.pop_first() else {
                return;
            };
            self.own.avoid_reuse(place, &self.database);
            match self.step(now, place) {
                Some(_) if !self.spend_burst(now, place) => {}
                Some(Step::Originate(lsa)) => {
                    self.install(now, scope, Entry::made(lsa, now), None);
                }
                Some(Step::Flush) => self.flush(now, scope, key),
                None => {}
            }
        }
    }

    fn step(&self, now: Instant, place @ (scope, key): Place) -> Option<Step> {
        let wanted = match self.phase {
            Phase::Running => self.own.wanted.get(&place),
            Phase::Leaving => None,
            Phase::Restarting { heard_by, .. } if self.is_alone_in(scope, heard_by.is_none()) => {
                self.own.wanted.get(&place)
            }
            // RFC 3623 2 (1): the others are to go on using what we said before.
            Phase::Restarting { .. } | Phase::AboutToRestart => return None,
        };
        let stored = self.database.get(scope, key);
        let flush = || {
            stored
                .filter(|entry| !entry.is_withdrawn())
                .map(|_| Step::Flush)
        };
        let Some(content) = wanted else {
            return flush();
        };
        // A host route has only one ID, so another prefix must first be seen to leave it.
        if let Some(entry) = stored
            && content
                .prefix
                .is_some_and(|p| prefixes::prefix_of(entry) != Some(p))
            && !self.has_left(now, key, entry)
        {
            return flush();
        }
        let sequence = match stored {
            None => Some(Sequence::INITIAL),
            // RFC 2328 13.4: one that came back from an earlier run is replaced, even if it is right.
            Some(entry) if entry.was_received() || entry.age(now) >= Age::REFRESH => {
                entry.lsa().header().sequence.next()
            }
            Some(entry) if content.is_in(entry) => return None,
            Some(entry) => entry.lsa().header().sequence.next(),
        };
        // RFC 2328 12.1.6: after the last sequence number, the LSA must leave before it returns.
        let lsa = sequence.map(|sequence| {
            let sequence = prefixes::unmistakable(sequence, key.id, content.prefix);
            Lsa::new(key, content.options, sequence, &content.body)
        });
        lsa.map(Step::Originate).or_else(flush)
    }

    /// Whether an LSA's withdrawal has been acknowledged, and has had time to get further.
    fn has_left(&self, now: Instant, key: LsaKey, entry: &Entry) -> bool {
        entry.is_withdrawn()
            && entry.held_for(now) >= FLUSH_HEAD_START
            && !self.neighbors().any(|n| n.unacked.contains(key))
    }

    /// MinLSInterval as a token bucket: one failure never waits, and a storm is held to a rate.
    fn spend_burst(&mut self, now: Instant, place: Place) -> bool {
        let (own, interval) = (&mut self.own, self.config.convergence.lsa_interval);
        let rested = own.rested_at.get(&place).map_or(now, |&at| at.max(now));
        let excess = (rested - now).saturating_sub(interval * (BURST - 1));
        if excess.is_zero() {
            own.rested_at.insert(place, rested + interval);
            own.forget_at.get_or_insert(rested + interval);
            own.throttled.remove(&place);
        } else {
            own.throttled.insert(place);
            own.retry_at = earliest([own.retry_at, Some(now + excess)]);
        }
        excess.is_zero()
    }

    /// Looks again at all that we have, or should have, in the database.
    pub(crate) fn review_own_lsas(&mut self) {
        self.own.to_review.extend(self.own.wanted.keys());
        for scope in self.database.scopes() {
            let keys = self.database.entries(scope).map(|(key, _)| key);
            for key in keys.filter(|key| key.router == self.config.router_id) {
                self.own.review(scope, key);
            }
        }
    }
}
