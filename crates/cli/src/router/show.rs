//! `sidestep show`.

use std::net::Ipv4Addr;
use std::process::ExitCode;

use anyhow::Context;
use sidestep_router::report::AreaTopology;
use sidestep_topology::{Link, Router, Topology};

use super::{Connection, tables};
use crate::output;

#[derive(clap::Args)]
pub struct Show {
    #[command(subcommand)]
    subject: Subject,
    #[command(flatten)]
    connection: Connection,
}

#[derive(clap::Subcommand)]
enum Subject {
    /// The router in a few numbers
    #[command(after_help = "Example:\n  sidestep show status")]
    Status,
    /// Neighbours, and how far each adjacency has come
    #[command(
        alias = "neighbours",
        after_help = "Example:\n  sidestep show neighbors --json"
    )]
    Neighbors,
    /// Interfaces, and the packets dropped on them
    #[command(after_help = "Example:\n  sidestep show interfaces")]
    Interfaces,
    /// The link-state database
    #[command(after_help = "Example:\n  sidestep show database")]
    Database,
    /// Routes and their next hops
    #[command(after_help = "Example:\n  sidestep show routes")]
    Routes,
    /// Each destination's backup and its path, or why it has none
    #[command(after_help = "Example:\n  sidestep show protection")]
    Protection,
    /// The coordinator, the availability and the links that are repaired
    #[command(after_help = "Example:\n  sidestep show plan")]
    Plan,
    /// BFD sessions
    #[command(after_help = "Example:\n  sidestep show bfd")]
    Bfd,
    /// Recent failures: when each was detected, switched and converged
    #[command(after_help = "Example:\n  sidestep show events")]
    Events,
    /// An area as GraphML, which `sidestep plan` reads
    #[command(after_help = "Example:\n  sidestep show topology > network.graphml")]
    Topology {
        /// The area, such as 0.0.0.1 or 1 [default: the lowest]
        #[arg(long, value_parser = parse_area)]
        area: Option<Ipv4Addr>,
    },
}

impl Show {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let client = self.connection.client();
        match self.subject {
            Subject::Status => self.print(&client.status()?, tables::status),
            Subject::Neighbors => self.print(&client.neighbors()?, tables::neighbors),
            Subject::Interfaces => self.print(&client.interfaces()?, tables::interfaces),
            Subject::Database => self.print(&client.database()?, tables::database),
            Subject::Routes => self.print(&client.routes()?, tables::routes),
            Subject::Protection => self.print(&client.protection()?, tables::protection),
            Subject::Plan => self.print(&client.plan()?, tables::plan),
            Subject::Bfd => self.print(&client.bfd()?, tables::bfd),
            Subject::Events => self.print(&client.events()?, tables::events),
            Subject::Topology { area } => {
                let areas = client.topology()?.areas;
                let found = areas
                    .iter()
                    .find(|found| area.is_none_or(|area| area == found.area));
                let missing =
                    "the router has no working interface there; see `sidestep show interfaces`";
                self.print(found.context(missing)?, graphml)
            }
        }
    }

    fn print<T: serde::Serialize>(
        &self,
        report: &T,
        as_text: fn(&T) -> String,
    ) -> anyhow::Result<ExitCode> {
        match self.connection.json {
            true => output::json(report)?,
            false => output::text(as_text(report))?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn parse_area(text: &str) -> Result<Ipv4Addr, &'static str> {
    let number = text.parse::<u32>().map(Ipv4Addr::from);
    number
        .or_else(|_| text.parse())
        .map_err(|_| "an area is a number, or is written like 0.0.0.1")
}

fn graphml(area: &AreaTopology) -> String {
    let mut topology = Topology::default();
    for node in &area.nodes {
        let mut router = Router::new(&node.name);
        (router.is_lan, router.has_backups) = (node.lan, node.backups || node.lan);
        topology.routers.push(router);
    }
    for found in &area.links {
        let mut link = Link::new(found.a, found.b, found.cost);
        link.reverse_cost = found.reverse_cost;
        link.failure_probability = Some(found.failure_probability);
        link.risk_groups.clone_from(&found.risk_groups);
        topology.links.push(link);
    }
    topology.to_graphml()
}
