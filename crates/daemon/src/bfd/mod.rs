//! The BFD thread. It opens its port with the first session, and shares nothing that it could wait for.

mod socket;

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind;
use std::net::{Ipv4Addr, UdpSocket};
use std::os::fd::AsFd;
use std::thread;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, ppoll};
use sidestep_fib::Problem;
use sidestep_router::report::BfdSessions;
use sidestep_router::{Bfd, Endpoint, Transmit, WatchedNeighbor};
use sidestep_wire::bfd::PORT;
use tracing::debug;

use crate::event_loop::Daemon;
use crate::kernel::Failover;
use crate::mailbox::{Mailbox, Remote};
use crate::privileges::{RealTimeThread, Restraint};
use crate::problems::Topic;
use crate::{Error, files};

/// A flood must not keep us from sending.
const PACKETS_PER_TURN: usize = 1024;

/// The main thread's handle.
pub(crate) struct BfdThread {
    thread: RealTimeThread,
    failover: Failover,
    daemon: Remote<Daemon>,
    watched: Vec<WatchedNeighbor>,
    watcher: Option<Remote<Watcher>>,
    /// Why the port could not be opened.
    problem: Option<Problem>,
}

impl BfdThread {
    pub(crate) fn new(thread: RealTimeThread, failover: Failover, daemon: Remote<Daemon>) -> Self {
        Self {
            thread,
            failover,
            daemon,
            watched: Vec::new(),
            watcher: None,
            problem: None,
        }
    }

    pub(crate) fn watch(&mut self, neighbors: Vec<WatchedNeighbor>) {
        if neighbors == self.watched {
            return;
        }
        self.watched.clone_from(&neighbors);
        if self.watcher.is_none() && !neighbors.is_empty() {
            let started = self.start();
            self.problem = started.as_ref().err().cloned();
            self.watcher = started.ok();
        }
        self.problem.take_if(|_| neighbors.is_empty());
        if let Some(watcher) = &self.watcher {
            watcher.tell(move |watcher| watcher.bfd.watch(watcher.now, &neighbors));
        }
    }

    pub(crate) fn problem(&self) -> Option<Problem> {
        self.problem.clone()
    }

    /// Tries the port again, if it could not be opened.
    pub(crate) fn retry(&mut self) {
        if self.watcher.is_none() {
            let neighbors = std::mem::take(&mut self.watched);
            self.watch(neighbors);
        }
    }

    fn start(&self) -> Result<Remote<Watcher>, Problem> {
        let listener = socket::listen().map_err(|error| match error.kind() {
            ErrorKind::AddrInUse => Problem::warning(
                format!("BFD is not running, as its UDP port {PORT} is in use"),
                "stop the other BFD daemon",
            ),
            _ => files::problem("listen for BFD", &error),
        })?;
        let watcher = Watcher {
            bfd: Bfd::new(RandomState::new().hash_one(())),
            now: Instant::now(),
            listener,
            senders: BTreeMap::new(),
            starved: BTreeSet::new(),
            mailbox: Mailbox::new().map_err(|error| Problem::warning(error, "trying again"))?,
            failover: self.failover.clone(),
            daemon: self.daemon.clone(),
            stopping: false,
        };
        let remote = watcher.mailbox.remote();
        self.thread.run(|| watcher.run());
        Ok(remote)
    }

    pub(crate) fn has_died(&self) -> bool {
        self.thread.has_ended()
    }

    /// Waits until the sessions' last packets are out.
    pub(crate) fn stop(self) {
        if let Some(watcher) = self.watcher {
            watcher.tell(|watcher| watcher.stopping = true);
            self.thread.join();
        }
    }
}

/// The sessions. Call it from a thread that may wait for the other two.
pub(crate) fn report(daemon: &Remote<Daemon>) -> Result<BfdSessions, Error> {
    let (watcher, names) = daemon.ask(|daemon| {
        let names = daemon
            .links
            .links()
            .map(|link| (link.index, link.name.clone()));
        (daemon.bfd.watcher.clone(), BTreeMap::from_iter(names))
    })?;
    let name_of = move |index| names.get(&index).cloned().unwrap_or_default();
    match watcher {
        Some(watcher) => watcher.ask(|watcher| watcher.bfd.report(watcher.now, name_of)),
        None => Ok(BfdSessions::default()),
    }
}

struct Watcher {
    bfd: Bfd,
    now: Instant,
    listener: UdpSocket,
    senders: BTreeMap<(Endpoint, Ipv4Addr), UdpSocket>,
    /// The sessions that have no socket for lack of files.
    starved: BTreeSet<(Endpoint, Ipv4Addr)>,
    mailbox: Mailbox<Self>,
    failover: Failover,
    daemon: Remote<Daemon>,
    stopping: bool,
}

impl Watcher {
    fn run(mut self) {
        let (mut buffer, mut restraint) = ([0; 256], Restraint::new(self.now));
        while !self.stopping {
            let deadline = self.bfd.next_deadline();
            self.sleep(deadline);
            // The clock first, then the socket, then the timers: a neighbour is never declared
            // silent while its packet waits for us.
            self.now = Instant::now();
            for _ in 0..PACKETS_PER_TURN {
                match socket::receive(&self.listener, &mut buffer) {
                    Some((datagram, ttl)) => self.bfd.handle_packet(self.now, datagram, ttl),
                    None => break,
                }
            }
            self.mailbox
                .take()
                .into_iter()
                .for_each(|errand| errand(&mut self));
            let late = deadline.map_or(Duration::ZERO, |deadline| self.now - deadline);
            self.bfd.handle_pause(self.now, late);
            self.bfd.advance(self.now);

            while let Some(neighbor) = self.bfd.poll_failure() {
                self.failover
                    .fail(neighbor.endpoint.interface, neighbor.address, self.now);
            }
            while let Some(transmit) = self.bfd.poll_transmit() {
                if let Err(error) = self.send(&transmit) {
                    debug!("cannot send BFD to {}: {error}", transmit.to);
                }
            }
            self.forget_ended_sessions();
            thread::sleep(restraint.rest_after(self.now, Instant::now()));
        }
    }

    fn sleep(&self, deadline: Option<Instant>) {
        let timeout = deadline.map(|at| at.saturating_duration_since(Instant::now()).into());
        let sources = [self.listener.as_fd(), self.mailbox.as_fd()];
        // However it ends, the loop looks at everything.
        let _ = ppoll(
            &mut sources.map(|fd| PollFd::new(fd, PollFlags::POLLIN)),
            timeout,
            None,
        );
    }

    fn forget_ended_sessions(&mut self) {
        let lasts = |(from, to): &(Endpoint, Ipv4Addr)| self.bfd.has_session(from.interface, *to);
        self.senders.retain(|session, _| lasts(session));
        let was_starved = !self.starved.is_empty();
        (self.starved).retain(|session| lasts(session) && !self.senders.contains_key(session));
        if was_starved && self.starved.is_empty() {
            self.report(None);
        }
    }

    fn report(&self, problem: Option<Problem>) {
        (self.daemon).tell(|daemon| daemon.problems.set(Topic::BfdSockets, problem));
    }

    fn send(&mut self, transmit: &Transmit) -> std::io::Result<usize> {
        let session = (transmit.from, transmit.to);
        let socket = match self.senders.entry(session) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => match files::open_sparingly(|| socket::sender(transmit.from)) {
                Ok(socket) => entry.insert(socket),
                Err(error) => {
                    let problem = files::shortage(&error);
                    if problem.is_some() && self.starved.insert(session) {
                        self.report(problem);
                    }
                    return Err(error);
                }
            },
        };
        socket.send_to(&transmit.bytes, (transmit.to, PORT))
    }
}
