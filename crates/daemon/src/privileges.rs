//! Capabilities and scheduling priorities, both of which Linux keeps for each thread.

use std::collections::HashSet;
use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use caps::{CapSet, Capability};
use nix::sys::prctl;
use nix::unistd::geteuid;
use tracing::{error, info};

use crate::error::Context;
use crate::{Error, mailbox};

const LOWEST_PRIORITY: i32 = 19;
/// A real-time thread works for about this long at most before it lets others have a turn.
const STINT: Duration = Duration::from_millis(1);

const FOR_ROUTING: [Capability; 2] = [Capability::CAP_NET_ADMIN, Capability::CAP_NET_RAW];
/// For the control socket's group, real-time priority, and metrics on a port below 1024.
const FOR_STARTING: [Capability; 3] = [
    Capability::CAP_CHOWN,
    Capability::CAP_SYS_NICE,
    Capability::CAP_NET_BIND_SERVICE,
];

/// Leaves this thread, and those that it starts, only what routing needs.
///
/// A restart runs the program anew, which gives root its capabilities back, but not under
/// `NoNewPrivileges` and not to other users. There, those for starting are kept, switched off.
pub(crate) fn shed_capabilities() -> Result<(), Error> {
    let regains = geteuid().is_root() && prctl::get_no_new_privs() == Ok(false);
    keep_capabilities(if regains { &[] } else { &FOR_STARTING })
}

fn keep_capabilities(in_reserve: &[Capability]) -> Result<(), Error> {
    for (set, further) in [
        (CapSet::Effective, &[][..]),
        (CapSet::Permitted, in_reserve),
    ] {
        let needed = HashSet::from_iter(FOR_ROUTING.iter().chain(further).copied());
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

/// A thread that waits for its work. It is made while we may still give it real-time priority,
/// without which a busy machine makes it miss short intervals.
pub(crate) struct RealTimeThread {
    handover: mpsc::Sender<Box<dyn FnOnce() + Send>>,
    handle: JoinHandle<()>,
}

impl RealTimeThread {
    pub(crate) fn start(name: &'static str) -> Result<Self, Error> {
        let (handover, inbox) = mpsc::channel::<Box<dyn FnOnce() + Send>>();
        let handle = mailbox::spawn(name, move || {
            let is_real_time = ask_for_real_time();
            if let Err(error) = keep_capabilities(&[]) {
                error!("{error}");
            } else if let Ok(work) = inbox.recv() {
                if !is_real_time {
                    info!(
                        "the {name} thread has no real-time priority, which takes CAP_SYS_NICE or LimitRTPRIO=1"
                    );
                }
                work();
            }
        })?;
        Ok(Self { handover, handle })
    }

    /// The thread ends with its first work.
    pub(crate) fn run(&self, work: impl FnOnce() + Send + 'static) {
        // A thread that has died is noticed by `has_ended`.
        let _ = self.handover.send(Box::new(work));
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.handle.is_finished()
    }

    pub(crate) fn join(self) {
        drop(self.handover);
        // A panic has been printed already.
        let _ = self.handle.join();
    }
}

/// Puts the calling thread before all ordinary ones, and returns whether that was allowed.
fn ask_for_real_time() -> bool {
    // SAFETY: all zeros is a valid `sched_param`, and it outlives the call that reads it.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = 1;
        libc::sched_setscheduler(0, libc::SCHED_FIFO, &parameters) == 0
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
