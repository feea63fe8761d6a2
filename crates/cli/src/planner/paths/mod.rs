//! `sidestep paths`: shortest, recovery and guaranteed paths.

mod bound;
mod csv;
mod effort;
mod listing;
mod queries;
mod stream;
mod summary;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{anyhow, ensure};
use sidestep_plan::paths::{Finder, Inapplicable, Method, Scope};
use sidestep_plan::{Progress, Workers};
use sidestep_spf::NodeId;

use super::input;
use super::names::Names;
use super::progress::Meter;
use crate::output;
use bound::Bound;
use listing::{Form, Listing};

/// Find the detour round a failed link, and the path that is shortest under any one failure
#[derive(clap::Args)]
#[group(skip)]
#[command(
    group(clap::ArgGroup::new("pairs").required(true).args(["to", "all", "queries"])),
    group(clap::ArgGroup::new("form").args(["json", "csv"])),
    after_help = "Examples:\n  \
    sidestep paths examples/abilene.txt --from Seattle --to Atlanta\n  \
    sidestep paths examples/abilene.txt --all --summary\n  \
    sidestep paths examples/abilene.txt --all --bound 700"
)]
pub struct Args {
    #[command(flatten)]
    input: input::Args,

    /// The destination
    #[arg(long, value_name = "T")]
    to: Option<String>,

    /// The source [default: every other router]
    #[arg(long, value_name = "S", conflicts_with_all = ["all", "queries"])]
    from: Option<String>,

    /// Every pair of routers, streamed as CSV
    #[arg(long)]
    all: bool,

    /// The pairs in this file, a source and a destination on each line; - for standard input
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,

    /// How recovery paths are found; all give the same lengths
    #[arg(long, value_enum, default_value = "tree", ignore_case = true)]
    method: MethodName,

    /// List only the pairs that no path keeps within this length under every single failure
    #[arg(long, value_name = "LENGTH", value_parser = bound::parse, allow_negative_numbers = true)]
    bound: Option<f64>,

    /// With --all, print what guaranteed paths gain and cost instead of the pairs
    #[arg(long, conflicts_with_all = ["to", "queries", "csv", "bound", "with_paths"])]
    summary: bool,

    /// Leave out worst cases and guaranteed paths, so that the index answers from labels alone
    #[arg(long, conflicts_with_all = ["bound", "summary"])]
    recovery_only: bool,

    /// Add the paths themselves to CSV; tables and JSON always have them
    #[arg(long)]
    with_paths: bool,

    /// Print CSV instead of a table
    #[arg(long)]
    csv: bool,

    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodName {
    /// All at once from each destination's shortest-path tree
    Tree,
    /// Pair by pair from two-hop labels that are built once
    Index,
    /// By rounds of messages between neighbours
    Distributed,
    /// One Dijkstra for each
    Naive,
}

impl Args {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let is_stdin = |path: &PathBuf| path.as_os_str() == "-";
        ensure!(
            !(is_stdin(&self.input.file) && self.queries.as_ref().is_some_and(is_stdin)),
            "the topology and the queries cannot both come from standard input"
        );
        let topology = self.input.load()?;
        let graph = topology.graph();
        let names = Names::new(&topology, &graph);
        let pairs = self.pairs(names)?;

        let meter = Meter::start();
        let show = |progress: Progress| meter.show("paths", progress);
        let workers = Workers::parallel().reporting(&show);
        let finder = Finder::new(&graph, self.method(), workers)
            .map_err(|obstacle| refusal(names, obstacle))?;
        if self.summary {
            let summary = summary::gather(names, &finder, workers)?;
            drop(meter);
            summary::print(names, &summary, &finder, self.json)?;
            effort::tell(names, &finder);
            return Ok(ExitCode::SUCCESS);
        }

        let listing = self.listing(names);
        let listed = match pairs {
            Some(pairs) => {
                let answers = finder.answer(&pairs, listing.scope, workers);
                drop(meter);
                listing.print(&pairs, &answers, &finder)?
            }
            None => {
                let listed = stream::print_all(&listing, &finder, workers)?;
                drop(meter);
                listed
            }
        };
        effort::tell(names, &finder);
        if let Some(bound) = listing.bound {
            bound.tell(listed);
        }
        Ok(output::status(listing.bound.is_none() || listed == 0))
    }

    /// The pairs asked about, or `None` for all.
    fn pairs(&self, names: Names) -> anyhow::Result<Option<Vec<(NodeId, NodeId)>>> {
        if let Some(file) = &self.queries {
            return queries::read(file, names).map(Some);
        }
        let Some(to) = &self.to else { return Ok(None) };
        let to = names.find("--to", to)?;
        Ok(Some(match &self.from {
            Some(from) => vec![(names.find("--from", from)?, to)],
            None => names.sources(to).map(|from| (from, to)).collect(),
        }))
    }

    fn method(&self) -> Method {
        match self.method {
            MethodName::Tree => Method::Tree,
            MethodName::Index => Method::Index,
            MethodName::Distributed => Method::Distributed,
            MethodName::Naive => Method::Naive,
        }
    }

    fn listing<'a>(&self, names: Names<'a>) -> Listing<'a> {
        let form = if self.json {
            Form::Json
        } else if self.csv || self.all {
            Form::Csv {
                with_paths: self.with_paths,
            }
        } else {
            Form::Table
        };
        Listing {
            names,
            form,
            scope: if self.recovery_only {
                Scope::Recovery
            } else {
                Scope::Guarantee
            },
            bound: self.bound.map(|length| Bound::new(length, names)),
        }
    }
}

fn refusal(names: Names, obstacle: Inapplicable) -> anyhow::Error {
    let example = match obstacle {
        Inapplicable::Asymmetric(link) => format!(", and {} does not", names.link(link)),
        Inapplicable::SharedRisk(link) => format!(", and {} shares a risk group", names.link(link)),
        _ => String::new(),
    };
    anyhow!("{obstacle}{example}; use --method tree")
}
