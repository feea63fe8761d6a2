//! The paths inside the AS: intra-area, inter-area and through transit areas (RFC 2328 16.1 to 16.3).

use std::cmp::Reverse;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::{AreaKind, Config};
use sidestep_lsdb::{AreaGraph, Origins};
use sidestep_spf::NodeId;
use sidestep_wire::{AreaId, RouterId};

use super::defaults::Defaults;
use super::summaries::Summaries;
use super::transit::{self, Crossings};
use super::{AreaView, Path, Way, Ways};
use crate::Router;
use crate::addresses::Device;

#[derive(Debug)]
pub(crate) struct InternalRoute {
    pub(crate) path: Path,
    /// It is on one of our interfaces, so the kernel has a route already.
    pub(crate) attached: bool,
    /// One of our ranges stands in for it in other areas, or hides it.
    pub(crate) in_range: bool,
}

/// A range that we advertise, and that holds a reachable prefix.
#[derive(Debug)]
pub(crate) struct ActiveRange {
    pub(crate) area: AreaId,
    pub(crate) cost: u64,
}

/// What one SPF run finds.
#[derive(Debug, Default)]
pub(crate) struct Paths {
    pub(crate) areas: BTreeMap<AreaId, AreaView>,
    pub(crate) internal: BTreeMap<Ipv4Net, InternalRoute>,
    pub(crate) ranges: BTreeMap<Ipv4Net, ActiveRange>,
    pub(crate) defaults: Defaults,
    /// Our ranges that hold a reachable prefix, advertised or not.
    ranges_in_use: BTreeSet<Ipv4Net>,
    /// Off the backbone: the inter-area paths through normal areas, best of all or not.
    normal_summaries: BTreeMap<Ipv4Net, Path>,
    /// The preferred path to each AS boundary router, outside NSSAs.
    boundaries: BTreeMap<RouterId, Path>,
    /// The routers of each area that are known to be in another too.
    gates: BTreeMap<AreaId, Vec<NodeId>>,
    pub(super) router_id: RouterId,
    /// Those of the whole machine, in OSPF or not.
    pub(super) own_addresses: BTreeSet<Ipv4Addr>,
    pub(super) is_border: bool,
    /// We have a neighbour in the backbone (RFC 3509 2.1).
    pub(super) on_backbone: bool,
    pub(super) rfc1583_compatible: bool,
}

/// An AS boundary router has an entry for each area (RFC 2328 11).
type BoundaryEntries = BTreeMap<(RouterId, AreaId), Path>;

impl Paths {
    pub(super) fn new(router: &Router, previous: &Self) -> Self {
        let (config, database) = (&router.config, &router.database);
        let areas = router.active_areas().into_keys().filter_map(|id| {
            let previous = previous.areas.get(&id);
            let unchanged = |announcer| {
                let known = previous?.map.router(announcer)?.announcement.clone();
                Some(known).filter(|_| !router.repairs.announcers.contains(&announcer))
            };
            let map = AreaGraph::new(database, id, unchanged);
            Some((id, AreaView::new(config, id, map, previous)?))
        });
        let areas: BTreeMap<_, _> = areas.collect();
        let addresses = router.links.values().flat_map(Device::own_addresses);
        let backbone = areas.get(&AreaId::BACKBONE);
        let mut paths = Self {
            router_id: config.router_id,
            own_addresses: addresses.collect(),
            is_border: router.is_border(),
            on_backbone: backbone.is_some_and(|area| area.others().next().is_some()),
            rfc1583_compatible: config.rfc1583_compatible,
            gates: (areas.values().map(|a| (a.id, gates(a, &areas)))).collect(),
            ..Self::default()
        };

        let mut boundaries = BoundaryEntries::new();
        for area in areas.values() {
            paths.add_intra_area(area, &mut boundaries);
        }
        paths.apply_ranges(config);
        let read = |area| (area, Summaries::read(database, area, config.router_id));
        let (transit, mut others): (Vec<_>, Vec<_>) =
            (areas.values().map(read)).partition(|(area, _)| area.is_transit());
        let mut default_summaries = BTreeMap::new();
        for (area, summaries) in &mut others {
            if area.kind != AreaKind::Normal {
                let default = summaries.prefixes.remove(&Ipv4Net::default());
                default_summaries.extend(default.map(|origins| (area.id, origins)));
            }
            // Border routers send through a transit area by its summaries, and so may count on us.
            for (_, preferred) in transit.iter().filter(|_| !paths.on_backbone) {
                summaries.leave_to(preferred);
            }
        }
        for (area, summaries) in others.iter().chain(&transit) {
            paths.add_summaries(area, summaries, &mut boundaries);
        }
        if let Some(backbone) = backbone.filter(|area| !area.map.virtual_links().is_empty()) {
            paths.resolve_virtual_links(backbone, &transit, &mut boundaries);
        }
        paths.distrust_gates(&areas, &transit);
        for ((id, area), path) in boundaries {
            paths.offer_boundary(&areas[&area], id, path);
        }

        paths.areas = areas;
        let offers = router.offers_in_database(Ipv4Net::default());
        let (defaults, summarized) = Defaults::new(&paths, config, offers, default_summaries);
        paths.defaults = defaults;
        (summarized.into_iter()).for_each(|path| paths.offer_prefix(Ipv4Net::default(), path));
        paths
    }

    fn add_intra_area(&mut self, area: &AreaView, boundaries: &mut BoundaryEntries) {
        for (&prefix, origins) in area.map.prefixes() {
            if let Some(path) = Path::new(area, true, origins.clone()) {
                self.offer_prefix(prefix, path);
            }
        }
        for router in area.others().filter(|router| router.boundary) {
            let path = Path::new(area, true, Origins::from_elem((router.id, 0), 1));
            boundaries.extend(path.map(|path| ((router.id, area.id), path)));
        }
    }

    fn apply_ranges(&mut self, config: &Config) {
        for area in config.areas.iter().filter(|_| self.is_border) {
            let routes = self.internal.iter_mut();
            for (prefix, route) in routes.filter(|(_, route)| route.path.area == area.id) {
                let holding = area
                    .ranges
                    .iter()
                    .filter(|range| range.prefix.contains(prefix));
                let Some(range) = holding.max_by_key(|range| range.prefix.prefix_len()) else {
                    continue;
                };
                route.in_range = true;
                self.ranges_in_use.insert(range.prefix);
                if range.advertise {
                    let (area, cost) = (area.id, range.cost.map_or(route.path.cost, u64::from));
                    let active = self
                        .ranges
                        .entry(range.prefix)
                        .or_insert(ActiveRange { area, cost });
                    active.cost = active.cost.max(cost);
                }
            }
        }
    }

    fn add_summaries(&mut self, area: &AreaView, found: &Summaries, entries: &mut BoundaryEntries) {
        // RFC 3509 2.2: a router that is cut off from the backbone may use any summary.
        let (is_used, is_transit) = (
            area.id == AreaId::BACKBONE || !self.on_backbone,
            area.is_transit(),
        );
        let path = |origins: &Origins| {
            let mut path = Path::new(area, false, origins.clone())?;
            path.ways[0].leaky = is_transit;
            Some(path)
        };
        for (&prefix, origins) in &found.prefixes {
            let Some(path) = path(origins) else { continue };
            if let Some(InternalRoute { path: known, .. }) = self.internal.get_mut(&prefix) {
                // For the announcer to have a summary here, its own path must lie elsewhere.
                if known.intra_area && known.crosses(area.id) {
                    known.mark_leaky();
                    let saved = known.cost.saturating_sub(path.cost);
                    let ways = known.ways.iter_mut().filter(|way| way.area == area.id);
                    for way in ways.filter(|_| is_transit) {
                        way.shortcut = saved.try_into().unwrap_or(u32::MAX);
                    }
                }
                if is_transit {
                    known.shorten(path.clone());
                }
            }
            if !self.on_backbone && area.kind == AreaKind::Normal && self.gates.len() > 1 {
                let known = self.normal_summaries.entry(prefix);
                known
                    .and_modify(|known| known.merge(path.clone()))
                    .or_insert(path.clone());
            }
            // RFC 2328 16.2 (3).
            if is_used && !self.ranges_in_use.contains(&prefix) {
                self.offer_prefix(prefix, path);
            }
        }
        for (&router, origins) in &found.boundaries {
            let Some(path) = path(origins) else { continue };
            if is_used {
                // RFC 2328 16.2 (6): within one area, an intra-area path always wins.
                entries.entry((router, area.id)).or_insert(path);
            } else if is_transit && let Some(entry) = entries.get_mut(&(router, AreaId::BACKBONE)) {
                entry.shorten(path);
            }
        }
    }

    fn resolve_virtual_links(
        &mut self,
        backbone: &AreaView,
        transit_areas: &[(&AreaView, Summaries)],
        boundaries: &mut BoundaryEntries,
    ) {
        for (area, summaries) in transit_areas {
            let crossings = Crossings::new(backbone, area);
            let reroute = |path: Option<&mut Path>, origins: &Origins| {
                if let Some(path) = path.filter(|path| crossings.are_on(path, origins))
                    && let Some(real) = Path::new(area, false, origins.clone())
                {
                    path.ways.retain(|way| way.area != backbone.id);
                    if path.ways.is_empty() {
                        path.cost = real.cost;
                        path.shorten(real);
                    }
                }
            };
            for (prefix, origins) in &summaries.prefixes {
                reroute(self.internal.get_mut(prefix).map(|r| &mut r.path), origins);
            }
            for (&router, origins) in &summaries.boundaries {
                reroute(boundaries.get_mut(&(router, backbone.id)), origins);
            }
        }
        let has_way = |path: &mut Path| transit::drop_virtual_way(backbone, path);
        (self.internal).retain(|_, route| has_way(&mut route.path) || route.attached);
        boundaries.retain(|_, path| has_way(path));
    }

    /// Finds the routes for which a router's distance in one area says nothing of its way.
    fn distrust_gates(
        &mut self,
        areas: &BTreeMap<AreaId, AreaView>,
        transit_areas: &[(&AreaView, Summaries)],
    ) {
        for (transit, summaries) in transit_areas {
            for (prefix, route) in &mut self.internal {
                // The end of a virtual link then has no route, and follows a shorter prefix.
                if !summaries.prefixes.contains_key(prefix) {
                    route.path.distrust(AreaId::BACKBONE);
                }
                // A router that shares that area prefers it to any summary.
                let mut others =
                    (areas.values()).filter(|a| ![transit.id, AreaId::BACKBONE].contains(&a.id));
                if route.path.area == AreaId::BACKBONE
                    && others.any(|a| a.map.prefixes().contains_key(prefix))
                {
                    route.path.distrust(transit.id);
                }
            }
        }
    }

    fn offer_prefix(&mut self, prefix: Ipv4Net, path: Path) {
        let own_host = prefix.prefix_len() == 32 && self.own_addresses.contains(&prefix.addr());
        let mut origins = path.ways.iter().flat_map(|way| &way.origins);
        let attached = own_host || origins.any(|&(id, _)| id == self.router_id);
        match self.internal.entry(prefix) {
            Entry::Vacant(place) => drop(place.insert(InternalRoute {
                path,
                attached,
                in_range: false,
            })),
            Entry::Occupied(mut known) => {
                known.get_mut().attached |= attached;
                known.get_mut().path.merge(path);
            }
        }
    }

    /// RFC 2328 16.4 (3).
    fn offer_boundary(&mut self, area: &AreaView, router: RouterId, path: Path) {
        let rank = |path: &Path| (self.preference(path), path.cost, Reverse(path.area));
        let best = self.boundaries.get(&router);
        if area.kind == AreaKind::Normal
            && router != self.router_id
            && best.is_none_or(|best| rank(&path) < rank(best))
        {
            self.boundaries.insert(router, path);
        }
    }

    /// RFC 2328 16.4.1; the lesser is preferred.
    pub(super) fn preference(&self, path: &Path) -> u8 {
        let preferred = path.intra_area && path.area != AreaId::BACKBONE;
        u8::from(!preferred && !self.rfc1583_compatible)
    }

    /// The routers at which a backup could leave a way, and come back to us by another area.
    pub(super) fn leaks(&self, way: &Way) -> &[NodeId] {
        let has_virtual_links =
            (self.areas.get(&way.area)).is_some_and(|area| !area.map.virtual_links().is_empty());
        match self.gates.get(&way.area) {
            Some(gates) if way.leaky || has_virtual_links => gates,
            _ => &[],
        }
    }

    pub(crate) fn boundary_path(&self, router: RouterId) -> Option<&Path> {
        self.boundaries.get(&router)
    }

    pub(crate) fn boundary_routers(&self) -> impl Iterator<Item = (RouterId, &Path)> {
        self.boundaries.iter().map(|(&router, path)| (router, path))
    }

    /// The path to a type-5 LSA's forwarding address, which only normal areas may carry (RFC 3101
    /// 2.5 (3)). In a hole of one of our ranges it has no way, and discards (RFC 2328 11.1).
    pub(super) fn to_forwarding_address(&self, address: Ipv4Addr) -> Option<Path> {
        let prefixes = || std::iter::successors(Some(Ipv4Net::from(address)), Ipv4Net::supernet);
        let is_known = |p: &Ipv4Net| self.internal.contains_key(p) || self.ranges.contains_key(p);
        let prefix = prefixes().find(is_known)?;
        let Some(route) = self.internal.get(&prefix) else {
            return Some(Path {
                area: AreaId::BACKBONE,
                intra_area: false,
                cost: self.ranges[&prefix].cost,
                ways: Ways::new(),
            });
        };
        let mut path = route.path.clone();
        (path.ways).retain(|way| self.areas[&way.area].kind == AreaKind::Normal);
        match (path.ways.is_empty(), path.intra_area) {
            (false, _) => Some(path),
            // Our summary draws the packets here, and the address is on a link of ours.
            (true, true) => Some(route.path.clone()).filter(|path| {
                self.areas[&path.area].kind == AreaKind::Stub && path.starts_at(self.router_id)
            }),
            // The normal area's routers count on us, though a stub area has a cheaper summary.
            (true, false) => prefixes()
                .find_map(|p| self.normal_summaries.get(&p))
                .cloned(),
        }
    }
}

fn gates(area: &AreaView, areas: &BTreeMap<AreaId, AreaView>) -> Vec<NodeId> {
    let elsewhere = |id| (areas.values()).any(|a| a.id != area.id && a.distance(id).is_some());
    let routers = area.others().filter(|r| r.border || elsewhere(r.id));
    routers.filter_map(|r| area.map.node(r.id)).collect()
}
