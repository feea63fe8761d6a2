//! `sidestep lab probe`.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::json;
use sidestep_lab::{Lab, Stream};

use super::report::Measurement;
use super::session::Target;
use crate::output::{self, Table};

#[derive(clap::Args)]
pub struct Probe {
    /// The sending router; without it, every pair exchanges one 1500-byte packet with DF set
    #[arg(requires = "to")]
    from: Option<String>,
    /// The receiving router
    to: Option<String>,
    /// How long to stream for
    #[arg(long, default_value = "1s", value_parser = humantime::parse_duration, requires = "to")]
    duration: Duration,
    #[command(flatten)]
    target: Target,
}

impl Probe {
    pub fn run(self) -> Result<ExitCode> {
        let longest = humantime::format_duration(Stream::LONGEST);
        ensure!(
            self.duration <= Stream::LONGEST,
            "--duration may be {longest} at most"
        );
        let lab = self.target.attach()?;
        match self.from.as_deref().zip(self.to.as_deref()) {
            Some((from, to)) => self.stream(&lab, from, to),
            None => self.all_pairs(&lab),
        }
    }

    fn stream(&self, lab: &Lab, from: &str, to: &str) -> Result<ExitCode> {
        let blueprint = lab.blueprint();
        let stream = lab.stream(lab.flow(blueprint.find(from)?, blueprint.find(to)?))?;
        std::thread::sleep(self.duration);
        let measured = Measurement::from(stream.finish(Duration::ZERO)?);
        if self.target.json {
            output::json(
                &json!({"from": from, "to": to, "resolution_ms": measured.resolution_ms, "stream": measured}),
            )?;
        } else {
            let mut table = Table::new(&[
                ">sent",
                ">lost",
                ">longest outage",
                ">resolution",
                ">sender's longest pause",
            ]);
            table.row([
                measured.sent.to_string(),
                measured.lost.to_string(),
                measured.outage(),
                format!("{} ms", measured.resolution_ms),
                format!("{:.1} ms", measured.longest_pause_ms),
            ]);
            output::text(table)?;
        }
        Ok(output::status(measured.lost == 0))
    }

    fn all_pairs(&self, lab: &Lab) -> Result<ExitCode> {
        let nodes = &lab.blueprint().nodes;
        let pairs = nodes.len() * (nodes.len() - 1);
        let names = |(from, to): (usize, usize)| [&nodes[from].name, &nodes[to].name];
        let lost: Vec<_> = lab.lost_pairs()?.into_iter().map(names).collect();
        if self.target.json {
            output::json(&json!({"pairs": pairs, "lost": lost}))?;
        } else {
            if !lost.is_empty() {
                let mut table = Table::new(&["lost from", "to"]);
                lost.iter().for_each(|pair| table.row(pair));
                output::text(table)?;
            }
            output::text(format_args!(
                "{} of {pairs} pairs delivered\n",
                pairs - lost.len()
            ))?;
        }
        Ok(output::status(lost.is_empty()))
    }
}
