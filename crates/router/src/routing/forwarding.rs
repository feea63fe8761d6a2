//! From a class of prefixes to its next hops and its standby.

use std::net::Ipv4Addr;

use sidestep_spf::{Backup, Covers, Hop, Repair, Route, Unprotected};
use sidestep_wire::repair::KeyLink;
use sidestep_wire::{AreaId, RouterId};

use super::table::Class;
use super::{AreaView, Way};
use crate::report::InterfaceState;
use crate::{Group, NextHop, Router};

/// How one class is forwarded, and why.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Forwarding {
    /// None where the kernel should have no route of ours.
    pub(crate) group: Option<Group>,
    pub(crate) protection: Protection,
    pub(crate) covers: Option<Covers>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Protection {
    /// Attached prefixes, ranges and not-via addresses, none of which gets a backup.
    #[default]
    NotSought,
    EqualCost,
    Alternate(RouterId),
    /// The tunnel is the standby once it is chosen and its far end has an address for it.
    Tunnel(Need),
    None(Unprotected),
    /// The next hop is a forwarding address, beyond which OSPF knows nothing.
    Gateway,
    /// Of several equal-cost paths, those that have a next hop all leave by one interface.
    OneInterface,
}

/// A repair that a class needs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Need {
    pub(crate) area: AreaId,
    pub(crate) key_link: KeyLink,
}

impl Forwarding {
    pub(crate) fn has_standby(&self) -> bool {
        self.group
            .as_ref()
            .is_some_and(|group| group.standby.is_some())
    }

    fn without_false_claim(mut self) -> Self {
        if self.protection == Protection::EqualCost && self.exposed_interface().is_some() {
            // On a point-to-multipoint interface, each neighbour has a link of its own.
            let are_links = self.covers.is_some_and(|covers| !covers.risk_groups);
            if !are_links {
                self.protection = Protection::OneInterface;
            }
        }
        self
    }

    /// The interface whose loss would leave the class with no next hop.
    pub(crate) fn exposed_interface(&self) -> Option<u32> {
        let group = self.group.as_ref()?;
        let mut interfaces = group
            .primary
            .iter()
            .chain(&group.standby)
            .map(|hop| match hop {
                NextHop::Via { interface, .. } => Some(*interface),
                NextHop::Tunnel(_) | NextHop::Discard => None,
            });
        let first = interfaces.next()??;
        let sought = !matches!(self.protection, Protection::NotSought | Protection::Gateway);
        (sought && interfaces.all(|other| other == Some(first))).then_some(first)
    }
}

impl Group {
    /// With no primary hop left, the standby is one.
    pub(super) fn of(mut primary: Vec<NextHop>, mut standby: Option<NextHop>) -> Option<Self> {
        if primary.is_empty() {
            primary.push(standby.take()?);
        }
        primary.sort_unstable();
        primary.dedup();
        Some(Self { primary, standby })
    }
}

impl Router {
    pub(super) fn forward(&self, class: &Class) -> Forwarding {
        let paths = &self.routing.paths;
        let inside = |way: &Way| {
            let area = paths.areas.get(&way.area)?;
            Some(self.forward_by(
                area,
                &area.route_past(&way.origins, paths.leaks(way), way.shortcut)?,
            ))
        };
        let fixed = |hop, protection| Forwarding {
            group: Group::of(vec![hop], None),
            protection,
            covers: None,
        };
        match class {
            Class::Attached => None,
            Class::Fixed(hop) => Some(fixed(*hop, Protection::NotSought)),
            Class::Internal(ways) => ways.iter().filter_map(inside).reduce(share),
            Class::External(offers) => paths.choose(offers).and_then(|choice| {
                let gateways = choice
                    .gateways
                    .iter()
                    .filter_map(|&g| self.hop_to_gateway(g));
                let direct = gateways.map(|hop| fixed(hop, Protection::Gateway));
                let routed = choice.ways.iter().filter_map(inside);
                let discards =
                    !choice.is_local && choice.gateways.is_empty() && choice.ways.is_empty();
                let discard = discards.then(|| fixed(NextHop::Discard, Protection::NotSought));
                direct.chain(routed).reduce(share).or(discard)
            }),
        }
        .map(Forwarding::without_false_claim)
        .unwrap_or_default()
    }

    fn forward_by(&self, area: &AreaView, route: &Route) -> Forwarding {
        let (standby, protection) = match &route.backup {
            Backup::Local => (None, Protection::NotSought),
            Backup::EqualCost => (None, Protection::EqualCost),
            Backup::None(reason) => (None, Protection::None(*reason)),
            Backup::Alternate(hop) => {
                let neighbor = area.map.router_at(hop.router).map(|router| router.id);
                (
                    self.next_hop(area, *hop),
                    Protection::Alternate(neighbor.unwrap_or_default()),
                )
            }
            Backup::Tunnel(repair) => match self.need(area, route, repair) {
                Some(need) => (self.tunnel(area, &need.key_link), Protection::Tunnel(need)),
                None => (None, Protection::None(Unprotected::NotCapable)),
            },
        };
        let primary = route
            .primary
            .iter()
            .filter_map(|&hop| self.next_hop(area, hop));
        Forwarding {
            group: Group::of(primary.collect(), standby),
            protection,
            covers: Some(route.covers()),
        }
    }

    fn need(&self, area: &AreaView, route: &Route, repair: &Repair) -> Option<Need> {
        let own = self.config.router_id;
        let link = area.map.link_name(route.primary.first()?.link, own)?;
        Some(Need {
            area: area.id,
            key_link: KeyLink {
                end: area.map.router_at(repair.end)?.id,
                avoid: area.map.name_risks(repair, own),
                chosen: self.repairs.is_chosen(area.id, link),
            },
        })
    }

    /// RFC 2328 16.1.1. There is none if the neighbour has gone and our LSA has yet to say so.
    pub(crate) fn next_hop(&self, area: &AreaView, hop: Hop) -> Option<NextHop> {
        let (map, graph) = (&area.map, area.map.graph());
        let ours = map.link_name(hop.link, self.config.router_id);
        let ours = ours.filter(|_| !area.is_virtual(hop))?;
        let neighbor = map.router_at(hop.router)?.id;
        let their_link = match graph.far_end(hop.link, area.view.root()) {
            lan if graph.is_lan(lan) => {
                let mut ports = graph.edges_from(lan).iter();
                ports.find(|port| port.neighbor == hop.router)?.link
            }
            _ => hop.link,
        };
        let theirs = map.link_name(their_link, neighbor);
        let interface = self.interface_of(area.id, ours)?;
        Some(NextHop::Via {
            interface: interface.attachment.index,
            gateway: interface.gateway(neighbor, theirs.map(|name| name.link_data))?,
        })
    }

    /// Several links may have the address as their peer, and then the best that works counts.
    fn hop_to_gateway(&self, gateway: Ipv4Addr) -> Option<NextHop> {
        let reaching = self.interfaces.values().filter(|interface| {
            interface.state != InterfaceState::Down && interface.attachment.reaches(gateway)
        });
        let best = reaching.min_by_key(|i| (i.adjacent().next().is_none(), i.transit_cost()))?;
        let interface = best.attachment.index;
        Some(NextHop::Via { interface, gateway })
    }
}

/// Equal-cost paths that lie in different areas, or end at different gateways.
fn share(a: Forwarding, b: Forwarding) -> Forwarding {
    match (&a.group, &b.group) {
        (Some(first), Some(second)) if first.primary != second.primary => Forwarding {
            group: Group::of([&first.primary[..], &second.primary].concat(), None),
            protection: Protection::EqualCost,
            covers: None,
        },
        (Some(_), _) => a,
        (None, _) => b,
    }
}
