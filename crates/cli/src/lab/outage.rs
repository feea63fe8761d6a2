//! `sidestep lab outage`.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::json;
use sidestep_lab::{BackupKind, Blueprint, Crossing, Fault, Network, Prediction, Software};

use super::network::{self, NetworkArguments};
use super::report::{Measurement, Progress, back_off_note, median, milliseconds, resolution_ms};
use crate::output::{self, Table};

const PATIENCE: Duration = Duration::from_secs(10);
const CARRIER_LIMIT: Duration = Duration::from_millis(1);
/// What a cut may cost beyond its detection, where the daemon has to do the switching.
const SWITCH_LIMIT: Duration = Duration::from_millis(5);

#[derive(clap::Args)]
pub struct Outage {
    #[command(flatten)]
    network: NetworkArguments,
    /// External prefixes, announced by an extra BIRD router behind the first one in the file
    #[arg(long, default_value_t = 0)]
    externals: u32,
    /// How many cuts to time
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..))]
    cuts: u16,
    /// Let the far end lose carrier first, so that the sender waits for it in their shared kernel
    #[arg(long)]
    far_end_first: bool,
    /// Cut just after another link's event, which makes the kernel sit on a --physical port's loss
    #[arg(long)]
    after_event: bool,
    /// Leave the carrier up, so that BFD has to find each cut [default timers: 50ms x 3]
    #[arg(long, conflicts_with = "far_end_first")]
    silent: bool,
    /// Exit with status 1 unless the median outage, or with --silent the longest, is shorter than
    /// this [default: 1ms, 5ms with --physical, or the detection time plus 5ms]
    #[arg(long, value_parser = humantime::parse_duration)]
    limit: Option<Duration>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Cut<'a> {
    link: Vec<&'a str>,
    backup: BackupKind,
    stream: Measurement,
}

impl Outage {
    pub fn run(self) -> Result<ExitCode> {
        let mut blueprint = self.network.blueprint()?;
        let mut cables = blueprint.cables();
        if self.silent {
            blueprint = blueprint.with_bfd(self.network.bfd());
            cables = cables.into_iter().map(Fault::silent).collect();
        }
        if self.after_event {
            cables = cables.into_iter().map(Fault::after_another_event).collect();
        }
        let exit = blueprint.add_node("exit", Some(Software::Bird));
        blueprint.nodes[exit].externals = self.externals;
        blueprint.add_segment(Network::PointToPoint, &[(0, 1), (exit, 1)]);
        let cuts = self.measure(&blueprint, &leading_to(exit, cables, &blueprint))?;
        let median = median(cuts.iter().map(|cut| cut.stream.outage_ms));
        let longest = cuts
            .iter()
            .map(|cut| cut.stream.outage_ms)
            .fold(0.0, f64::max);
        if self.json {
            output::json(&json!({
                "externals": self.externals,
                "resolution_ms": resolution_ms(),
                "median_outage_ms": median,
                "longest_outage_ms": longest,
                "detection_ms": self.detection_time().map(milliseconds),
                "cuts": cuts,
            }))?;
        } else {
            output::text(format_args!(
                "{}\nMedian outage with {} external prefixes: {median:.2} ms, at a resolution of {} ms. The longest: {longest:.1} ms.\n{}",
                table(&cuts),
                self.externals,
                resolution_ms(),
                back_off_note(cuts.iter().map(|cut| &cut.stream)),
            ))?;
        }
        let (outage, limit) = match self.detection_time() {
            Some(detection) => (longest, detection + SWITCH_LIMIT),
            None if blueprint.segments.iter().any(|s| s.physical) => (median, SWITCH_LIMIT),
            None => (median, CARRIER_LIMIT),
        };
        Ok(output::status(
            outage < milliseconds(self.limit.unwrap_or(limit)),
        ))
    }

    fn detection_time(&self) -> Option<Duration> {
        self.silent.then(|| self.network.bfd().detection_time())
    }

    fn measure<'a>(
        &self,
        blueprint: &'a Blueprint,
        trials: &[(Fault, Crossing)],
    ) -> Result<Vec<Cut<'a>>> {
        ensure!(
            !trials.is_empty(),
            "the first router has no links, so there is nothing to cut"
        );
        let progress = Progress::new(self.cuts.into());
        progress.say(&format!("starting {} routers", blueprint.nodes.len()));
        let lab = network::start(None, blueprint.clone())?;
        let patience = PATIENCE + self.detection_time().unwrap_or_default();
        let mut cuts = Vec::new();
        for (cable, crossing) in trials.iter().cycle().take(self.cuts.into()) {
            lab.converge()?;
            let link = blueprint.ends(cable);
            progress.cutting(&link);
            let far_end = cable
                .nodes()
                .into_iter()
                .find(|&node| node != crossing.from);
            let fault = match far_end {
                Some(node) if self.far_end_first => cable.clone().first_at(node),
                _ => cable.clone(),
            };
            let stream = lab.time_fault(&fault, *crossing, patience)?.into();
            cuts.push(Cut {
                link,
                backup: crossing.backup,
                stream,
            });
            lab.mend(cable)?;
        }
        Ok(cuts)
    }
}

/// The cables that carry traffic towards the exit, each with the route that uses it.
fn leading_to(exit: usize, cables: Vec<Fault>, blueprint: &Blueprint) -> Vec<(Fault, Crossing)> {
    let prediction = Prediction::new(blueprint);
    let trial = |cable| {
        let crossing = prediction
            .crossings(&cable)
            .into_iter()
            .find(|route| route.to == exit)?;
        Some((cable, crossing))
    };
    cables.into_iter().filter_map(trial).collect()
}

fn table(cuts: &[Cut]) -> Table {
    let mut table = Table::new(&[
        "cut link",
        "backup",
        ">lost",
        ">outage",
        ">sender's longest pause",
    ]);
    for cut in cuts {
        table.row([
            cut.link.join(" - "),
            cut.backup.to_string(),
            cut.stream.lost.to_string(),
            cut.stream.outage(),
            format!("{:.1} ms", cut.stream.longest_pause_ms),
        ]);
    }
    table
}
