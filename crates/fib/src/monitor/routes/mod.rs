//! Other programs' routes, for redistribution.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use ipnet::Ipv4Net;

use crate::error::{Context, Error};
use crate::kernel::nexthop::{self, RTM_DELNEXTHOP, RTM_NEWNEXTHOP};
use crate::kernel::route::{self, Path};
use crate::kernel::{address, link};
use crate::netlink::{Reply, Socket, Subscription, filter};
use crate::settings::Settings;

const RTNLGRP_NEXTHOP: u32 = 32;
/// The protocol under which zebra installs the static routes of an FRR configuration.
const FRR_STATIC: u8 = 196;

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
    view: View,
}

impl RouteMonitor {
    /// Reads the present routes of `settings.table` and starts listening.
    pub fn open(settings: &Settings) -> Result<Self, Error> {
        let groups = [
            libc::RTNLGRP_IPV4_ROUTE,
            libc::RTNLGRP_IPV4_IFADDR,
            libc::RTNLGRP_LINK,
            RTNLGRP_NEXTHOP,
        ];
        let subscription = Subscription::open(&groups)?;
        subscription.set_filter(&filter::all_but_routes_of(settings.protocol))?;
        let view = View {
            selection: Selection {
                table: settings.table,
                own_protocol: settings.protocol,
            },
            routes: BTreeMap::new(),
            contested: BTreeSet::new(),
            events: Vec::new(),
            stale: true,
        };
        let mut monitor = Self {
            subscription,
            socket: Socket::routing()?,
            view,
        };
        monitor.read()?;
        Ok(monitor)
    }

    /// The routes as of the last [`read`](Self::read), by prefix.
    pub fn routes(&self) -> impl Iterator<Item = &KernelRoute> {
        self.view.routes.values()
    }

    /// What has changed since the last call. It never blocks, but reads the whole table when the
    /// kernel may have dropped routes in silence. After an error, call it again: nothing is lost.
    pub fn read(&mut self) -> Result<Vec<RouteEvent>, Error> {
        let overrun = self.subscription.read(|event| self.view.apply(event))?;
        self.view.stale |= overrun;
        if self.view.stale {
            // The kernel announces a link's or an address's end before it removes the routes, and
            // dumps routes without its lock. A question that takes the lock waits for it to finish.
            self.socket
                .query(&link::get(1), |_| None::<()>)
                .trying_to("read links")?;
            let selection = self.view.selection;
            let found = self
                .socket
                .query(&route::dump(Some(selection.table), None), |reply| {
                    selection.parse(reply)
                });
            self.view
                .replace_all(found.trying_to("read the kernel's routes")?);
        }
        Ok(mem::take(&mut self.view.events))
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

#[derive(Debug, Clone, Copy)]
struct Selection {
    table: u32,
    own_protocol: u8,
}

impl Selection {
    /// The prefix of a route in our table, and the route itself if it is one to report.
    fn parse(self, reply: Reply) -> Option<(Ipv4Net, Option<KernelRoute>)> {
        let found = route::parse(reply)
            .filter(|route| route.table == self.table && route.protocol != self.own_protocol)?;
        let source = match found.protocol {
            libc::RTPROT_KERNEL | libc::RTPROT_REDIRECT => return None,
            libc::RTPROT_STATIC | libc::RTPROT_BOOT | FRR_STATIC => RouteSource::Static,
            _ => RouteSource::Kernel,
        };
        let mut paths = route::live_paths(reply);
        let path = match found.kind {
            libc::RTN_UNICAST => paths.next(),
            libc::RTN_BLACKHOLE | libc::RTN_UNREACHABLE | libc::RTN_PROHIBIT => Some(Path {
                gateway: None,
                ifindex: None,
            }),
            _ => None,
        };
        let (prefix, metric) = (found.prefix, found.metric);
        Some((
            prefix,
            path.map(|Path { gateway, ifindex }| KernelRoute {
                prefix,
                gateway,
                ifindex,
                multipath: paths.next().is_some(),
                source,
                metric,
            }),
        ))
    }
}

/// The best route of each prefix, and the changes that have yet to be handed out.
#[derive(Debug)]
struct View {
    selection: Selection,
    routes: BTreeMap<Ipv4Net, KernelRoute>,
    /// Prefixes that may have further routes, which we do not keep.
    contested: BTreeSet<Ipv4Net>,
    events: Vec<RouteEvent>,
    /// Only reading the whole table can tell what it holds now.
    stale: bool,
}

impl View {
    fn apply(&mut self, event: Reply) {
        match event.kind {
            libc::RTM_NEWROUTE | libc::RTM_DELROUTE => self.apply_route(event),
            // Each of these can remove or revive routes without an event for them.
            libc::RTM_NEWLINK | libc::RTM_DELLINK => self.stale = true,
            libc::RTM_NEWADDR | libc::RTM_DELADDR => {
                self.stale |= address::parse(event).is_some_and(|found| !found.host_scope);
            }
            RTM_NEWNEXTHOP | RTM_DELNEXTHOP => {
                let is_foreign =
                    |found: nexthop::NexthopInfo| found.protocol != self.selection.own_protocol;
                self.stale |= nexthop::parse(event, None).is_some_and(is_foreign);
            }
            _ => {}
        }
    }

    fn apply_route(&mut self, event: Reply) {
        let Some((prefix, route)) = self.selection.parse(event) else {
            return;
        };
        let known = self.routes.get(&prefix);
        let is_replacement = event.flags & libc::NLM_F_REPLACE as u16 != 0;
        match (event.kind, route) {
            _ if self.contested.contains(&prefix) => self.stale = true,
            (libc::RTM_DELROUTE, Some(route)) if known == Some(&route) => self.remove(prefix),
            (libc::RTM_NEWROUTE, Some(route))
                if known.is_none_or(|known| is_replacement && known.metric == route.metric) =>
            {
                self.publish(route);
            }
            _ => self.stale = true,
        }
    }

    /// The kernel lists the routes of a prefix in its order of preference.
    fn replace_all(&mut self, mut found: Vec<(Ipv4Net, Option<KernelRoute>)>) {
        found.sort_by_key(|&(prefix, _)| prefix);
        self.contested.clear();
        let mut gone: BTreeSet<Ipv4Net> = self.routes.keys().copied().collect();
        for rivals in found.chunk_by(|a, b| a.0 == b.0) {
            if let [(prefix, _), _, ..] = rivals {
                self.contested.insert(*prefix);
            }
            if let Some(best) = rivals.iter().find_map(|&(_, route)| route) {
                gone.remove(&best.prefix);
                self.publish(best);
            }
        }
        gone.into_iter().for_each(|prefix| self.remove(prefix));
        self.stale = false;
    }

    fn publish(&mut self, route: KernelRoute) {
        if self.routes.insert(route.prefix, route) != Some(route) {
            self.events.push(RouteEvent::Changed(route));
        }
    }

    fn remove(&mut self, prefix: Ipv4Net) {
        self.routes.remove(&prefix);
        self.events.push(RouteEvent::Removed(prefix));
    }
}
