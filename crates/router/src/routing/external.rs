//! Choosing between the offers of a prefix outside OSPF (RFC 2328 16.4, RFC 3101 2.5).

use std::cmp::Reverse;
use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

use ipnet::Ipv4Net;
use sidestep_config::AreaKind;
use sidestep_lsdb::{Database, Origins, Scope};
use sidestep_wire::{
    AreaId, LS_INFINITY, LsType, Lsa, LsaBody, LsaKey, MetricType, Options, RouterId,
};

use super::{Path, Paths, Way, Ways};
use crate::Router;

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
}

impl Offer {
    /// What counts before any path does (step 6b); the lesser is preferred.
    pub(crate) fn tier(&self) -> (MetricType, u32) {
        (self.metric_type, self.metric - self.added_cost())
    }

    fn added_cost(&self) -> u32 {
        match self.metric_type {
            MetricType::Type1 => self.metric,
            MetricType::Type2 => 0,
        }
    }
}

/// The outcome for one prefix.
pub(crate) struct Choice {
    pub(crate) best: Offer,
    /// The cost inside the AS, plus the metric if that is of type 1.
    pub(crate) cost: u64,
    /// Forwarding addresses at that cost on our own links.
    pub(super) gateways: Vec<Ipv4Addr>,
    /// The areas that have a path at that cost, each with all origins that only cost sets apart.
    /// With no gateway either, the forwarding address is a hole in one of our ranges.
    pub(super) ways: Ways,
    /// The best offer ends at this router, so OSPF has no route to give.
    pub(crate) is_local: bool,
}

/// An offer that can be reached.
struct Candidate {
    offer: Offer,
    path: Path,
    /// The forwarding address, if the path is one of our own links.
    gateway: Option<Ipv4Addr>,
}

impl Candidate {
    fn cost(&self) -> u64 {
        self.path.cost + u64::from(self.offer.added_cost())
    }
}

impl Router {
    /// The offers that decide the route to a prefix, reachable or not.
    pub(crate) fn offers(&self, prefix: Ipv4Net) -> Vec<Offer> {
        match prefix.prefix_len() {
            0 => self.routing.paths.defaults.offers().to_vec(),
            _ => self.offers_in_database(prefix),
        }
    }

    /// Other routers' offers, and beside them what we announce of our own accord.
    pub(super) fn offers_in_database(&self, prefix: Ipv4Net) -> Vec<Offer> {
        let own = self.config.router_id;
        let offer = |(nssa, key, lsa): (Option<AreaId>, LsaKey, &Lsa)| {
            let body @ LsaBody::External(external) = lsa.body().ok()? else {
                return None;
            };
            let counts = body.prefix(key.id) == Some(prefix) && external.metric != LS_INFINITY;
            (counts && key.router != own).then(|| Offer {
                boundary: key.router,
                metric_type: external.metric_type,
                metric: external.metric,
                forwarding_address: external.forwarding_address,
                tag: external.tag,
                nssa,
                propagate: nssa.is_some() && lsa.header().options.contains(Options::PROPAGATE),
            })
        };
        let within = |ids| externals(&self.database, ids).filter_map(offer);
        let mut offers: Vec<_> = match prefix.prefix_len() {
            0 => (self.routing.default_ids.iter())
                .flat_map(|&id| within(id..=id))
                .collect(),
            // RFC 2328 appendix E: the link state ID may have host bits set.
            _ => within(prefix.network()..=prefix.broadcast()).collect(),
        };
        offers.extend(self.announced(prefix).map(|(metric, _)| Offer {
            boundary: own,
            metric_type: metric.metric_type,
            metric: metric.metric,
            forwarding_address: None,
            tag: metric.tag,
            nssa: None,
            propagate: false,
        }));
        offers
    }

    pub(super) fn forget_withdrawn_defaults(&mut self) {
        let is_in_use = |&id: &Ipv4Addr| externals(&self.database, id..=id).next().is_some();
        self.routing.default_ids.retain(is_in_use);
    }
}

/// The type-5 and type-7 LSAs with these link state IDs, each with its NSSA.
fn externals(
    database: &Database,
    ids: RangeInclusive<Ipv4Addr>,
) -> impl Iterator<Item = (Option<AreaId>, LsaKey, &Lsa)> {
    let kinds = database.scopes().filter_map(|scope| match scope {
        Scope::Domain => Some((scope, LsType::EXTERNAL, None)),
        Scope::Area(area) => Some((scope, LsType::NSSA, Some(area))),
        Scope::Link(_) => None,
    });
    kinds.flat_map(move |(scope, ls_type, nssa)| {
        let lsas = database.live_within(scope, ls_type, ids.clone());
        lsas.map(move |(key, lsa)| (nssa, key, lsa))
    })
}

impl Paths {
    pub(crate) fn choose(&self, offers: &[Offer]) -> Option<Choice> {
        let (local, remote): (Vec<Offer>, _) = offers.iter().partition(|o| self.ends_here(o));
        let local = local.into_iter().min_by_key(|o| (o.tier(), o.metric));
        let mut candidates: Vec<_> = remote.iter().filter_map(|&o| self.candidate(o)).collect();
        // Steps 6b and 6c.
        let tier = |c: &Candidate| (c.offer.tier(), self.preference(&c.path));
        let best_tier = candidates.iter().map(tier).min();
        candidates.retain(|candidate| Some(tier(candidate)) == best_tier);
        // Steps 6d and 6e.
        let best = candidates.iter().min_by_key(|c| {
            let offer = &c.offer;
            (
                c.cost(),
                !offer.propagate,
                offer.nssa.is_some(),
                Reverse(offer.boundary),
                offer.nssa,
            )
        });
        match best.filter(|best| local.is_none_or(|local| self.outdoes(best, local))) {
            Some(best) => Some(self.share_between(&candidates, best)),
            None => local.map(|best| Choice {
                best,
                cost: best.added_cost().into(),
                gateways: Vec::new(),
                ways: Ways::new(),
                is_local: true,
            }),
        }
    }

    /// Whether it is our own, or draws packets to one of our addresses.
    fn ends_here(&self, offer: &Offer) -> bool {
        let is_ours = |address| self.own_addresses.contains(&address);
        offer.boundary == self.router_id
            || (offer.forwarding_address.is_some_and(is_ours) && self.candidate(*offer).is_some())
    }

    /// Whether the routers on the way to another's offer prefer it to one that ends here. RFC 2328
    /// follows it regardless, and so has two announcers send packets to each other.
    fn outdoes(&self, other: &Candidate, local: Offer) -> bool {
        // RFC 2328 16.4.1: one that shares such an area with us prefers us, whatever the cost.
        let may_meet_an_insider = || {
            let shared = self.areas.values().filter(|area| area.has_other_border());
            let mut shared = shared.filter(|area| area.kind != AreaKind::Stub);
            self.preference(&other.path) > 0 && shared.any(|area| area.id != AreaId::BACKBONE)
        };
        match other.offer.tier().cmp(&local.tier()) {
            std::cmp::Ordering::Equal => {
                other.cost() < local.added_cost().into() && !may_meet_an_insider()
            }
            order => order.is_lt(),
        }
    }

    fn share_between(&self, candidates: &[Candidate], best: &Candidate) -> Choice {
        let mut choice = Choice {
            best: best.offer,
            cost: best.cost(),
            gateways: Vec::new(),
            ways: Ways::new(),
            is_local: false,
        };
        let routed = || candidates.iter().filter(|c| c.gateway.is_none());
        let cheapest = || candidates.iter().filter(|c| c.cost() == best.cost());
        choice.gateways.extend(cheapest().filter_map(|c| c.gateway));
        for &area in self.areas.keys() {
            if !cheapest().any(|c| c.gateway.is_none() && c.path.crosses(area)) {
                continue;
            }
            // Only a path of the best preference can be given up for an equal one elsewhere.
            let mut joint = Way {
                area,
                origins: Origins::new(),
                leaky: self.preference(&best.path) == 0,
                shortcut: 0,
            };
            for candidate in routed() {
                let further = |&(router, cost)| (router, cost + candidate.offer.added_cost());
                for way in candidate.path.ways.iter().filter(|way| way.area == area) {
                    joint.origins.extend(way.origins.iter().map(further));
                    joint.shortcut = joint.shortcut.max(way.shortcut);
                    joint.leaky |= way.leaky || !self.on_backbone && self.areas.len() > 1;
                }
            }
            choice.ways.push(joint);
        }
        choice
    }

    /// Step 3.
    fn candidate(&self, offer: Offer) -> Option<Candidate> {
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
        let path = match offer.nssa.map(|area| &self.areas[&area]) {
            // The NSSA's own path counts even if we have a better one, as it does for its routers.
            Some(area) => Path::new(area, true, area.longest_match(address)?.1.clone())?,
            None => self.to_forwarding_address(address)?,
        };
        Some(Candidate {
            offer,
            gateway: path.starts_at(self.router_id).then_some(address),
            path,
        })
    }
}
