//! `sidestep lab demo`.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::json;
use sidestep_lab::{BackupKind, Blueprint, Lab, Prediction};

use super::network;
use super::report::{Measurement, Progress, back_off_note, median, resolution_ms};
use crate::output::{self, Table};

const ABILENE: &[u8] = include_bytes!("../../../../examples/abilene.txt");
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub struct Demo {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Cut<'a> {
    link: Vec<&'a str>,
    from: &'a str,
    to: &'a str,
    backup: BackupKind,
    protected: Measurement,
    unprotected: Measurement,
}

impl Demo {
    pub fn run(self) -> Result<ExitCode> {
        let abilene = sidestep_topology::parse(ABILENE, "abilene.txt", &Default::default())?;
        let blueprint = Blueprint::from_topology(&abilene)?;
        let cuts = cut_every_link(&blueprint)?;
        if self.json {
            output::json(&json!({"resolution_ms": resolution_ms(), "cuts": cuts}))?;
        } else {
            output::text(format_args!("{}\n{}", table(&cuts), summary(&cuts)))?;
        }
        Ok(output::status(
            cuts.iter().all(|cut| cut.protected.recovered),
        ))
    }
}

fn cut_every_link(blueprint: &Blueprint) -> Result<Vec<Cut<'_>>> {
    let cables = blueprint.cables();
    let progress = Progress::new(cables.len());
    progress.say(&format!(
        "building Abilene ({} routers, {} links) twice: with protection and without",
        blueprint.nodes.len(),
        cables.len()
    ));
    let protected = network::start(None, blueprint.clone())?;
    let unprotected = network::start(None, blueprint.clone().unprotected())?;
    let both = [&protected, &unprotected];
    let prediction = Prediction::new(blueprint);
    let mut cuts = Vec::new();
    for cable in &cables {
        both.into_iter().try_for_each(Lab::converge)?;
        let link = blueprint.ends(cable);
        progress.cutting(&link);
        let crossing = *prediction
            .crossings(cable)
            .first()
            .context("a link carries no traffic")?;
        cuts.push(Cut {
            link,
            from: &blueprint.nodes[crossing.from].name,
            to: &blueprint.nodes[crossing.to].name,
            backup: crossing.backup,
            protected: protected.time_fault(cable, crossing, PATIENCE)?.into(),
            unprotected: unprotected.time_fault(cable, crossing, PATIENCE)?.into(),
        });
        both.into_iter().try_for_each(|lab| lab.mend(cable))?;
    }
    Ok(cuts)
}

fn table(cuts: &[Cut]) -> Table {
    let mut table = Table::new(&[
        "cut link",
        "traffic",
        "backup",
        ">lost",
        ">outage",
        ">lost without",
        ">outage without",
    ]);
    for cut in cuts {
        table.row([
            cut.link.join(" - "),
            format!("{} > {}", cut.from, cut.to),
            cut.backup.to_string(),
            cut.protected.lost.to_string(),
            cut.protected.outage(),
            cut.unprotected.lost.to_string(),
            cut.unprotected.outage(),
        ]);
    }
    table
}

fn summary(cuts: &[Cut]) -> String {
    let total = |of: fn(&Cut) -> Measurement| {
        let lost: usize = cuts.iter().map(|cut| of(cut).lost).sum();
        let outage = median(cuts.iter().map(|cut| of(cut).outage_ms));
        format!("{lost} packets lost, median outage {outage:.1} ms")
    };
    format!(
        "{} cuts, each under a packet every {} ms.\nWith protection: {}.\nWithout:         {}.\n{}",
        cuts.len(),
        resolution_ms(),
        total(|cut| cut.protected),
        total(|cut| cut.unprotected),
        back_off_note(
            cuts.iter()
                .flat_map(|cut| [&cut.protected, &cut.unprotected])
        ),
    )
}
