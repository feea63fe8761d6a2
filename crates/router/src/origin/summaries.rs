//! A border router's summary-LSAs (RFC 2328 12.4.3).

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_config::AreaKind;
use sidestep_lsdb::Scope;
use sidestep_wire::{AreaId, LS_INFINITY, LsType, LsaBody, SummaryLsa};

use super::{Content, area_options};
use crate::Router;
use crate::routing::{AreaView, Path};

impl Router {
    pub(crate) fn describe_other_areas(&mut self) {
        let (mut prefixes, mut boundaries) = (BTreeMap::new(), BTreeMap::new());
        let is_border = self.is_border();
        for (area, kind) in self.active_areas().into_iter().filter(|_| is_border) {
            let scope = Scope::Area(area);
            for (prefix, cost) in self.summaries_into(area) {
                prefixes
                    .extend(summary(kind, prefix.netmask(), cost).map(|s| ((scope, prefix), s)));
            }
            let paths = self.routing.paths.boundary_routers();
            for (id, path) in
                paths.filter(|(_, p)| is_exported(p, area) && kind == AreaKind::Normal)
            {
                let place = self.own.place((scope, LsType::ASBR_SUMMARY), id.into());
                boundaries
                    .extend(summary(kind, Ipv4Addr::UNSPECIFIED, path.cost).map(|s| (place, s)));
            }
        }

        self.own
            .replace(|key| key.ls_type == LsType::ASBR_SUMMARY, boundaries);
        for (scope, prefix) in self.own.area_prefixes(LsType::SUMMARY) {
            if !prefixes.contains_key(&(scope, prefix)) {
                self.own.set_prefix((scope, LsType::SUMMARY), prefix, None);
            }
        }
        for ((scope, prefix), content) in prefixes {
            self.own
                .set_prefix((scope, LsType::SUMMARY), prefix, Some(content));
        }
        self.describe_external(Ipv4Net::default());
    }

    fn summaries_into(&self, id: AreaId) -> BTreeMap<Ipv4Net, u64> {
        let (area, paths) = (self.config.area(id), &self.routing.paths);
        let is_transit = paths.areas.get(&id).is_some_and(AreaView::is_transit);
        // A transit area's routers need the backbone's prefixes one by one, to find the best exit.
        let is_condensed = |from: AreaId| !(is_transit && from == AreaId::BACKBONE);
        let mut costs = BTreeMap::new();
        if area.kind == AreaKind::Normal || area.summaries {
            for (&prefix, route) in &paths.internal {
                let path = &route.path;
                if is_exported(path, id) && !(route.in_range && is_condensed(path.area)) {
                    costs.insert(prefix, path.cost);
                }
            }
            let ranges = paths.ranges.iter();
            let ranges = ranges.filter(|(_, range)| range.area != id && is_condensed(range.area));
            costs.extend(ranges.map(|(&prefix, range)| (prefix, range.cost)));
        }
        if area.kind != AreaKind::Normal {
            costs.remove(&Ipv4Net::default());
            let metric = paths.defaults.summarized_into(id);
            costs.extend(metric.map(|metric| (Ipv4Net::default(), metric.into())));
        }
        costs
    }
}

/// Inter-area routes spread only from the backbone, or they could circle between two other areas.
fn is_exported(path: &Path, into: AreaId) -> bool {
    path.area != into && !path.crosses(into) && (path.intra_area || path.area == AreaId::BACKBONE)
}

fn summary(kind: AreaKind, mask: Ipv4Addr, cost: u64) -> Option<Content> {
    let metric = u32::try_from(cost)
        .ok()
        .filter(|&cost| cost < LS_INFINITY)?;
    let body = LsaBody::Summary(SummaryLsa { mask, metric });
    Some(Content::new(area_options(kind), body.encode()))
}
