//! Telling the router about the machine's links, and about routes that it may redistribute.

use ipnet::Ipv4Net;
use sidestep_config::{Config, Source};
use sidestep_fib::{
    self as fib, AddressScope, KernelRoute, LinkDetails, LinkEvent, RouteEvent, RouteMonitor,
    RouteSource,
};
use sidestep_router::{Address, ForeignRoute, Link, LinkTraits};
use tracing::warn;

use crate::event_loop::{Daemon, Token};
use crate::{Error, host};

/// Which of other programs' routes the configuration has a use for. Beside a BGP daemon there may
/// be a million.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Interest {
    Default,
    All,
}

impl Interest {
    fn of(config: &Config) -> Option<Self> {
        match (config.redistribute.iter()).any(|rule| rule.source != Source::Connected) {
            true => Some(Self::All),
            false => config.default_route.as_ref().map(|_| Self::Default),
        }
    }
}

impl Daemon {
    pub(crate) fn report_all_links(&mut self) {
        self.is_inside_vrf = host::is_inside_vrf(&self.links, &self.settings);
        for link in Vec::from_iter(self.links.links().cloned()) {
            self.report_link(link);
        }
        self.is_host_unchecked = true;
    }

    pub(crate) fn read_links(&mut self) {
        let events = self.links.read().inspect_err(|error| warn!("{error}"));
        for event in events.into_iter().flatten() {
            match event {
                LinkEvent::Changed(link) => {
                    if !link.up {
                        self.kernel.link_lost(link.index);
                    }
                    self.report_link(link);
                }
                LinkEvent::Removed(index) => {
                    self.kernel.link_lost(index);
                    self.forget_link(index);
                }
            }
        }
        if self.is_inside_vrf != host::is_inside_vrf(&self.links, &self.settings) {
            self.report_all_links();
        }
        self.is_host_unchecked = true;
    }

    /// The standbys have taken over from an interface, since a port at or under it lost carrier.
    pub(crate) fn follow_carrier_loss(&mut self, interface: u32, port: u32) {
        self.links.doubt(port);
        self.read_links();
        if self.links.link(interface).is_some_and(|(link, _)| link.up) {
            self.router.handle_hops_dropped(interface);
        }
    }

    fn forget_link(&mut self, index: u32) {
        self.router.handle_link_removed(self.now, index);
        // A new link may take its index, and has joined no multicast group.
        self.sockets.remove(&index);
    }

    fn report_link(&mut self, link: fib::Link) {
        let details = self.links.link(link.index).map(|(_, details)| details);
        // Inside a VRF, the subnets outside it are not connected ones.
        let is_stranger = |details: &LinkDetails| {
            let tables = || host::tables(self.router.config(), &link.name, details);
            self.is_inside_vrf && details.vrf_table.is_none() && tables().is_empty()
        };
        let details = details.filter(|d| host::is_in_reach(d, &self.settings) && !is_stranger(d));
        let Some(details) = details else {
            return self.forget_link(link.index);
        };
        let by_speed = link.up && self.router.config().reference_bandwidth.is_some();
        let addresses = details.addresses.iter().filter_map(|(address, _)| {
            let reached = address.peer.unwrap_or(address.local);
            Some(Address {
                local: address.local,
                prefix: Ipv4Net::new(reached, address.prefix_len).ok()?.trunc(),
            })
        });
        let link = Link {
            index: link.index,
            up: link.up,
            loopback: link.loopback,
            mtu: link.mtu,
            speed: by_speed.then(|| fib::link_speed(link.index)).flatten(),
            addresses: addresses.collect(),
            name: link.name,
        };
        (self.router).handle_link_with(self.now, link, traits(details));
    }

    pub(crate) fn follow_foreign_routes(&mut self) -> Result<(), Error> {
        let wanted = Interest::of(self.router.config());
        if wanted == self.routes.as_ref().map(|&(interest, _)| interest) {
            return Ok(());
        }
        let open = |interest| {
            let monitor = match interest {
                Interest::Default => RouteMonitor::open_for_default(&self.settings),
                Interest::All => RouteMonitor::open(&self.settings),
            };
            let monitor = monitor.map_err(Error::new)?;
            self.watch(&monitor, Token::Routes)?;
            Ok((interest, monitor))
        };
        let new = wanted.map(open).transpose()?;
        let old = std::mem::replace(&mut self.routes, new);
        for route in old.iter().flat_map(|(_, monitor)| monitor.routes()) {
            self.router.handle_foreign_route(route.prefix, None);
        }
        for route in self.routes.iter().flat_map(|(_, monitor)| monitor.routes()) {
            (self.router).handle_foreign_route(route.prefix, Some(foreign(route)));
        }
        Ok(())
    }

    pub(crate) fn read_routes(&mut self) {
        let Some((_, monitor)) = &mut self.routes else {
            return;
        };
        let events = monitor.read().inspect_err(|error| warn!("{error}"));
        for event in events.into_iter().flatten() {
            match event {
                RouteEvent::Changed(route) => {
                    self.router
                        .handle_foreign_route(route.prefix, Some(foreign(&route)));
                }
                RouteEvent::Removed(prefix) => self.router.handle_foreign_route(prefix, None),
            }
        }
    }
}

fn traits(details: &LinkDetails) -> LinkTraits {
    let of_scope = |wanted| {
        let addresses = details
            .addresses
            .iter()
            .filter(move |(_, scope)| *scope == wanted);
        addresses.map(|(address, _)| address.local).collect()
    };
    let mut traits = LinkTraits::default();
    traits.point_to_point = details.point_to_point;
    traits.drops_transit = !details.forwarding;
    traits.link_scope = of_scope(AddressScope::Link);
    traits.host_scope = of_scope(AddressScope::Host);
    traits
}

fn foreign(route: &KernelRoute) -> ForeignRoute {
    ForeignRoute {
        source: match route.source {
            RouteSource::Static => Source::Static,
            RouteSource::Kernel => Source::Kernel,
        },
        // An LSA has room for one forwarding address, which would draw all the traffic.
        gateway: route.gateway.filter(|_| !route.multipath),
    }
}
