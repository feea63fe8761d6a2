//! Capabilities and scheduling priorities, both of which Linux keeps for each thread.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use caps::{CapSet, Capability};

use crate::Error;
use crate::error::Context;

const LOWEST_PRIORITY: i32 = 19;
/// A real-time thread works for about this long at most before it lets others have a turn.
const STINT: Duration = Duration::from_millis(1);

/// Leaves this thread, and those that it starts, only what routing needs.
pub(crate) fn shed_capabilities() -> Result<(), Error> {
    let needed = HashSet::from([Capability::CAP_NET_ADMIN, Capability::CAP_NET_RAW]);
    for set in [CapSet::Effective, CapSet::Permitted] {
        (caps::read(None, set).and_then(|held| caps::set(None, set, &(&held & &needed))))
            .trying_to("give up capabilities")?;
    }
    Ok(())
}

/// Gives the calling thread only the processor time that the others leave.
pub(crate) fn yield_to_other_threads() {
    // SAFETY: it takes no pointer. On Linux, `0` is the calling thread and not the whole process.
    unsafe { libc::setpriority(libc::PRIO_PROCESS, 0, LOWEST_PRIORITY) };
}

/// Puts the calling thread before all ordinary ones. Without `CAP_SYS_NICE` nothing changes.
pub(crate) fn ask_for_real_time() {
    // SAFETY: all zeros is a valid `sched_param`, and it outlives the call that reads it.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = 1;
        libc::sched_setscheduler(0, libc::SCHED_FIFO, &parameters);
    }
}

/// Keeps a real-time thread from taking a whole core, as a flood of packets would make it do.
pub(crate) struct Restraint {
    since: Instant,
    worked: Duration,
}

impl Restraint {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            since: now,
            worked: Duration::ZERO,
        }
    }

    /// How long to rest after a piece of work, so as to be busy for half of the time at most.
    pub(crate) fn rest_after(&mut self, began: Instant, now: Instant) -> Duration {
        self.worked += now - began;
        if self.worked < STINT {
            return Duration::ZERO;
        }
        // What seems a long piece of work is a pause of the machine, and earns no long rest.
        let rest = (2 * self.worked)
            .saturating_sub(now - self.since)
            .min(STINT);
        *self = Self::new(now + rest);
        rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_thread_that_is_mostly_busy_rests() {
        let rests = |work, idle| {
            let mut now = Instant::now();
            let mut restraint = Restraint::new(now);
            let turn = |_| {
                let began = now + Duration::from_micros(idle);
                now = began + Duration::from_micros(work);
                let rest = restraint.rest_after(began, now);
                now += rest;
                rest.as_micros()
            };
            (0..100).map(turn).sum::<u128>()
        };
        assert_eq!([rests(100, 900), rests(100, 0)], [0, 10_000]);
    }
}
