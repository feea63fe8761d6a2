//! `sidestep plan`: coverage, availability and the links to repair.

pub mod effort;
pub mod installed;
pub mod report;
mod scheme;
pub mod study;
mod text;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, bail, ensure};
use sidestep_spf::NodeId;

use super::goal::Goal;
use super::{input, page};
use crate::output;
use installed::Installed;
use report::Report;
use scheme::Scheme;
use study::{Question, Study};

/// The planner holds every route of every router, so its memory grows with the square of this.
const MOST_ROUTERS: usize = 5000;

/// Predict a network's availability, and choose the links to repair
#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "Example:\n  \
    sidestep plan examples/abilene.txt --target 99.95% --html abilene.html")]
pub struct Args {
    #[command(flatten)]
    input: input::Args,

    /// The backups that routers install [default: hybrid, with the others beside it]
    #[arg(long, value_enum, ignore_case = true)]
    scheme: Option<Scheme>,

    #[command(flatten)]
    goal: Goal,

    /// Also print every router's routes and backups
    #[arg(long)]
    tables: bool,

    /// Also write a self-contained web page to this file
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,

    /// Open the web page on the paths from this router
    #[arg(long, value_name = "S", requires = "html")]
    from: Option<String>,

    /// Open the web page on the paths to this router
    #[arg(long, value_name = "T", requires = "html")]
    to: Option<String>,

    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let topology = self.input.load()?;
        self.check(topology.routers.len())?;
        let find = |name: &Option<String>| {
            (name
                .as_ref()
                .map(|name| topology.find(name).map(NodeId::new)))
            .transpose()
        };
        let (from, to) = (find(&self.from)?, find(&self.to)?);
        let (probabilities, source) = self.goal.probabilities(&topology);
        let question = Question {
            scheme: self.scheme,
            target: self.goal.target,
            probabilities,
            protect: self.goal.protect(),
            wants_curve: self.html.is_some(),
        };
        let study = Study::new(&topology, &question);
        let installed = (self.tables || self.html.is_some()).then(|| Installed::new(&study));
        let mut report = Report::new(&study, source);

        if let (Some(path), Some(installed)) = (&self.html, &installed) {
            let title = self.input.file.file_name().unwrap_or_default();
            let chosen = page::Chosen { from, to };
            let html = page::render(&title.to_string_lossy(), &study, &report, installed, chosen)?;
            std::fs::write(path, html)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        report.tables = installed.as_ref().filter(|_| self.tables);
        if self.json {
            output::json(&report)?;
        } else {
            output::text(&report)?;
            effort::tell(&study);
        }
        if let Some(shortfall) = &report.shortfall {
            eprintln!("{shortfall}");
        }
        Ok(output::status(report.availability.met))
    }

    fn check(&self, routers: usize) -> anyhow::Result<()> {
        let file = &self.input.file;
        ensure!(
            routers <= MOST_ROUTERS,
            "{} has {routers} routers, and plan takes at most {MOST_ROUTERS}, since it holds every \
             router's table; plan one area at a time",
            file.display()
        );
        if let Some(Ok(page)) = self.html.as_ref().map(|path| path.canonicalize())
            && file.canonicalize().is_ok_and(|file| file == page)
        {
            bail!(
                "--html would overwrite the topology {}; name another file",
                file.display()
            );
        }
        Ok(())
    }
}
