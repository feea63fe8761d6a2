//! Translating an NSSA's externals for the other areas (RFC 3101 3).

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use ipnet::Ipv4Net;
use sidestep_config::{AreaKind, Translate};
use sidestep_lsdb::Scope;
use sidestep_wire::{AreaId, ExternalLsa, LsType};

use crate::Router;
use crate::routing::AreaView;
use crate::time::{earliest, is_due};

/// TranslatorStabilityInterval.
const STABILITY_INTERVAL: Duration = Duration::from_secs(40);

/// The NSSAs that we translate for, each with the end of our term if we have been replaced.
#[derive(Debug, Default)]
pub(super) struct Translation(BTreeMap<AreaId, Option<Instant>>);

impl Translation {
    pub(super) fn is_active(&self) -> bool {
        !self.0.is_empty()
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        earliest(self.0.values().copied())
    }
}

impl Router {
    /// Holds the election again, and looks at all that we translate, after an SPF.
    pub(crate) fn follow_nssas(&mut self, now: Instant) {
        let areas = self.routing.paths.areas.values();
        let elected = areas
            .filter(|area| self.is_translator(area))
            .map(|area| area.id);
        let elected: Vec<AreaId> = elected.collect();
        let Translation(terms) = &mut self.redistribution.translation;
        for end in terms.values_mut() {
            end.get_or_insert(now + STABILITY_INTERVAL);
        }
        terms.extend(elected.into_iter().map(|area| (area, None)));
        self.review_translated();
    }

    pub(super) fn expire_translation(&mut self, now: Instant) {
        if is_due(self.redistribution.translation.next_deadline(), now) {
            self.review_translated();
            self.redistribution
                .translation
                .0
                .retain(|_, end| !is_due(*end, now));
        }
    }

    fn review_translated(&mut self) {
        let state = &mut self.redistribution;
        for &area in state.translation.0.keys() {
            let lsas = self.database.live(Scope::Area(area), LsType::NSSA);
            state
                .to_review
                .extend(lsas.filter_map(|(key, lsa)| lsa.body().ok()?.prefix(key.id)));
        }
    }

    /// RFC 3101 3.1.
    fn is_translator(&self, area: &AreaView) -> bool {
        let own = self.config.router_id;
        let outranked = area.reachable().any(|other| {
            let rival = other.border && self.routing.paths.boundary_path(other.id).is_some();
            rival && (other.translator || other.id > own)
        });
        let always = self.config.area(area.id).translate == Translate::Always;
        area.kind == AreaKind::Nssa && self.is_border() && (always || !outranked)
    }

    /// RFC 3101 3.2: the AS-external-LSA that stands for our best route, if that is one to pass on.
    pub(super) fn translated(&self, prefix: Ipv4Net) -> Option<ExternalLsa> {
        let translation = &self.redistribution.translation;
        if !translation.is_active() {
            return None;
        }
        let (paths, mut offers) = (&self.routing.paths, self.offers(prefix));
        let installed = paths.choose(&offers)?.best;
        // A router in two NSSAs may be nearest in the one that another translates, and the other
        // way round for that one. So any that is as good but for its distance will do.
        offers.retain(|offer| {
            let is_ours = offer
                .nssa
                .is_some_and(|area| translation.0.contains_key(&area));
            is_ours && offer.propagate && offer.tier() == installed.tier()
        });
        let best = paths
            .choose(&offers)
            .filter(|_| installed.nssa.is_some())?
            .best;
        Some(ExternalLsa {
            mask: prefix.netmask(),
            metric_type: best.metric_type,
            metric: best.metric,
            forwarding_address: Some(best.forwarding_address?),
            tag: best.tag,
        })
    }
}
