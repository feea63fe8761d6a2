//! Questions that tests ask of a running network, by the routers' names.

use std::net::Ipv4Addr;
use std::time::Instant;

use ipnet::Ipv4Net;
use sidestep_router::report::{BfdSessions, Route};
use sidestep_router::{NextHop, Router};

use crate::forwarding::Tracer;
use crate::{Fate, Layout, Sim};

impl Sim {
    /// The virtual time.
    pub fn now(&self) -> Instant {
        self.now
    }

    pub(crate) fn running(&self, router: usize) -> Option<&Router> {
        Some(&self.machines[router].process.as_ref()?.router)
    }

    /// A router's index.
    pub fn index(&self, name: &str) -> usize {
        self.layout.router(name)
    }

    /// A running router.
    pub fn router(&self, name: &str) -> &Router {
        self.running(self.index(name)).expect("the router runs")
    }

    /// The first wire between two routers.
    pub fn wire(&self, a: &str, b: &str) -> usize {
        let mut wires = self.layout.wires_of(self.index(a));
        let joins = |&wire: &usize| self.layout.wires[wire].routers.contains(&self.index(b));
        wires.find(joins).expect("a wire joins the routers")
    }

    /// The name of the router with this loopback address.
    pub fn name_of(&self, id: Ipv4Addr) -> &str {
        let router = (0..self.machines.len()).find(|&router| Layout::loopback(router) == id);
        &self.layout.names[router.expect("a router has the address")]
    }

    fn address(&self, name_or_address: &str) -> Ipv4Addr {
        name_or_address
            .parse()
            .unwrap_or_else(|_| Layout::loopback(self.index(name_or_address)))
    }

    /// What becomes of a packet for a router, or for an address.
    pub fn fate(&self, from: &str, to: &str) -> Fate {
        Tracer::new(self, self.address(to)).fate((self.index(from), None))
    }

    /// The routers that such a packet visits if each takes its first hop, or else its fate.
    pub fn path(&self, from: &str, to: &str) -> String {
        let (mut tracer, start) = (
            Tracer::new(self, self.address(to)),
            (self.index(from), None),
        );
        match tracer.fate(start) {
            Fate::Delivered => {}
            fate => return format!("{fate:?}"),
        }
        let mut names: Vec<_> = (tracer.walk(start.0))
            .map(|((router, _), _)| self.layout.names[router].as_str())
            .collect();
        names.dedup();
        names.join(" ")
    }

    /// What `show protection` says of a router's loopback: the kind and the path, or the reason.
    pub fn backup(&self, from: &str, to: &str) -> String {
        let mut destinations = self
            .router(from)
            .report_protection()
            .destinations
            .into_iter();
        let found = destinations
            .find(|d| d.prefix.contains(&self.address(to)) && d.prefix.prefix_len() > 0);
        let destination = found.expect("there is a route");
        let path = destination
            .path
            .iter()
            .map(|&id| format!(" {}", self.name_of(id)));
        destination
            .reason
            .unwrap_or(format!("{}{}", destination.backup, String::from_iter(path)))
    }

    /// What `show routes` says of a prefix, or of a router's loopback.
    pub fn route(&self, from: &str, to: &str) -> Option<Route> {
        let prefix = to
            .parse()
            .unwrap_or_else(|_| Ipv4Net::from(self.address(to)));
        let mut routes = self.router(from).report_routes().routes.into_iter();
        routes.find(|route| route.prefix == prefix)
    }

    /// A router's neighbours with their states, such as `b:Full c:2-Way`.
    pub fn neighbors(&self, name: &str) -> String {
        let neighbors = self.router(name).report_neighbors(self.now).neighbors;
        let described = neighbors
            .iter()
            .map(|n| format!("{}:{}", self.name_of(n.router_id), n.state));
        Vec::from_iter(described).join(" ")
    }

    /// A router's BFD sessions.
    pub fn bfd(&self, name: &str) -> BfdSessions {
        let process = self.machines[self.index(name)]
            .process
            .as_ref()
            .expect("the router runs");
        process
            .bfd
            .report(self.now, |index| Layout::port_name(Layout::wire_of(index)))
    }

    /// The prefixes in a router's kernel.
    pub fn kernel_prefixes(&self, name: &str) -> Vec<Ipv4Net> {
        self.machines[self.index(name)].kernel.prefixes().collect()
    }

    /// The primary hops that a router's kernel has for a prefix.
    pub fn kernel_hops(&self, name: &str, prefix: Ipv4Net) -> Vec<NextHop> {
        let group = self.machines[self.index(name)].kernel.route(prefix);
        group.map(|group| group.primary.clone()).unwrap_or_default()
    }

    /// How often a router's kernel has had a route added, moved or removed.
    pub fn route_writes(&self, name: &str) -> u64 {
        self.machines[self.index(name)].kernel.route_writes
    }
}
