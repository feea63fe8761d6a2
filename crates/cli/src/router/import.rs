//! `sidestep import`: another daemon's configuration as ours.

use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::json;
use sidestep_config::frr::{Conversion, Finding};

use crate::output;

#[derive(clap::Subcommand)]
pub enum Import {
    /// Convert FRR's frr.conf or ospfd.conf, and print the TOML
    ///
    /// Every OSPF line that is not carried over is reported on standard error. The exit status is
    /// 1 if routing would change without one of them.
    #[command(after_help = "Example:\n  sidestep import frr /etc/frr/frr.conf > sidestep.toml")]
    Frr {
        /// FRR's configuration
        file: PathBuf,
        /// The router ID, for a file that leaves it to FRR
        #[arg(long, value_name = "ID")]
        router_id: Option<Ipv4Addr>,
        /// Print the TOML and the report as one JSON object
        #[arg(long)]
        json: bool,
    },
}

impl Import {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let Self::Frr {
            file,
            router_id,
            json,
        } = self;
        let conversion = Conversion::load(&file, router_id)?;
        if json {
            output::json(&as_json(&conversion))?;
        } else {
            output::text(&conversion.toml)?;
            conversion
                .findings
                .iter()
                .for_each(|finding| report(&file, finding));
        }
        Ok(output::status(conversion.is_complete()))
    }
}

fn report(file: &Path, finding: &Finding) {
    let level = if finding.changes_routing {
        "error"
    } else {
        "note"
    };
    let line = finding
        .line
        .map(|line| format!(":{line}"))
        .unwrap_or_default();
    eprintln!("{level}: {}{line}: {}", file.display(), finding.message);
}

fn as_json(conversion: &Conversion) -> serde_json::Value {
    let findings = conversion.findings.iter().map(|finding| {
        json!({
            "line": finding.line,
            "message": finding.message,
            "changes_routing": finding.changes_routing,
        })
    });
    json!({
        "toml": conversion.toml,
        "complete": conversion.is_complete(),
        "findings": findings.collect::<Vec<_>>(),
    })
}
