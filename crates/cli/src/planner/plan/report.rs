//! A study in names and numbers: the JSON output, and the source of the text and the page.

use std::cmp::Reverse;

use serde::Serialize;
use sidestep_plan::Survival;
use sidestep_spf::{Protect, Risk};

use super::installed::Installed;
use super::study::{Outcome, Study};
use super::{effort, text};

#[derive(Serialize)]
pub struct Report<'a> {
    pub routers: usize,
    pub links: usize,
    pub scheme: &'static str,
    pub protect: &'static str,
    pub cost: &'a str,
    pub failure_probability: String,
    pub pairs: Pairs,
    pub availability: Availability,
    /// Why the target is missed, in a sentence or two.
    pub shortfall: Option<String>,
    pub repaired_links: Vec<[&'a str; 2]>,
    pub tunnels: usize,
    pub tunnels_for_every_link: usize,
    pub schemes: Vec<SchemeRow>,
    pub key_links: Vec<KeyLink<'a>>,
    pub unprotected: Vec<Unprotected<'a>>,
    pub bridges: Vec<[&'a str; 2]>,
    pub failures: Vec<Failure>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tables: Option<&'a Installed<'a>>,
}

#[derive(Serialize)]
pub struct Pairs {
    pub reachable: usize,
    pub protectable: usize,
    pub protected: usize,
}

#[derive(Serialize)]
pub struct Availability {
    pub value: f64,
    pub error: f64,
    pub ceiling: f64,
    pub target: Option<f64>,
    pub met: bool,
}

#[derive(Serialize)]
pub struct SchemeRow {
    pub scheme: &'static str,
    pub protected: usize,
    pub availability: f64,
    pub error: f64,
    pub tunnels: usize,
    pub stretch: Option<f64>,
}

#[derive(Serialize)]
pub struct KeyLink<'a> {
    pub link: [&'a str; 2],
    pub contribution: f64,
    pub repaired: bool,
}

#[derive(Serialize)]
pub struct Unprotected<'a> {
    pub link: [&'a str; 2],
    pub routes: usize,
    pub loss: f64,
    pub reason: String,
}

#[derive(Serialize)]
pub struct Failure {
    pub kind: &'static str,
    pub name: String,
    pub pairs: usize,
    pub connected: usize,
    pub surviving: usize,
}

impl<'a> Report<'a> {
    pub fn new(study: &'a Study<'a>, failure_probability: String) -> Self {
        let Outcome { plan, coverage, .. } = &study.outcome;
        let outcomes = study.others.iter().chain([&study.outcome]);
        let mut report = Self {
            routers: study.network.graph.routers().count(),
            links: study.topology.links.len(),
            scheme: study.outcome.scheme.name(),
            protect: match study.protect {
                Protect::Link => "link",
                Protect::Node => "node",
            },
            cost: &study.topology.cost_source,
            failure_probability,
            pairs: Pairs {
                reachable: coverage.reachable,
                protectable: study.best.coverage.protected,
                protected: coverage.protected,
            },
            availability: availability(study),
            shortfall: None,
            repaired_links: plan.repaired.iter().map(|&link| study.ends(link)).collect(),
            tunnels: coverage.tunnels,
            tunnels_for_every_link: effort::every_repair(study).len(),
            schemes: outcomes.map(scheme_row).collect(),
            key_links: key_links(study),
            unprotected: unprotected(study),
            bridges: bridges(study),
            failures: failures(study),
            tables: None,
        };
        report.shortfall = text::shortfall(&report);
        report
    }
}

fn availability(study: &Study) -> Availability {
    let achieved = study.outcome.plan.availability;
    Availability {
        value: achieved.value,
        error: achieved.error,
        ceiling: study.best.ceiling.max(achieved.value),
        target: achieved.target,
        met: achieved.met,
    }
}

fn scheme_row(outcome: &Outcome) -> SchemeRow {
    SchemeRow {
        scheme: outcome.scheme.name(),
        protected: outcome.coverage.protected,
        availability: outcome.plan.availability.value,
        error: outcome.plan.availability.error,
        tunnels: outcome.coverage.tunnels,
        stretch: outcome.coverage.stretch,
    }
}

fn key_links<'a>(study: &Study<'a>) -> Vec<KeyLink<'a>> {
    let plan = &study.outcome.plan;
    let rows = plan.key_links.iter().map(|key| KeyLink {
        link: study.ends(key.link),
        contribution: key.contribution,
        repaired: plan.repaired.contains(&key.link),
    });
    rows.collect()
}

fn unprotected<'a>(study: &Study<'a>) -> Vec<Unprotected<'a>> {
    let bridges = effort::bridges(study);
    let rows = study
        .outcome
        .coverage
        .exposures
        .iter()
        .map(|exposure| Unprotected {
            link: study.ends(exposure.link),
            routes: exposure.routes,
            loss: exposure.loss,
            reason: match bridges.binary_search(&exposure.link.link) {
                Ok(_) => sidestep_spf::Unprotected::Bridge.to_string(),
                Err(_) => exposure.reason.to_string(),
            },
        });
    rows.collect()
}

/// The costliest first.
fn bridges<'a>(study: &Study<'a>) -> Vec<[&'a str; 2]> {
    let mut unlisted = effort::bridges(study);
    let links = study.best.coverage.exposures.iter().filter_map(|exposure| {
        let place = unlisted.binary_search(&exposure.link.link).ok()?;
        let (a, b) = study.network.graph.ends(unlisted.remove(place));
        Some([study.name(a), study.name(b)])
    });
    links.collect()
}

/// The worst first.
fn failures(study: &Study) -> Vec<Failure> {
    let row = |survival: &Survival| {
        let graph = &study.network.graph;
        let (kind, name) = match survival.failure {
            Risk::Node(lan) if graph.is_lan(lan) => ("LAN", study.name(lan).into()),
            Risk::Node(router) => ("router", study.name(router).into()),
            Risk::Group(group) => ("risk group", group.to_string()),
            Risk::Link(link) => ("link", link.index().to_string()),
        };
        Failure {
            kind,
            name,
            pairs: survival.pairs,
            connected: survival.connected,
            surviving: survival.surviving,
        }
    };
    let mut rows: Vec<Failure> = study.survival.iter().map(row).collect();
    rows.sort_by_key(|row| Reverse(row.pairs - row.surviving));
    rows
}
