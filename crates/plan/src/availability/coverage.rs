//! Which routes have a backup, and why the others have none.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use sidestep_spf::Unprotected;

use super::tables::{Column, Rule};
use super::{Planner, RepairedLink};

/// How well the installed tables protect the ordered pairs of routers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coverage {
    /// The pairs that are connected.
    pub reachable: usize,
    /// Those whose source has a second next hop: equal-cost, alternate or tunnel.
    pub protected: usize,
    /// The tunnels installed. Under node protection, one repaired link may need several.
    pub tunnels: usize,
    /// The cost by way of the second next hop over the usual cost, averaged over protected pairs.
    pub stretch: Option<f64>,
    /// The links that unprotected routes leave by, the greatest loss first.
    pub exposures: Vec<Exposure>,
}

/// One direction of a link, and the routes that fail with it for one reason.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exposure {
    /// The link and its direction.
    pub link: RepairedLink,
    /// Why the routes have no backup.
    pub reason: Reason,
    /// How many of the near end's routes they are.
    pub routes: usize,
    /// The share of all traffic that takes them, times the link's failure probability.
    pub loss: f64,
}

/// Why a route has no backup.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Reason {
    /// The router has none to offer.
    Unavailable(Unprotected),
    /// It has a tunnel, which the plan does without.
    NotChosen,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unavailable(reason) => reason.fmt(f),
            Self::NotChosen => f.write_str("the target is met without a repair"),
        }
    }
}

impl Planner<'_> {
    /// Counts the pairs that are protected when these links are repaired.
    pub fn coverage(&self, repaired: &[RepairedLink]) -> Coverage {
        let tables = &self.tables;
        let repaired = self.selection(repaired);
        let (mut protected, mut stretches) = (0, 0.0);
        let mut exposed = BTreeMap::<_, (usize, f64)>::new();
        for column in &tables.columns {
            for source in column.sources() {
                let rule = tables.rule(column, source);
                if let Some(reason) = reason(rule, &repaired) {
                    let probability = self.network.probabilities[rule.primary[0].links[0]];
                    let (routes, loss) = exposed.entry((rule.first_link, reason)).or_default();
                    *routes += 1;
                    *loss += probability * column.load[source] / tables.pairs as f64;
                } else {
                    protected += 1;
                    stretches += stretch(rule, column, source);
                }
            }
        }
        let exposure = |((link, reason), (routes, loss)): ((Option<_>, _), _)| {
            link.map(|link| Exposure {
                link,
                reason,
                routes,
                loss,
            })
        };
        let mut exposures: Vec<_> = exposed.into_iter().filter_map(exposure).collect();
        exposures.sort_by(|a, b| b.loss.total_cmp(&a.loss));
        Coverage {
            reachable: tables.pairs,
            protected,
            tunnels: self.count_tunnels(&repaired),
            stretch: (protected > 0).then(|| stretches / protected as f64),
            exposures,
        }
    }

    fn count_tunnels(&self, repaired: &[bool]) -> usize {
        let tunnels = self.tables.rules.iter().filter_map(|rule| {
            let key = rule.key.filter(|&key| repaired[key])?;
            Some((self.tables.keys[key].near, &rule.standby.as_ref()?.tunnel))
        });
        tunnels.collect::<BTreeSet<_>>().len()
    }
}

fn reason(rule: &Rule, repaired: &[bool]) -> Option<Reason> {
    let is_left_out = rule.key.is_some_and(|key| !repaired[key]) && !has_second_link(rule);
    (rule.unprotected.map(Reason::Unavailable)).or(is_left_out.then_some(Reason::NotChosen))
}

fn has_second_link(rule: &Rule) -> bool {
    (rule.primary.iter()).any(|step| step.links[0] != rule.primary[0].links[0])
}

fn stretch(rule: &Rule, column: &Column, source: usize) -> f64 {
    match &rule.standby {
        Some(standby) if !has_second_link(rule) => {
            let detour = standby.cost.saturating_add(column.distance[standby.end]);
            detour as f64 / column.distance[source] as f64
        }
        _ => 1.0,
    }
}
