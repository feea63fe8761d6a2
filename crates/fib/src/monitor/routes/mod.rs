//! Other programs' routes, for redistribution.

mod found;
mod view;

use std::net::Ipv4Addr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use ipnet::Ipv4Net;

use self::found::{Found, Selection};
use self::view::View;
use crate::error::{Context, Error};
use crate::kernel::nexthop::RTNLGRP_NEXTHOP;
use crate::kernel::{link, route};
use crate::netlink::{Reply, Socket, Subscription, filter};
use crate::settings::Settings;

/// Who made a route.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RouteSource {
    /// An operator: protocol `static`, `boot` (which `ip route add` gives), or FRR's for static routes.
    Static,
    /// Any other program.
    Kernel,
}

/// The route that the kernel prefers for a prefix, among those of other programs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct KernelRoute {
    /// The destination.
    pub prefix: Ipv4Net,
    /// The next router, of the first live path if there are several.
    pub gateway: Option<Ipv4Addr>,
    /// The interface of that path. A route that discards packets has none.
    pub ifindex: Option<u32>,
    /// Further live paths share the traffic with that one.
    pub multipath: bool,
    /// Who made it.
    pub source: RouteSource,
    /// The kernel's metric.
    pub metric: u32,
}

/// Something that happened to a prefix.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum RouteEvent {
    /// The prefix is new, or its route is different.
    Changed(KernelRoute),
    /// No usable route to this prefix remains.
    Removed(Ipv4Net),
}

/// Follows the IPv4 routes of one table that forward or discard, except ours, those of connected
/// subnets and those whose links have no carrier. Call [`read`](Self::read) whenever the file
/// descriptor is readable.
#[derive(Debug)]
pub struct RouteMonitor {
    subscription: Subscription,
    socket: Socket,
    selection: Selection,
    view: View,
    full_reads: u64,
}

impl RouteMonitor {
    /// Reads the present routes of `settings.table` and starts listening.
    pub fn open(settings: &Settings) -> Result<Self, Error> {
        Self::open_up_to(settings, 32)
    }

    /// The same for the default route alone, at a cost that does not grow with the table.
    pub fn open_for_default(settings: &Settings) -> Result<Self, Error> {
        Self::open_up_to(settings, 0)
    }

    fn open_up_to(settings: &Settings, longest: u8) -> Result<Self, Error> {
        let groups = [
            libc::RTNLGRP_IPV4_ROUTE,
            libc::RTNLGRP_IPV4_IFADDR,
            libc::RTNLGRP_LINK,
            RTNLGRP_NEXTHOP,
        ];
        let subscription = Subscription::open(&groups)?;
        subscription.set_filter(&filter::foreign_routes(settings.protocol, longest))?;
        let mut monitor = Self {
            subscription,
            socket: Socket::routing()?,
            selection: Selection {
                table: settings.table,
                own_protocol: settings.protocol,
                longest,
            },
            view: View::new(),
            full_reads: 0,
        };
        monitor.read()?;
        Ok(monitor)
    }

    /// The routes as of the last [`read`](Self::read), by prefix.
    pub fn routes(&self) -> impl Iterator<Item = &KernelRoute> {
        self.view.routes()
    }

    /// How often it has gone through the whole table, which costs time for every route.
    pub fn full_reads(&self) -> u64 {
        self.full_reads
    }

    /// What has changed since the last call. It never blocks, but reads the whole table when the
    /// kernel may have changed routes in a way that no event shows. After an error, call it again:
    /// nothing is lost.
    pub fn read(&mut self) -> Result<Vec<RouteEvent>, Error> {
        if (self.subscription).read(|event| self.view.apply(event, self.selection))? {
            self.view.note_overrun();
        }
        if self.view.is_stale() {
            let found = self.read_table()?;
            self.view.replace_all(found);
        }
        Ok(self.view.take_events())
    }

    fn read_table(&mut self) -> Result<Vec<Found>, Error> {
        // The kernel announces a link's or an address's end before it removes the routes, and
        // dumps routes without its lock. A question that takes the lock waits for it to finish.
        self.socket
            .query(&link::get(1), |_| None::<()>)
            .trying_to("read links")?;
        let selection = self.selection;
        let dump = route::dump(Some(selection.table), None);
        let parse = |reply: Reply| selection.parse(reply);
        let found = if selection.longest == 0 {
            // Routes come in the order of their addresses.
            let is_at_head =
                |reply: Reply| route::parse(reply).is_none_or(|r| r.prefix.addr().is_unspecified());
            Socket::routing()?.skim(&dump, is_at_head, parse)
        } else {
            self.full_reads += 1;
            self.socket.query(&dump, parse)
        };
        found.trying_to("read the kernel's routes")
    }
}

impl AsFd for RouteMonitor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.subscription.as_fd()
    }
}

impl AsRawFd for RouteMonitor {
    fn as_raw_fd(&self) -> RawFd {
        self.as_fd().as_raw_fd()
    }
}
