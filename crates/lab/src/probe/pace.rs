//! How fast a probe may send. It runs before the routers, so it must leave them the processor.

use std::time::Duration;

use nix::time::{ClockId, clock_gettime};

/// So many packets are timed. Their median is not moved by a pause of the machine.
const SAMPLES: usize = 31;
/// A probe that has to back off takes one part in this many. Each packet also costs the router
/// that it interrupts its caches, which under emulation is dearer than the packet.
const SHARES: u32 = 10;
const SLOWEST: Duration = Duration::from_millis(20);

/// The time between packets, chosen from what the first ones cost. Later ones would mislead: a lost
/// packet is cheap, and one that loops is dear.
pub(super) struct Pace {
    interval: Duration,
    /// The most that a packet may cost at full speed.
    affordable: Duration,
    /// The processor time used by each of the first packets.
    readings: Vec<Duration>,
}

impl Pace {
    pub(super) fn new(fastest: Duration, cores: usize) -> Self {
        Self {
            interval: fastest,
            affordable: if cores > 1 { fastest } else { fastest / 2 },
            readings: Vec::new(),
        }
    }

    /// Call it once for each packet.
    pub(super) fn interval(&mut self, used: impl FnOnce() -> Duration) -> Duration {
        if self.readings.len() <= SAMPLES {
            self.readings.push(used());
            let mut costs = Vec::from_iter(
                self.readings
                    .windows(2)
                    .map(|pair| pair[1].saturating_sub(pair[0])),
            );
            costs.sort_unstable();
            if costs.len() == SAMPLES && costs[SAMPLES / 2] > self.affordable {
                self.interval = SLOWEST.min(SHARES * costs[SAMPLES / 2]);
            }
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

    /// The interval after packets that cost so many microseconds in turn.
    fn settles_at(cores: usize, costs: &[u64]) -> u128 {
        let (mut pace, mut used) = (Pace::new(Duration::from_micros(100), cores), Duration::ZERO);
        for &cost in costs.iter().cycle().take(100) {
            used += Duration::from_micros(cost);
            pace.interval(|| used);
        }
        pace.interval.as_micros()
    }

    #[test]
    fn it_backs_off_only_where_most_packets_are_too_dear() {
        assert_eq!(settles_at(2, &[70]), 100);
        assert_eq!(settles_at(2, &[30, 30, 9000]), 100);
        assert_eq!(settles_at(1, &[70]), 700);
        assert_eq!(settles_at(2, &[300]), 3000);
    }
}
