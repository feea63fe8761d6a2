//! The results of a comparison, as they appear in JSON.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use sidestep_lab::compare::{ColdStart, Contender, Failure, Outage, Reconvergence, Trial};
use sidestep_lab::{BackupKind, Blueprint};

use super::machine::{self, Machine};
use super::targets::Target;
use crate::lab::report::{Measurement, median, milliseconds};

#[derive(Serialize)]
pub struct Report {
    pub routers: usize,
    pub links: usize,
    pub externals: u32,
    pub bfd_detection_ms: Option<f64>,
    pub machine: Machine,
    pub outage_resolution_ms: f64,
    pub reconvergence_resolution_ms: f64,
    pub contenders: Vec<Entry>,
    pub targets: Vec<Target>,
}

/// All that was measured of one contender.
#[derive(Serialize)]
pub struct Entry {
    pub contender: Contender,
    pub version: Option<String>,
    /// As its turn began.
    pub load_average: Option<f64>,
    pub start: Option<Start>,
    pub failures: BTreeMap<Failure, Series>,
    /// Why its turn ended early.
    pub error: Option<String>,
}

#[derive(Serialize)]
pub struct Start {
    pub cold_start_ms: f64,
    pub from_first_hello_ms: f64,
    pub hellos_missed: usize,
    pub longest_hello_gap_ms: f64,
    pub bfd_falls: usize,
    pub cpu_ms_per_router: Spread,
    pub pss_mb_per_router: Spread,
}

/// The cuts of one kind.
#[derive(Default, Serialize)]
pub struct Series {
    pub outage_ms: Spread,
    pub reconvergence_ms: Spread,
    pub cpu_ms: Spread,
    pub looped: u64,
    pub external_writes: usize,
    pub cuts: Vec<Cut>,
}

#[derive(Serialize)]
pub struct Cut {
    ends: Vec<String>,
    from: String,
    to: String,
    /// What Sidestep has ready for this stream.
    backup: BackupKind,
    pub stream: Measurement,
    looped: u64,
    reconvergence_ms: f64,
    external_writes: usize,
    cpu_ms: f64,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Spread {
    pub median: f64,
    pub least: f64,
    pub most: f64,
}

impl Report {
    /// Each series with its contender, those of one kind of failure together.
    pub fn series(&self) -> BTreeMap<Failure, Vec<(Contender, &Series)>> {
        let mut kinds = BTreeMap::<_, Vec<_>>::new();
        for entry in &self.contenders {
            for (&failure, series) in &entry.failures {
                kinds
                    .entry(failure)
                    .or_default()
                    .push((entry.contender, series));
            }
        }
        kinds
    }

    pub fn starts(&self) -> impl Iterator<Item = (&Entry, &Start)> {
        (self.contenders.iter()).filter_map(|entry| Some((entry, entry.start.as_ref()?)))
    }

    /// The network in a few words.
    pub fn network(&self) -> String {
        let bfd = self
            .bfd_detection_ms
            .map_or("no BFD".into(), |time| format!("BFD at {time} ms"));
        format!(
            "{} routers, {} links, {} external prefixes, {bfd}",
            self.routers, self.links, self.externals
        )
    }
}

impl Entry {
    pub fn new(contender: Contender) -> Self {
        Self {
            contender,
            version: None,
            load_average: machine::load_average(),
            start: None,
            failures: BTreeMap::new(),
            error: None,
        }
    }

    pub fn record(&mut self, failure: Failure, cut: Cut) {
        let series = self.failures.entry(failure).or_default();
        series.looped += cut.looped;
        series.external_writes += cut.external_writes;
        series.cuts.push(cut);
        let spread = |figure: fn(&Cut) -> f64| Spread::of(series.cuts.iter().map(figure));
        series.outage_ms = spread(|cut| cut.stream.outage_ms);
        series.reconvergence_ms = spread(|cut| cut.reconvergence_ms);
        series.cpu_ms = spread(|cut| cut.cpu_ms);
    }
}

impl From<ColdStart> for Start {
    fn from(start: ColdStart) -> Self {
        Self {
            cold_start_ms: milliseconds(start.time),
            from_first_hello_ms: milliseconds(start.from_first_hello),
            hellos_missed: start.pulse.hellos_missed,
            longest_hello_gap_ms: milliseconds(start.pulse.longest_hello_gap),
            bfd_falls: start.pulse.bfd_falls,
            cpu_ms_per_router: Spread::of(start.cpu.iter().copied().map(milliseconds)),
            pss_mb_per_router: Spread::of(start.memory.iter().map(|&bytes| bytes as f64 / 1e6)),
        }
    }
}

impl Cut {
    pub fn new(
        blueprint: &Blueprint,
        trial: &Trial,
        outage: Outage,
        reconvergence: Reconvergence,
    ) -> Self {
        let name = |node: usize| blueprint.nodes[node].name.clone();
        Self {
            ends: trial.fault.nodes().into_iter().map(name).collect(),
            from: name(trial.crossing.from),
            to: name(trial.crossing.to),
            backup: trial.crossing.backup,
            stream: outage.loss.into(),
            looped: outage.looped,
            reconvergence_ms: milliseconds(reconvergence.time),
            external_writes: reconvergence.external_writes,
            cpu_ms: milliseconds(reconvergence.cpu),
        }
    }
}

impl Spread {
    pub fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        Self {
            least: values.clone().reduce(f64::min).unwrap_or_default(),
            most: values.clone().reduce(f64::max).unwrap_or_default(),
            median: median(values),
        }
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [median, least, most] = [self.median, self.least, self.most].map(rounded);
        write!(f, "{median} ({least} to {most})")
    }
}

/// Two significant digits, or a whole number if that has more.
pub fn rounded(value: f64) -> String {
    let decimals = if value > 0.0 {
        1.0 - value.log10().floor()
    } else {
        0.0
    };
    format!("{value:.*}", decimals as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spread_is_the_median_and_the_extremes() {
        let spread = Spread::of([1234.4, 0.0, 0.123, 0.5].into_iter());
        assert_eq!(spread.to_string(), "0.31 (0 to 1234)");
    }
}
