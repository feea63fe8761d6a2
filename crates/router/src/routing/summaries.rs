//! Reading an area's summary-LSAs (RFC 2328 16.2 (1) to (4)).

use std::collections::BTreeMap;

use ipnet::Ipv4Net;
use sidestep_lsdb::{Database, Origins, Scope};
use sidestep_wire::{LS_INFINITY, LsType, LsaBody, RouterId};

use super::AreaView;

/// What the other border routers that we reach offer in one area.
#[derive(Default)]
pub(super) struct Summaries {
    pub(super) prefixes: BTreeMap<Ipv4Net, Origins>,
    pub(super) boundaries: BTreeMap<RouterId, Origins>,
}

impl Summaries {
    pub(super) fn read(database: &Database, area: &AreaView, own: RouterId) -> Self {
        let mut found = Self::default();
        let lsas = |ls_type| database.live(Scope::Area(area.id), ls_type);
        for (key, lsa) in lsas(LsType::SUMMARY).chain(lsas(LsType::ASBR_SUMMARY)) {
            let from_border = key.router != own
                && area.map.router(key.router).is_some_and(|r| r.border)
                && area.distance(key.router).is_some();
            if from_border
                && let Ok(body @ LsaBody::Summary(summary)) = lsa.body()
                && summary.metric != LS_INFINITY
            {
                let origin = (key.router, summary.metric);
                if key.ls_type == LsType::ASBR_SUMMARY {
                    (found.boundaries.entry(key.id.into()).or_default()).push(origin);
                } else if let Some(prefix) = body.prefix(key.id) {
                    found.prefixes.entry(prefix).or_default().push(origin);
                }
            }
        }
        found
    }

    /// Drops all destinations that another area offers.
    pub(super) fn leave_to(&mut self, other: &Self) {
        (self.prefixes).retain(|prefix, _| !other.prefixes.contains_key(prefix));
        (self.boundaries).retain(|router, _| !other.boundaries.contains_key(router));
    }
}
