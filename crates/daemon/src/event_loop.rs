//! The main thread: events into the router, and its answers out.

use std::collections::{BTreeMap, BTreeSet};
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::signalfd::SignalFd;
use sidestep_fib::{LinkMonitor, Problem, RouteMonitor, Settings, Tripwire};
use sidestep_router::{Change, Endpoint, Router};
use tracing::{debug, warn};

use crate::bfd::BfdThread;
use crate::carrier::CarrierWatch;
use crate::clock::Clock;
use crate::error::Context;
use crate::kernel::Kernel;
use crate::mailbox::{self, Mailbox};
use crate::metrics::Counters;
use crate::monitors::Interest;
use crate::ospf_socket::{OspfSocket, RoutedSocket};
use crate::problems::{Problems, Topic};
use crate::service::{Stopping, Watchdog};
use crate::timeline::Timeline;
use crate::{Error, files, host};

/// One busy interface must not keep the others, or the timers, waiting.
const PACKETS_PER_TURN: usize = 256;
/// The longest sleep, which bounds how late a socket is tried again or a dead thread noticed.
const MAX_SLEEP: Duration = Duration::from_secs(1);

/// Why the daemon has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exit {
    /// It has left the network and removed its routes.
    Stopped,
    /// It has left its routes in place, and its neighbours wait for it to be started again.
    Restart,
}

/// What a readable file descriptor stands for.
#[derive(Clone, Copy)]
pub(crate) enum Token {
    Signals,
    Mailbox,
    Links,
    Routes,
    Tripwire,
    Socket(u32),
}

impl Token {
    const FIXED: [Self; 5] = [
        Self::Signals,
        Self::Mailbox,
        Self::Links,
        Self::Routes,
        Self::Tripwire,
    ];

    fn encode(self) -> u64 {
        match self {
            Self::Signals => 0,
            Self::Mailbox => 1,
            Self::Links => 2,
            Self::Routes => 3,
            Self::Tripwire => 4,
            Self::Socket(index) => u64::from(index) << 32,
        }
    }

    fn decode(data: u64) -> Self {
        let fixed = Self::FIXED.into_iter().find(|token| token.encode() == data);
        fixed.unwrap_or(Self::Socket((data >> 32) as u32))
    }
}

pub(crate) struct Daemon {
    pub(crate) config_file: PathBuf,
    /// A restart keeps the process ID, so it cannot serve.
    pub(crate) run_id: u64,
    pub(crate) router: Router,
    /// The time of this turn of the loop.
    pub(crate) now: Instant,
    pub(crate) clock: Clock,
    pub(crate) epoll: Epoll,
    pub(crate) signals: SignalFd,
    pub(crate) mailbox: Mailbox<Self>,
    /// As at the start, since a reload changes nothing of the kernel thread's.
    pub(crate) settings: Settings,
    pub(crate) links: LinkMonitor,
    pub(crate) is_inside_vrf: bool,
    pub(crate) routes: Option<(Interest, RouteMonitor)>,
    pub(crate) tripwire: Tripwire,
    pub(crate) problems: Problems,
    /// Links, settings or the configuration have changed since the machine was last checked.
    pub(crate) is_host_unchecked: bool,
    /// When to try again what has failed, and to look at what changes without an event.
    pub(crate) retry_at: Instant,
    pub(crate) sockets: BTreeMap<u32, OspfSocket>,
    pub(crate) routed_socket: RoutedSocket,
    /// An OSPF socket could not be opened, so none is until the next retry.
    pub(crate) are_sockets_refused: bool,
    pub(crate) kernel: Kernel,
    pub(crate) bfd: BfdThread,
    pub(crate) carrier: CarrierWatch,
    pub(crate) timeline: Timeline,
    pub(crate) counters: Counters,
    pub(crate) watchdog: Watchdog,
    pub(crate) stopping: Option<Stopping>,
}

impl Daemon {
    pub(crate) fn watch(&self, source: impl AsFd, token: Token) -> Result<(), Error> {
        let event = EpollEvent::new(EpollFlags::EPOLLIN, token.encode());
        self.epoll
            .add(source, event)
            .trying_to("watch a file descriptor")
    }

    pub(crate) fn serve(mut self) -> Result<Exit, Error> {
        let mut buffer = vec![0; usize::from(u16::MAX)];
        let mut events = [EpollEvent::empty(); 256];
        loop {
            self.advance();
            if let Some(exit) = self.ready_to_exit() {
                self.finish(exit);
                return Ok(exit);
            }
            if self.kernel.has_died() || self.bfd.has_died() || self.carrier.has_died() {
                return Err(Error::new(
                    "a thread has died; the routes stay for the next start",
                ));
            }
            self.sleep(&mut events)?;
            // The clock is read first, so that however long we were stopped, all that had
            // arrived by then is seen before any timer is judged.
            self.now = Instant::now();
            let ready = self
                .epoll
                .wait(&mut events, EpollTimeout::ZERO)
                .unwrap_or(0);
            for event in &events[..ready] {
                self.read(Token::decode(event.data()), &mut buffer);
            }
        }
    }

    fn sleep(&self, events: &mut [EpollEvent]) -> Result<(), Error> {
        let deadlines = [
            self.router.next_deadline(),
            self.stopping.map(|s| s.deadline),
        ];
        let deadline = deadlines
            .into_iter()
            .flatten()
            .fold(self.now + MAX_SLEEP, Instant::min);
        let millis = deadline
            .saturating_duration_since(Instant::now())
            .as_micros()
            .div_ceil(1000);
        match self.epoll.wait(events, millis as u16) {
            Ok(_) | Err(Errno::EINTR) => Ok(()),
            Err(error) => Err(error).trying_to("wait for events"),
        }
    }

    fn read(&mut self, token: Token, buffer: &mut [u8]) {
        match token {
            Token::Signals => self.read_signals(),
            Token::Mailbox => self
                .mailbox
                .take()
                .into_iter()
                .for_each(|errand| errand(self)),
            Token::Links => self.read_links(),
            Token::Routes => self.read_routes(),
            Token::Tripwire => {
                if let Some(meddling) = self.tripwire.read() {
                    self.kernel.audit();
                    self.problems.note_meddling(self.now, meddling);
                }
            }
            Token::Socket(index) => {
                for _ in 0..PACKETS_PER_TURN {
                    match self
                        .sockets
                        .get(&index)
                        .and_then(|socket| socket.receive(buffer))
                    {
                        Some(datagram) => self.router.handle_packet(self.now, datagram),
                        None => break,
                    }
                }
            }
        }
    }

    fn advance(&mut self) {
        let (runs, began) = (self.router.spf_runs(), Instant::now());
        self.router.advance(self.now);
        if self.router.spf_runs() > runs {
            self.counters
                .spf_seconds
                .observe(began.elapsed().as_secs_f64());
        }

        let changes: Vec<_> = std::iter::from_fn(|| self.router.poll_change()).collect();
        for change in &changes {
            if let Change::HopFailed(failure) = change {
                self.note_failure(failure);
            }
        }
        self.retry();
        self.open_sockets();
        self.transmit();
        self.kernel.apply(changes);
        self.bfd.watch(self.router.watched_neighbors().collect());
        self.follow_host();
        self.start_plans();
        if self.timeline.is_open() && self.kernel.is_written() && self.router.is_converged() {
            self.timeline.note_converged(Instant::now());
        }
        self.watchdog.reassure(self.now);
    }

    fn retry(&mut self) {
        if self.now < self.retry_at {
            return;
        }
        self.retry_at = self.now + MAX_SLEEP;
        self.are_sockets_refused = false;
        self.bfd.retry();
        self.problems.expire(self.now);
        // Limits and some settings are put right without an event.
        self.is_host_unchecked |= !self.problems.all().is_empty();
    }

    fn follow_host(&mut self) {
        if std::mem::take(&mut self.is_host_unchecked) {
            self.problems.set(Topic::Host, self.host_problems());
            self.carrier.review();
            let speakers = BTreeSet::from_iter(self.router.speakers().map(|e| e.interface));
            self.sockets.retain(|index, _| speakers.contains(index));
            let links = speakers.iter().filter_map(|&index| self.links.link(index));
            // The router's own packets are then cut to size before they enter a repair.
            if let Some(mtu) = links.map(|(link, _)| link.mtu).max() {
                self.kernel.set_tunnel_mtu(mtu);
            }
        }
        let interval = self.router.config().protection.carrier_interval;
        let interfaces = self.router.interfaces_with_neighbors().collect();
        self.carrier.watch(interval, interfaces, &self.links);
        self.problems.set(Topic::Carrier, self.carrier.problems());
        self.problems.set(Topic::BfdPort, self.bfd.problem());
    }

    pub(crate) fn host_problems(&self) -> Vec<Problem> {
        host::problems(&self.router, &self.links, &self.settings)
    }

    /// A socket outlasts its link's carrier: closing one can take the kernel tens of milliseconds,
    /// which is not to be spent just after a failure.
    fn open_sockets(&mut self) {
        if self.are_sockets_refused {
            return;
        }
        let is_open = |endpoint: &Endpoint| {
            self.sockets
                .get(&endpoint.interface)
                .is_some_and(|s| s.endpoint() == *endpoint)
        };
        let mut problems = Vec::new();
        for endpoint in Vec::from_iter(self.router.endpoints().filter(|e| !is_open(e))) {
            let opened = files::open_sparingly(|| OspfSocket::open(endpoint)).and_then(|socket| {
                let watched = self.watch(&socket, Token::Socket(endpoint.interface));
                watched.map(|()| socket).map_err(std::io::Error::other)
            });
            match opened {
                Ok(socket) => drop(self.sockets.insert(endpoint.interface, socket)),
                Err(error) => {
                    let attempt = format!("open an OSPF socket for {}", endpoint.address);
                    problems.push(files::problem(attempt, &error));
                }
            }
        }
        self.are_sockets_refused = !problems.is_empty();
        self.problems.set(Topic::OspfSockets, problems);
    }

    pub(crate) fn transmit(&mut self) {
        while let Some(transmit) = self.router.poll_transmit() {
            self.clock.cover(self.router.highest_sequence());
            let sent = match transmit.from.interface {
                Endpoint::ROUTED => Some(self.routed_socket.send(&transmit)),
                index => self.sockets.get(&index).map(|s| s.send(&transmit)),
            };
            if let Some(Err(error)) = sent {
                // To OSPF this is a lost packet, which it sends again.
                debug!(
                    "cannot send from {} to {}: {error}",
                    transmit.from.address, transmit.to
                );
                self.counters.send_errors += 1;
            }
        }
    }

    fn start_plans(&mut self) {
        while let Some(job) = self.router.poll_plan_job() {
            let daemon = self.mailbox.remote();
            let started = mailbox::spawn("plan", move || {
                crate::privileges::yield_to_other_threads();
                let plan = job.run();
                daemon.tell(|daemon| daemon.router.handle_plan(daemon.now, plan));
            });
            if let Err(error) = started {
                warn!("{error}");
            }
        }
    }

    /// Whether nothing is pending, in the router or on the way to the kernel.
    pub(crate) fn is_settled(&self) -> bool {
        self.router.is_settled() && self.kernel.is_written()
    }
}
