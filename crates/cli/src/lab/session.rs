//! A lab that stays up between commands.

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitCode};

use anyhow::Result;
use serde_json::json;
use sidestep_lab::{Fault, Lab, Software};

use super::network::{self, NetworkArguments};
use crate::output::{self, Table};

#[derive(clap::Args)]
pub struct Name {
    /// The lab's name, so that several can be up at once
    #[arg(long, env = "SIDESTEP_LAB", default_value = "default")]
    name: String,
}

#[derive(clap::Args)]
pub struct Target {
    #[command(flatten)]
    lab: Name,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(clap::Args)]
pub struct Up {
    #[command(flatten)]
    network: NetworkArguments,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub struct Exec {
    /// The router's name in the topology
    router: String,
    /// The command and its arguments; its exit status becomes ours
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
    #[command(flatten)]
    lab: Name,
}

#[derive(clap::Args)]
pub struct Cable {
    /// The router at one end; on a LAN, the one whose cable is meant
    a: String,
    /// The router at the other end
    b: String,
    /// Return only when the network has converged
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub struct Cut {
    #[command(flatten)]
    cable: Cable,
    /// Drop every packet but leave the carrier up
    #[arg(long)]
    silent: bool,
    /// Cut just after another link's event, which makes the kernel sit on a --physical port's loss
    #[arg(long, conflicts_with = "silent")]
    after_event: bool,
}

impl Target {
    pub fn attach(&self) -> Result<Lab> {
        Ok(Lab::attach(&self.lab.name)?)
    }

    pub fn shut_down(self) -> Result<ExitCode> {
        Lab::shut_down(&self.lab.name)?;
        self.confirm("down", &[&self.lab.name])
    }

    fn confirm(&self, deed: &str, names: &[&str]) -> Result<ExitCode> {
        if self.json {
            output::json(&json!({ deed: names }))?;
        } else {
            let names: Vec<_> = names.iter().map(|name| format!("{name:?}")).collect();
            output::text(format_args!("{} is {deed}\n", names.join(" - ")))?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

impl Up {
    pub fn run(self) -> Result<ExitCode> {
        let blueprint = self.network.blueprint()?;
        let lab = network::start(Some(&self.target.lab.name), blueprint.clone())?;
        eprintln!("waiting for {} routers to converge", blueprint.nodes.len());
        lab.converge()?;
        lab.keep()?;
        let mut table = Table::new(&["router", "address", "software"]);
        let mut routers = Vec::new();
        for (index, node) in blueprint.nodes.iter().enumerate() {
            let address = blueprint.address(index).to_string();
            let software = node.software.map_or("none", Software::name);
            table.row([&node.name, &address, software]);
            routers.push(json!({"name": node.name, "address": address, "software": software}));
        }
        if self.target.json {
            output::json(&json!({"name": self.target.lab.name, "routers": routers}))?;
        } else {
            output::text(table)?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

impl Exec {
    pub fn run(self) -> Result<ExitCode> {
        let lab = Lab::attach(&self.lab.name)?;
        let node = lab.blueprint().find(&self.router)?;
        let status = lab.exec(
            node,
            Command::new(&self.command[0]).args(&self.command[1..]),
        )?;
        // As in a shell, a death by signal N is status 128 + N.
        let code = status.code().or(status.signal().map(|signal| 128 + signal));
        Ok(ExitCode::from(code.unwrap_or(1) as u8))
    }
}

impl Cut {
    pub fn run(self) -> Result<ExitCode> {
        self.cable.change("cut", |lab, fault| {
            lab.cut(&match (self.silent, self.after_event) {
                (true, _) => fault.silent(),
                (_, true) => fault.after_another_event(),
                _ => fault,
            })
        })
    }
}

impl Cable {
    pub fn mend(self) -> Result<ExitCode> {
        self.change("mended", |lab, fault| lab.mend(&fault))
    }

    fn change(
        &self,
        deed: &str,
        action: impl FnOnce(&Lab, Fault) -> sidestep_lab::Result<()>,
    ) -> Result<ExitCode> {
        let lab = self.target.attach()?;
        let blueprint = lab.blueprint();
        action(
            &lab,
            blueprint.between(blueprint.find(&self.a)?, blueprint.find(&self.b)?)?,
        )?;
        if self.wait {
            lab.converge()?;
        }
        self.target.confirm(deed, &[&self.a, &self.b])
    }
}
