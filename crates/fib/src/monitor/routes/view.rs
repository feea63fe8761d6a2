//! The best route of each prefix, and the changes that have yet to be handed out.
//!
//! The kernel removes and revives routes in silence when a link, an address or a nexthop changes.
//! For a prefix with one route by one link, we do as it does. Anything more tangled has the whole
//! table read again, but only for a change to something that such a route depends on.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::found::{Found, Selection};
use super::{KernelRoute, RouteEvent};
use crate::kernel::nexthop::{self, Id, RTM_DELNEXTHOP, RTM_NEWNEXTHOP};
use crate::kernel::{address, link};
use crate::netlink::{REPLACE, Reply};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum LinkState {
    /// Switched off or gone, which removes its routes.
    Off,
    NoCarrier,
    Up,
}

/// What the routes depend on whose fate we cannot work out. It only grows between two reads.
#[derive(Debug, Default)]
struct Tangle {
    /// Prefixes that may have further routes, which we do not keep.
    prefixes: BTreeSet<Ipv4Net>,
    links: BTreeSet<u32>,
    sources: BTreeSet<Ipv4Addr>,
    nexthops: BTreeSet<Id>,
    has_unknown_links: bool,
}

impl Tangle {
    fn add(&mut self, found: &Found) {
        self.links.extend(&found.several_links);
        self.links.extend(found.route.ifindex);
        self.nexthops.extend(found.nexthop);
        self.has_unknown_links |= found.has_unknown_links;
    }

    fn has_link(&self, index: u32) -> bool {
        self.has_unknown_links || self.links.contains(&index)
    }
}

#[derive(Debug, Default)]
pub(super) struct View {
    live: BTreeMap<Ipv4Net, KernelRoute>,
    /// Plain routes whose links have no carrier.
    dormant: BTreeMap<Ipv4Net, KernelRoute>,
    /// The plain routes, live or dormant, by their links.
    by_link: BTreeSet<(u32, Ipv4Net)>,
    tangle: Tangle,
    /// As their last events showed them, with their counts of lost carriers. A route that is added
    /// during a brief loss is dormant, and only the count shows that it has come to life.
    link_states: BTreeMap<u32, (LinkState, u32)>,
    events: Vec<RouteEvent>,
    /// Only reading the whole table can tell what it holds now.
    stale: bool,
}

impl View {
    pub(super) fn new() -> Self {
        Self {
            stale: true,
            ..Self::default()
        }
    }

    pub(super) fn routes(&self) -> impl Iterator<Item = &KernelRoute> {
        self.live.values()
    }

    pub(super) fn is_stale(&self) -> bool {
        self.stale
    }

    pub(super) fn note_overrun(&mut self) {
        self.stale = true;
        self.link_states.clear();
    }

    pub(super) fn take_events(&mut self) -> Vec<RouteEvent> {
        mem::take(&mut self.events)
    }

    pub(super) fn apply(&mut self, event: Reply, selection: Selection) {
        match event.kind {
            libc::RTM_NEWROUTE | libc::RTM_DELROUTE => {
                (selection.parse(event).into_iter())
                    .for_each(|found| self.apply_route(event, found));
            }
            libc::RTM_NEWLINK | libc::RTM_DELLINK => self.apply_link(event),
            libc::RTM_NEWADDR | libc::RTM_DELADDR => self.apply_address(event),
            RTM_NEWNEXTHOP | RTM_DELNEXTHOP => {
                // A replaced member changes its groups, which get no event of their own.
                let matters = |found: nexthop::NexthopInfo| {
                    let used = &self.tangle.nexthops;
                    let may_be_member = event.flags & REPLACE != 0 && !used.is_empty();
                    found.protocol != selection.own_protocol
                        && (may_be_member || used.contains(&found.id))
                };
                self.stale |= nexthop::parse(event, None).is_some_and(matters);
            }
            _ => {}
        }
    }

    fn apply_route(&mut self, event: Reply, found: Found) {
        let prefix = found.prefix();
        let known = self.live.get(&prefix).or(self.dormant.get(&prefix));
        let replaces =
            |known: &KernelRoute| event.flags & REPLACE != 0 && known.metric == found.route.metric;
        match event.kind {
            _ if self.tangle.prefixes.contains(&prefix) => self.stale = true,
            libc::RTM_DELROUTE if known == Some(&found.route) => self.remove(prefix),
            // It went with its link a moment ago.
            libc::RTM_DELROUTE if known.is_none() => {}
            libc::RTM_NEWROUTE if known.is_none_or(replaces) => self.set_only(found),
            _ => self.stale = true,
        }
    }

    fn apply_link(&mut self, event: Reply) {
        let Some(device) = link::parse(event) else {
            return;
        };
        let state = match device.carries_routes {
            _ if !device.enabled || event.kind == libc::RTM_DELLINK => LinkState::Off,
            false => LinkState::NoCarrier,
            true => LinkState::Up,
        };
        let seen = (state, device.carrier_losses);
        if event.kind == libc::RTM_DELLINK {
            self.link_states.remove(&device.index);
        } else if self.link_states.insert(device.index, seen) == Some(seen) {
            return;
        }
        self.stale |= self.tangle.has_link(device.index);
        if self.stale {
            return;
        }
        for prefix in Vec::from_iter(self.plain_routes_by(device.index)) {
            match state {
                LinkState::Off => self.remove(prefix),
                LinkState::NoCarrier => {
                    let route = self.withdraw(prefix);
                    self.dormant.extend(route.map(|route| (prefix, route)));
                }
                LinkState::Up => {
                    (self.dormant.remove(&prefix).into_iter()).for_each(|route| self.publish(route))
                }
            }
        }
    }

    /// A link loses its routes with its last address, and gets dead paths back with its first.
    fn apply_address(&mut self, event: Reply) {
        let Some(found) = address::parse(event) else {
            return;
        };
        let may_remove_routes = event.kind == libc::RTM_DELADDR
            && (self.tangle.sources.contains(&found.address.local)
                || self.plain_routes_by(found.ifindex).next().is_some());
        self.stale |= may_remove_routes || self.tangle.has_link(found.ifindex);
    }

    fn plain_routes_by(&self, link: u32) -> impl Iterator<Item = Ipv4Net> {
        let onward = self.by_link.range((link, Ipv4Net::default())..);
        onward.map_while(move |&(index, prefix)| (index == link).then_some(prefix))
    }

    /// The kernel lists the routes of a prefix in its order of preference.
    pub(super) fn replace_all(&mut self, mut all: Vec<Found>) {
        all.sort_by_key(Found::prefix);
        (self.dormant, self.by_link, self.tangle) = Default::default();
        let is_present = |prefix: &Ipv4Net| all.binary_search_by_key(prefix, Found::prefix).is_ok();
        for gone in Vec::from_iter(self.live.keys().copied().filter(|p| !is_present(p))) {
            self.withdraw(gone);
        }
        for rivals in all.chunk_by(|a, b| a.prefix() == b.prefix()) {
            self.set(rivals);
        }
        self.stale = false;
    }

    fn set_only(&mut self, found: Found) {
        self.unlink(found.prefix());
        self.set(&[found]);
    }

    /// Takes all the routes of one prefix, of which there is at least one.
    fn set(&mut self, rivals: &[Found]) {
        let prefix = rivals[0].prefix();
        let sources = rivals.iter().filter_map(|found| found.preferred_source);
        self.tangle.sources.extend(sources);
        match rivals {
            [only] if only.is_plain() => {
                (self.by_link).extend(only.route.ifindex.map(|link| (link, prefix)));
                (self.dormant).extend((!only.is_live).then_some((prefix, only.route)));
            }
            [only] if only.is_live => self.tangle.add(only),
            _ => {
                self.tangle.prefixes.insert(prefix);
                rivals.iter().for_each(|found| self.tangle.add(found));
            }
        }
        match rivals.iter().find(|found| found.is_live) {
            Some(best) => self.publish(best.route),
            None => drop(self.withdraw(prefix)),
        }
    }

    fn remove(&mut self, prefix: Ipv4Net) {
        self.unlink(prefix);
        self.withdraw(prefix);
    }

    fn unlink(&mut self, prefix: Ipv4Net) {
        let known = (self.dormant.remove(&prefix)).or(self.live.get(&prefix).copied());
        if let Some(link) = known.and_then(|route| route.ifindex) {
            self.by_link.remove(&(link, prefix));
        }
    }

    fn publish(&mut self, route: KernelRoute) {
        if self.live.insert(route.prefix, route) != Some(route) {
            self.events.push(RouteEvent::Changed(route));
        }
    }

    fn withdraw(&mut self, prefix: Ipv4Net) -> Option<KernelRoute> {
        let route = self.live.remove(&prefix)?;
        self.events.push(RouteEvent::Removed(prefix));
        Some(route)
    }
}
