//! The BFD thread. It opens its port with the first session, and shares nothing that it could wait for.

mod socket;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::hash::{BuildHasher, RandomState};
use std::net::{Ipv4Addr, UdpSocket};
use std::os::fd::AsFd;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, ppoll};
use sidestep_router::report::BfdSessions;
use sidestep_router::{Bfd, Endpoint, Transmit, WatchedNeighbor};
use tracing::{debug, error, warn};

use crate::Error;
use crate::error::Context;
use crate::event_loop::Daemon;
use crate::kernel::Failover;
use crate::mailbox::{self, Mailbox, Remote};
use crate::privileges::{self, Restraint};

/// A flood must not keep us from sending.
const PACKETS_PER_TURN: usize = 1024;

/// The thread before it has a session. It is made while we may still give it real-time priority,
/// without which a busy machine makes it miss short intervals.
pub(crate) struct WaitingThread {
    handover: mpsc::SyncSender<Watcher>,
    handle: JoinHandle<()>,
}

impl WaitingThread {
    pub(crate) fn start() -> Result<Self, Error> {
        let (handover, watcher) = mpsc::sync_channel::<Watcher>(1);
        let handle = mailbox::spawn("bfd", move || {
            privileges::ask_for_real_time();
            if let Err(error) = privileges::shed_capabilities() {
                error!("{error}");
            } else if let Ok(watcher) = watcher.recv() {
                watcher.run();
            }
        })?;
        Ok(Self { handover, handle })
    }
}

/// The main thread's handle.
pub(crate) struct BfdThread {
    thread: WaitingThread,
    failover: Failover,
    watched: Vec<WatchedNeighbor>,
    watcher: Option<Remote<Watcher>>,
}

impl BfdThread {
    pub(crate) fn new(thread: WaitingThread, failover: Failover) -> Self {
        Self {
            thread,
            failover,
            watched: Vec::new(),
            watcher: None,
        }
    }

    pub(crate) fn watch(&mut self, neighbors: Vec<WatchedNeighbor>) {
        if neighbors == self.watched {
            return;
        }
        self.watched.clone_from(&neighbors);
        if self.watcher.is_none() {
            let started = self
                .start()
                .inspect_err(|error| warn!("{error}; BFD is not running"));
            self.watcher = started.ok();
        }
        if let Some(watcher) = &self.watcher {
            watcher.tell(move |watcher| watcher.bfd.watch(watcher.now, &neighbors));
        }
    }

    fn start(&self) -> Result<Remote<Watcher>, Error> {
        let watcher = Watcher {
            bfd: Bfd::new(RandomState::new().hash_one(())),
            now: Instant::now(),
            listener: socket::listen().trying_to("listen for BFD, as another BFD daemon may")?,
            senders: BTreeMap::new(),
            mailbox: Mailbox::new()?,
            failover: self.failover.clone(),
            stopping: false,
        };
        let remote = watcher.mailbox.remote();
        (self.thread.handover.send(watcher)).trying_to("wake the BFD thread")?;
        Ok(remote)
    }

    pub(crate) fn has_died(&self) -> bool {
        self.thread.handle.is_finished()
    }

    /// Waits until the sessions' last packets are out.
    pub(crate) fn stop(self) {
        if let Some(watcher) = self.watcher {
            watcher.tell(|watcher| watcher.stopping = true);
            // A panic has been printed already.
            let _ = self.thread.handle.join();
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
    mailbox: Mailbox<Self>,
    failover: Failover,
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
            self.senders
                .retain(|(from, to), _| self.bfd.has_session(from.interface, *to));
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

    fn send(&mut self, transmit: &Transmit) -> std::io::Result<usize> {
        let socket = match self.senders.entry((transmit.from, transmit.to)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(socket::sender(transmit.from)?),
        };
        socket.send_to(&transmit.bytes, (transmit.to, sidestep_wire::bfd::PORT))
    }
}
