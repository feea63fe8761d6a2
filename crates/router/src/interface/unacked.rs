//! A neighbour's link state retransmission list (RFC 2328 13.6).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::time::{Duration, Instant};

use sidestep_wire::LsaKey;

/// The LSAs that a neighbour has yet to acknowledge. Each key stands for the instance now in the
/// database, since installing another one takes the key off every list.
#[derive(Debug, Default)]
pub(crate) struct Unacked {
    /// Times are milliseconds from here, which halves the size of a long list.
    epoch: Option<Instant>,
    due: BTreeMap<LsaKey, u32>,
    /// The same by time. An item that disagrees with `due` is stale, and skipped.
    queue: BinaryHeap<Reverse<(u32, LsaKey)>>,
    paused_until: Option<Instant>,
    /// Since it was last empty, the list has held more than refreshes (RFC 3623 3.1).
    pub(crate) holds_change: bool,
}

impl Unacked {
    pub(crate) fn len(&self) -> usize {
        self.due.len()
    }

    pub(crate) fn contains(&self, key: LsaKey) -> bool {
        self.due.contains_key(&key)
    }

    pub(crate) fn insert(&mut self, now: Instant, key: LsaKey, resend_at: Instant) {
        let wait = resend_at - *self.epoch.get_or_insert(now);
        let due = u32::try_from(wait.as_micros().div_ceil(1000)).unwrap_or(u32::MAX);
        self.due.insert(key, due);
        self.queue.push(Reverse((due, key)));
    }

    /// Returns whether it was on the list.
    pub(crate) fn remove(&mut self, key: LsaKey) -> bool {
        let was_listed = self.due.remove(&key).is_some();
        if was_listed && self.due.is_empty() {
            *self = Self::default();
        }
        was_listed
    }

    /// One LSA that is due, which is then due again at `again`.
    pub(super) fn next_due(&mut self, now: Instant, again: Instant) -> Option<LsaKey> {
        while self.next_deadline()? <= now {
            let Reverse((due, key)) = self.queue.pop()?;
            if self.due.get(&key) == Some(&due) {
                self.insert(now, key, again);
                return Some(key);
            }
        }
        None
    }

    /// Makes every LSA due by `latest`.
    pub(super) fn hasten(&mut self, now: Instant, latest: Instant) {
        for key in Vec::from_iter(self.due.keys().copied()) {
            self.insert(now, key, latest);
        }
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = LsaKey> {
        self.due.keys().copied()
    }

    pub(super) fn pause(&mut self, until: Instant) {
        self.paused_until = Some(until);
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        let &Reverse((due, _)) = self.queue.peek()?;
        Some(self.epoch? + Duration::from_millis(due.into())).max(self.paused_until)
    }
}
