//! `sidestep lab idle`.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::json;
use sidestep_lab::{BfdWatch, Blueprint, Software};

use super::network::{self, NetworkArguments};
use super::report::milliseconds;
use crate::output::{self, Table};

const POLL_INTERVAL: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub struct Idle {
    #[command(flatten)]
    network: NetworkArguments,
    /// How long to listen
    #[arg(long, default_value = "5m", value_parser = humantime::parse_duration)]
    duration: Duration,
    /// Build no second network of FRR routers to compare with
    #[arg(long)]
    alone: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Count {
    software: String,
    sessions: usize,
    packets: usize,
    false_alarms: usize,
}

impl Idle {
    pub fn run(self) -> Result<ExitCode> {
        let bfd = self.network.bfd();
        let mut blueprints = vec![self.network.blueprint()?.with_bfd(bfd)];
        ensure!(
            !blueprints[0].segments.is_empty(),
            "the network has no links to listen to"
        );
        if !self.alone {
            let mut rival = blueprints[0].clone();
            (rival.nodes.iter_mut()).for_each(|node| node.software = Some(Software::Frr));
            blueprints.push(rival);
        }
        let counts = self.listen(&blueprints)?;
        if self.json {
            output::json(&json!({
                "interval_ms": milliseconds(bfd.interval),
                "multiplier": bfd.multiplier,
                "duration_ms": milliseconds(self.duration),
                "networks": counts,
            }))?;
        } else {
            output::text(table(&counts))?;
        }
        Ok(output::status(counts[0].false_alarms == 0))
    }

    /// The networks run side by side, so that they suffer the same pauses of the machine.
    fn listen(&self, blueprints: &[Blueprint]) -> Result<Vec<Count>> {
        eprintln!("waiting for the routers to converge");
        let labs = blueprints
            .iter()
            .map(|blueprint| network::start(None, blueprint.clone()));
        let labs = labs.collect::<Result<Vec<_>>>()?;
        for lab in &labs {
            lab.converge()?;
            lab.watch_bfd()?;
        }
        // Now that all are Up, the counts start at nearly the same moment.
        let mut watches = labs
            .iter()
            .map(|lab| lab.watch_bfd())
            .collect::<Result<Vec<_>, _>>()?;
        eprintln!(
            "listening for {}",
            humantime::format_duration(self.duration)
        );
        let start = Instant::now();
        while start.elapsed() < self.duration {
            std::thread::sleep(POLL_INTERVAL);
            watches.iter_mut().for_each(BfdWatch::listen);
        }
        let count = |(blueprint, watch): (_, BfdWatch)| Count {
            software: software_of(blueprint),
            sessions: watch.sessions(),
            packets: watch.packets(),
            false_alarms: watch.alarms(),
        };
        Ok(blueprints.iter().zip(watches).map(count).collect())
    }
}

fn software_of(blueprint: &Blueprint) -> String {
    let kinds = blueprint.nodes.iter().filter_map(|node| node.software);
    let mut names = Vec::from_iter(kinds.map(Software::name));
    names.sort_unstable();
    names.dedup();
    names.join(", ")
}

fn table(counts: &[Count]) -> Table {
    let mut table = Table::new(&["software", ">sessions", ">packets", ">false alarms"]);
    for count in counts {
        table.row([
            count.software.clone(),
            count.sessions.to_string(),
            count.packets.to_string(),
            count.false_alarms.to_string(),
        ]);
    }
    table
}
