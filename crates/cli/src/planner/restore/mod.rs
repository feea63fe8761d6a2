//! `sidestep restore`: the least change that restores a path, and the methods compared.

pub mod communities;
mod comparison;
mod failure;

use std::process::ExitCode;

use sidestep_plan::Workers;
use sidestep_plan::restore::Comparison;

use super::input;
use super::names::Names;
use super::progress::Meter;
use failure::Question;

/// Restore a path after a link fails, or compare the ways of doing so over many failures
#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "Examples:\n  \
    sidestep restore examples/abilene.txt --from Seattle --to Atlanta --fail Seattle Denver\n  \
    sidestep restore examples/abilene.txt")]
pub struct Args {
    #[command(flatten)]
    input: input::Args,

    /// Where the path starts
    #[arg(long, value_name = "S", requires_all = ["to", "fail"])]
    from: Option<String>,

    /// Where it ends
    #[arg(long, value_name = "T", requires = "from")]
    to: Option<String>,

    /// The two ends of the link that fails
    #[arg(long, num_args = 2, value_names = ["A", "B"], requires = "from", action = clap::ArgAction::Set)]
    fail: Vec<String>,

    /// How much of the path is replaced [default: end-to-end]
    #[arg(long, value_enum, ignore_case = true, requires = "from")]
    method: Option<MethodName>,

    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
}

/// In the paper's order, which a comparison's outcomes share.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum MethodName {
    /// All of it
    EndToEnd,
    /// The failed link, by a way that stays within its community
    Community,
    /// The half that holds the failed link
    HalfPath,
    /// The failed link, by any way
    Link,
}

impl MethodName {
    fn as_str(self) -> &'static str {
        match self {
            Self::EndToEnd => "end-to-end",
            Self::Community => "community",
            Self::HalfPath => "half-path",
            Self::Link => "link",
        }
    }
}

impl Args {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let topology = self.input.load()?;
        let graph = topology.graph();
        let names = Names::new(&topology, &graph);
        if let (Some(from), Some(to), [a, b]) = (&self.from, &self.to, self.fail.as_slice()) {
            let question = Question {
                from: names.find("--from", from)?,
                to: names.find("--to", to)?,
                failed: [names.find("--fail", a)?, names.find("--fail", b)?],
                method: self.method.unwrap_or(MethodName::EndToEnd),
            };
            return question.answer(names, self.json);
        }
        let communities = communities::detect(&graph);
        let comparison = {
            let meter = Meter::start();
            let show = |progress| meter.show("restore", progress);
            Comparison::of(&graph, &communities, Workers::parallel().reporting(&show))
        };
        comparison::print(names, &communities, &comparison, self.json)?;
        Ok(ExitCode::SUCCESS)
    }
}
