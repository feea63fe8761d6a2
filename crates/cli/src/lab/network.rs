//! The arguments that describe a network, and starting it.

use std::env::current_exe;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use sidestep_lab::{Bfd, Blueprint, Lab, Network, Peers, Software};
use sidestep_spf::Protect;

use crate::planner::goal::Goal;
use crate::planner::input;

/// Where BFD is needed and `--bfd` is not given. It is also a router's own default.
pub const BFD_INTERVAL: Duration = Duration::from_millis(50);

/// A network of Sidestep routers.
#[derive(clap::Args)]
pub struct Design {
    #[command(flatten)]
    topology: input::Args,
    /// Make links broadcast segments, which elect a designated router, instead of point-to-point
    #[arg(long)]
    broadcast: bool,
    /// Make ports that the kernel treats as physical, whose carrier it acts on only once a second
    #[arg(long)]
    physical: bool,
    /// Install no backups
    #[arg(long, conflicts_with_all = ["target", "protect"])]
    no_protection: bool,
    #[command(flatten)]
    goal: Goal,
    /// Run BFD in every router, with this time between packets, such as 50ms
    #[arg(long, value_name = "INTERVAL", value_parser = parse_interval)]
    bfd: Option<Duration>,
    /// How many intervals of silence end a BFD session
    #[arg(long, value_name = "N", default_value_t = 3, requires = "bfd", value_parser = clap::value_parser!(u8).range(2..))]
    bfd_multiplier: u8,
}

/// The range is what FRR takes too.
fn parse_interval(text: &str) -> Result<Duration> {
    let interval = humantime::parse_duration(text)?;
    ensure!(
        (10..=60_000).contains(&interval.as_millis()) && interval.subsec_nanos() % 1_000_000 == 0,
        "give whole milliseconds from 10ms to 60s"
    );
    Ok(interval)
}

impl Design {
    pub fn blueprint(&self) -> Result<Blueprint> {
        let mut topology = self.topology.load()?;
        let (assigned, _) = self.goal.probabilities(&topology);
        for (link, probability) in topology.links.iter_mut().zip(assigned) {
            ensure!(
                probability < 1.0,
                "a router takes only failure probabilities below 1; leave out a link that is always down"
            );
            link.failure_probability = Some(probability);
        }
        let mut blueprint = Blueprint::from_topology(&topology)?;
        blueprint.availability_target = self.goal.target;
        blueprint.node_protection = self.goal.protect() == Protect::Node;
        if self.broadcast {
            blueprint = blueprint.with_network(Network::Broadcast);
        }
        if self.physical {
            blueprint = blueprint.physical();
        }
        if self.no_protection {
            blueprint = blueprint.unprotected();
        }
        if self.bfd.is_some() {
            blueprint = blueprint.with_bfd(self.bfd());
        }
        Ok(blueprint)
    }

    /// The timers that were asked for, or else the usual ones.
    pub fn bfd(&self) -> Bfd {
        Bfd {
            interval: self.bfd.unwrap_or(BFD_INTERVAL),
            multiplier: self.bfd_multiplier,
        }
    }
}

/// Which FRR and BIRD to run.
#[derive(clap::Args)]
pub struct PeerRelease {
    /// Whose FRR and BIRD run: debian-13, unstable or machine
    /// [default: SIDESTEP_PEERS, or debian-13 if those are unpacked, or else machine]
    #[arg(long, value_name = "RELEASE")]
    peers: Option<Peers>,
}

impl PeerRelease {
    pub fn choose(&self) -> Result<Peers> {
        Ok(Peers::choose(self.peers)?)
    }
}

/// A network in which FRR and BIRD may stand in.
#[derive(clap::Args)]
pub struct NetworkArguments {
    #[command(flatten)]
    design: Design,
    /// Run FRR as this router; may be repeated
    #[arg(long, value_name = "ROUTER")]
    frr: Vec<String>,
    /// Run BIRD as this router; may be repeated
    #[arg(long, value_name = "ROUTER")]
    bird: Vec<String>,
    #[command(flatten)]
    release: PeerRelease,
}

impl NetworkArguments {
    pub fn blueprint(&self) -> Result<Blueprint> {
        let mut blueprint = self.design.blueprint()?;
        blueprint.peers = Some(self.release.choose()?);
        for (names, software) in [(&self.frr, Software::Frr), (&self.bird, Software::Bird)] {
            for name in names {
                ensure!(
                    !(self.frr.contains(name) && self.bird.contains(name)),
                    "{name:?} is given to both --frr and --bird; choose one"
                );
                let node = blueprint.find(name)?;
                blueprint.nodes[node].software = Some(software);
            }
        }
        Ok(blueprint)
    }

    pub fn bfd(&self) -> Bfd {
        self.design.bfd()
    }
}

/// Builds a lab whose Sidestep routers run this very binary, and starts them.
pub fn start(name: Option<&str>, blueprint: Blueprint) -> Result<Lab> {
    let lab = Lab::build(name, blueprint, binary()?)?;
    lab.start_routers()?;
    Ok(lab)
}

pub fn binary() -> Result<PathBuf> {
    current_exe().context("cannot find the sidestep binary")
}
