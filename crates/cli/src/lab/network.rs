//! The arguments that describe a network, and starting it.

use std::env::current_exe;

use anyhow::{Context, Result, ensure};
use sidestep_lab::{Blueprint, Lab, Network, Software};

use crate::planner::input;

#[derive(clap::Args)]
pub struct NetworkArguments {
    #[command(flatten)]
    topology: input::Args,
    /// Make links broadcast segments, which elect a designated router, instead of point-to-point
    #[arg(long)]
    broadcast: bool,
    /// Run FRR as this router; may be repeated
    #[arg(long, value_name = "ROUTER")]
    frr: Vec<String>,
    /// Run BIRD as this router; may be repeated
    #[arg(long, value_name = "ROUTER")]
    bird: Vec<String>,
    /// Install no backups
    #[arg(long)]
    no_protection: bool,
}

impl NetworkArguments {
    pub fn blueprint(&self) -> Result<Blueprint> {
        let mut blueprint = Blueprint::from_topology(&self.topology.load()?)?;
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
        if self.broadcast {
            blueprint = blueprint.with_network(Network::Broadcast);
        }
        if self.no_protection {
            blueprint = blueprint.unprotected();
        }
        Ok(blueprint)
    }
}

/// Builds a lab whose Sidestep routers run this very binary, and starts them.
pub fn start(name: Option<&str>, blueprint: Blueprint) -> Result<Lab> {
    let binary = current_exe().context("cannot find the sidestep binary")?;
    let lab = Lab::build(name, blueprint, binary)?;
    lab.start_routers()?;
    Ok(lab)
}
