//! One router's routes inside the AS (RFC 2328 16.1 to 16.3), and its summary-LSAs (12.4.3).

use std::collections::{BTreeMap, BTreeSet};

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::{AreaKind, Config};
use sidestep_router::NextHop;
use sidestep_router::report::RouteKind;
use sidestep_wire::AreaId;

use super::departures::Defaults;
use super::{Areas, Expected, Hop, next_hops};
use crate::Sim;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Network(Ipv4Net),
    Boundary(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Summary {
    pub(super) area: AreaId,
    pub(super) router: usize,
    pub(super) target: Target,
    pub(super) cost: u64,
}

/// RFC 2328 11.
#[derive(Clone)]
pub(super) struct Entry {
    pub(super) area: AreaId,
    pub(super) inter_area: bool,
    pub(super) cost: u64,
    pub(super) hops: BTreeSet<Hop>,
    /// The routers at which its paths leave their area's graph.
    pub(super) ends: BTreeSet<usize>,
}

pub(super) fn offer<K: Ord>(entries: &mut BTreeMap<K, Entry>, key: K, new: Entry) {
    let old = entries.entry(key).or_insert(new.clone());
    match (new.inter_area, new.cost).cmp(&(old.inter_area, old.cost)) {
        std::cmp::Ordering::Less => *old = new,
        std::cmp::Ordering::Equal => {
            old.hops.extend(new.hops);
            old.ends.extend(new.ends);
        }
        std::cmp::Ordering::Greater => {}
    }
}

/// A range that holds a network.
struct ActiveRange {
    area: AreaId,
    /// There is none if it is not advertised.
    cost: Option<u64>,
}

pub(super) struct Table<'a> {
    pub(super) sim: &'a Sim,
    pub(super) areas: &'a Areas,
    pub(super) router: usize,
    pub(super) config: &'a Config,
    pub(super) heard: &'a [Summary],
    pub(super) networks: BTreeMap<Ipv4Net, Entry>,
    pub(super) boundaries: BTreeMap<(usize, AreaId), Entry>,
    ranges: BTreeMap<Ipv4Net, ActiveRange>,
    in_ranges: BTreeSet<Ipv4Net>,
}

impl<'a> Table<'a> {
    pub(super) fn new(sim: &'a Sim, areas: &'a Areas, router: usize, heard: &'a [Summary]) -> Self {
        let mut table = Self {
            sim,
            areas,
            router,
            config: &sim.layout.configs[router],
            heard,
            networks: BTreeMap::new(),
            boundaries: BTreeMap::new(),
            ranges: BTreeMap::new(),
            in_ranges: BTreeSet::new(),
        };
        table.add_intra_area();
        table.find_active_ranges();
        table.add_inter_area(heard);
        table.examine_transit_areas(heard);
        table
    }

    pub(super) fn kind(&self, area: AreaId) -> AreaKind {
        self.config.area(area).kind
    }

    /// The path to a router within one area, with `beyond` added to its cost.
    pub(super) fn by_way_of(&self, id: AreaId, other: usize, beyond: u64) -> Option<Entry> {
        let area = self.areas.0.get(&id)?;
        Some(Entry {
            area: id,
            inter_area: false,
            ends: [other].into(),
            cost: area.distance(self.router, other)? + beyond,
            hops: match other == self.router {
                true => [Hop::Direct(id)].into(),
                false => area.first_hops(self.router, other),
            },
        })
    }

    /// The E bit (RFC 2328 12.4.1, RFC 3101 3.1).
    fn is_boundary(&self, router: usize) -> bool {
        let config = &self.sim.layout.configs[router];
        let mut kinds = self.areas.of(router).map(|(id, _)| config.area(id).kind);
        !config.redistribute.is_empty()
            || config.default_route.is_some()
            || (self.areas.is_border(router) && kinds.any(|kind| kind == AreaKind::Nssa))
    }

    fn add_intra_area(&mut self) {
        for (id, area) in self.areas.of(self.router) {
            for &(network, announcer, cost) in &area.networks {
                if let Some(entry) = self.by_way_of(id, announcer, cost) {
                    offer(&mut self.networks, network, entry);
                }
            }
            for other in area.others(self.router) {
                let entry = self
                    .by_way_of(id, other, 0)
                    .filter(|_| self.is_boundary(other));
                self.boundaries
                    .extend(entry.map(|entry| ((other, id), entry)));
            }
        }
    }

    fn find_active_ranges(&mut self) {
        let is_border = self.areas.is_border(self.router);
        for (network, entry) in self.networks.iter().filter(|_| is_border) {
            let ranges = self.config.area(entry.area).ranges.into_iter();
            let holding = ranges.filter(|range| range.prefix.contains(network));
            if let Some(range) = holding.max_by_key(|range| range.prefix.prefix_len()) {
                let cost = (range.advertise).then(|| range.cost.map_or(entry.cost, u64::from));
                let area = entry.area;
                let active =
                    (self.ranges.entry(range.prefix)).or_insert(ActiveRange { area, cost });
                active.cost = active.cost.max(cost);
                self.in_ranges.insert(*network);
            }
        }
    }

    /// 16.2 (1), (2) and (4).
    pub(super) fn by_summary(&self, summary: &Summary) -> Option<Entry> {
        let entry = self.by_way_of(summary.area, summary.router, summary.cost)?;
        (summary.router != self.router).then_some(Entry {
            inter_area: true,
            ..entry
        })
    }

    /// 16.2, with RFC 3509 2.2. The defaults of stub areas are weighed later.
    fn add_inter_area(&mut self, heard: &[Summary]) {
        let backbone_only = self.areas.is_on_backbone(self.router);
        for summary in heard
            .iter()
            .filter(|s| s.area == AreaId::BACKBONE || !backbone_only)
        {
            if !backbone_only && self.is_left_to_transit(summary) {
                continue;
            }
            match (summary.target, self.by_summary(summary)) {
                (Target::Network(network), Some(entry))
                    if network.prefix_len() > 0 && !self.ranges.contains_key(&network) =>
                {
                    offer(&mut self.networks, network, entry);
                }
                (Target::Boundary(router), Some(entry)) if router != self.router => {
                    offer(&mut self.boundaries, (router, summary.area), entry);
                }
                _ => {}
            }
        }
    }

    pub(super) fn is_transit(&self, area: AreaId) -> bool {
        self.areas.0[&area].is_transit_for(self.router)
    }

    /// 16.3.
    fn examine_transit_areas(&mut self, heard: &[Summary]) {
        for summary in heard {
            let Some(new) = self
                .by_summary(summary)
                .filter(|_| self.is_transit(summary.area))
            else {
                continue;
            };
            let old = match summary.target {
                Target::Network(network) => self.networks.get_mut(&network),
                Target::Boundary(router) => self.boundaries.get_mut(&(router, AreaId::BACKBONE)),
            };
            if let Some(old) =
                old.filter(|old| old.area == AreaId::BACKBONE && new.cost <= old.cost)
            {
                old.hops.retain(|_| new.cost == old.cost);
                old.hops.extend(new.hops);
                old.cost = new.cost;
            }
        }
        self.cross_at_any_cost(heard);
        let is_resolved = |entry: &mut Entry| {
            entry.hops.remove(&Hop::Virtual);
            !entry.hops.is_empty()
        };
        self.networks.retain(|_, entry| is_resolved(entry));
        self.boundaries.retain(|_, entry| is_resolved(entry));
    }

    /// 11.1. The entry of an advertised range has no hops.
    pub(super) fn look_up(&self, address: Ipv4Addr) -> Option<Entry> {
        let discards = self.ranges.iter().filter_map(|(range, active)| {
            let entry = Entry {
                area: AreaId::BACKBONE,
                inter_area: true,
                cost: active.cost?,
                hops: BTreeSet::new(),
                ends: BTreeSet::new(),
            };
            Some((range, entry))
        });
        let networks = self
            .networks
            .iter()
            .filter(|(net, _)| net.contains(&address));
        let all = discards.chain(networks.map(|(net, entry)| (net, entry.clone())));
        let matching = all.filter(|(net, _)| net.contains(&address));
        Some(matching.max_by_key(|(net, _)| net.prefix_len())?.1)
    }

    /// 16.4.1; the lesser is preferred.
    pub(super) fn preference(&self, entry: &Entry) -> bool {
        !self.config.rfc1583_compatible && (entry.inter_area || entry.area == AreaId::BACKBONE)
    }

    /// 16.4 (3), among the areas that carry type-5 LSAs.
    pub(super) fn to_boundary(&self, router: usize) -> Option<&Entry> {
        let entries = self
            .boundaries
            .range((router, AreaId(0))..=(router, AreaId(u32::MAX)));
        let entries = entries.map(|(_, entry)| entry);
        let usable = entries.filter(|entry| self.kind(entry.area) == AreaKind::Normal);
        usable.min_by_key(|e| (self.preference(e), e.cost, std::cmp::Reverse(e.area)))
    }

    /// 12.4.3.
    pub(super) fn summaries(&self, defaults: &Defaults) -> Vec<Summary> {
        let (router, mut summaries) = (self.router, Vec::new());
        for (area, _) in self
            .areas
            .of(router)
            .filter(|_| self.areas.is_border(router))
        {
            let settings = self.config.area(area);
            let is_news = |entry: &Entry| {
                entry.area != area
                    && entry.hops.iter().all(|hop| hop.area() != area)
                    && (!entry.inter_area || entry.area == AreaId::BACKBONE)
            };
            let condenses = |from| !(from == AreaId::BACKBONE && self.is_transit(area));
            let mut costs = BTreeMap::new();
            for (&network, entry) in self.networks.iter().filter(|(_, entry)| is_news(entry)) {
                if !(self.in_ranges.contains(&network) && condenses(entry.area)) {
                    costs.insert(Target::Network(network), entry.cost);
                }
            }
            for (&range, active) in &self.ranges {
                let cost = active
                    .cost
                    .filter(|_| active.area != area && condenses(active.area));
                costs.extend(cost.map(|cost| (Target::Network(range), cost)));
            }
            // Appendix E: host routes may have taken every link state ID that a prefix could have.
            let all = costs.clone();
            let is_taken = |id: u32| all.contains_key(&Target::Network(Ipv4Addr::from(id).into()));
            let has_no_id = |n: &Ipv4Net| {
                n.prefix_len() < 32
                    && (n.network().to_bits()..=n.broadcast().to_bits()).all(is_taken)
            };
            costs.retain(|to, _| {
                settings.summaries && !matches!(to, Target::Network(n) if has_no_id(n))
            });
            for other in (0..self.sim.machines.len()).filter(|_| settings.kind == AreaKind::Normal)
            {
                let entry = self.to_boundary(other).filter(|entry| is_news(entry));
                costs.extend(entry.map(|entry| (Target::Boundary(other), entry.cost)));
            }
            // RFC 3101 2.7.
            if settings.kind == AreaKind::Stub
                || !settings.summaries
                || defaults.matched.contains(&area)
            {
                let cost = defaults.given.get(&area);
                costs.extend(cost.map(|&cost| (Target::Network(Ipv4Net::default()), cost)));
            }
            summaries.extend((costs.into_iter()).map(|(target, cost)| Summary {
                area,
                router,
                target,
                cost,
            }));
        }
        summaries
    }

    /// Puts the ranges and the routes inside the AS over the external ones (11.1, 16.4 (6a)).
    pub(super) fn overlay(&self, routes: &mut BTreeMap<Ipv4Net, Expected>) {
        for (&range, active) in &self.ranges {
            let (kind, hops) = (RouteKind::Range, BTreeSet::from([NextHop::Discard]));
            routes.extend(
                active
                    .cost
                    .map(|cost| (range, Expected { kind, cost, hops })),
            );
        }
        for (&network, entry) in &self.networks {
            let kind = match entry.inter_area {
                true => RouteKind::InterArea,
                false => RouteKind::IntraArea,
            };
            let (cost, hops) = (entry.cost, next_hops(&entry.hops));
            routes.insert(network, Expected { kind, cost, hops });
        }
        // The kernel has routes to these already.
        for (_, area) in self.areas.of(self.router) {
            for (network, ..) in area.networks.iter().filter(|(_, by, _)| *by == self.router) {
                routes.remove(network);
            }
        }
        for &(wire, address) in &self.sim.machines[self.router].addresses {
            routes.remove(&address.local.into());
            if wire.is_none_or(|wire| self.sim.has_carrier(wire, self.router)) {
                routes.remove(&address.prefix);
            }
        }
    }
}
