//! One BFD session (RFC 5880 6.8).

use std::time::{Duration, Instant};

use rand::Rng;
use sidestep_wire::bfd::{Control, Diagnostic, State};
use tracing::info;

use crate::WatchedNeighbor;
use crate::time::{earliest, is_due};

/// 6.8.3: the least interval while a session is not up.
const SLOW_INTERVAL: Duration = Duration::from_secs(1);
/// How long a session that is no longer wanted goes on saying so (6.8.16).
const RETIREMENT: Duration = Duration::from_secs(3);
/// How often one silence is excused, so that an overloaded router still finds a dead link.
const MAX_EXCUSES: u8 = 3;

/// The two intervals that we announce.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Intervals {
    tx: Duration,
    rx: Duration,
}

#[derive(Debug)]
pub(crate) struct Session {
    pub(crate) neighbor: WatchedNeighbor,
    pub(crate) discriminator: u32,
    pub(crate) state: State,
    pub(crate) since: Instant,
    pub(crate) diagnostic: Diagnostic,
    pub(crate) failures: u64,
    /// The last packet, until a detection time has passed without another.
    pub(crate) remote: Option<Control>,
    announced: Intervals,
    /// What was announced before, while a poll sequence carries the change.
    polling_from: Option<Intervals>,
    owes_final: bool,
    /// When the last packet left, and the jitter drawn for the next. None sends one at once.
    last_sent: Option<(Instant, f64)>,
    expires_at: Option<Instant>,
    excuses: u8,
    retired_at: Option<Instant>,
}

impl Session {
    pub(super) fn new(now: Instant, neighbor: WatchedNeighbor, discriminator: u32) -> Self {
        Self {
            neighbor,
            discriminator,
            state: State::Down,
            since: now,
            diagnostic: Diagnostic::NONE,
            failures: 0,
            remote: None,
            announced: wanted_intervals(&neighbor, State::Down),
            polling_from: None,
            owes_final: false,
            last_sent: None,
            expires_at: None,
            excuses: 0,
            retired_at: None,
        }
    }

    pub(super) fn configure(&mut self, now: Instant, neighbor: WatchedNeighbor) {
        self.neighbor = neighbor;
        if self.retired_at.take().is_some() && self.state == State::AdminDown {
            self.enter(now, State::Down, self.diagnostic);
        }
        self.announce_intervals();
    }

    /// A session that failed stays Down, since AdminDown would tell the neighbour that nothing did.
    pub(super) fn retire(&mut self, now: Instant) {
        self.retired_at.get_or_insert(now);
        if matches!(self.state, State::Init | State::Up) {
            self.enter(now, State::AdminDown, Diagnostic::ADMIN_DOWN);
        }
    }

    pub(super) fn is_over(&self, now: Instant) -> bool {
        self.retired_at.is_some_and(|at| at + RETIREMENT <= now)
    }

    fn enter(&mut self, now: Instant, state: State, diagnostic: Diagnostic) {
        if state == State::Up {
            info!("BFD with {} is up", self.neighbor.address);
        }
        (self.state, self.since, self.diagnostic) = (state, now, diagnostic);
        self.last_sent = None;
        self.announce_intervals();
    }

    /// 6.8.3: one poll sequence at a time, and none while there is no session to disturb.
    fn announce_intervals(&mut self) {
        let wanted = wanted_intervals(&self.neighbor, self.state);
        if self.state != State::Up {
            (self.announced, self.polling_from) = (wanted, None);
        } else if self.polling_from.is_none() && wanted != self.announced {
            self.polling_from = Some(std::mem::replace(&mut self.announced, wanted));
        }
    }

    /// 6.8.7. Until a poll is answered, we keep to the faster of the old and the new.
    pub(crate) fn transmit_interval(&self) -> Duration {
        let ours = self
            .announced
            .tx
            .min(self.polling_from.unwrap_or(self.announced).tx);
        self.remote
            .map_or(ours, |remote| ours.max(remote.required_rx))
    }

    /// 6.8.4. Until a poll is answered, we allow for the slower of the old and the new.
    fn receive_interval(&self) -> Option<Duration> {
        let ours = self
            .announced
            .rx
            .max(self.polling_from.unwrap_or(self.announced).rx);
        Some(ours.max(self.remote?.desired_tx))
    }

    pub(crate) fn detection_time(&self) -> Option<Duration> {
        Some(self.receive_interval()? * self.remote?.multiplier.into())
    }

    /// 6.8.6. Returns whether the path has failed.
    pub(super) fn receive(&mut self, now: Instant, control: &Control) -> bool {
        self.remote = Some(*control);
        if control.is_final {
            self.polling_from = None;
        } else {
            self.announce_intervals();
        }
        self.expires_at = self.detection_time().map(|time| now + time);
        self.excuses = 0;
        if self.retired_at.is_some() {
            return false;
        }
        self.owes_final |= control.poll;
        match (self.state, control.state) {
            // RFC 5882 3.2: being switched off says nothing about the path.
            (State::Init | State::Up, State::AdminDown) => {
                self.enter(now, State::Down, Diagnostic::NEIGHBOR_DOWN);
            }
            (State::Down, State::Down) => self.enter(now, State::Init, self.diagnostic),
            (State::Down | State::Init, State::Init) | (State::Init, State::Up) => {
                self.enter(now, State::Up, Diagnostic::NONE);
            }
            (State::Up, State::Down) => return self.fail(now, Diagnostic::NEIGHBOR_DOWN),
            _ => {}
        }
        false
    }

    fn fail(&mut self, now: Instant, diagnostic: Diagnostic) -> bool {
        let was_up = self.state == State::Up;
        self.failures += u64::from(was_up);
        self.enter(now, State::Down, diagnostic);
        was_up
    }

    /// A pause of less than half an interval cannot have cost a whole packet.
    pub(super) fn excuse(&mut self, now: Instant, late: Duration) {
        if let Some(interval) = self
            .receive_interval()
            .filter(|&interval| late > interval / 2)
            && self.excuses < MAX_EXCUSES
            && is_due(self.expires_at, now + interval)
        {
            self.excuses += 1;
            self.expires_at = Some(now + interval);
        }
    }

    /// 6.8.4. Returns whether the path has failed.
    pub(super) fn expire(&mut self, now: Instant) -> bool {
        if self.expires_at.take_if(|at| *at <= now).is_none() {
            return false;
        }
        self.remote = None;
        matches!(self.state, State::Init | State::Up) && self.fail(now, Diagnostic::TIME_EXPIRED)
    }

    /// 6.8.7: the neighbour may ask for no periodic packets.
    fn periodic_at(&self) -> Option<Instant> {
        let unwanted = self.remote.is_some_and(|remote| {
            let both_up = (self.state, remote.state) == (State::Up, State::Up);
            remote.required_rx.is_zero()
                || (remote.demand && both_up && self.polling_from.is_none())
        });
        let (sent, jitter) = self.last_sent.filter(|_| !unwanted)?;
        Some(sent + self.transmit_interval().mul_f64(jitter))
    }

    pub(super) fn poll_control(&mut self, now: Instant, random: &mut impl Rng) -> Option<Control> {
        let is_final = std::mem::take(&mut self.owes_final);
        if !is_final {
            if self.last_sent.is_some() && !is_due(self.periodic_at(), now) {
                return None;
            }
            let longest = if self.neighbor.timing.multiplier == 1 {
                0.9
            } else {
                1.0
            };
            self.last_sent = Some((now, random.random_range(0.75..longest)));
        }
        Some(Control {
            diagnostic: self.diagnostic,
            state: self.state,
            poll: self.polling_from.is_some() && !is_final,
            is_final,
            authenticated: false,
            demand: false,
            multiplier: self.neighbor.timing.multiplier,
            my_discriminator: self.discriminator,
            your_discriminator: self.remote.map_or(0, |remote| remote.my_discriminator),
            desired_tx: self.announced.tx,
            required_rx: self.announced.rx,
        })
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        earliest([
            self.periodic_at(),
            self.expires_at,
            self.retired_at.map(|at| at + RETIREMENT),
        ])
    }
}

fn wanted_intervals(neighbor: &WatchedNeighbor, state: State) -> Intervals {
    let rx = neighbor.timing.interval;
    let tx = if state == State::Up {
        rx
    } else {
        rx.max(SLOW_INTERVAL)
    };
    Intervals { tx, rx }
}
