//! How fast a probe may send. It runs before the routers, so it must leave them the processor.

use std::time::{Duration, Instant};

use nix::time::{ClockId, clock_gettime};

/// The share of a core is judged over this long.
const WINDOW: Duration = Duration::from_millis(20);
const SLOWEST: Duration = Duration::from_millis(20);

pub(super) struct Pace {
    fastest: Duration,
    interval: Duration,
    /// When the window began, and the processor time used by then.
    since: (Instant, Duration),
    /// The last window too was spent mostly on sending.
    was_busy: bool,
}

impl Pace {
    pub(super) fn new(fastest: Duration, now: Instant, used: Duration) -> Self {
        Self {
            fastest,
            interval: fastest,
            since: (now, used),
            was_busy: false,
        }
    }

    /// The time until the next packet. It doubles while sending takes over half of a core, and
    /// halves when it takes under an eighth. One busy window may be a pause of the machine.
    pub(super) fn interval(&mut self, now: Instant, used: impl FnOnce() -> Duration) -> Duration {
        let elapsed = now - self.since.0;
        if elapsed >= WINDOW {
            let used = used();
            let busy = used.saturating_sub(self.since.1);
            let is_busy = 2 * busy > elapsed;
            if is_busy && self.was_busy {
                self.interval = SLOWEST.min(2 * self.interval);
            } else if 8 * busy < elapsed {
                self.interval = self.fastest.max(self.interval / 2);
            }
            (self.since, self.was_busy) = ((now, used), is_busy);
        }
        self.interval
    }
}

/// What the calling thread has used, the kernel's forwarding of its packets included.
pub(super) fn processor_time() -> Duration {
    clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map_or(Duration::ZERO, Into::into)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The interval after a second in which each packet costs so many microseconds.
    fn settles_at(costs: &[u64]) -> u128 {
        let (mut now, mut used) = (Instant::now(), Duration::ZERO);
        let mut pace = Pace::new(Duration::from_micros(100), now, used);
        for cost in costs.iter().copied().map(Duration::from_micros) {
            let end = now + Duration::from_secs(1);
            while now < end {
                used += cost;
                now += pace.interval(now, || used).max(cost);
            }
        }
        pace.interval.as_micros()
    }

    #[test]
    fn it_backs_off_to_half_a_core_and_only_while_it_must() {
        assert_eq!(settles_at(&[30]), 100);
        assert_eq!(settles_at(&[300]), 800);
        assert_eq!(settles_at(&[300, 10]), 100);
    }
}
