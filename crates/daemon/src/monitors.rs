//! Telling the router about the machine's links, and about routes that it may redistribute.

use std::time::Instant;

use ipnet::Ipv4Net;
use sidestep_config::Source;
use sidestep_fib::{self as fib, KernelRoute, LinkEvent, RouteEvent, RouteMonitor, RouteSource};
use sidestep_router::{Address, ForeignRoute, Link};
use tracing::warn;

use crate::Error;
use crate::event_loop::{Daemon, Token};
use crate::start::fib_settings;

impl Daemon {
    pub(crate) fn report_all_links(&mut self, now: Instant) {
        for link in Vec::from_iter(self.links.links().cloned()) {
            self.report_link(now, link);
        }
    }

    pub(crate) fn read_links(&mut self, now: Instant) {
        let events = self.links.read().inspect_err(|error| warn!("{error}"));
        for event in events.into_iter().flatten() {
            match event {
                LinkEvent::Changed(link) => {
                    if !link.up {
                        self.kernel.link_lost(link.index);
                    }
                    self.report_link(now, link);
                }
                LinkEvent::Removed(index) => {
                    self.kernel.link_lost(index);
                    self.router.handle_link_removed(now, index);
                    // A new link may take its index, and has joined no multicast group.
                    self.sockets.remove(&index);
                }
            }
        }
    }

    fn report_link(&mut self, now: Instant, link: fib::Link) {
        let by_speed = link.up && self.router.config().reference_bandwidth.is_some();
        let addresses = link.addresses.iter().filter_map(|address| {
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
        self.router.handle_link(now, link);
    }

    /// Follows other programs' routes only while the configuration has a use for them: beside a
    /// BGP daemon there may be a million.
    pub(crate) fn follow_foreign_routes(&mut self) -> Result<(), Error> {
        let config = self.router.config();
        let wanted = config
            .redistribute
            .iter()
            .any(|rule| rule.source != Source::Connected)
            || config.default_route.is_some();
        if wanted && self.routes.is_none() {
            let monitor = RouteMonitor::open(&fib_settings(config)).map_err(Error::new)?;
            self.watch(&monitor, Token::Routes)?;
            for route in monitor.routes() {
                self.router
                    .handle_foreign_route(route.prefix, Some(foreign(route)));
            }
            self.routes = Some(monitor);
        } else if let Some(monitor) = self.routes.take_if(|_| !wanted) {
            for route in monitor.routes() {
                self.router.handle_foreign_route(route.prefix, None);
            }
        }
        Ok(())
    }

    pub(crate) fn read_routes(&mut self) {
        let Some(monitor) = &mut self.routes else {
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
