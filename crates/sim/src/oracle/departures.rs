//! Where Sidestep departs from the RFCs because their routes would loop, as `docs/standards.md`
//! describes it. Tracing packets, not this file, shows that the rules are enough.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::AreaKind;
use sidestep_wire::AreaId;

use super::Announcements;
use super::external::{External, Outcome};
use super::internal::{Entry, Summary, Table, Target, offer};

const LAST_RESORT: u64 = 1 << 23;

/// What one router makes of the defaults that it hears.
pub(super) struct Defaults {
    /// The external LSAs that it chooses from.
    pub(super) lsas: Vec<External>,
    /// The metric of the default that it gives each stub area or NSSA.
    pub(super) given: BTreeMap<AreaId, u64>,
    /// The areas in which another border router gives a type-3 default and no type-7.
    pub(super) matched: BTreeSet<AreaId>,
}

impl Table<'_> {
    /// The others' LSAs, and the router's own announcement in place of its own LSAs.
    pub(super) fn with_own(&self, prefix: Ipv4Net, lsas: &[External]) -> Vec<External> {
        let others = lsas.iter().copied().filter(|lsa| lsa.router != self.router);
        others.chain(self.own_lsa(prefix)).collect()
    }

    /// An announcer, or the holder of a forwarding address, follows only what is better.
    pub(super) fn prefer_unless_local(&self, lsas: &[External]) -> Option<Outcome> {
        let (local, remote): (Vec<External>, _) = lsas.iter().partition(|lsa| {
            let is_held = |address| self.sim.has_address(self.router, None, address);
            lsa.router == self.router
                || (lsa.forward_to.is_some_and(is_held) && self.path_for(lsa).is_some())
        });
        let Some(own) = local
            .into_iter()
            .min_by_key(|lsa| (lsa.class(), lsa.metric))
        else {
            return self.prefer(&remote);
        };
        let shares_an_area = self.areas.of(self.router).any(|(id, _)| {
            id != AreaId::BACKBONE && self.kind(id) != AreaKind::Stub && self.has_other_border(id)
        });
        let better = self
            .prefer(&remote)
            .filter(|other| match (other.lsa.type_2, own.type_2) {
                (false, false) => other.cost < own.metric && !(other.preference && shares_an_area),
                _ => other.lsa.class() < own.class(),
            });
        better.or(Some(Outcome {
            lsa: own,
            preference: false,
            cost: 0,
            rivals: Vec::new(),
            hops: BTreeSet::new(),
        }))
    }

    /// Where 16.3 leaves a path on a virtual link because the summaries are dearer, they count.
    pub(super) fn cross_at_any_cost(&mut self, heard: &[Summary]) {
        let (areas, router) = (self.areas, self.router);
        for (id, _) in areas
            .of(router)
            .filter(|(_, area)| area.is_transit_for(router))
        {
            let mut offers = BTreeMap::new();
            for summary in heard.iter().filter(|summary| summary.area == id) {
                if let Some(entry) = self.by_summary(summary) {
                    offer(&mut offers, summary.target, entry);
                }
            }
            for (target, real) in offers {
                let entry = match target {
                    Target::Network(network) => self.networks.get_mut(&network),
                    Target::Boundary(other) => self.boundaries.get_mut(&(other, AreaId::BACKBONE)),
                };
                let Some(entry) = entry else { continue };
                let has_hop_in = |area| entry.hops.iter().any(|hop| hop.area() == area);
                let is_only_way = entry.hops.iter().all(|hop| hop.area() == AreaId::BACKBONE);
                let ties = has_hop_in(AreaId::BACKBONE) && has_hop_in(id);
                let is_dearer = |(far_end, distance): (usize, u64)| {
                    let mut own = heard
                        .iter()
                        .filter(|s| (s.router, s.area, s.target) == (far_end, id, target));
                    own.any(|summary| distance + summary.cost > entry.cost)
                };
                let mut crossings =
                    (entry.ends.iter()).flat_map(|&end| areas.virtual_crossings(id, router, end));
                if crossings.any(|crossing| is_only_way || (ties && is_dearer(crossing))) {
                    entry.hops.retain(|hop| hop.area() != AreaId::BACKBONE);
                    if is_only_way {
                        (entry.cost, entry.hops) = (real.cost, real.hops);
                    }
                }
            }
        }
    }

    /// A type-7 LSA's forwarding address is looked up in its NSSA alone.
    pub(super) fn look_up_inside(&self, area: AreaId, address: Ipv4Addr) -> Option<Entry> {
        let mut by_length = BTreeMap::new();
        for &(network, announcer, cost) in &self.areas.0[&area].networks {
            let entry = self.by_way_of(area, announcer, cost);
            if let Some(entry) = entry.filter(|_| network.contains(&address)) {
                offer(&mut by_length, network.prefix_len(), entry);
            }
        }
        by_length.into_values().next_back()
    }

    /// A type-5 LSA is not given up because a stub area has the cheaper summary for its address.
    pub(super) fn look_up_in_normal_areas(&self, address: Ipv4Addr) -> Option<Entry> {
        let mut by_length = BTreeMap::new();
        for summary in self
            .heard
            .iter()
            .filter(|s| self.kind(s.area) == AreaKind::Normal)
        {
            if let (Target::Network(network), Some(entry)) =
                (summary.target, self.by_summary(summary))
                && network.contains(&address)
                && !self.is_left_to_transit(summary)
            {
                offer(&mut by_length, network.prefix_len(), entry);
            }
        }
        by_length.into_values().next_back()
    }

    /// A router off the backbone goes by a transit area's summaries where it has them.
    pub(super) fn is_left_to_transit(&self, summary: &Summary) -> bool {
        let mut rivals = self.heard.iter().filter(|s| s.target == summary.target);
        !self.is_transit(summary.area)
            && rivals.any(|s| self.is_transit(s.area) && self.by_summary(s).is_some())
    }

    fn has_other_border(&self, area: AreaId) -> bool {
        let mut others = self.areas.0[&area].others(self.router);
        others.any(|other| self.areas.is_border(other))
    }

    /// Adds the inter-area default, if one counts, and returns the rest of the verdict.
    pub(super) fn weigh_defaults(&mut self, heard: &Announcements) -> Defaults {
        let default = Ipv4Net::default();
        let lsas = self.with_own(default, heard.externals.get(&default).map_or(&[], |l| l));
        let mut summaries = heard.summaries.clone();
        summaries.retain(|s| s.target == Target::Network(default) && self.by_summary(s).is_some());
        let given = self.defaults_to_give(&lsas, &summaries);

        // Real defaults come first, then border routers' own, then those of last resort.
        let mut ranks = BTreeMap::<u64, (Vec<Summary>, Vec<External>)>::new();
        let rank_of = |metric: u64| 1 + u64::from(metric >= LAST_RESORT);
        for (id, area) in self.areas.of(self.router) {
            let serves = given.contains_key(&id);
            let type_3 = Vec::from_iter(summaries.iter().copied().filter(|s| s.area == id));
            if let Some(least) = type_3.iter().map(|s| s.cost).min().filter(|_| !serves) {
                ranks.entry(rank_of(least)).or_default().0.extend(type_3);
                continue;
            }
            if !type_3.is_empty() {
                continue;
            }
            let mut here = lsas.clone();
            here.retain(|lsa| {
                area.others(self.router).count() > 0 && self.counts_in(id, serves, lsa)
            });
            if let Some(Outcome { lsa, .. }) = self.prefer_unless_local(&here) {
                let rank = if self.is_borders_own(&lsa) {
                    rank_of(lsa.metric)
                } else {
                    0
                };
                ranks.entry(rank).or_default().1.extend(here);
            }
        }
        let is_alone = |s: &&Summary| {
            !lsas
                .iter()
                .any(|l| (l.router, l.nssa) == (s.router, Some(s.area)))
        };
        let matched = summaries.iter().filter(is_alone).map(|s| s.area).collect();
        let (summaries, chosen) = ranks.into_values().next().unwrap_or_default();
        for entry in Vec::from_iter(summaries.iter().filter_map(|s| self.by_summary(s))) {
            offer(&mut self.networks, default, entry);
        }
        self.yield_to_exits(
            Defaults {
                lsas: chosen,
                given,
                matched,
            },
            &lsas,
        )
    }

    /// RFC 3101 2.5 (3), where `serves` stands for "is a border router".
    fn counts_in(&self, area: AreaId, serves: bool, lsa: &External) -> bool {
        let ignores_all = serves && !self.config.area(area).summaries;
        let is_seen = lsa.nssa == Some(area) && (lsa.p_bit || !serves);
        match self.kind(area) {
            AreaKind::Normal => lsa.nssa.is_none(),
            AreaKind::Stub => false,
            AreaKind::Nssa => !ignores_all && (is_seen || lsa.router == self.router),
        }
    }

    fn is_borders_own(&self, lsa: &External) -> bool {
        let is_reached = |area| self.by_way_of(area, lsa.router, 0).is_some();
        lsa.nssa.is_some_and(is_reached) && !lsa.p_bit && self.areas.is_border(lsa.router)
    }

    /// A border router without a backbone leaves an area to one that has it.
    fn defaults_to_give(&self, lsas: &[External], summaries: &[Summary]) -> BTreeMap<AreaId, u64> {
        let stubs = self.areas.of(self.router).map(|(id, _)| id);
        let stubs = Vec::from_iter(stubs.filter(|&id| self.kind(id) != AreaKind::Normal));
        let is_last_resort = !self.areas.is_on_backbone(self.router)
            && stubs.iter().any(|&id| self.has_other_border(id));
        let cost = |&id: &AreaId| {
            let cost = u64::from(self.config.area(id).default_cost);
            let is_served = summaries
                .iter()
                .any(|s| s.area == id && s.cost < LAST_RESORT)
                || (lsas.iter()).any(|lsa| {
                    lsa.nssa == Some(id) && self.is_borders_own(lsa) && lsa.metric < LAST_RESORT
                });
            match (is_last_resort, is_served) {
                (false, _) => Some((id, cost)),
                (true, false) => Some((id, cost + LAST_RESORT)),
                (true, true) => None,
            }
        };
        let served = stubs.iter().filter(|_| self.areas.is_border(self.router));
        served.filter_map(cost).collect()
    }

    /// A border router that follows an NSSA's default makes its own the worse, and sees there
    /// what the next router sees.
    fn yield_to_exits(&self, mut defaults: Defaults, all: &[External]) -> Defaults {
        let Some(Outcome { lsa: best, .. }) = self.prefer_unless_local(&defaults.lsas) else {
            return defaults;
        };
        for (&area, metric) in &mut defaults.given {
            let is_exit = |lsa: &External| lsa.nssa == Some(area) && self.path_for(lsa).is_some();
            if (defaults.lsas.iter()).any(|lsa| is_exit(lsa) && lsa.class() == best.class()) {
                *metric = best.class().map_or(0, |exit| exit + 1).max(*metric);
                defaults.lsas.extend(all.iter().filter(|lsa| {
                    let is_rival = lsa.class() == best.class() || !self.is_borders_own(lsa);
                    lsa.nssa == Some(area) && !lsa.p_bit && is_rival
                }));
            }
        }
        defaults
    }
}
