//! `sidestep run` and `sidestep check`.

use std::io::{IsTerminal, stderr};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use anyhow::Context;
use serde_json::json;
use sidestep_config::Config;
use sidestep_daemon::{Exit, default_socket};
use tracing::level_filters::LevelFilter;

use crate::output;

#[derive(clap::Args)]
pub struct Run {
    /// The configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The control socket [default: one for this network namespace, in /run/sidestep]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// How much to log: off, error, warn, info or debug
    #[arg(
        long,
        value_name = "LEVEL",
        default_value = "info",
        env = "SIDESTEP_LOG"
    )]
    log_level: LevelFilter,
    /// Log lines of JSON instead of text
    #[arg(long)]
    json: bool,
}

impl Run {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        self.start_logging();
        // Once an upgrade has replaced the file, the kernel no longer knows this path.
        let program = std::env::current_exe().context("cannot find this program's own file")?;
        let socket = self.socket.unwrap_or_else(default_socket);
        if sidestep_daemon::run(&self.config, &socket)? != Exit::Restart {
            return Ok(ExitCode::SUCCESS);
        }
        let error = Command::new(&program)
            .args(std::env::args_os().skip(1))
            .exec();
        Err(error).with_context(|| format!("cannot start {} again", program.display()))
    }

    fn start_logging(&self) {
        let log = tracing_subscriber::fmt()
            .with_writer(stderr)
            .with_max_level(self.log_level)
            .with_target(false)
            // Reporting that the log cannot be written would panic, for the same reason.
            .log_internal_errors(false);
        if self.json {
            log.json().flatten_event(true).init();
        } else {
            log.with_ansi(stderr().is_terminal()).init();
        }
    }
}

#[derive(clap::Args)]
pub struct Check {
    /// The configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Check {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let config = Config::load(&self.config)?;
        let names: Vec<_> = config.interfaces.iter().map(|i| i.name.as_str()).collect();
        let router_id = config.router_id.to_string();
        if self.json {
            output::json(&json!({"valid": true, "router_id": router_id, "interfaces": names}))?;
        } else {
            let interfaces = if names.is_empty() {
                "no interface".into()
            } else {
                names.join(", ")
            };
            let file = self.config.display();
            output::text(format_args!(
                "{file} is valid: router {router_id} on {interfaces}\n"
            ))?;
        }
        Ok(ExitCode::SUCCESS)
    }
}
