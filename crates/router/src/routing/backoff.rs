//! The SPF back-off of RFC 8405: quick for one event, slower while the network stays restless.

use std::time::Instant;

use sidestep_config::Convergence;

use crate::time::{earliest, is_due};

/// The RFC's three states follow from its timers, so only those are kept.
#[derive(Debug, Default)]
pub(super) struct Backoff {
    spf_at: Option<Instant>,
    /// When a run is due for a change that moves no traffic, unless another comes first.
    tidy_at: Option<Instant>,
    unrest: Option<Unrest>,
}

#[derive(Clone, Copy, Debug)]
struct Unrest {
    /// LEARN_TIMER: SHORT_WAIT before, LONG_WAIT after.
    learnt_at: Instant,
    /// HOLDDOWN_TIMER: QUIET after.
    quiet_at: Instant,
}

impl Backoff {
    pub(super) fn note_event(&mut self, now: Instant, settings: &Convergence) {
        let unrest = self.unrest.filter(|unrest| now < unrest.quiet_at);
        let delay = match unrest {
            None => settings.spf_initial_delay,
            Some(unrest) if now < unrest.learnt_at => settings.spf_short_delay,
            Some(_) => settings.spf_long_delay,
        };
        self.spf_at.get_or_insert(now + delay);
        self.unrest = Some(Unrest {
            learnt_at: unrest.map_or(now + settings.spf_time_to_learn, |u| u.learnt_at),
            quiet_at: now + settings.spf_holddown,
        });
    }

    /// A change that moves no traffic is in no hurry, and is no sign of unrest.
    pub(super) fn note_harmless_event(&mut self, now: Instant, settings: &Convergence) {
        self.tidy_at.get_or_insert(now + settings.spf_long_delay);
    }

    /// Whether a run that may move traffic is yet to come.
    pub(super) fn is_waiting(&self) -> bool {
        self.spf_at.is_some()
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        earliest([self.spf_at, self.tidy_at])
    }

    pub(super) fn take_due(&mut self, now: Instant) -> bool {
        let due = self.spf_at.take_if(|at| *at <= now).is_some() || is_due(self.tidy_at, now);
        self.tidy_at.take_if(|_| due);
        due
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn delay_grows_with_unrest_and_returns_after_the_holddown() {
        let (start, mut backoff) = (Instant::now(), Backoff::default());
        let delays = [0, 10, 240, 260, 700, 1200].map(|millis| {
            let now = start + Duration::from_millis(millis);
            backoff.note_event(now, &Convergence::default());
            (backoff.spf_at.take().unwrap() - now).as_millis()
        });
        assert_eq!(delays, [0, 5, 5, 50, 50, 0]);
    }
}
