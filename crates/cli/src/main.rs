//! The `sidestep` command: arguments in, tables and JSON out.

// A binary exports nothing, so `pub` only ever means "for the other modules".
#![allow(unreachable_pub)]

mod lab;
mod manual;
mod output;
mod planner;
mod router;
mod spreadsheet;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// An OSPF router that puts a backup for every route into the kernel before anything fails.
#[derive(Parser)]
#[command(version, after_help = "Example:\n  sidestep lab demo")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Router(router::Command),
    #[command(flatten)]
    Planner(planner::Command),
    #[command(flatten)]
    Lab(lab::Command),
    #[command(flatten)]
    Manual(manual::Command),
}

fn main() -> ExitCode {
    let result = match Arguments::parse().command {
        Command::Router(command) => command.run(),
        Command::Planner(command) => command.run(),
        Command::Lab(command) => command.run(),
        Command::Manual(command) => command.run(Arguments::command()),
    };
    match result {
        Ok(status) => status,
        Err(error) if output::reader_left(&error) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}
