//! `sidestep lab drill`.

use std::collections::BTreeSet;
use std::process::ExitCode;

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use sidestep_lab::{BackupKind, Blueprint, Fault, Prediction};

use super::network::{self, NetworkArguments};
use super::report::{Measurement, Progress, resolution_ms};
use crate::output::{self, Table};

#[derive(clap::Args)]
pub struct Drill {
    #[command(flatten)]
    network: NetworkArguments,
    /// Print JSON, which names every pair that was lost
    #[arg(long)]
    json: bool,
}

type Pairs<'a> = Vec<[&'a str; 2]>;

#[derive(Serialize)]
struct Cut<'a> {
    link: Vec<&'a str>,
    backup: Option<BackupKind>,
    stream: Option<Measurement>,
    lost: Pairs<'a>,
    predicted_lost: Pairs<'a>,
    undecided: Pairs<'a>,
    surprises: Pairs<'a>,
}

impl Drill {
    pub fn run(self) -> Result<ExitCode> {
        let blueprint = self.network.blueprint()?;
        let cuts = cut_every_link(&blueprint)?;
        let pairs = blueprint.nodes.len() * (blueprint.nodes.len() - 1);
        let harmless = cuts.iter().filter(|cut| cut.lost.is_empty()).count();
        let foreseen = cuts.iter().filter(|cut| cut.surprises.is_empty()).count();
        if self.json {
            output::json(&json!({"pairs": pairs, "resolution_ms": resolution_ms(), "cuts": cuts}))?;
        } else {
            output::text(format_args!(
                "{}\nOf {} cuts, {harmless} left all {pairs} pairs connected, and {foreseen} went as predicted.\n",
                table(&cuts, pairs),
                cuts.len(),
            ))?;
        }
        Ok(output::status(
            harmless == cuts.len() && foreseen == cuts.len(),
        ))
    }
}

fn cut_every_link(blueprint: &Blueprint) -> Result<Vec<Cut<'_>>> {
    let cables = blueprint.cables();
    let progress = Progress::new(cables.len());
    progress.say(&format!("starting {} routers", blueprint.nodes.len()));
    let lab = network::start(None, blueprint.clone())?;
    let prediction = Prediction::new(blueprint);
    let mut cuts = Vec::new();
    for cable in &cables {
        lab.converge()?;
        progress.cutting(&blueprint.ends(cable));
        cuts.push(Cut::new(blueprint, cable, &lab.drill(cable, &prediction)?));
        lab.mend(cable)?;
    }
    Ok(cuts)
}

impl<'a> Cut<'a> {
    fn new(blueprint: &'a Blueprint, cable: &Fault, drill: &sidestep_lab::Drill) -> Self {
        let name = |node: usize| blueprint.nodes[node].name.as_str();
        let names = |pairs: &BTreeSet<_>| {
            pairs
                .iter()
                .map(|&(from, to)| [name(from), name(to)])
                .collect()
        };
        Self {
            link: blueprint.ends(cable),
            backup: drill.timed.map(|(crossing, _)| crossing.backup),
            stream: drill.timed.map(|(_, loss)| loss.into()),
            lost: names(&drill.lost),
            predicted_lost: names(&drill.predicted_lost),
            undecided: names(&drill.undecided),
            surprises: names(&drill.surprises),
        }
    }
}

fn table(cuts: &[Cut], pairs: usize) -> Table {
    let mut table = Table::new(&[
        "cut link",
        "backup",
        ">outage",
        ">pairs delivered",
        ">predicted",
        "",
    ]);
    for cut in cuts {
        let most = pairs - cut.predicted_lost.len();
        table.row([
            cut.link.join(" - "),
            cut.backup
                .map_or("link unused".into(), |kind| kind.to_string()),
            cut.stream.map_or("-".into(), |stream| stream.outage()),
            (pairs - cut.lost.len()).to_string(),
            match cut.undecided.len() {
                0 => most.to_string(),
                undecided => format!("{} to {most}", most - undecided),
            },
            match cut.surprises.len() {
                0 => String::new(),
                surprises => format!("{surprises} not as predicted"),
            },
        ]);
    }
    table
}
