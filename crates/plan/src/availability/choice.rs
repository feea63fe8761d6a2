//! The choice of links to repair: backup path protection (BPP), from Geng et al., "A Hybrid Link
//! Protection Scheme for Ensuring Network Service Availability in Link-state Routing Networks".
//!
//! The paper adds contributions until their sum meets the target. They overlap, so here the sum
//! only suggests where to stop, and every set of repairs is evaluated before it is believed.

use std::cmp::Reverse;

use super::estimate::Estimate;
use super::scenarios::Scenarios;
use super::{Availability, KeyLink, Plan, Planner};

/// Links are ranked on other samples than they are checked on, so luck is not counted twice.
const RANKING_SEED: u64 = 1;
const CHECKING_SEED: u64 = 2;
/// How many times more samples are drawn when the target lies within the ceiling's error.
const CLOSE_CALL_EFFORT: usize = 16;
/// Interpolation nearly always ends within this many guesses. Bisection takes over after them.
const INTERPOLATIONS: usize = 8;

/// A set of repairs that has been evaluated.
struct Choice {
    repaired: Vec<bool>,
    estimate: Estimate,
}

/// Key links in order of contribution, with the means to try them out.
struct Trial<'a> {
    planner: &'a Planner<'a>,
    scenarios: Scenarios,
    contributions: Vec<f64>,
    order: Vec<usize>,
}

impl Planner<'_> {
    /// Takes key links by contribution until the target is met beyond the error, then drops those
    /// that prove unnecessary. With no target, or one out of reach, it repairs every key link.
    pub fn plan(&self, target: Option<f64>) -> Plan {
        let mut trial = Trial::new(self);
        let keys = &self.tables.keys;
        let mut all = trial.first(keys.len());
        if target.is_some_and(|target| (all.estimate.value - target).abs() < all.estimate.error) {
            trial.scenarios = self.scenarios(CHECKING_SEED, CLOSE_CALL_EFFORT);
            all = trial.first(keys.len());
        }
        let ceiling = all.estimate.value;
        let Choice { repaired, estimate } = match target {
            Some(target) if all.estimate.meets(target) => {
                trial.prune(trial.shortest_prefix(all, target), target)
            }
            _ => all,
        };
        let chosen = keys.iter().zip(repaired).filter(|(_, chosen)| *chosen);
        let key_link = |&key: &usize| KeyLink {
            link: keys[key],
            contribution: trial.contributions[key],
        };
        Plan {
            repaired: chosen.map(|(&link, _)| link).collect(),
            availability: Availability {
                value: estimate.value,
                error: estimate.error,
                ceiling: ceiling.max(estimate.value),
                target,
                met: target.is_none_or(|target| estimate.meets(target)),
            },
            key_links: trial.order.iter().map(key_link).collect(),
        }
    }

    /// The availability when the plan's first `count` key links are repaired.
    pub fn availability_with(&self, plan: &Plan, count: usize) -> f64 {
        let links = plan.key_links.iter().take(count).map(|key| key.link);
        let repaired = self.selection(&links.collect::<Vec<_>>());
        (self.estimate(&self.scenarios(CHECKING_SEED, 1), &repaired)).value
    }
}

impl<'a> Trial<'a> {
    fn new(planner: &'a Planner<'a>) -> Self {
        let none = vec![false; planner.tables.keys.len()];
        let mut contributions = planner.margins(&planner.scenarios(RANKING_SEED, 1), &none);
        contributions.iter_mut().for_each(|c| *c = c.max(0.0));
        // Contributions that differ only by rounding tie, and keep the order of their routers.
        let grain = contributions.iter().copied().fold(0.0, f64::max) * 1e-9;
        let mut order: Vec<usize> = (0..none.len()).collect();
        order.sort_by_key(|&key| Reverse((contributions[key] / grain).round() as u64));
        Self {
            planner,
            scenarios: planner.scenarios(CHECKING_SEED, 1),
            contributions,
            order,
        }
    }

    fn evaluate(&self, repaired: Vec<bool>) -> Choice {
        let estimate = self.planner.estimate(&self.scenarios, &repaired);
        Choice { repaired, estimate }
    }

    fn first(&self, count: usize) -> Choice {
        let mut repaired = vec![false; self.order.len()];
        for &key in &self.order[..count] {
            repaired[key] = true;
        }
        self.evaluate(repaired)
    }

    /// The fewest links from the top of the ranking that meet a target which `all` meets.
    fn shortest_prefix(&self, all: Choice, target: f64) -> Choice {
        let (mut few, mut short) = (0, self.first(0));
        if short.estimate.meets(target) {
            return short;
        }
        let (mut many, mut enough) = (self.order.len(), all);
        let mut guesses = 0;
        while many - few > 1 {
            guesses += 1;
            let count = if guesses <= INTERPOLATIONS {
                let missing = -short.estimate.slack(target);
                let part = missing / (missing + enough.estimate.slack(target));
                few + self.links_giving(part, &self.order[few..many])
            } else {
                few.midpoint(many)
            };
            let count = count.clamp(few + 1, many - 1);
            match self.first(count) {
                choice if choice.estimate.meets(target) => (many, enough) = (count, choice),
                choice => (few, short) = (count, choice),
            }
        }
        enough
    }

    /// How many of `keys` it takes to give that part of what they all contribute.
    fn links_giving(&self, part: f64, keys: &[usize]) -> usize {
        let contributions = keys.iter().map(|&key| self.contributions[key]);
        let mut missing = part * contributions.clone().sum::<f64>();
        let is_needed = |contribution: &f64| {
            let before = missing;
            missing -= contribution;
            before > 0.0
        };
        contributions.take_while(is_needed).count()
    }

    /// Drops links, the least useful first, for as long as the target stays met.
    fn prune(&self, mut choice: Choice, target: f64) -> Choice {
        while choice.repaired.contains(&true) {
            let margins = self.planner.margins(&self.scenarios, &choice.repaired);
            let slack = choice.estimate.slack(target);
            let mut spare: Vec<usize> = self.order.iter().rev().copied().collect();
            spare.retain(|&key| choice.repaired[key] && margins[key] <= slack);
            spare.sort_by(|&a, &b| margins[a].total_cmp(&margins[b]));
            let without = |key: usize| {
                let mut repaired = choice.repaired.clone();
                repaired[key] = false;
                self.evaluate(repaired)
            };
            let mut smaller = spare.into_iter().map(without);
            match smaller.find(|smaller| smaller.estimate.meets(target)) {
                Some(smaller) => choice = smaller,
                None => break,
            }
        }
        choice
    }
}
