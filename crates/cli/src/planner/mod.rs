//! The planner's commands.

pub mod goal;
pub mod input;
mod names;
mod page;
mod paths;
mod plan;
mod probabilities;
mod progress;
mod restore;
pub mod share;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    Plan(plan::Args),
    Paths(paths::Args),
    Restore(restore::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Plan(args) => args.run(),
            Self::Paths(args) => args.run(),
            Self::Restore(args) => args.run(),
        }
    }
}
