//! The project's targets, as ratios within one run.

use serde::Serialize;
use sidestep_lab::compare::Contender::{self, Bird, FrrTuned, Sidestep, SidestepUnordered};
use sidestep_lab::compare::Failure;

use super::figures::Entry;
use crate::lab::report::resolution_ms;

/// From so many external prefixes on, the targets for outage and memory are harder.
const MANY: u32 = 10_000;
/// From so many on, the cold start has targets.
const VERY_MANY: u32 = 50_000;

#[derive(Serialize)]
pub struct Target {
    pub what: String,
    pub measured: f64,
    pub at_most: f64,
    pub met: bool,
}

struct Jury<'a> {
    entries: &'a [Entry],
    targets: Vec<Target>,
}

/// The targets for which the run has the figures.
pub fn judge(entries: &[Entry], externals: u32) -> Vec<Target> {
    let mut jury = Jury {
        entries,
        targets: Vec::new(),
    };
    let limit = if externals >= MANY { 0.001 } else { 0.1 };
    jury.ratio("carrier outage", [Sidestep, FrrTuned], limit, |entry| {
        // An outage that the probe missed may have been as long as the time between its packets.
        Some((entry.failures.get(&Failure::Carrier)?.outage_ms.median).max(resolution_ms()))
    });
    for failure in [Failure::Carrier, Failure::Router] {
        let what = format!("{failure} reconvergence");
        jury.ratio(&what, [SidestepUnordered, FrrTuned], 1.0 / 3.0, |entry| {
            Some(entry.failures.get(&failure)?.reconvergence_ms.median)
        });
    }
    let memory = |entry: &Entry| Some(entry.start.as_ref()?.pss_mb_per_router.median);
    jury.ratio("memory", [Sidestep, FrrTuned], 0.25, memory);
    if externals > 0 {
        jury.none("external routes written on carrier loss", |entry| {
            Some(entry.failures.get(&Failure::Carrier)?.external_writes)
        });
    }
    if externals >= MANY {
        jury.ratio("memory", [Sidestep, Bird], 1.0, memory);
    }
    if externals >= VERY_MANY {
        for peer in [FrrTuned, Bird] {
            jury.ratio("first hello to kernel", [Sidestep, peer], 1.0, |entry| {
                Some(entry.start.as_ref()?.from_first_hello_ms)
            });
        }
        jury.none("hellos missed and BFD falls", |entry| {
            (entry.start.as_ref()).map(|start| start.hellos_missed + start.bfd_falls)
        });
    }
    jury.targets
}

impl Jury<'_> {
    fn ratio(
        &mut self,
        what: &str,
        pair: [Contender; 2],
        limit: f64,
        figure: impl Fn(&Entry) -> Option<f64>,
    ) {
        if let [Some(ours), Some(theirs)] = pair.map(|contender| figure(self.entry(contender)?)) {
            self.add(
                format!("{what}, {} / {}", pair[0], pair[1]),
                ours / theirs,
                limit,
            );
        }
    }

    fn none(&mut self, what: &str, count: impl Fn(&Entry) -> Option<usize>) {
        if let Some(count) = self.entry(Sidestep).and_then(count) {
            self.add(format!("{what}, {Sidestep}"), count as f64, 0.0);
        }
    }

    fn entry(&self, contender: Contender) -> Option<&Entry> {
        (self.entries.iter()).find(|entry| entry.contender == contender)
    }

    fn add(&mut self, what: String, measured: f64, at_most: f64) {
        self.targets.push(Target {
            what,
            measured,
            at_most,
            met: measured <= at_most,
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unseen_outage_counts_as_the_resolution_and_many_prefixes_raise_the_bar() {
        let entries = [(Sidestep, 0.0), (FrrTuned, 10.0)].map(|(contender, outage)| {
            let mut entry = Entry::new(contender);
            let series = entry.failures.entry(Failure::Carrier).or_default();
            series.outage_ms.median = outage;
            entry
        });
        let [few, many] = [0, MANY].map(|externals| judge(&entries, externals).remove(0));
        assert_eq!((few.measured, few.met, many.met), (0.01, true, false));
    }
}
