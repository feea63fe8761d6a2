//! The thread that writes to the kernel. A netlink call can wait tens of milliseconds for a lock
//! that all namespaces share, and hellos must not wait with it.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use sidestep_fib::{self as fib, Fib, Problem};
use sidestep_router::{Change, Group, NextHop};
use tracing::warn;

use crate::Error;
use crate::event_loop::Daemon;
use crate::mailbox::{self, Remote};
use crate::problems::Topic;

/// Much can change the kernel's table with no event to say so.
const AUDIT_INTERVAL: Duration = Duration::from_secs(5);
/// Refused work is tried again after this long, doubling up to the audit interval.
const FIRST_RETRY: Duration = Duration::from_millis(50);
/// A program that keeps undoing our work gets an audit this often at most, and a tenth of our time.
const SHORTEST_AUDIT_GAP: Duration = Duration::from_millis(20);

enum Order {
    /// Changes, and their number among all batches.
    Apply(Vec<Change>, u64),
    /// A neighbour that BFD has lost, and when.
    BfdDown(u32, Ipv4Addr, Instant),
    /// An interface, and the port at or under it that has lost carrier without an event.
    CarrierLost(u32, u32),
    LinkLost(u32),
    TunnelMtu(u32),
    Audit,
    Stop {
        clean_up: bool,
    },
}

/// The main thread's handle.
pub(crate) struct Kernel {
    orders: mpsc::Sender<Order>,
    thread: JoinHandle<()>,
    batches_sent: u64,
    batches_written: u64,
    tunnel_mtu: Option<u32>,
}

/// The watching threads' handle, by which a failure need not wait for the main thread.
#[derive(Clone)]
pub(crate) struct Failover(mpsc::Sender<Order>);

impl Failover {
    /// Has the standbys take over, and only then tells the router.
    pub(crate) fn fail(&self, interface: u32, gateway: Ipv4Addr, detected: Instant) {
        // It fails only while the daemon stops.
        let _ = self.0.send(Order::BfdDown(interface, gateway, detected));
    }

    /// The same for every neighbour on an interface.
    pub(crate) fn lose_carrier(&self, interface: u32, port: u32) {
        let _ = self.0.send(Order::CarrierLost(interface, port));
    }
}

impl Kernel {
    pub(crate) fn start(fib: Fib, daemon: Remote<Daemon>) -> Result<Self, Error> {
        let (orders, inbox) = mpsc::channel();
        let writer = Writer {
            fib,
            daemon,
            batch: 0,
            step_at: None,
            retry: FIRST_RETRY,
            audit_at: Instant::now() + AUDIT_INTERVAL,
            earliest_audit: Instant::now(),
            is_audit_urgent: false,
        };
        Ok(Self {
            orders,
            thread: mailbox::spawn("kernel", move || writer.run(&inbox))?,
            batches_sent: 0,
            batches_written: 0,
            tunnel_mtu: None,
        })
    }

    pub(crate) fn failover(&self) -> Failover {
        Failover(self.orders.clone())
    }

    fn send(&self, order: Order) {
        // A thread that has died is noticed by `has_died`.
        let _ = self.orders.send(order);
    }

    pub(crate) fn has_died(&self) -> bool {
        self.thread.is_finished()
    }

    pub(crate) fn apply(&mut self, changes: Vec<Change>) {
        if !changes.is_empty() {
            self.batches_sent += 1;
            self.send(Order::Apply(changes, self.batches_sent));
        }
    }

    pub(crate) fn link_lost(&self, interface: u32) {
        self.send(Order::LinkLost(interface));
    }

    pub(crate) fn audit(&self) {
        self.send(Order::Audit);
    }

    pub(crate) fn set_tunnel_mtu(&mut self, mtu: u32) {
        if self.tunnel_mtu.replace(mtu) != Some(mtu) {
            self.send(Order::TunnelMtu(mtu));
        }
    }

    /// Whether the kernel holds all that was handed over.
    pub(crate) fn is_written(&self) -> bool {
        self.batches_written == self.batches_sent
    }

    /// Waits for the thread to end, having removed all that is ours or finished what is pending.
    pub(crate) fn stop(self, clean_up: bool) {
        self.send(Order::Stop { clean_up });
        // A panic has been printed already.
        let _ = self.thread.join();
    }
}

struct Writer {
    fib: Fib,
    daemon: Remote<Daemon>,
    batch: u64,
    step_at: Option<Instant>,
    retry: Duration,
    audit_at: Instant,
    earliest_audit: Instant,
    is_audit_urgent: bool,
}

impl Writer {
    fn run(mut self, inbox: &mpsc::Receiver<Order>) {
        loop {
            let deadline = self.step_at.unwrap_or(self.audit_at).min(self.audit_at);
            // Orders come before the next slice of work, so a failure overtakes a long download.
            match inbox.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(Order::Apply(changes, batch)) => {
                    changes.into_iter().for_each(|change| self.apply(change));
                    self.batch = batch;
                }
                Ok(Order::BfdDown(interface, gateway, detected)) => {
                    let switched = self.fail(interface, gateway);
                    self.daemon.tell(move |daemon| {
                        daemon
                            .timeline
                            .note_bfd_down((interface, gateway), detected, switched);
                        daemon
                            .router
                            .handle_bfd_down(daemon.now, interface, gateway);
                    });
                }
                Ok(Order::CarrierLost(interface, port)) => {
                    if let Err(error) = self.fib.fail_link(interface) {
                        warn!("{error}");
                    }
                    (self.daemon).tell(move |daemon| daemon.follow_carrier_loss(interface, port));
                }
                Ok(Order::TunnelMtu(mtu)) => self.fib.set_tunnel_mtu(mtu),
                Ok(Order::Audit) => {
                    self.audit_at = self.audit_at.min(self.earliest_audit);
                    self.is_audit_urgent = true;
                    continue;
                }
                Ok(Order::LinkLost(interface)) => self.fib.link_changed(interface),
                Ok(Order::Stop { clean_up }) => return self.stop(clean_up),
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {
                    self.work();
                    continue;
                }
            }
            self.step_at = Some(Instant::now());
        }
    }

    fn work(&mut self) {
        let now = Instant::now();
        if self.audit_at <= now {
            self.audit_at = now + AUDIT_INTERVAL;
            let downloading = self.step_at.is_some_and(|at| at <= now);
            if std::mem::take(&mut self.is_audit_urgent) || !downloading {
                self.audit();
            }
        }
        self.step_at = match self.fib.step() {
            Ok(true) => Some(now),
            Ok(false) => {
                self.retry = FIRST_RETRY;
                let batch = self.batch;
                self.daemon.tell(move |daemon| {
                    daemon.kernel.batches_written = batch;
                    daemon.problems.set(Topic::KernelRefusals, None);
                });
                None
            }
            Err(error) => {
                let retry = self.retry;
                self.retry = AUDIT_INTERVAL.min(retry * 2);
                let problem = Problem::warning(error, "trying again");
                self.daemon.tell(|daemon| {
                    daemon.counters.kernel_refusals += 1;
                    daemon.problems.set(Topic::KernelRefusals, [problem]);
                });
                Some(now + retry)
            }
        };
    }

    fn audit(&mut self) {
        let began = Instant::now();
        if let Err(error) = self.fib.audit() {
            warn!("{error}");
        }
        self.earliest_audit = began + SHORTEST_AUDIT_GAP.max(10 * began.elapsed());
    }

    fn apply(&mut self, change: Change) {
        let fib = &mut self.fib;
        match change {
            Change::HopFailed(failure) => {
                let hop = (failure.interface, failure.gateway);
                if let Some(at) = self.fail(hop.0, hop.1) {
                    self.daemon
                        .tell(move |daemon| daemon.timeline.note_switched(hop, at));
                }
            }
            Change::SetGroup { id, group, small } => {
                let set = if small {
                    Fib::set_small_group
                } else {
                    Fib::set_group
                };
                set(fib, fib::GroupId(id.0), kernel_group(group));
            }
            Change::SetRoute(prefix, id) => fib.set_route(prefix, fib::GroupId(id.0)),
            Change::RemoveRoute(prefix) => fib.remove_route(prefix),
            Change::RemoveGroup(id) => fib.remove_group(fib::GroupId(id.0)),
            Change::RepairAddresses(addresses) => {
                fib.set_repair_addresses(&Vec::from_iter(addresses.into_iter().map(IpAddr::V4)));
            }
            Change::TrustedInterfaces(interfaces) => fib.set_trusted_interfaces(&interfaces),
            Change::Complete => fib.drop_leftovers(),
        }
    }

    /// Returns when the standbys had taken over.
    fn fail(&mut self, interface: u32, gateway: Ipv4Addr) -> Option<Instant> {
        let result = self.fib.fail_next_hop(interface, gateway.into());
        result
            .inspect_err(|error| warn!("{error}"))
            .ok()
            .map(|()| Instant::now())
    }

    fn stop(mut self, clean_up: bool) {
        let result = if clean_up {
            self.fib.close()
        } else {
            let steps = std::iter::repeat_with(|| self.fib.step());
            steps
                .take_while(|step| !matches!(step, Ok(false)))
                .try_for_each(|step| step.map(drop))
        };
        if let Err(error) = result {
            warn!("{error}");
        }
    }
}

fn kernel_group(group: Group) -> fib::Group {
    let hop = |hop| match hop {
        NextHop::Via { interface, gateway } => fib::NextHop::Via {
            ifindex: interface,
            gateway: gateway.into(),
        },
        NextHop::Tunnel(address) => fib::NextHop::Tunnel { to: address.into() },
        NextHop::Discard => fib::NextHop::Discard,
    };
    fib::Group {
        primary: group.primary.into_iter().map(hop).collect(),
        standby: group.standby.map(hop),
    }
}
