//! The commands that run a router, or talk to a running one.

mod control;
mod import;
mod run;
mod show;
mod tables;
mod trace;

use std::path::PathBuf;
use std::process::ExitCode;

use sidestep_daemon::{Client, default_socket};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run a router in this network namespace, in the foreground
    #[command(after_help = "Example:\n  sudo sidestep run --config /etc/sidestep/sidestep.toml")]
    Run(run::Run),
    /// Check a configuration file without running it
    #[command(after_help = "Example:\n  sidestep check --config examples/router.toml")]
    Check(run::Check),
    /// Show the state of the running router
    #[command(after_help = "Example:\n  sidestep show protection")]
    Show(show::Show),
    /// Send probes along an address's backup, to prove that it works before it is needed
    #[command(after_help = "Example:\n  sudo sidestep trace 10.255.0.2")]
    Trace(trace::Trace),
    /// Apply the changes in the configuration file, keeping adjacencies
    #[command(after_help = "Example:\n  sidestep reload")]
    Reload(Connection),
    /// Replace the running process, as after an upgrade, while the kernel goes on forwarding
    #[command(after_help = "Example:\n  sidestep restart")]
    Restart(Connection),
    /// Move traffic off the router or one link without loss, and wait until it has gone
    #[command(after_help = "Example:\n  sidestep drain eth1")]
    Drain(control::Drain),
    /// Bring traffic back to a drained router or link
    #[command(after_help = "Example:\n  sidestep undrain eth1")]
    Undrain(control::Drain),
    /// Turn another daemon's configuration into ours
    #[command(
        subcommand,
        after_help = "Example:\n  sidestep import frr /etc/frr/frr.conf > sidestep.toml"
    )]
    Import(import::Import),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Run(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Show(command) => command.run(),
            Self::Trace(command) => command.run(),
            Self::Reload(connection) => control::reload(&connection),
            Self::Restart(connection) => control::restart(&connection),
            Self::Drain(command) => command.run(true),
            Self::Undrain(command) => command.run(false),
            Self::Import(command) => command.run(),
        }
    }
}

/// What every command that talks to the daemon takes.
#[derive(clap::Args)]
pub struct Connection {
    /// The daemon's control socket [default: that of this network namespace, in /run/sidestep]
    #[arg(long, value_name = "PATH", global = true)]
    socket: Option<PathBuf>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

impl Connection {
    fn client(&self) -> Client {
        Client::new(self.socket.clone().unwrap_or_else(default_socket))
    }
}
