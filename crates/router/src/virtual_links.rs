//! Virtual links: interfaces of the backbone that follow a path through another area (RFC 2328 15).

use std::net::Ipv4Addr;
use std::time::Instant;

use sidestep_spf::Edge;
use sidestep_wire::{AreaId, RouterId};

use crate::addresses::Device;
use crate::interface::{Attachment, Interface};
use crate::report::InterfaceState;
use crate::routing::AreaView;
use crate::{Address, Router};

/// The kernel's indexes are positive 32-bit numbers, so those from here on are free.
const FIRST_INDEX: u32 = 1 << 31;

/// What a virtual link takes from the path through its transit area.
struct Course {
    cost: u16,
    from: Ipv4Addr,
    to: Ipv4Addr,
}

impl Router {
    /// Gives each configured virtual link an interface, which is down until SPF finds its path.
    pub(crate) fn attach_virtual_links(&mut self, now: Instant) {
        let mut former = self.interfaces.split_off(&FIRST_INDEX);
        let mut unused = former.keys().last().map_or(FIRST_INDEX, |last| last + 1)..;
        for link in &self.config.virtual_links {
            let known = former
                .values()
                .find(|i| leads_to(i, link.area, link.neighbor));
            let Some(index) = known.map(|i| i.attachment.index).or_else(|| unused.next()) else {
                break;
            };
            let mut attachment = Attachment::of_virtual_link(index, link);
            let mut interface = (former.remove(&index))
                .unwrap_or_else(|| Interface::new(self.config.router_id, attachment.clone()));
            let old = &interface.attachment;
            (attachment.address, attachment.cost) = (old.address, old.cost);
            attachment.virtual_link = old.virtual_link;
            interface.adjust(now, attachment);
            self.interfaces.insert(index, interface);
        }
        (former.into_keys()).for_each(|index| self.sequences.forget(index));
    }

    /// The index of the virtual link to a router through an area.
    pub(crate) fn virtual_link_to(&self, transit: AreaId, router: RouterId) -> Option<u32> {
        let mut candidates = self.interfaces.range(FIRST_INDEX..);
        let found = candidates.find(|(_, interface)| leads_to(interface, transit, router));
        found.map(|(&index, _)| index)
    }

    /// RFC 2328 16.1 (4), after an SPF run.
    pub(crate) fn follow_transit_areas(&mut self, now: Instant) {
        for index in Vec::from_iter(self.interfaces.range(FIRST_INDEX..).map(|(&i, _)| i)) {
            let far_end = self.interfaces[&index].attachment.virtual_link;
            let course = far_end.and_then(|end| self.course(end.transit, end.router));
            let Some(interface) = self.interfaces.get_mut(&index) else {
                continue;
            };
            let was_down = interface.state == InterfaceState::Down;
            let Some(Course { cost, from, to }) = course else {
                interface.take_down(now);
                continue;
            };
            let attachment = &mut interface.attachment;
            interface.news.changed |= (attachment.cost, attachment.address.local) != (cost, from);
            (attachment.cost, attachment.address) = (cost, Address::new(from.into()));
            (attachment.virtual_link.iter_mut()).for_each(|far_end| far_end.address = to);
            if was_down {
                interface.bring_up(now);
                self.join_restart(now, index);
            }
        }
    }

    /// There is none if there is no path, or an end has no address in the area.
    fn course(&self, transit: AreaId, neighbor: RouterId) -> Option<Course> {
        let area = self.routing.paths.areas.get(&transit)?;
        let route = area.route(&[(neighbor, 0)])?;
        let first_link = area
            .map
            .link_name(route.primary.first()?.link, self.config.router_id)?;
        let first = self
            .interface_of(transit, first_link)
            .map(Interface::address);
        let machine = self.links.values().flat_map(Device::source_addresses);
        let ours = first.into_iter().chain(machine);
        Some(Course {
            // The RFC gives the link up instead, but one drained or damped link gets it there.
            cost: route.cost.get().try_into().unwrap_or(u16::MAX),
            from: most_reachable(area, ours)?,
            to: most_reachable(area, addresses_of(area, neighbor))?,
        })
    }
}

fn leads_to(interface: &Interface, transit: AreaId, router: RouterId) -> bool {
    let far_end = interface.attachment.virtual_link;
    far_end.is_some_and(|end| (end.transit, end.router) == (transit, router))
}

/// What may be a router's addresses: first that at the end of the shortest path, as the RFC has
/// it, then those of its other links, and for a router with only unnumbered links, its loopbacks.
fn addresses_of(area: &AreaView, router: RouterId) -> impl Iterator<Item = Ipv4Addr> {
    let node = area.map.node(router);
    let mut edges = node.map_or(Vec::new(), |n| area.map.graph().edges_into(n).to_vec());
    let arrival = |edge: &Edge| Some(area.view.distance(edge.neighbor)? + edge.cost());
    edges.sort_by_key(|edge| (arrival(edge).is_none(), arrival(edge)));
    let links = (edges.into_iter()).filter_map(move |edge| area.map.link_name(edge.link, router));
    let hosts = area.map.prefixes().iter().filter(move |(prefix, origins)| {
        prefix.prefix_len() == 32 && origins.contains(&(router, 0))
    });
    (links.map(|name| name.link_data)).chain(hosts.map(|(prefix, _)| prefix.addr()))
}

/// The first address that the area has a route to. One that is only announced as some link's peer
/// comes last: it is often borrowed from another area, and packets for it may go that way.
fn most_reachable(area: &AreaView, addresses: impl Iterator<Item = Ipv4Addr>) -> Option<Ipv4Addr> {
    let routed = addresses.filter_map(|address| {
        let (prefix, origins) = area.longest_match(address)?;
        let is_peer = prefix.prefix_len() == 32 && origins.iter().all(|&(_, cost)| cost > 0);
        Some((is_peer, address))
    });
    let best = routed.min_by_key(|&(is_peer, _)| is_peer);
    best.map(|(_, address)| address)
}
