//! `sidestep lab throughput`.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::json;
use sidestep_lab::Cabling;

use super::network;
use super::report::{Progress, median};
use crate::output::{self, Table};

const ROOMY_MTU: u32 = 1600;
const TIGHT_MTU: u32 = 1500;
const LONGEST_STREAM: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Throughput {
    /// How many pairs of streams to time on each kind of link
    #[arg(long, default_value_t = 41, value_parser = clap::value_parser!(u16).range(1..=1000))]
    rounds: u16,
    /// How long each stream runs
    #[arg(long, default_value = "200ms", value_parser = humantime::parse_duration)]
    duration: Duration,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Medians over the rounds.
#[derive(Serialize)]
struct Row {
    bursts: bool,
    mtu: u32,
    plain_mbit_s: f64,
    repaired_mbit_s: f64,
    share: f64,
}

impl Throughput {
    pub fn run(self) -> Result<ExitCode> {
        ensure!(
            !self.duration.is_zero() && self.duration <= LONGEST_STREAM,
            "--duration must be above 0, and a minute at most"
        );
        let kinds =
            [false, true].map(|bursts| [ROOMY_MTU, TIGHT_MTU].map(|mtu| Cabling { mtu, bursts }));
        let kinds = kinds.concat();
        let progress = Progress::new(kinds.len());
        let rows = kinds.into_iter().map(|cabling| {
            progress.step(&format!(
                "streaming {}, MTU {}",
                passing(cabling.bursts),
                cabling.mtu
            ));
            self.measure(cabling)
        });
        let rows = rows.collect::<Result<Vec<_>>>()?;
        drop(progress);
        match self.json {
            true => output::json(&json!({"links": rows}))?,
            false => output::text(table(&rows))?,
        }
        Ok(ExitCode::SUCCESS)
    }

    fn measure(&self, cabling: Cabling) -> Result<Row> {
        let rounds = cabling.measure(&network::binary()?, self.rounds.into(), self.duration)?;
        Ok(Row {
            bursts: cabling.bursts,
            mtu: cabling.mtu,
            plain_mbit_s: median(rounds.iter().map(|round| round.plain)),
            repaired_mbit_s: median(rounds.iter().map(|round| round.repaired)),
            share: median(rounds.iter().map(|round| round.repaired / round.plain)),
        })
    }
}

fn passing(bursts: bool) -> &'static str {
    match bursts {
        true => "whole bursts",
        false => "single packets",
    }
}

fn table(rows: &[Row]) -> Table {
    let mut table = Table::new(&[
        "links pass",
        ">MTU",
        ">routed plainly",
        ">in the tunnel",
        ">share",
    ]);
    for row in rows {
        table.row([
            passing(row.bursts).to_owned(),
            row.mtu.to_string(),
            format!("{:.0} Mbit/s", row.plain_mbit_s),
            format!("{:.0} Mbit/s", row.repaired_mbit_s),
            format!("{:.0}%", 100.0 * row.share),
        ]);
    }
    table
}
