//! Our external LSAs: redistribution and the default route (RFC 2328 12.4.4, RFC 3101 2.4).

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::time::Instant;

use ipnet::Ipv4Net;
use sidestep_config::{AreaKind, ExternalMetric, Source};
use sidestep_lsdb::Scope;
use sidestep_wire::{AreaId, ExternalLsa, LsType, LsaBody, Options};

use super::Content;
use super::translation::Translation;
use crate::interface::Interface;
use crate::report::InterfaceState;
use crate::routing::AreaView;
use crate::{ForeignRoute, Router, limits};

#[derive(Debug, Default)]
pub(crate) struct Redistribution {
    foreign: BTreeMap<Ipv4Net, ForeignRoute>,
    by_gateway: BTreeSet<(Ipv4Addr, Ipv4Net)>,
    connected: BTreeSet<Ipv4Net>,
    outlets: Outlets,
    pub(super) translation: Translation,
    /// The prefixes whose LSAs may be out of date.
    pub(super) to_review: BTreeSet<Ipv4Net>,
}

/// All that our external LSAs take from our interfaces.
#[derive(Debug, Default, PartialEq)]
struct Outlets {
    /// We are in an area that carries AS-external-LSAs. If an NSSA's other border router could
    /// speak for us instead, we also have a neighbour there.
    domain: bool,
    /// Our NSSAs, each with the address by which other areas can reach us there.
    nssas: BTreeMap<AreaId, Option<Ipv4Addr>>,
    /// The LANs on which others can reach a gateway without us, and their NSSA if they are in one.
    lans: BTreeSet<(Ipv4Net, Option<AreaId>)>,
}

impl Redistribution {
    pub(crate) fn has_work(&self) -> bool {
        !self.to_review.is_empty()
    }

    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        self.translation.next_deadline()
    }

    pub(crate) fn review_if_translating(&mut self, prefix: Ipv4Net) {
        if self.translation.is_active() {
            self.to_review.insert(prefix);
        }
    }
}

impl Router {
    /// Another program's route to a prefix has appeared, changed or gone.
    pub fn handle_foreign_route(&mut self, prefix: Ipv4Net, route: Option<ForeignRoute>) {
        let (foreign, prefix) = (&mut self.redistribution.foreign, prefix.trunc());
        let old = match route {
            Some(route) => foreign.insert(prefix, route),
            None => foreign.remove(&prefix),
        };
        if old == route {
            return;
        }
        let state = &mut self.redistribution;
        if let Some(gateway) = old.and_then(|old| old.gateway) {
            state.by_gateway.remove(&(gateway, prefix));
        }
        state
            .by_gateway
            .extend(route.and_then(|route| Some((route.gateway?, prefix))));
        state.to_review.insert(prefix);
        if prefix.prefix_len() == 0 {
            self.routing.review_external(prefix);
        }
    }

    pub(crate) fn review_connected(&mut self) {
        let outside = (self.links.values()).flat_map(|d| d.subnets_outside(&self.config));
        let connected: BTreeSet<_> = outside.collect();
        let state = &mut self.redistribution;
        state
            .to_review
            .extend(connected.symmetric_difference(&state.connected));
        state.connected = connected;
    }

    pub(crate) fn review_redistribution(&mut self) {
        let state = &mut self.redistribution;
        state
            .to_review
            .extend(state.foreign.keys().chain(&state.connected));
        state.to_review.extend(self.own.external_prefixes());
        state.to_review.insert(Ipv4Net::default());
    }

    pub(crate) fn follow_outlets(&mut self) {
        let outlets = self.outlets();
        if outlets == self.redistribution.outlets {
            return;
        }
        for (scope, prefix) in self.own.area_prefixes(LsType::NSSA) {
            if matches!(scope, Scope::Area(area) if !outlets.nssas.contains_key(&area)) {
                self.own.set_prefix((scope, LsType::NSSA), prefix, None);
            }
        }
        let state = &mut self.redistribution;
        let old = std::mem::replace(&mut state.outlets, outlets);
        if (old.domain, &old.nssas) != (state.outlets.domain, &state.outlets.nssas) {
            return self.review_redistribution();
        }
        // This is on the path of every LAN's failure, so it must not touch every external.
        for (lan, _) in old.lans.symmetric_difference(&state.outlets.lans) {
            let routes = state
                .by_gateway
                .range((lan.network(), Ipv4Net::default())..);
            let on_lan = routes.take_while(|(gateway, _)| lan.contains(gateway));
            state.to_review.extend(on_lan.map(|(_, prefix)| prefix));
        }
    }

    fn outlets(&self) -> Outlets {
        // Areas whose links are down count, or a flap would flush and renew every external.
        let areas = self.areas_where(|_| true);
        let is_up = |interface: &&Interface| interface.state != InterfaceState::Down;
        let up = || self.interfaces.values().filter(is_up);
        // RFC 3101 2.3: a loopback, else a stub network, else any address that others reach.
        let own_address = |area| {
            let inside = up().filter(|Interface { attachment, .. }| {
                attachment.area() == area && !attachment.is_unnumbered() && !attachment.is_anycast
            });
            let best = inside.min_by_key(|interface| {
                let (attachment, is_alone) = (&interface.attachment, interface.is_alone());
                // A neighbour there announces it as its peer, and the border routers of that area
                // then draw packets for LSAs that they must ignore (RFC 3101 2.5 (3)).
                let is_lent = (self.real_interfaces()).any(|other| {
                    other.attachment.area() != area
                        && other.address() == interface.address()
                        && !other.attachment.loopback
                        && !other.attachment.is_unnumbered()
                });
                (
                    is_lent,
                    !attachment.loopback,
                    !attachment.settings.passive,
                    is_alone,
                )
            });
            best.map(Interface::address)
        };
        let nssas = areas.iter().filter(|&(_, &kind)| kind == AreaKind::Nssa);
        let lans = up().map(|interface| &interface.attachment);
        let lans = lans.filter(|a| a.is_lan() && !a.loopback && a.area_kind != AreaKind::Stub);
        let has_translator =
            |area| (self.routing.paths.areas.get(area)).is_some_and(AreaView::has_other_border);
        Outlets {
            domain: match nssas.clone().any(|(area, _)| has_translator(area)) {
                true => up().any(|i| i.attachment.area_kind == AreaKind::Normal && !i.is_alone()),
                false => areas.values().any(|&kind| kind == AreaKind::Normal),
            },
            nssas: nssas.map(|(&area, _)| (area, own_address(area))).collect(),
            lans: lans
                .map(|a| {
                    (
                        a.address.prefix,
                        (a.area_kind == AreaKind::Nssa).then(|| a.area()),
                    )
                })
                .collect(),
        }
    }

    /// What we announce about a prefix of our own accord, and the gateway that it has.
    pub(crate) fn announced(&self, prefix: Ipv4Net) -> Option<(ExternalMetric, Option<Ipv4Addr>)> {
        let state = &self.redistribution;
        let connected = state.connected.contains(&prefix).then_some(ForeignRoute {
            source: Source::Connected,
            gateway: None,
        });
        if self.muting.is_stub() && connected.is_none() {
            return None;
        }
        let route = connected.or_else(|| state.foreign.get(&prefix).copied());
        if prefix.prefix_len() == 0 {
            let default = self.config.default_route.as_ref()?;
            let gateway = route.and_then(|route| route.gateway);
            return (default.always || route.is_some()).then_some((default.metric, gateway));
        }
        let (route, mut rules) = (route?, self.config.redistribute.iter());
        let rule = rules.find(|rule| rule.source == route.source)?;
        rule.permits(prefix).then_some((rule.metric, route.gateway))
    }

    pub(crate) fn redistribute(&mut self, now: Instant) {
        self.expire_translation(now);
        for _ in 0..limits::WORK_PER_CALL {
            let Some(prefix) = self.redistribution.to_review.pop_first() else {
                return;
            };
            self.describe_external(prefix);
            if prefix.prefix_len() > 0 {
                self.routing.review_external(prefix);
            }
        }
    }

    pub(super) fn describe_external(&mut self, prefix: Ipv4Net) {
        let (local, outlets) = (self.announced(prefix), &self.redistribution.outlets);
        let lsa_for = |nssa: Option<AreaId>| {
            let (metric, gateway) = local?;
            let on_lan = |gateway: &Ipv4Addr| {
                let mut lans = outlets.lans.iter();
                lans.any(|(lan, area)| *area == nssa && lan.contains(gateway))
            };
            Some(external(prefix, metric, gateway.filter(on_lan)))
        };
        let content = |options, lsa| Content::new(options, LsaBody::External(lsa).encode());

        // RFC 3101 3.2 (2): there is a translation only if it beats our own.
        let lsa = self.translated(prefix).or_else(|| lsa_for(None));
        let lsa = lsa
            .filter(|_| outlets.domain)
            .map(|lsa| content(Options::EXTERNAL, lsa));
        self.own
            .set_prefix((Scope::Domain, LsType::EXTERNAL), prefix, lsa);
        let is_default = prefix.prefix_len() == 0;
        // RFC 3101 2.4: it needs translating only if we cannot tell the other areas ourselves.
        let propagates = !(outlets.domain || is_default && self.is_border());
        for (&area, &own_address) in &outlets.nssas {
            let lsa = lsa_for(Some(area)).map(|mut lsa| {
                lsa.forwarding_address = lsa.forwarding_address.or(own_address);
                match propagates && lsa.forwarding_address.is_some() {
                    true => content(Options::PROPAGATE, lsa),
                    false => content(Options::NONE, lsa),
                }
            });
            let stand_in = || self.type_7_stand_in(area).filter(|_| is_default);
            let lsa = lsa.or_else(|| Some(content(Options::NONE, stand_in()?)));
            self.own
                .set_prefix((Scope::Area(area), LsType::NSSA), prefix, lsa);
        }
    }

    /// The default that we give an NSSA as its border router (RFC 3101 2.7).
    fn type_7_stand_in(&self, area: AreaId) -> Option<ExternalLsa> {
        let mut metric = ExternalMetric::default();
        metric.metric = self.routing.paths.defaults.type_7_metric(area)?;
        (self.config.area(area).summaries).then(|| external(Ipv4Net::default(), metric, None))
    }
}

fn external(prefix: Ipv4Net, metric: ExternalMetric, gateway: Option<Ipv4Addr>) -> ExternalLsa {
    ExternalLsa {
        mask: prefix.netmask(),
        metric_type: metric.metric_type,
        metric: metric.metric,
        forwarding_address: gateway,
        tag: metric.tag,
    }
}
