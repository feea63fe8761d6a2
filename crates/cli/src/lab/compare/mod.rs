//! `sidestep lab compare`.

mod figures;
mod machine;
mod plot;
mod tables;
mod targets;

use std::collections::{BTreeMap, BTreeSet};
use std::env::current_exe;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use sidestep_lab::compare::{Contender, Failure, Race, Trial};
use sidestep_lab::{Bfd, Blueprint, Network, Software};

use super::network::{BFD_INTERVAL, PeerRelease};
use super::report::{Progress, milliseconds, resolution_ms};
use crate::output;
use crate::planner::input;
use figures::{Cut, Entry, Report};
use machine::Machine;

const BFD: Bfd = Bfd {
    interval: BFD_INTERVAL,
    multiplier: 3,
};

#[derive(clap::Args)]
pub struct Compare {
    #[command(flatten)]
    topology: input::Args,
    /// The other daemons to run; frr is both frr-tuned and frr-defaults [default: none]
    #[arg(long, value_name = "PEERS", value_delimiter = ',', ignore_case = true)]
    against: Vec<Peer>,
    #[command(flatten)]
    release: PeerRelease,
    /// The ways to run Sidestep
    #[arg(
        long,
        value_delimiter = ',',
        ignore_case = true,
        default_value = "default,unprotected,unordered"
    )]
    variants: Vec<Variant>,
    /// The kinds of failure
    #[arg(
        long,
        value_name = "KINDS",
        value_delimiter = ',',
        ignore_case = true,
        default_value = "carrier,silent,router"
    )]
    fail: Vec<Kind>,
    /// How many failures of each kind to time; 0 measures only the cold start and memory
    #[arg(long, value_name = "N", default_value_t = 6)]
    cuts: u16,
    /// External prefixes, announced by an extra BIRD router behind the first one in the file
    #[arg(long, value_name = "N", default_value_t = 0)]
    externals: u32,
    /// Run BFD at 50 ms x 3 even if no failure is silent
    #[arg(long)]
    bfd: bool,
    /// The failure that Sidestep's backups should survive
    #[arg(long, value_parser = ["link", "node"], default_value = "link", ignore_case = true)]
    protect: String,
    /// Also write compare.txt, compare.json and the plot compare.svg into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Peer {
    Frr,
    FrrTuned,
    FrrDefaults,
    Bird,
}

#[derive(Clone, Copy, ValueEnum)]
enum Variant {
    /// With backups and ordered updates
    Default,
    /// With neither
    Unprotected,
    /// With backups and no ordered updates
    Unordered,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    /// A link loses carrier
    Carrier,
    /// A link keeps its carrier, and BFD has to find the cut
    Silent,
    /// All the links of a router lose carrier
    Router,
}

type Trials = BTreeMap<Failure, Vec<Trial>>;

impl Compare {
    pub fn run(self) -> Result<ExitCode> {
        let mut blueprint = self.blueprint()?;
        let (routers, links) = (blueprint.nodes.len(), blueprint.segments.len());
        self.add_externals(&mut blueprint);
        blueprint.check()?;
        let peers = self.release.choose()?;
        blueprint.peers = Some(peers);
        let contenders = self.contenders();
        for contender in &contenders {
            peers.check_installed(contender.software())?;
        }
        if let Some(folder) = &self.out {
            let made = fs::create_dir_all(folder);
            made.with_context(|| format!("cannot make the folder {}", folder.display()))?;
        }
        let trials = self.trials(&blueprint);
        let cuts = 2 * trials.values().flatten().count();
        let progress = Progress::new(contenders.len() * (1 + cuts));
        let mut entries = Vec::new();
        for contender in contenders {
            let mut entry = Entry::new(contender);
            let outcome = measure(&mut entry, &blueprint, &trials, &progress);
            // Without Sidestep's first figure, the lab itself is at fault.
            match outcome {
                Err(error) if entries.is_empty() && entry.start.is_none() => return Err(error),
                _ => entry.error = outcome.err().map(|error| format!("{error:#}")),
            }
            entries.push(entry);
        }
        drop(progress);
        self.publish(&Report {
            routers,
            links,
            externals: self.externals,
            bfd_detection_ms: blueprint.detection_time().map(milliseconds),
            machine: Machine::this(),
            outage_resolution_ms: resolution_ms(),
            reconvergence_resolution_ms: milliseconds(Race::RESOLUTION),
            targets: targets::judge(&entries, self.externals),
            contenders: entries,
        })
    }

    fn blueprint(&self) -> Result<Blueprint> {
        let mut blueprint = Blueprint::from_topology(&self.topology.load()?)?;
        ensure!(
            !blueprint.segments.is_empty(),
            "the network has no links, so there is nothing to compare"
        );
        blueprint.node_protection = self.protect.eq_ignore_ascii_case("node");
        if self.bfd || (self.cuts > 0 && self.fail.contains(&Kind::Silent)) {
            blueprint = blueprint.with_bfd(BFD);
        }
        Ok(blueprint)
    }

    fn add_externals(&self, blueprint: &mut Blueprint) {
        if self.externals > 0 {
            let exit = blueprint.add_node("exit", Some(Software::Bird));
            blueprint.nodes[exit].externals = self.externals;
            blueprint.add_segment(Network::PointToPoint, &[(0, 1), (exit, 1)]);
        }
    }

    fn contenders(&self) -> BTreeSet<Contender> {
        let own = self.variants.iter().map(|variant| match variant {
            Variant::Default => Contender::Sidestep,
            Variant::Unprotected => Contender::SidestepUnprotected,
            Variant::Unordered => Contender::SidestepUnordered,
        });
        let peers = self.against.iter().flat_map(|peer| match peer {
            Peer::Frr => &[Contender::FrrTuned, Contender::FrrDefaults][..],
            Peer::FrrTuned => &[Contender::FrrTuned],
            Peer::FrrDefaults => &[Contender::FrrDefaults],
            Peer::Bird => &[Contender::Bird],
        });
        own.chain(peers.copied()).collect()
    }

    fn trials(&self, blueprint: &Blueprint) -> Trials {
        let of_kind = |kind: &Kind| {
            let failure = match kind {
                Kind::Carrier => Failure::Carrier,
                Kind::Silent => Failure::Silent,
                Kind::Router => Failure::Router,
            };
            let trials = blueprint.trials(failure, self.cuts.into());
            if trials.len() < self.cuts.into() {
                eprintln!("note: no {failure} failure here leaves a way round, so none is timed");
            }
            (failure, trials)
        };
        self.fail.iter().map(of_kind).collect()
    }

    fn publish(&self, report: &Report) -> Result<ExitCode> {
        let text = tables::render(report);
        let json = serde_json::to_string_pretty(report)? + "\n";
        // A long run's figures reach the one place even if the other fails.
        let printed = output::text(if self.json { &json } else { &text });
        if let Some(folder) = &self.out {
            save(&folder.join("compare.txt"), &text)?;
            save(&folder.join("compare.json"), &json)?;
            save(&folder.join("compare.svg"), &plot::render(report))?;
        }
        printed?;
        let finished = report.contenders.iter().all(|entry| entry.error.is_none());
        let met = report.targets.iter().all(|target| target.met);
        Ok(output::status(finished && met))
    }
}

/// Fills in the entry as far as its contender gets.
fn measure(
    entry: &mut Entry,
    blueprint: &Blueprint,
    trials: &Trials,
    progress: &Progress,
) -> Result<()> {
    let contender = entry.contender;
    progress.step(&format!("{contender}: starting"));
    let binary = current_exe().context("cannot find the sidestep binary")?;
    let (mut race, start) = Race::start(blueprint, contender, binary)?;
    entry.start = Some(start.into());
    entry.version = Some(race.version()?);
    for (&failure, trials) in trials {
        let step = |what: &str, trial: &Trial| {
            let ends = blueprint.ends(&trial.fault).join(" - ");
            progress.step(&format!(
                "{contender}: {what} on {failure} failure at {ends}"
            ));
        };
        // Two rounds give each router time to rest between its turns.
        let mut outages = Vec::new();
        for trial in trials {
            step("outage", trial);
            outages.push(race.outage(trial)?);
        }
        for (trial, outage) in trials.iter().zip(outages) {
            step("reconvergence", trial);
            let cut = Cut::new(blueprint, trial, outage, race.reconvergence(trial)?);
            entry.record(failure, cut);
        }
    }
    Ok(())
}

fn save(path: &Path, text: &str) -> Result<()> {
    fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}
