//! Choosing between the offers of a prefix outside OSPF (RFC 2328 16.4, RFC 3101 2.5).

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::AreaKind;
use sidestep_lsdb::{Database, Origins, Scope};
use sidestep_wire::{AreaId, LS_INFINITY, LsType, LsaBody, MetricType, Options, RouterId};

use super::paths::{Path, Paths};

/// What one external LSA says, without the prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Offer {
    pub(crate) boundary: RouterId,
    pub(crate) metric_type: MetricType,
    pub(crate) metric: u32,
    pub(crate) forwarding_address: Option<Ipv4Addr>,
    pub(crate) tag: u32,
    /// The area of a type-7 LSA.
    pub(crate) nssa: Option<AreaId>,
    pub(crate) propagate: bool,
    /// A type-7 default that a border router must not use (RFC 3101 2.5 (3)).
    not_for_borders: bool,
}

/// The outcome for one prefix.
pub(crate) struct Choice {
    pub(crate) best: Offer,
    /// The cost inside the AS, plus the metric if that is of type 1.
    pub(crate) cost: u64,
    /// Forwarding addresses at that cost on our own links.
    pub(super) gateways: Vec<Ipv4Addr>,
    /// The areas that have a path at that cost, each with all origins that only cost sets apart.
    pub(super) origins: BTreeMap<AreaId, Origins>,
}

/// An offer that can be reached.
struct Candidate {
    offer: Offer,
    path: Path,
    /// The forwarding address, if it is on one of our links.
    gateway: Option<Ipv4Addr>,
}

impl Candidate {
    fn added_cost(&self) -> u32 {
        match self.offer.metric_type {
            MetricType::Type1 => self.offer.metric,
            MetricType::Type2 => 0,
        }
    }

    fn cost(&self) -> u64 {
        self.path.cost + u64::from(self.added_cost())
    }
}

/// Other routers' offers of a prefix, reachable or not.
pub(crate) fn offers(database: &Database, paths: &Paths, prefix: Ipv4Net) -> Vec<Offer> {
    let mut offers = Vec::new();
    for scope in database.scopes() {
        let (ls_type, nssa) = match scope {
            Scope::Domain => (LsType::EXTERNAL, None),
            Scope::Area(area) => (LsType::NSSA, Some(area)),
            Scope::Link(_) => continue,
        };
        // RFC 2328 appendix E: the link state ID may have host bits set.
        for (key, lsa) in
            database.live_within(scope, ls_type, prefix.network()..=prefix.broadcast())
        {
            if let Ok(body @ LsaBody::External(external)) = lsa.body()
                && body.prefix(key.id) == Some(prefix)
                && external.metric != LS_INFINITY
                && key.router != paths.router_id
            {
                let propagate = nssa.is_some() && lsa.header().options.contains(Options::PROPAGATE);
                offers.push(Offer {
                    boundary: key.router,
                    metric_type: external.metric_type,
                    metric: external.metric,
                    forwarding_address: external.forwarding_address,
                    tag: external.tag,
                    nssa,
                    propagate,
                    not_for_borders: nssa.is_some() && !propagate && prefix.prefix_len() == 0,
                });
            }
        }
    }
    offers
}

impl Paths {
    pub(crate) fn choose(&self, offers: &[Offer]) -> Option<Choice> {
        let mut candidates: Vec<_> = offers.iter().filter_map(|&o| self.candidate(o)).collect();
        // Steps 6b and 6c.
        let tier = |c: &Candidate| {
            let type_2_metric = c.offer.metric - c.added_cost();
            (c.offer.metric_type, type_2_metric, self.preference(&c.path))
        };
        let best_tier = candidates.iter().map(tier).min()?;
        candidates.retain(|candidate| tier(candidate) == best_tier);
        // Steps 6d and 6e.
        let best = candidates.iter().min_by_key(|c| {
            let offer = &c.offer;
            (
                c.cost(),
                !offer.propagate,
                offer.nssa.is_some(),
                Reverse(offer.boundary),
            )
        })?;

        let mut choice = Choice {
            best: best.offer,
            cost: best.cost(),
            gateways: Vec::new(),
            origins: BTreeMap::new(),
        };
        for candidate in candidates.iter().filter(|c| c.cost() == best.cost()) {
            match candidate.gateway {
                Some(gateway) => choice.gateways.push(gateway),
                None => drop(choice.origins.insert(candidate.path.area, Origins::new())),
            }
        }
        for candidate in candidates.iter().filter(|c| c.gateway.is_none()) {
            if let Some(origins) = choice.origins.get_mut(&candidate.path.area) {
                let further = |&(router, cost)| (router, cost + candidate.added_cost());
                origins.extend(candidate.path.origins.iter().map(further));
            }
        }
        Some(choice)
    }

    /// Step 3.
    fn candidate(&self, offer: Offer) -> Option<Candidate> {
        if offer.not_for_borders && self.is_border {
            return None;
        }
        let to_boundary = match offer.nssa {
            None => self.boundary_path(offer.boundary)?.clone(),
            Some(area) => {
                let area = self
                    .areas
                    .get(&area)
                    .filter(|area| area.kind == AreaKind::Nssa)?;
                area.map
                    .router(offer.boundary)
                    .filter(|router| router.boundary)?;
                Path::new(area, true, Origins::from_elem((offer.boundary, 0), 1))?
            }
        };
        let Some(address) = offer.forwarding_address else {
            return Some(Candidate {
                offer,
                path: to_boundary,
                gateway: None,
            });
        };
        let route = self.longest_match(address)?;
        let usable = match offer.nssa {
            None => self.areas.get(&route.path.area)?.kind == AreaKind::Normal,
            Some(area) => route.path.area == area && route.path.intra_area,
        };
        (usable && !self.own_addresses.contains(&address)).then(|| Candidate {
            offer,
            path: route.path.clone(),
            gateway: route.attached.then_some(address),
        })
    }
}
