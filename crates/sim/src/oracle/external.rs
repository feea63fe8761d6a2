//! One router's routes out of the AS (RFC 3101 2.5), and its type-5 and type-7 LSAs (2.3, 2.4, 3).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::{AreaKind, Network, Translate};
use sidestep_router::NextHop;
use sidestep_router::report::RouteKind;
use sidestep_wire::{AreaId, MetricType};

use super::areas::{link_cost, peers};
use super::departures::Defaults;
use super::internal::{Entry, Table};
use super::{Announcements, Expected, Hop, next_hops};
use crate::{Addressing, Layout};

/// A type-5 LSA, or with an area a type-7.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct External {
    pub(super) router: usize,
    pub(super) nssa: Option<AreaId>,
    pub(super) type_2: bool,
    pub(super) metric: u64,
    pub(super) forward_to: Option<Ipv4Addr>,
    pub(super) p_bit: bool,
}

impl External {
    /// Step 6b; the lesser is preferred.
    pub(super) fn class(&self) -> Option<u64> {
        self.type_2.then_some(self.metric)
    }
}

/// The preferred LSA for a prefix, with the next hops of all that are as good.
pub(super) struct Outcome {
    pub(super) lsa: External,
    pub(super) preference: bool,
    pub(super) cost: u64,
    pub(super) hops: BTreeSet<NextHop>,
    /// All that only their distance sets apart from it.
    pub(super) rivals: Vec<External>,
}

impl Outcome {
    pub(super) fn expected(self) -> Option<Expected> {
        let kind = match self.lsa.type_2 {
            true => RouteKind::External2,
            false => RouteKind::External1,
        };
        let (cost, hops) = (self.cost, self.hops);
        (!hops.is_empty()).then_some(Expected { kind, cost, hops })
    }
}

impl Table<'_> {
    pub(super) fn external_routes(
        &self,
        heard: &Announcements,
        defaults: &Defaults,
    ) -> BTreeMap<Ipv4Net, Outcome> {
        let outcomes = heard.externals.iter().filter_map(|(&prefix, lsas)| {
            let lsas = match prefix.prefix_len() {
                0 => defaults.lsas.clone(),
                _ => self.with_own(prefix, lsas),
            };
            let mut outcome = self.prefer_unless_local(&lsas)?;
            outcome
                .rivals
                .extend(lsas.iter().filter(|lsa| lsa.class() == outcome.lsa.class()));
            Some((prefix, outcome))
        });
        outcomes.collect()
    }

    /// Steps 3 to 6.
    pub(super) fn prefer(&self, lsas: &[External]) -> Option<Outcome> {
        let paths = lsas.iter().filter_map(|&lsa| {
            let entry = self.path_for(&lsa)?;
            let cost = entry.cost + if lsa.type_2 { 0 } else { lsa.metric };
            Some(((lsa.class(), self.preference(&entry), cost), lsa, entry))
        });
        let mut paths = Vec::from_iter(paths);
        let best @ (_, preference, cost) = paths.iter().map(|path| path.0).min()?;
        paths.retain(|path| path.0 == best);
        let hops = paths.iter().flat_map(|(_, lsa, entry)| {
            let is_direct = entry.hops.iter().any(|hop| matches!(hop, Hop::Direct(_)));
            match lsa.forward_to.filter(|_| is_direct) {
                Some(gateway) => self.hop_to(gateway).into_iter().collect(),
                None => next_hops(&entry.hops),
            }
        });
        let lsas = paths.iter().map(|path| path.1);
        let mut hops = BTreeSet::from_iter(hops);
        hops.extend(hops.is_empty().then_some(NextHop::Discard));
        Some(Outcome {
            hops,
            lsa: lsas
                .max_by_key(|lsa| (lsa.p_bit, lsa.nssa.is_none(), lsa.router, Reverse(lsa.nssa)))?,
            rivals: Vec::new(),
            preference,
            cost,
        })
    }

    /// Step 3.
    pub(super) fn path_for(&self, lsa: &External) -> Option<Entry> {
        let to_boundary = match lsa.nssa {
            Some(area) => self.by_way_of(area, lsa.router, 0)?,
            None => self.to_boundary(lsa.router)?.clone(),
        };
        let Some(address) = lsa.forward_to else {
            return Some(to_boundary);
        };
        if let Some(area) = lsa.nssa {
            return self.look_up_inside(area, address);
        }
        let mut entry = self.look_up(address)?;
        // A departure: an address on the router's own link counts even in a stub area.
        let is_direct = entry.hops.iter().any(|hop| matches!(hop, Hop::Direct(_)));
        let is_elsewhere = entry
            .hops
            .iter()
            .any(|hop| self.kind(hop.area()) == AreaKind::Normal);
        if is_direct && !is_elsewhere && self.kind(entry.area) == AreaKind::Stub {
            return Some(entry);
        }
        let discards = entry.hops.is_empty();
        entry
            .hops
            .retain(|hop| self.kind(hop.area()) == AreaKind::Normal);
        match discards || !entry.hops.is_empty() {
            true => Some(entry),
            false => self
                .look_up_in_normal_areas(address)
                .filter(|_| entry.inter_area),
        }
    }

    /// Of several links that have the address as their peer, the cheapest that works.
    fn hop_to(&self, gateway: Ipv4Addr) -> Option<NextHop> {
        let (sim, router) = (self.sim, self.router);
        let addresses = sim.machines[router].addresses.iter();
        let wires = addresses.filter_map(|&(wire, a)| wire.filter(|_| a.prefix.contains(&gateway)));
        let wire = (wires.filter(|&wire| sim.has_carrier(wire, router))).min_by_key(|&wire| {
            (
                peers(sim, wire, router).is_empty(),
                link_cost(sim, wire, router),
            )
        })?;
        let interface = Layout::port_index(wire);
        Some(NextHop::Via { interface, gateway })
    }

    /// What the configuration has the router announce about a prefix, with the route's gateway.
    pub(super) fn own_lsa(&self, prefix: Ipv4Net) -> Option<External> {
        let route = self.sim.machines[self.router].foreign.get(&prefix);
        let metric = if prefix.prefix_len() == 0 {
            let default = self.config.default_route.as_ref();
            default.filter(|d| d.always || route.is_some())?.metric
        } else {
            let (source, mut rules) = (route?.source, self.config.redistribute.iter());
            rules
                .find(|r| r.source == source && r.permits(prefix))?
                .metric
        };
        Some(External {
            router: self.router,
            nssa: None,
            type_2: metric.metric_type == MetricType::Type2,
            metric: metric.metric.into(),
            forward_to: route.and_then(|route| route.gateway),
            p_bit: false,
        })
    }

    pub(super) fn external_lsas(
        &self,
        routes: &BTreeMap<Ipv4Net, Outcome>,
        defaults: &Defaults,
    ) -> Vec<(Ipv4Net, External)> {
        let nssas = self.areas.of(self.router).map(|(id, _)| id);
        let nssas = Vec::from_iter(nssas.filter(|&id| self.kind(id) == AreaKind::Nssa));
        let has_type_5 = self.areas.of(self.router).any(|(id, area)| {
            self.kind(id) == AreaKind::Normal && area.others(self.router).next().is_some()
        });
        let foreign = self.sim.machines[self.router].foreign.keys();
        let prefixes = foreign.chain(routes.keys()).copied();
        let mut lsas = Vec::new();
        for prefix in BTreeSet::from_iter(prefixes.chain([Ipv4Net::default()])) {
            let own = |nssa| {
                let lsa = self.own_lsa(prefix)?;
                let forward_to = lsa.forward_to.filter(|&to| self.is_on_lan(to, nssa));
                Some(External {
                    nssa,
                    forward_to,
                    ..lsa
                })
            };
            let translated = routes.get(&prefix).and_then(|route| self.translate(route));
            let type_5 = translated.or(own(None)).filter(|_| has_type_5);
            let is_default = prefix.prefix_len() == 0;
            let type_7 = nssas.iter().filter_map(|&area| {
                let Some(mut lsa) = own(Some(area)) else {
                    return self.type_7_default(area, defaults).filter(|_| is_default);
                };
                lsa.forward_to = lsa.forward_to.or(self.address_in(area));
                let may_spread = !(has_type_5 || is_default && self.areas.is_border(self.router));
                lsa.p_bit = may_spread && lsa.forward_to.is_some();
                Some(lsa)
            });
            lsas.extend(type_5.into_iter().chain(type_7).map(|lsa| (prefix, lsa)));
        }
        lsas
    }

    /// RFC 3101 2.7.
    fn type_7_default(&self, area: AreaId, defaults: &Defaults) -> Option<External> {
        let metric = match *defaults.given.get(&area)? {
            _ if defaults.matched.contains(&area) => 0xff_fffe,
            metric => metric,
        };
        self.config.area(area).summaries.then_some(External {
            router: self.router,
            nssa: Some(area),
            type_2: true,
            metric,
            forward_to: None,
            p_bit: false,
        })
    }

    /// The ports that are up and run OSPF.
    fn ports(&self) -> impl Iterator<Item = (usize, &sidestep_config::Interface)> {
        let wires = self.sim.layout.wires_of(self.router);
        let up = wires.filter(|&wire| self.sim.has_carrier(wire, self.router));
        up.filter_map(|wire| Some((wire, self.sim.layout.settings(wire, self.router)?)))
    }

    /// RFC 2328 12.4.4.1: others can reach such a gateway without this router.
    fn is_on_lan(&self, gateway: Ipv4Addr, nssa: Option<AreaId>) -> bool {
        self.ports().any(|(wire, port)| {
            matches!(port.network, Network::Broadcast | Network::Nbma)
                && Layout::subnet(wire).contains(&gateway)
                && nssa.map_or(self.kind(port.area) == AreaKind::Normal, |a| a == port.area)
        })
    }

    /// RFC 3101 2.3. Among equals the choice is free, and Sidestep's is the first in use.
    fn address_in(&self, area: AreaId) -> Option<Ipv4Addr> {
        let (layout, loopback) = (&self.sim.layout, Layout::loopback(self.router));
        let is_used = |wire| !peers(self.sim, wire, self.router).is_empty();
        let numbered = self.ports().filter(|&(wire, port)| {
            port.area == area && layout.wires[wire].addressing != Addressing::Unnumbered
        });
        // A departure: one that is also an end of a link in another area comes last.
        let is_lent = |address| {
            layout.wires_of(self.router).any(|wire| {
                layout.address(wire, self.router).addr() == address
                    && layout.wires[wire].addressing != Addressing::Unnumbered
                    && (layout.settings(wire, self.router)).is_some_and(|port| port.area != area)
            })
        };
        let of_ports = numbered.map(|(wire, port)| {
            let address = layout.address(wire, self.router).addr();
            (address, [true, !port.passive, !is_used(wire)])
        });
        let is_inside = self.config.interface("lo", loopback)?.area == area;
        let all = (is_inside.then_some((loopback, [false; 3])).into_iter()).chain(of_ports);
        let best = all.min_by_key(|&(address, rank)| (is_lent(address), rank));
        best.map(|(address, _)| address)
    }

    /// RFC 3101 3.2, where the installed route is of type 7.
    fn translate(&self, route: &Outcome) -> Option<External> {
        let mut lsas = route.lsa.nssa.map(|_| route.rivals.clone())?;
        lsas.retain(|lsa| lsa.p_bit && lsa.nssa.is_some_and(|area| self.is_translator(area)));
        Some(External {
            router: self.router,
            nssa: None,
            p_bit: false,
            ..self.prefer_unless_local(&lsas)?.lsa
        })
    }

    /// RFC 3101 3.1.
    fn is_translator(&self, area: AreaId) -> bool {
        let configs = &self.sim.layout.configs;
        let always = |router: usize| configs[router].area(area).translate == Translate::Always;
        let mut rivals = (self.areas.0[&area].others(self.router))
            .filter(|&other| self.areas.is_border(other) && self.to_boundary(other).is_some());
        let elected = !rivals.any(|rival| always(rival) || rival > self.router);
        self.areas.is_border(self.router) && (always(self.router) || elected)
    }
}
