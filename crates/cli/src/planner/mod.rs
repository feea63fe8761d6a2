//! The planner's commands.

pub mod input;
mod page;
mod plan;
mod progress;
pub mod share;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    Plan(plan::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Plan(args) => args.run(),
        }
    }
}
