//! The commands that change what a running router does.

use std::net::Ipv4Addr;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use serde_json::json;

use super::Connection;
use crate::output;

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// The longest grace period that a restart can have been given.
const RESTART_TIMEOUT: Duration = Duration::from_secs(1800);
/// How long the socket may be gone while one process replaces the other.
const HANDOVER_TIMEOUT: Duration = Duration::from_secs(10);

pub fn reload(connection: &Connection) -> anyhow::Result<ExitCode> {
    connection.client().reload()?;
    conclude(connection, true, "the new configuration is in force")
}

pub fn restart(connection: &Connection) -> anyhow::Result<ExitCode> {
    let client = connection.client();
    let old_run = client.restart()?;
    // The old process is alive until it has been heard, so wait to see another.
    if !wait_until(HANDOVER_TIMEOUT, || {
        Ok(client.run_id().is_ok_and(|run| run != old_run))
    })? {
        return conclude(
            connection,
            false,
            "the router has not come back; see its log",
        );
    }
    match wait_until(RESTART_TIMEOUT, || Ok(!client.status()?.restarting))? {
        true => conclude(connection, true, "the router has restarted"),
        false => conclude(connection, false, "the router is still restarting"),
    }
}

#[derive(clap::Args)]
pub struct Drain {
    /// One interface, instead of the whole router
    interface: Option<String>,
    /// How long to wait for the traffic to move
    #[arg(long, default_value = "5m", value_parser = humantime::parse_duration)]
    timeout: Duration,
    #[command(flatten)]
    connection: Connection,
}

impl Drain {
    pub fn run(self, drained: bool) -> anyhow::Result<ExitCode> {
        let client = self.connection.client();
        let what = self
            .interface
            .clone()
            .unwrap_or_else(|| "the router".into());
        client.drain(self.interface, drained)?;
        let done = wait_until(self.timeout, || Ok(!client.status()?.draining))?;
        let message = match (done, drained) {
            (true, true) => format!("{what} is drained: only traffic with no other way uses it"),
            (true, false) => format!("{what} is back in use"),
            (false, _) => shortfall(&client.status()?.late_neighbors),
        };
        conclude(&self.connection, done, &message)
    }
}

fn shortfall(late: &[Ipv4Addr]) -> String {
    if late.is_empty() {
        return "traffic is still being moved; the router carries on".into();
    }
    let late = Vec::from_iter(late.iter().map(Ipv4Addr::to_string)).join(", ");
    format!("the new costs have not been acknowledged by {late}; the router carries on")
}

fn wait_until(timeout: Duration, holds: impl Fn() -> anyhow::Result<bool>) -> anyhow::Result<bool> {
    let began = Instant::now();
    while !holds()? {
        if began.elapsed() >= timeout {
            return Ok(false);
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    Ok(true)
}

fn conclude(connection: &Connection, done: bool, message: &str) -> anyhow::Result<ExitCode> {
    match connection.json {
        true => output::json(&json!({"done": done, "message": message}))?,
        false => output::text(format_args!("{message}\n"))?,
    }
    Ok(output::status(done))
}
