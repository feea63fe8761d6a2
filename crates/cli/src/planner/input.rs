//! The topology file that the planner's and the lab's commands take.

use std::io;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use sidestep_topology::{CostChoice, Format, Options, Topology};

/// A topology file, and how to read it.
#[derive(clap::Args)]
pub struct Args {
    /// The topology: an edge list, CSV, GraphML, GML and more; - for standard input
    pub file: PathBuf,

    /// The file's format [default: detected]
    #[arg(long, value_parser = format_parser(), ignore_case = true)]
    pub format: Option<Format>,

    /// What a link costs: hops, distance, bandwidth, or the name of an attribute or column
    /// [default: the file's cost, metric or weight, else hops]
    #[arg(long, value_name = "WHAT")]
    pub cost: Option<CostChoice>,
}

impl Args {
    /// Reads the file, and tells on standard error what was guessed, renamed or left out.
    pub fn load(&self) -> anyhow::Result<Topology> {
        let mut options = Options::default();
        options.format = self.format;
        options.cost = self.cost.clone().unwrap_or_default();
        let topology = if self.file.as_os_str() == "-" {
            sidestep_topology::read_from(io::stdin().lock(), "standard input", &options)?
        } else {
            sidestep_topology::read(&self.file, &options)?
        };
        for note in &topology.notes {
            eprintln!("note: {note}");
        }
        Ok(topology)
    }
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    let names = Format::ALL
        .iter()
        .map(|format| format.name())
        .chain(["csv"]);
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Format>())
}
