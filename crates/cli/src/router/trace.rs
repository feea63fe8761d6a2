//! `sidestep trace`.

use std::net::Ipv4Addr;
use std::process::ExitCode;

use anyhow::Context;
use serde_json::json;
use sidestep_daemon::Leg;

use super::Connection;
use crate::output::{self, Table};

#[derive(clap::Args)]
pub struct Trace {
    /// An address that answers pings, such as another router's loopback
    address: Ipv4Addr,
    #[command(flatten)]
    connection: Connection,
}

impl Trace {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let (address, known) = (
            self.address,
            self.connection.client().protection()?.destinations,
        );
        let matching = known
            .iter()
            .filter(|destination| destination.prefix.contains(&address));
        let destination = matching
            .max_by_key(|destination| destination.prefix.prefix_len())
            .with_context(|| {
                format!("no OSPF route leads to {address}; see `sidestep show routes`")
            })?;
        let legs = sidestep_daemon::trace(destination, address)?;
        let works = !legs.is_empty() && legs.iter().all(|leg| leg.arrived);

        if self.connection.json {
            output::json(&json!({"destination": destination, "legs": legs, "works": works}))?;
        } else if let Some(reason) = &destination.reason {
            output::text(format_args!(
                "{} has no backup: {reason}\n",
                destination.prefix
            ))?;
        } else {
            let verdict = if works {
                "works"
            } else {
                "got no answer from its target"
            };
            let (prefix, kind) = (destination.prefix, destination.backup);
            let tables = String::from_iter(legs.iter().map(describe));
            output::text(format_args!(
                "{tables}the backup of {prefix} ({kind}) {verdict}\n"
            ))?;
        }
        Ok(output::status(works))
    }
}

fn describe(leg: &Leg) -> String {
    let mut table = Table::new(&[">hop", "answer from", ">round trip"]);
    for (ttl, answer) in (1..).zip(&leg.hops) {
        let (address, time) = answer.map_or(("-".into(), "-".into()), |answer| {
            (
                answer.address.to_string(),
                format!("{:.2} ms", answer.round_trip_ms),
            )
        });
        table.row([format!("{ttl}"), address, time]);
    }
    format!("{}, {}:\n{table}\n", leg.target, leg.way)
}
