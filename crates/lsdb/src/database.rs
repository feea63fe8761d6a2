//! The stored LSAs, and their ageing (RFC 2328 12.2, 14).

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use sidestep_wire::{Age, AreaId, LsType, Lsa, LsaHeader, LsaKey, RouterId};

/// How far an LSA is flooded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    /// On the link of the interface with this index.
    Link(u32),
    /// Within one area.
    Area(AreaId),
    /// In all areas that carry externals.
    Domain,
}

/// A stored LSA. Its age is worked out when asked for, so nothing ticks.
#[derive(Clone, Debug)]
pub struct Entry {
    lsa: Lsa,
    installed: Instant,
    received: bool,
}

impl Entry {
    /// An LSA that came by flooding.
    pub fn received(lsa: Lsa, now: Instant) -> Self {
        Self {
            lsa,
            installed: now,
            received: true,
        }
    }

    /// An LSA that this router made or withdrew.
    pub fn made(lsa: Lsa, now: Instant) -> Self {
        Self {
            received: false,
            ..Self::received(lsa, now)
        }
    }

    /// The LSA, with the age at which it was installed.
    pub fn lsa(&self) -> &Lsa {
        &self.lsa
    }

    /// Whether it came by flooding.
    pub fn was_received(&self) -> bool {
        self.received
    }

    /// How long it has been in the database.
    pub fn held_for(&self, now: Instant) -> Duration {
        now.saturating_duration_since(self.installed)
    }

    /// Its present age.
    pub fn age(&self, now: Instant) -> Age {
        self.lsa.age.after(self.held_for(now).as_secs())
    }

    /// Its header, with the present age.
    pub fn header(&self, now: Instant) -> LsaHeader {
        LsaHeader {
            age: self.age(now),
            ..self.lsa.header()
        }
    }

    /// Whether it was installed at MaxAge, and only waits to be acknowledged.
    pub fn is_withdrawn(&self) -> bool {
        self.lsa.age == Age::MAX
    }

    /// Whether the two instances mean the same to the route computation (RFC 2328 13.2).
    pub fn says_the_same(&self, other: &Self) -> bool {
        self.is_withdrawn() == other.is_withdrawn()
            && self.lsa.header().options == other.lsa.header().options
            && self.lsa.body_bytes() == other.lsa.body_bytes()
    }

    /// When it must be refreshed, if we made it, or else flushed.
    fn due(&self) -> Option<Instant> {
        let limit = if self.received {
            Age::MAX
        } else {
            Age::REFRESH
        };
        let left = limit.seconds().saturating_sub(self.lsa.age.seconds());
        (!self.is_withdrawn()).then(|| self.installed + Duration::from_secs(left.into()))
    }
}

/// All LSAs that one router holds.
#[derive(Debug, Default)]
pub struct Database {
    scopes: BTreeMap<Scope, BTreeMap<LsaKey, Entry>>,
    withdrawn: BTreeSet<(Scope, LsaKey)>,
    bytes: usize,
    /// No entry is due before this.
    next_due: Option<Instant>,
}

impl Database {
    /// The number of LSAs in all scopes.
    pub fn size(&self) -> usize {
        self.scopes.values().map(BTreeMap::len).sum()
    }

    /// Their total length on the wire.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The stored instance of an LSA.
    pub fn get(&self, scope: Scope, key: LsaKey) -> Option<&Entry> {
        self.scopes.get(&scope)?.get(&key)
    }

    /// Stores an instance, and returns the one that it replaces.
    pub fn install(&mut self, scope: Scope, entry: Entry) -> Option<Entry> {
        let key = entry.lsa.header().key;
        if entry.is_withdrawn() {
            self.withdrawn.insert((scope, key));
        } else {
            self.withdrawn.remove(&(scope, key));
        }
        self.next_due = self.next_due.into_iter().chain(entry.due()).min();
        self.bytes += entry.lsa.length();
        let old = self.scopes.entry(scope).or_default().insert(key, entry);
        old.inspect(|old| self.bytes -= old.lsa.length())
    }

    /// Forgets an LSA.
    pub fn remove(&mut self, scope: Scope, key: LsaKey) {
        self.withdrawn.remove(&(scope, key));
        let entries = self.scopes.get_mut(&scope);
        if let Some(old) = entries.and_then(|entries| entries.remove(&key)) {
            self.bytes -= old.lsa.length();
        }
    }

    /// The scopes that hold, or held, an LSA.
    pub fn scopes(&self) -> impl Iterator<Item = Scope> {
        self.scopes.keys().copied()
    }

    /// All LSAs of a scope, by type, ID and router.
    pub fn entries(&self, scope: Scope) -> impl Iterator<Item = (LsaKey, &Entry)> {
        let entries = self.scopes.get(&scope).into_iter().flatten();
        entries.map(|(&key, entry)| (key, entry))
    }

    /// The LSAs of one type that are not withdrawn.
    pub fn live(&self, scope: Scope, ls_type: LsType) -> impl Iterator<Item = (LsaKey, &Lsa)> {
        self.live_within(scope, ls_type, Ipv4Addr::UNSPECIFIED..=Ipv4Addr::BROADCAST)
    }

    /// Those of [`live`](Self::live) whose link state IDs lie in a range.
    pub fn live_within(
        &self,
        scope: Scope,
        ls_type: LsType,
        ids: RangeInclusive<Ipv4Addr>,
    ) -> impl Iterator<Item = (LsaKey, &Lsa)> {
        let key = |id: &Ipv4Addr, router| LsaKey {
            ls_type,
            id: *id,
            router: RouterId(router),
        };
        let keys = key(ids.start(), 0)..=key(ids.end(), u32::MAX);
        let entries = self.scopes.get(&scope).map(|entries| entries.range(keys));
        let live = entries.into_iter().flatten();
        live.filter(|(_, entry)| !entry.is_withdrawn())
            .map(|(&key, entry)| (key, &entry.lsa))
    }

    /// The LSAs that are stored at MaxAge.
    pub fn withdrawn(&self) -> impl Iterator<Item = (Scope, LsaKey)> {
        self.withdrawn.iter().copied()
    }

    /// When [`take_due`](Self::take_due) may next find something.
    pub fn next_due(&self) -> Option<Instant> {
        self.next_due
    }

    /// The received LSAs that have reached MaxAge, and our own that need a refresh.
    pub fn take_due(&mut self, now: Instant) -> Vec<(Scope, LsaKey)> {
        let mut found = Vec::new();
        if self.next_due.is_none_or(|next| now < next) {
            return found;
        }
        let mut next = None;
        for (&scope, entries) in &self.scopes {
            for (&key, entry) in entries {
                match entry.due() {
                    Some(due) if due <= now => found.push((scope, key)),
                    later => next = next.into_iter().chain(later).min(),
                }
            }
        }
        // Ages count in seconds, so one pass a second is enough however many entries there are.
        self.next_due = next.map(|next| next.max(now + Duration::from_secs(1)));
        found
    }
}
