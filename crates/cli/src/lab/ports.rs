//! `sidestep lab ports`.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::json;
use sidestep_lab::{Blueprint, Lab, Network, Prediction, Software};

use super::network;
use super::report::{Measurement, Progress, back_off_note, median};
use crate::output::{self, Table};

const PATIENCE: Duration = Duration::from_secs(3);
const OUTAGE_TARGET_MS: f64 = 5.0;
const CORE_SHARE_TARGET: f64 = 0.02;
/// The share of a core is a target up to this many ports.
const FEW_PORTS: u16 = 8;

#[derive(clap::Args)]
pub struct Ports {
    /// The numbers of ports to try
    #[arg(long, value_delimiter = ',', default_values_t = [FEW_PORTS, 48], value_parser = clap::value_parser!(u16).range(2..=500))]
    ports: Vec<u16>,
    /// How many cuts to time with each
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..))]
    cuts: u16,
    /// For how long to measure the processor time of an idle router
    #[arg(long, default_value = "10s", value_parser = humantime::parse_duration)]
    idle: Duration,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Row {
    ports: u16,
    watched: bool,
    median_outage_ms: f64,
    longest_outage_ms: f64,
    /// All that the idle router uses.
    core_share: f64,
    cuts: Vec<Measurement>,
}

impl Row {
    fn meets_targets(&self) -> bool {
        let is_cheap = self.core_share <= CORE_SHARE_TARGET || self.ports > FEW_PORTS;
        !self.watched || (self.median_outage_ms <= OUTAGE_TARGET_MS && is_cheap)
    }
}

impl Ports {
    pub fn run(self) -> Result<ExitCode> {
        let progress = Progress::new(2 * self.ports.len());
        let mut rows = Vec::new();
        for &ports in &self.ports {
            for watched in [false, true] {
                progress.step(&format!(
                    "cutting one of {ports} ports, {}",
                    watching(watched)
                ));
                rows.push(self.measure(ports, watched)?);
            }
        }
        drop(progress);
        let note = back_off_note(rows.iter().flat_map(|row| &row.cuts));
        match self.json {
            true => output::json(&json!({"routers": rows}))?,
            false => output::text(format_args!("{}{note}", table(&rows)))?,
        }
        Ok(output::status(rows.iter().all(Row::meets_targets)))
    }

    fn measure(&self, ports: u16, watched: bool) -> Result<Row> {
        let blueprint = two_routers(ports, watched);
        let cable = blueprint.cable(0, 0).after_another_event();
        let crossings = Prediction::new(&blueprint).crossings(&cable);
        let crossing = *crossings.first().context("the link carries no traffic")?;
        let lab = network::start(None, blueprint)?;
        lab.converge()?;
        let core_share = self.core_share(&lab)?;
        let mut cuts = Vec::new();
        for _ in 0..self.cuts {
            lab.converge()?;
            cuts.push(Measurement::from(
                lab.time_fault(&cable, crossing, PATIENCE)?,
            ));
            lab.mend(&cable)?;
        }
        let outages = || cuts.iter().map(|cut| cut.outage_ms);
        Ok(Row {
            ports,
            watched,
            median_outage_ms: median(outages()),
            longest_outage_ms: outages().fold(0.0, f64::max),
            core_share,
            cuts,
        })
    }

    fn core_share(&self, lab: &Lab) -> Result<f64> {
        let used = || anyhow::Ok(*lab.processor_times()?.first().context("no router runs")?);
        let (before, began) = (used()?, Instant::now());
        std::thread::sleep(self.idle);
        Ok((used()? - before).div_duration_f64(began.elapsed()))
    }
}

/// The first link carries the traffic, and another is its backup.
fn two_routers(ports: u16, watched: bool) -> Blueprint {
    let mut blueprint = Blueprint::default();
    let [a, b] = ["a", "b"].map(|name| blueprint.add_node(name, Some(Software::Sidestep)));
    for cost in 1..=ports {
        blueprint.add_segment(Network::PointToPoint, &[(a, cost), (b, cost)]);
    }
    blueprint.unwatched_carrier = !watched;
    blueprint.physical()
}

fn watching(watched: bool) -> &'static str {
    match watched {
        true => "watched",
        false => "left to the kernel",
    }
}

fn table(rows: &[Row]) -> Table {
    let mut table = Table::new(&[
        ">ports",
        "carrier",
        ">median outage",
        ">longest",
        ">idle, of a core",
    ]);
    for row in rows {
        table.row([
            row.ports.to_string(),
            watching(row.watched).to_owned(),
            format!("{:.1} ms", row.median_outage_ms),
            format!("{:.1} ms", row.longest_outage_ms),
            format!("{:.2}%", 100.0 * row.core_share),
        ]);
    }
    table
}
