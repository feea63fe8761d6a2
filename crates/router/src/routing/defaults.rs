//! The default route where stub areas and NSSAs are involved (RFC 2328 12.4.3.1, RFC 3101 2.7).
//!
//! A border router gives such an area a *stand-in*: a default that only says "ask me", and whose
//! metric is no measure of the way beyond. Routers that weighed it against real defaults would
//! hand packets to each other, so this file decides which defaults count and which we give.

use std::collections::{BTreeMap, BTreeSet};

use sidestep_config::{AreaKind, Config};
use sidestep_lsdb::Origins;
use sidestep_wire::{AreaId, LS_INFINITY, MetricType};

use super::external::Offer;
use super::{AreaView, Path, Paths};

/// Added to the stand-in of a border router that has no backbone. Any other then wins, and two of
/// that kind can tell that neither should give way.
const LAST_RESORT: u32 = 1 << 23;

#[derive(Debug, Default)]
pub(crate) struct Defaults {
    /// The external defaults that count.
    offers: Vec<Offer>,
    /// The metric of our stand-in, in each area that gets one.
    given: BTreeMap<AreaId, u32>,
    /// Those of the areas that get it as a summary.
    by_summary: BTreeSet<AreaId>,
}

/// What the routers inside one area go by; the lesser is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Worth {
    Real,
    StandIn,
    LastResort,
}

/// The defaults that one area has for us.
struct Source {
    worth: Worth,
    summary: Option<Path>,
    offers: Vec<Offer>,
}

impl Defaults {
    /// `summaries` are the type-3 defaults of our stub areas and NSSAs. Those that count are
    /// returned as paths.
    pub(super) fn new(
        paths: &Paths,
        config: &Config,
        offers: Vec<Offer>,
        summaries: BTreeMap<AreaId, Origins>,
    ) -> (Self, Vec<Path>) {
        let survey = Survey {
            paths,
            config,
            offers,
            summaries,
        };
        let given = paths.areas.values().filter_map(|area| {
            let metric = survey.stand_in(area)?;
            Some((area.id, metric.min(LS_INFINITY - 1)))
        });
        let needs_summary = |&area: &AreaId| survey.needs_summary(area);
        let mut defaults = Self {
            given: given.collect(),
            by_summary: BTreeSet::from_iter(paths.areas.keys().copied().filter(needs_summary)),
            offers: Vec::new(),
        };

        let sources = paths.areas.values();
        let sources = sources.filter_map(|a| survey.source(a, defaults.given.contains_key(&a.id)));
        let sources = Vec::from_iter(sources);
        let (best, mut summarized) = (sources.iter().map(|s| s.worth).min(), Vec::new());
        for source in sources.into_iter().filter(|s| Some(s.worth) == best) {
            summarized.extend(source.summary);
            defaults.offers.extend(source.offers);
        }
        defaults.offers.sort_unstable();
        defaults.offers.dedup();
        defaults.make_room_for_exits(&survey);
        (defaults, summarized)
    }

    /// Where we follow an NSSA's own default, its routers must do so too, and not come to us.
    fn make_room_for_exits(&mut self, survey: &Survey<'_>) {
        let Some(best) = survey.paths.choose(&self.offers).map(|choice| choice.best) else {
            return;
        };
        for (&area, metric) in &mut self.given {
            let inside = self.offers.iter().filter(|offer| offer.nssa == Some(area));
            let exit = survey.paths.choose(&Vec::from_iter(inside.copied()));
            if exit.is_none_or(|exit| exit.best.tier() != best.tier()) {
                continue;
            }
            if best.metric_type == MetricType::Type2 {
                *metric = (best.metric + 1).clamp(*metric, LS_INFINITY - 1);
            }
            // RFC 3101 2.5 (3) hides the others from us, but the next router may choose one.
            let rivals = survey.in_nssa(area).filter(|offer| {
                !offer.propagate && (offer.tier() == best.tier() || !survey.is_from_border(offer))
            });
            self.offers.extend(rivals);
        }
    }

    pub(super) fn offers(&self) -> &[Offer] {
        &self.offers
    }

    /// The metric of the default that we give a stub area or NSSA as its border router.
    fn given_to(&self, area: AreaId) -> Option<u32> {
        self.given.get(&area).copied()
    }

    /// The metric for its type-7 LSA. Beside a summary, that only shows who sends it. FRR as a
    /// border router may follow it, against RFC 3101 2.5 (3), so any real default must beat it.
    pub(crate) fn type_7_metric(&self, area: AreaId) -> Option<u32> {
        let metric = self.given_to(area)?;
        Some(match self.by_summary.contains(&area) {
            true => LS_INFINITY - 1,
            false => metric,
        })
    }

    /// Its metric if it is a summary-LSA.
    pub(crate) fn summarized_into(&self, area: AreaId) -> Option<u32> {
        self.given_to(area)
            .filter(|_| self.by_summary.contains(&area))
    }
}

/// All defaults that are on offer.
struct Survey<'a> {
    paths: &'a Paths,
    config: &'a Config,
    offers: Vec<Offer>,
    summaries: BTreeMap<AreaId, Origins>,
}

impl Survey<'_> {
    fn in_nssa(&self, area: AreaId) -> impl Iterator<Item = Offer> {
        let offers = self.offers.iter().copied();
        offers.filter(move |offer| offer.nssa == Some(area))
    }

    fn is_from_border(&self, offer: &Offer) -> bool {
        let area = offer.nssa.and_then(|area| self.paths.areas.get(&area));
        area.is_some_and(|area| area.others().any(|r| r.id == offer.boundary && r.border))
    }

    fn is_stand_in(&self, offer: &Offer) -> bool {
        !offer.propagate && self.is_from_border(offer)
    }

    /// RFC 3101 2.7 forbids a summary in an NSSA that gets the others, since it hides the defaults
    /// of the NSSA's own routers. FRR sends one all the same, and would draw all traffic to its side
    /// unless we did too. Ours comes with a type-7 LSA, so two of us do not keep each other at it.
    fn needs_summary(&self, id: AreaId) -> bool {
        let area = self.config.area(id);
        let has_only_that = |&(border, _): &_| self.in_nssa(id).all(|o| o.boundary != border);
        let mut summaries = self.summaries.get(&id).into_iter().flatten();
        area.kind == AreaKind::Stub || !area.summaries || summaries.any(has_only_that)
    }

    /// The metric of the stand-in that an area should have from us.
    fn stand_in(&self, area: &AreaView) -> Option<u32> {
        let paths = self.paths;
        if !paths.is_border || area.kind == AreaKind::Normal {
            return None;
        }
        let cost = self.config.area(area.id).default_cost;
        let is_shared = |area: &AreaView| area.kind != AreaKind::Normal && area.has_other_border();
        // A hub whose backbone is only its loopback is all that its stubs have.
        if paths.on_backbone || !paths.areas.values().any(is_shared) {
            return Some(cost);
        }
        let summaries = self.summaries.get(&area.id).into_iter().flatten();
        let type_7 = self.in_nssa(area.id).filter(|o| self.is_stand_in(o));
        let mut others = (summaries.map(|&(_, metric)| metric)).chain(type_7.map(|o| o.metric));
        (!others.any(|metric| metric < LAST_RESORT)).then_some(cost.saturating_add(LAST_RESORT))
    }

    fn source(&self, area: &AreaView, is_served_by_us: bool) -> Option<Source> {
        area.others().next()?;
        let worth_of = |metric| match metric < LAST_RESORT {
            true => Worth::StandIn,
            false => Worth::LastResort,
        };
        if let Some(origins) = self.summaries.get(&area.id).filter(|_| !is_served_by_us) {
            return Some(Source {
                worth: worth_of(origins.iter().map(|&(_, metric)| metric).min()?),
                summary: Path::new(area, false, origins.clone()),
                offers: Vec::new(),
            });
        }
        let is_hidden =
            !self.config.area(area.id).summaries || self.summaries.contains_key(&area.id);
        let counts = |offer: &&Offer| match area.kind {
            AreaKind::Normal => offer.nssa.is_none(),
            AreaKind::Stub => false,
            // RFC 3101 2.5 (3): its routers follow a summary, whoever gives that.
            AreaKind::Nssa if is_served_by_us && is_hidden => false,
            AreaKind::Nssa if offer.boundary == self.paths.router_id => true,
            AreaKind::Nssa => offer.nssa == Some(area.id) && (offer.propagate || !is_served_by_us),
        };
        let offers = Vec::from_iter(self.offers.iter().filter(counts).copied());
        let best = self.paths.choose(&offers)?.best;
        Some(Source {
            worth: match self.is_stand_in(&best) {
                true => worth_of(best.metric),
                false => Worth::Real,
            },
            summary: None,
            offers,
        })
    }
}
