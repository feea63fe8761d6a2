//! Timing the kernels' tables, alike for any software.
//!
//! A kernel is asked for its next hops when it announces a change to a link, route or nexthop, so
//! watching costs little. External prefixes are too many to ask for while the routers work: they
//! are timed by their announcements, and checked one by one when those have stopped.

use std::io::Read;
use std::net::Ipv4Addr;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::socket::{NetlinkAddr, bind};
use socket2::{Socket, Type};

use super::readable;
use crate::Lab;
use crate::addressing::{EXTERNAL_LEN, external_prefix};
use crate::convergence::{NextHops, Paths, next_hops};
use crate::error::{Context, Result, fail};
use crate::netlink::Netlink;
use crate::probe::ask_to_be_punctual;
use crate::sandbox::Place;

/// The pause between two rounds of reading, and so the resolution.
pub(super) const PAUSE: Duration = Duration::from_micros(200);
/// Every kernel is asked this often, in case a change was not announced.
const SWEEP: Duration = Duration::from_millis(50);
/// External prefixes are checked when none has changed for this long.
const QUIET: Duration = Duration::from_millis(300);
const EXTERNALS_PER_ROUND: usize = 200;
const PATIENCE: Duration = Duration::from_secs(120);
const HEALTH_INTERVAL: Duration = Duration::from_secs(2);
/// The last is `RTNLGRP_NEXTHOP`, which has no mask of its own.
const GROUPS: u32 = (libc::RTMGRP_LINK | libc::RTMGRP_IPV4_ROUTE) as u32 | 1 << 31;

/// How the kernels got from one set of paths to another.
pub(super) struct Transition {
    pub(super) began: Instant,
    /// When the last kernel had its last new path.
    pub(super) ended: Instant,
    /// Routes to external prefixes that were added, replaced or removed, in all routers.
    pub(super) external_writes: usize,
}

/// A destination whose next hops must change.
struct Change {
    address: Ipv4Addr,
    hops: NextHops,
}

struct Kernel {
    node: usize,
    source: Ipv4Addr,
    announcements: Socket,
    lookups: Netlink,
    pending: Vec<Change>,
    /// The next hops of the external prefixes if they must change, and those not yet checked.
    externals: Option<(NextHops, Range<u32>)>,
    external_writes: usize,
    last_external_write: Option<Instant>,
    last_progress: Option<Instant>,
}

impl Lab {
    /// Does something that changes the shortest paths, and waits until every kernel has the new
    /// ones. The action returns the moment from which to count.
    pub(super) fn follow(
        &self,
        [before, after]: [&Paths; 2],
        action: impl FnOnce() -> Result<Instant>,
    ) -> Result<Transition> {
        let kernels = self.blueprint.contestants();
        let kernels = kernels.map(|node| Kernel::open(self, node, before, after));
        let mut kernels = kernels.collect::<Result<Vec<_>>>()?;
        let (stop, (running, ended)) = (AtomicBool::new(false), mpsc::channel::<()>());
        let began = thread::scope(|scope| {
            scope.spawn(|| {
                watch(&mut kernels, &stop);
                drop(running);
            });
            let began = action().and_then(|began| {
                while ended.recv_timeout(HEALTH_INTERVAL) == Err(RecvTimeoutError::Timeout)
                    && began.elapsed() < PATIENCE
                {
                    (self.blueprint.routers()).try_for_each(|node| self.check_alive(node))?;
                }
                Ok(began)
            });
            stop.store(true, Ordering::Relaxed);
            began
        })?;
        if let Some(late) = kernels.iter().find(|kernel| !kernel.is_done()) {
            let (name, seconds) = (self.name(late.node), PATIENCE.as_secs());
            fail!("{name:?} still lacks some shortest paths after {seconds} s");
        }
        Ok(Transition {
            began,
            ended: (kernels.iter().filter_map(Kernel::ended)).fold(began, Instant::max),
            external_writes: kernels.iter().map(|kernel| kernel.external_writes).sum(),
        })
    }
}

fn watch(kernels: &mut [Kernel], stop: &AtomicBool) {
    ask_to_be_punctual();
    let (mut swept, mut checking) = (Instant::now(), false);
    while !kernels.iter().all(Kernel::is_done) && !stop.load(Ordering::Relaxed) {
        let sockets = kernels.iter().map(|kernel| &kernel.announcements);
        for index in readable(sockets, if checking { Duration::ZERO } else { SWEEP }) {
            kernels[index].listen();
            kernels[index].check_routers();
        }
        if swept.elapsed() >= SWEEP {
            kernels.iter_mut().for_each(Kernel::check_routers);
            swept = Instant::now();
        }
        checking =
            kernels.iter().all(Kernel::is_quiet) && kernels.iter_mut().any(Kernel::check_externals);
        thread::sleep(PAUSE);
    }
}

impl Kernel {
    fn open(lab: &Lab, node: usize, before: &Paths, after: &Paths) -> Result<Self> {
        let blueprint = &lab.blueprint;
        let change = |to| {
            let (old, new) = (before.get(&(node, to)), after.get(&(node, to))?);
            (!new.is_empty() && old != Some(new)).then(|| Change {
                address: blueprint.address(to),
                hops: new.clone(),
            })
        };
        let externals = |to| Some((change(to)?.hops, 0..blueprint.nodes[to].externals));
        let (domain, protocol) = (libc::AF_NETLINK.into(), libc::NETLINK_ROUTE.into());
        let announcements = lab.socket(node, domain, Type::DGRAM, protocol)?;
        (announcements.set_nonblocking(true))
            .and_then(|()| announcements.set_recv_buffer_size(1 << 22))
            .and_then(|()| {
                Ok(bind(
                    announcements.as_raw_fd(),
                    &NetlinkAddr::new(0, GROUPS),
                )?)
            })
            .trying_to("listen to a kernel")?;
        Ok(Self {
            node,
            source: blueprint.address(node),
            announcements,
            lookups: Netlink::open(&lab.sandbox, Place::Node(node))?,
            pending: blueprint.routers().filter_map(change).collect(),
            externals: blueprint.announcer().and_then(externals),
            external_writes: 0,
            last_external_write: None,
            last_progress: None,
        })
    }

    fn listen(&mut self) {
        let (mut head, earlier) = ([0; 18], self.external_writes);
        loop {
            self.external_writes += match (&self.announcements).read(&mut head) {
                Ok(_) => usize::from(is_external_route(head)),
                // Only a flood of external routes overflows the socket.
                Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => 1,
                Err(_) => break,
            };
        }
        if self.external_writes > earlier {
            self.last_external_write = Some(Instant::now());
        }
    }

    fn check_routers(&mut self) {
        let now = Instant::now();
        while self.pending.last().is_some_and(|next| self.has_made(next)) {
            self.pending.pop();
            self.last_progress = Some(now);
        }
    }

    fn has_made(&self, change: &Change) -> bool {
        let Change { address, hops } = change;
        // Asking flow by flow would take a fifth of the processors from the routers that are timed.
        let by_flows = || next_hops(&self.lookups, self.source, *address, hops.len());
        let listed = self.lookups.listed_hops(*address);
        listed.is_ok_and(|listed| listed.unwrap_or_else(by_flows) == *hops)
    }

    /// Checks some more external prefixes, and says whether any of them was right.
    fn check_externals(&mut self) -> bool {
        let Some((hops, unchecked)) = &mut self.externals else {
            return false;
        };
        let is_right = |&number: &u32| {
            let hop = (self.lookups).next_hop(self.source, external_prefix(number), [1, 1]);
            hop.is_ok_and(|hop| hops.contains(&hop))
        };
        let next = unchecked.clone().take(EXTERNALS_PER_ROUND);
        let right = next.take_while(is_right).count();
        unchecked.start += right as u32;
        right > 0
    }

    fn is_quiet(&self) -> bool {
        let mut changes = self.last_external_write.iter().chain(&self.last_progress);
        self.pending.is_empty() && changes.all(|at| at.elapsed() >= QUIET)
    }

    fn is_done(&self) -> bool {
        self.pending.is_empty()
            && (self.externals.iter()).all(|(_, unchecked)| unchecked.is_empty())
    }

    /// Writing external routes whose next hops were right all along costs a router no time here.
    fn ended(&self) -> Option<Instant> {
        let externals = self.externals.as_ref().and(self.last_external_write);
        self.last_progress.max(externals)
    }
}

/// Whether a netlink message that starts like this is about a prefix of the externals' length.
fn is_external_route(head: [u8; 18]) -> bool {
    let kind = u16::from_ne_bytes([head[4], head[5]]);
    matches!(kind, libc::RTM_NEWROUTE | libc::RTM_DELROUTE) && head[17] == EXTERNAL_LEN
}
