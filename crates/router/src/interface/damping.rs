//! Flap damping. A link that keeps failing is announced at the maximum cost rather than left out,
//! so damping never cuts anyone off.

use std::time::{Duration, Instant};

/// Each failure adds 1 to the penalty, which halves in this time.
const HALF_LIFE: Duration = Duration::from_secs(10);
/// A third failure in quick succession passes this.
const DISTRUST_ABOVE: f64 = 2.0;
const TRUST_BELOW: f64 = 1.0;
/// Three half-lives above trust, so a link is back 30 s after its last failure at the latest.
const MAX_PENALTY: f64 = 8.0;

#[derive(Debug, Default)]
pub(crate) struct Damping {
    /// The penalty just after the last failure, and when that was.
    last: Option<(f64, Instant)>,
    until: Option<Instant>,
}

impl Damping {
    pub(crate) fn note_failure(&mut self, now: Instant) {
        let left = self.last.map_or(0.0, |(penalty, then)| {
            penalty / (now - then).div_duration_f64(HALF_LIFE).exp2()
        });
        let penalty = (left + 1.0).min(MAX_PENALTY);
        self.last = Some((penalty, now));
        if penalty > DISTRUST_ABOVE || self.until.is_some() {
            self.until = Some(now + HALF_LIFE.mul_f64((penalty / TRUST_BELOW).log2()));
        }
    }

    /// When the link will be trusted again, if it is not now.
    pub(crate) fn until(&self) -> Option<Instant> {
        self.until
    }

    /// Returns whether the link has just regained trust.
    pub(super) fn expire(&mut self, now: Instant) -> bool {
        self.until.take_if(|until| *until <= now).is_some()
    }
}
