//! `sidestep lab drill`.

use std::collections::BTreeSet;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::json;
use sidestep_lab::{BackupKind, Blueprint, Fault, Network, Prediction};

use super::network::{self, NetworkArguments};
use super::report::{Measurement, Progress, back_off_note, resolution_ms};
use crate::output::{self, Table};
use crate::planner::share::percent;

/// Daemons that must run to find a fault keep their routes for this long, while pairs are probed.
const HOLD: Duration = Duration::from_secs(3);
/// In seconds: longer than the daemons are stopped, so that they keep their other neighbours.
const DEAD_INTERVAL: u16 = 40;

#[derive(clap::Args)]
pub struct Drill {
    #[command(flatten)]
    network: NetworkArguments,
    /// What fails, one after another
    #[arg(long, value_enum, default_value = "link", ignore_case = true)]
    fail: Failure,
    /// Print JSON, which names every pair that was lost
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Failure {
    /// Each link loses carrier
    Link,
    /// Each router loses all its links
    Router,
    /// Each shared-risk group loses all its links
    Group,
    /// Each link drops every packet and keeps its carrier, so that BFD has to find it
    Silent,
}

/// What fails, by name.
#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Subject {
    Link(Vec<String>),
    Router(String),
    Group(u32),
}

type Pairs<'a> = Vec<[&'a str; 2]>;

#[derive(Serialize)]
struct Cut<'a> {
    #[serde(flatten)]
    subject: Subject,
    backup: Option<BackupKind>,
    stream: Option<Measurement>,
    pairs: usize,
    lost: Pairs<'a>,
    predicted_lost: Pairs<'a>,
    partial: Vec<Partial<'a>>,
    surprises: Pairs<'a>,
    overtaken: bool,
}

/// A pair that should keep only some of its equal-cost paths.
#[derive(Serialize)]
struct Partial<'a> {
    pair: [&'a str; 2],
    predicted_share: f64,
    flows: usize,
    delivered: usize,
}

impl Drill {
    pub fn run(self) -> Result<ExitCode> {
        let mut blueprint = self.network.blueprint()?;
        let faults = self.fail.faults(&blueprint)?;
        if faults.iter().any(|(_, fault)| blueprint.is_hidden(fault)) {
            blueprint = blueprint.with_bfd(self.network.bfd());
            blueprint.spf_delay = Some(HOLD + self.network.bfd().interval);
        }
        // An election takes a dead interval, so only a network without any can afford a long one.
        if (blueprint.segments.iter()).all(|link| link.network == Network::PointToPoint) {
            blueprint.dead_interval = DEAD_INTERVAL;
        }
        let prediction = Prediction::new(&blueprint);
        let cuts = try_each(&blueprint, &prediction, faults)?;
        if self.json {
            output::json(&json!({
                "pairs": cuts.first().map_or(0, |cut| cut.pairs),
                "resolution_ms": resolution_ms(),
                "cuts": cuts,
            }))?;
        } else {
            output::text(format_args!(
                "{}\n{}{}",
                table(&cuts),
                summary(&cuts, &prediction),
                back_off_note(cuts.iter().flat_map(|cut| &cut.stream)),
            ))?;
        }
        let is_clean = |cut: &Cut| cut.lost.is_empty() && cut.surprises.is_empty();
        Ok(output::status(cuts.iter().all(is_clean)))
    }
}

impl Failure {
    fn faults(self, blueprint: &Blueprint) -> Result<Vec<(Subject, Fault)>> {
        let link = |cable: Fault| {
            let ends = blueprint.ends(&cable).into_iter().map(Into::into);
            (Subject::Link(ends.collect()), cable)
        };
        let router = |node: usize| {
            let name = blueprint.nodes[node].name.clone();
            (Subject::Router(name), blueprint.router(node))
        };
        let cables = blueprint.cables().into_iter();
        Ok(match self {
            Self::Link => cables.map(link).collect(),
            Self::Silent => cables.map(Fault::silent).map(link).collect(),
            Self::Router => blueprint.routers().map(router).collect(),
            Self::Group => {
                let groups = blueprint.risk_groups().into_iter();
                ensure!(
                    groups.len() > 0,
                    "no link is in a risk group; give the file a column or attribute named srlg"
                );
                groups
                    .map(|(group, fault)| (Subject::Group(group), fault))
                    .collect()
            }
        })
    }
}

impl Subject {
    fn name(&self) -> String {
        match self {
            Self::Link(ends) => ends.join(" - "),
            Self::Router(name) => name.clone(),
            Self::Group(number) => format!("group {number}"),
        }
    }
}

fn try_each<'a>(
    blueprint: &'a Blueprint,
    prediction: &Prediction,
    faults: Vec<(Subject, Fault)>,
) -> Result<Vec<Cut<'a>>> {
    let progress = Progress::new(faults.len());
    progress.say(&format!("starting {} routers", blueprint.nodes.len()));
    let lab = network::start(None, blueprint.clone())?;
    let mut cuts = Vec::new();
    for (subject, fault) in faults {
        lab.converge()?;
        progress.step(&format!("cutting {}", subject.name()));
        cuts.push(Cut::new(
            blueprint,
            subject,
            &lab.drill(&fault, prediction)?,
        ));
        lab.mend(&fault)?;
    }
    Ok(cuts)
}

impl<'a> Cut<'a> {
    fn new(blueprint: &'a Blueprint, subject: Subject, drill: &sidestep_lab::Drill) -> Self {
        let name = |&(from, to): &(usize, usize)| {
            [from, to].map(|node| blueprint.nodes[node].name.as_str())
        };
        let names = |pairs: &BTreeSet<_>| pairs.iter().map(name).collect();
        let partial = drill.partial.iter().map(|(pair, &(share, flows))| Partial {
            pair: name(pair),
            predicted_share: share,
            flows: flows.sent,
            delivered: flows.sent - flows.lost,
        });
        Self {
            subject,
            backup: drill.timed.map(|(crossing, _)| crossing.backup),
            stream: drill.timed.map(|(_, loss)| loss.into()),
            pairs: drill.pairs,
            lost: names(&drill.lost),
            predicted_lost: names(&drill.predicted_lost),
            partial: partial.collect(),
            surprises: names(&drill.surprises),
            overtaken: drill.overtaken,
        }
    }
}

fn table(cuts: &[Cut]) -> Table {
    let mut table = Table::new(&[
        "failure",
        "backup",
        ">outage",
        ">pairs delivered",
        ">predicted",
        "",
    ]);
    for cut in cuts {
        table.row([
            cut.subject.name(),
            cut.backup.map_or("unused".into(), |kind| kind.to_string()),
            cut.stream.map_or("-".into(), |stream| stream.outage()),
            (cut.pairs - cut.lost.len()).to_string(),
            (cut.pairs - cut.predicted_lost.len()).to_string(),
            match cut.surprises.len() {
                _ if cut.overtaken => "probed too late: routes had been recomputed".into(),
                0 => String::new(),
                surprises => format!("{surprises} not as predicted"),
            },
        ]);
    }
    table
}

fn summary(cuts: &[Cut], prediction: &Prediction) -> String {
    let plan = prediction.plan();
    format!(
        "The plan repairs {} of {} key links, for an availability of {}{}.\n\
         Of {} failures, {} left all {} pairs connected, and {} went as predicted.\n",
        plan.repaired.len(),
        plan.key_links.len(),
        percent(plan.availability.value),
        if plan.availability.met {
            ""
        } else {
            ", which misses the target"
        },
        cuts.len(),
        cuts.iter().filter(|cut| cut.lost.is_empty()).count(),
        cuts.first().map_or(0, |cut| cut.pairs),
        cuts.iter()
            .filter(|cut| cut.surprises.is_empty() && !cut.overtaken)
            .count(),
    )
}
