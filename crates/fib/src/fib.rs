//! The order in which work reaches the kernel, and what happens when it is refused.

use std::mem;
use std::net::IpAddr;
use std::time::{Duration, Instant};

use ipnet::Ipv4Net;

use crate::error::{Error, Failures};
use crate::group::{Group, GroupId, NextHop};
use crate::kernel::nexthop::Id;
use crate::monitor::tripwire::Tripwire;
use crate::netlink::Socket;
use crate::settings::Settings;
use crate::table::{Groups, Nexthops, Routes, Watch};
use crate::tunnel::Tunnel;

const SLICE: Duration = Duration::from_millis(1);

/// Our part of the kernel's forwarding table.
///
/// The `set_` and `remove_` methods only record what is wanted; call [`step`](Self::step) until it
/// returns `false` to carry it out. Dropping a `Fib` leaves the kernel forwarding as it is, for a
/// successor to pick up, whereas [`close`](Self::close) removes everything.
///
/// ```no_run
/// use sidestep_fib::{Fib, Group, GroupId, NextHop, Settings};
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut fib = Fib::open(Settings::default())?;
/// let primary = vec![NextHop::Via { ifindex: 2, gateway: "10.0.0.2".parse()? }];
/// let standby = Some(NextHop::Tunnel { to: "240.0.0.1".parse()? });
/// fib.set_group(GroupId(1), Group { primary, standby });
/// fib.set_route("192.0.2.0/24".parse()?, GroupId(1));
/// while fib.step()? {}
/// # Ok(())
/// # }
/// ```
#[derive(Debug)]
pub struct Fib {
    socket: Socket,
    tunnel: Tunnel,
    nexthops: Nexthops,
    groups: Groups,
    routes: Routes,
    watch: Watch,
    found_routes: bool,
    /// Groups have been set since we last looked for kernel groups that they could take over.
    may_adopt: bool,
    /// Any route may be out of place.
    needs_review: bool,
    /// The unused kernel objects that remain to be deleted; `None` after any other change.
    garbage: Option<Vec<Id>>,
    failures: Failures,
}

impl Fib {
    /// Reads what a predecessor left, and keeps it until [`drop_leftovers`](Self::drop_leftovers).
    /// This changes nothing in the kernel.
    pub fn open(settings: Settings) -> Result<Self, Error> {
        let mut socket = Socket::routing()?;
        let mut fib = Self {
            tunnel: Tunnel::open(&mut socket, &settings)?,
            watch: Watch::open(&socket, settings.clone())?,
            socket,
            nexthops: Nexthops::new(settings.protocol),
            groups: Groups::default(),
            routes: Routes::new(settings),
            found_routes: false,
            may_adopt: false,
            needs_review: false,
            garbage: None,
            failures: Failures::default(),
        };
        fib.nexthops.set_tunnel(fib.tunnel.index());
        fib.read_nexthops()?;
        fib.read_routes()?;
        fib.found_routes = fib.routes.groups_in_use().next().is_some();
        Ok(fib)
    }

    /// Whether a predecessor's routes were in the kernel at [`open`](Self::open).
    pub fn found_routes(&self) -> bool {
        self.found_routes
    }

    /// Sets a group's next hops, and gives those that had failed a new chance in this group.
    /// One whose link is down is left out, which is no error.
    pub fn set_group(&mut self, id: GroupId, group: Group) {
        self.groups.set(id, group, false);
        self.may_adopt = true;
    }

    /// The same for a group of a few routes. When its next hops change, they are moved to another
    /// kernel group, which is quicker than rewriting one, and lets equal groups share it.
    pub fn set_small_group(&mut self, id: GroupId, group: Group) {
        self.groups.set(id, group, true);
        self.may_adopt = true;
    }

    /// Forgets a group. Routes that still name it leave the kernel until it is set again.
    pub fn remove_group(&mut self, id: GroupId) {
        self.groups.remove(id);
    }

    /// Forwards a prefix through a group.
    pub fn set_route(&mut self, prefix: Ipv4Net, group: GroupId) {
        self.routes.set(prefix, Some(group));
    }

    /// Stops forwarding a prefix.
    pub fn remove_route(&mut self, prefix: Ipv4Net) {
        self.routes.set(prefix, None);
    }

    /// Sets the not-via addresses that this router unwraps.
    pub fn set_repair_addresses(&mut self, addresses: &[IpAddr]) {
        self.tunnel
            .set_addresses(addresses.iter().copied().collect());
    }

    /// Sets the only interfaces on which packets to not-via addresses may arrive.
    pub fn set_trusted_interfaces(&mut self, interfaces: &[u32]) {
        self.tunnel
            .set_interfaces(interfaces.iter().copied().collect());
    }

    /// Sets the longest packet that the tunnel takes whole. This machine fragments its own longer
    /// ones first, as it would for a link. Until this is called, the tunnel takes jumbo frames.
    pub fn set_tunnel_mtu(&mut self, mtu: u32) {
        self.tunnel.set_mtu(mtu);
    }

    /// Starts listening for changes that others make to what is ours.
    pub fn tripwire(&self) -> Result<Tripwire, Error> {
        let ports = (self.socket.port(), self.tunnel.guard_port());
        Tripwire::open(self.watch.settings().clone(), ports, self.tunnel.index())
    }

    /// Queues the removal of what was found at [`open`](Self::open) and has not been wanted since.
    pub fn drop_leftovers(&mut self) {
        self.routes.drop_leftovers();
        self.tunnel.drop_leftovers();
    }

    /// Moves every group off a neighbour now, in one operation. The neighbour stays out of each
    /// group until that group is set again.
    pub fn fail_next_hop(&mut self, ifindex: u32, gateway: IpAddr) -> Result<(), Error> {
        let failed = NextHop::Via { ifindex, gateway };
        self.fail(|hop| hop == failed)
    }

    /// The same for every neighbour on a link whose loss the kernel has yet to act on.
    pub fn fail_link(&mut self, ifindex: u32) -> Result<(), Error> {
        self.fail(|hop| hop.ifindex() == Some(ifindex))
    }

    fn fail(&mut self, has_failed: impl Fn(NextHop) -> bool) -> Result<(), Error> {
        let outcome = self.nexthops.fail(&mut self.socket, &has_failed);
        self.groups.mark_dead(has_failed);
        self.needs_review = true;
        outcome
    }

    /// Takes note that a link lost carrier or vanished. The next hops that the kernel deleted with
    /// it stay out of each group until that group is set again.
    pub fn link_changed(&mut self, ifindex: u32) {
        let outcome = self.read_nexthops();
        let is_lost = |hop| outcome.is_err() || !self.nexthops.has_hop(hop);
        self.groups
            .mark_dead(|hop| hop.ifindex() == Some(ifindex) && is_lost(hop));
        self.failures.note(outcome.map(drop));
    }

    /// Reads the kernel again and queues whatever differs from what is wanted. The cost does not
    /// grow with the number of routes, except every few minutes and when someone has touched ours.
    pub fn audit(&mut self) -> Result<(), Error> {
        let guard = self.tunnel.audit();
        self.read_nexthops()?;
        if self.watch.is_in_doubt() {
            self.read_routes()?;
        }
        self.nexthops.resolve_all(&mut self.socket);
        guard
    }

    /// Does about a millisecond of pending work, and returns whether more remains.
    ///
    /// # Errors
    ///
    /// A refusal holds nothing else up: it is reported once all other work is done. The refused
    /// work is then pending again, so wait a little before the next step.
    pub fn step(&mut self) -> Result<bool, Error> {
        let deadline = Instant::now() + SLICE;
        while self.advance() {
            if Instant::now() >= deadline {
                return Ok(true);
            }
        }
        self.failures.take().inspect_err(|_| self.queue_refused())?;
        Ok(false)
    }

    /// Removes all our routes and nexthops, the tunnel and its guard.
    pub fn close(mut self) -> Result<(), Error> {
        let mut failures = Failures::default();
        // Routes are deleted one by one, not with their groups, so that other programs hear of it.
        self.groups = Groups::default();
        self.routes.drop_leftovers();
        failures.note(self.read_nexthops().and_then(|_| self.read_routes()));
        while self.advance_table() {}
        failures.note(self.failures.take());
        failures.note(self.tunnel.remove(&mut self.socket));
        failures.take()
    }

    /// Does the most urgent piece of work, if there is any.
    fn advance(&mut self) -> bool {
        // A tunnel that works can wait for reconvergence, though not for a long download.
        let reconverging = self.groups.is_pending()
            || self.groups.have_targets_changed()
            || self.routes.has_short_queue();
        let can_wait = !self.tunnel.is_doubtful() && reconverging;
        if self.tunnel.is_pending() && !can_wait {
            self.write_tunnel();
            return true;
        }
        self.advance_table()
    }

    /// Makes before it breaks: groups, then their routes, then what is no longer used.
    fn advance_table(&mut self) -> bool {
        let outcome = if self.groups.is_pending() {
            if mem::take(&mut self.may_adopt) {
                self.groups.adopt(
                    self.routes.groups_in_use(),
                    || self.routes.heirs(),
                    &self.nexthops,
                );
            }
            self.groups.write_next(&mut self.socket, &mut self.nexthops)
        } else if self.groups.have_targets_changed() || self.needs_review {
            let mut retargeted = self.groups.take_retargeted().into_iter();
            if mem::take(&mut self.needs_review)
                || !retargeted.all(|id| self.routes.queue_group(id))
            {
                self.routes.review(&self.groups, &self.nexthops);
            }
            Ok(())
        } else if self.routes.is_pending() {
            self.routes
                .write_batch(&mut self.socket, &self.groups)
                .inspect_err(|_| self.watch.doubt())
        } else {
            return self.collect_garbage();
        };
        self.garbage = None;
        // Usually a link has died and we have not heard yet. That calls for a new look, not a report.
        if outcome.is_err() && !self.read_nexthops().unwrap_or(false) {
            self.failures.note(outcome);
        }
        true
    }

    fn write_tunnel(&mut self) {
        let before = self.tunnel.index();
        self.failures.note(self.tunnel.write(&mut self.socket));
        self.nexthops.set_tunnel(self.tunnel.index());
        if self.tunnel.index() != before {
            let outcome = self.read_nexthops();
            self.failures.note(outcome.map(drop));
        }
    }

    fn collect_garbage(&mut self) -> bool {
        let garbage = self.garbage.get_or_insert_with(|| {
            self.nexthops.unused(
                self.groups
                    .in_service()
                    .chain(self.routes.groups_in_use())
                    .collect(),
            )
        });
        let Some(id) = garbage.pop() else {
            return false;
        };
        self.failures
            .note(self.nexthops.delete(&mut self.socket, id));
        true
    }

    fn queue_refused(&mut self) {
        self.tunnel.queue();
        self.groups.queue_refused();
        self.needs_review = true;
    }

    /// Returns whether the kernel differed from our picture of it.
    fn read_nexthops(&mut self) -> Result<bool, Error> {
        let changed = self.nexthops.read(&mut self.socket)?;
        if changed {
            self.groups.queue_all();
            self.needs_review = true;
        }
        Ok(changed)
    }

    fn read_routes(&mut self) -> Result<(), Error> {
        self.routes
            .read(&mut self.socket, &self.nexthops, self.tunnel.pool_route())?;
        self.watch.routes_were_read();
        self.needs_review = true;
        Ok(())
    }
}
