//! The paths inside the AS: intra-area and inter-area (RFC 2328 16.1 and 16.2).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::{AreaKind, Config};
use sidestep_lsdb::{AreaGraph, Database, Origins, Scope};
use sidestep_wire::{AreaId, LS_INFINITY, LsType, LsaBody, RouterId};

use super::AreaView;
use crate::Router;
use crate::report::InterfaceState;

/// The way to a destination through one area.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub(crate) area: AreaId,
    pub(crate) intra_area: bool,
    /// All who announce it there, not only the nearest: a backup may lead to another.
    pub(crate) origins: Origins,
    pub(crate) cost: u64,
}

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
    /// The preferred path to each AS boundary router, outside NSSAs.
    boundaries: BTreeMap<RouterId, Path>,
    pub(super) router_id: RouterId,
    pub(super) own_addresses: BTreeSet<Ipv4Addr>,
    pub(super) is_border: bool,
    rfc1583_compatible: bool,
}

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
        let up = router
            .interfaces
            .values()
            .filter(|i| i.state != InterfaceState::Down);
        let mut paths = Self {
            router_id: config.router_id,
            own_addresses: up.map(|interface| interface.address()).collect(),
            is_border: router.is_border(),
            rfc1583_compatible: config.rfc1583_compatible,
            ..Self::default()
        };
        for area in areas.values() {
            paths.add_intra_area(area);
        }
        paths.apply_ranges(config);
        // RFC 3509 2.2: a border router that is cut off from the backbone may use any summary.
        let backbone = areas.get(&AreaId::BACKBONE);
        let backbone_only = paths.is_border && backbone.is_some_and(|b| b.reachable().count() > 1);
        for area in areas
            .values()
            .filter(|a| a.id == AreaId::BACKBONE || !backbone_only)
        {
            paths.add_inter_area(area, database);
        }
        Self { areas, ..paths }
    }

    fn add_intra_area(&mut self, area: &AreaView) {
        for (&prefix, origins) in area.map.prefixes() {
            self.offer_prefix(prefix, Path::new(area, true, origins.clone()));
        }
        for router in area.reachable().filter(|router| router.boundary) {
            self.offer_boundary(
                area,
                router.id,
                Path::new(area, true, Origins::from_elem((router.id, 0), 1)),
            );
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

    fn add_inter_area(&mut self, area: &AreaView, database: &Database) {
        let mut prefixes = BTreeMap::<Ipv4Net, Origins>::new();
        let mut boundaries = BTreeMap::<RouterId, Origins>::new();
        let lsas = |ls_type| database.live(Scope::Area(area.id), ls_type);
        for (key, lsa) in lsas(LsType::SUMMARY).chain(lsas(LsType::ASBR_SUMMARY)) {
            let Ok(body @ LsaBody::Summary(summary)) = lsa.body() else {
                continue;
            };
            let from_border = area
                .map
                .router(key.router)
                .is_some_and(|router| router.border);
            if summary.metric == LS_INFINITY || key.router == self.router_id || !from_border {
                continue;
            }
            let origin = (key.router, summary.metric);
            if key.ls_type == LsType::ASBR_SUMMARY {
                boundaries.entry(key.id.into()).or_default().push(origin);
            } else if let Some(prefix) =
                body.prefix(key.id).filter(|p| !self.ranges.contains_key(p))
            {
                prefixes.entry(prefix).or_default().push(origin);
            }
        }
        for (prefix, origins) in prefixes {
            self.offer_prefix(prefix, Path::new(area, false, origins));
        }
        for (router, origins) in boundaries {
            // RFC 2328 16.2 (6): within one area, an intra-area path always wins.
            let inside = area
                .map
                .router(router)
                .is_some_and(|router| router.boundary);
            if !(inside && area.distance(router).is_some()) {
                self.offer_boundary(area, router, Path::new(area, false, origins));
            }
        }
    }

    fn offer_prefix(&mut self, prefix: Ipv4Net, path: Option<Path>) {
        let Some(path) = path else { return };
        let own_host = prefix.prefix_len() == 32 && self.own_addresses.contains(&prefix.addr());
        let attached = own_host || path.origins.iter().any(|&(id, _)| id == self.router_id);
        let rank =
            |route: &InternalRoute| (!route.path.intra_area, !route.attached, route.path.cost);
        let route = InternalRoute {
            path,
            attached,
            in_range: false,
        };
        if self
            .internal
            .get(&prefix)
            .is_none_or(|best| rank(&route) < rank(best))
        {
            self.internal.insert(prefix, route);
        }
    }

    /// RFC 2328 16.4 (3).
    fn offer_boundary(&mut self, area: &AreaView, router: RouterId, path: Option<Path>) {
        let usable = area.kind == AreaKind::Normal && router != self.router_id;
        let Some(path) = path.filter(|_| usable) else {
            return;
        };
        let rank = |path: &Path| (self.preference(path), path.cost, Reverse(path.area));
        if self
            .boundaries
            .get(&router)
            .is_none_or(|best| rank(&path) < rank(best))
        {
            self.boundaries.insert(router, path);
        }
    }

    /// RFC 2328 16.4.1; the lesser is preferred.
    pub(super) fn preference(&self, path: &Path) -> u8 {
        let preferred = path.intra_area && path.area != AreaId::BACKBONE;
        u8::from(!preferred && !self.rfc1583_compatible)
    }

    pub(crate) fn boundary_path(&self, router: RouterId) -> Option<&Path> {
        self.boundaries.get(&router)
    }

    pub(crate) fn boundary_routers(&self) -> impl Iterator<Item = (RouterId, &Path)> {
        self.boundaries.iter().map(|(&router, path)| (router, path))
    }

    pub(super) fn longest_match(&self, address: Ipv4Addr) -> Option<&InternalRoute> {
        let mut prefixes = std::iter::successors(Some(Ipv4Net::from(address)), Ipv4Net::supernet);
        prefixes.find_map(|prefix| self.internal.get(&prefix))
    }
}

impl Path {
    /// There is none if no origin can be reached.
    pub(super) fn new(area: &AreaView, intra_area: bool, mut origins: Origins) -> Option<Self> {
        origins.sort_unstable();
        Some(Self {
            area: area.id,
            intra_area,
            cost: area.cost(&origins)?,
            origins,
        })
    }
}
