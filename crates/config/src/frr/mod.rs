//! From FRR's `frr.conf` or `ospfd.conf` to our configuration.
//!
//! Reading notes what each line says. Writing then settles what FRR would make of it all, since a
//! line may depend on a later one. The defaults are those that FRR 8.4 shows in its packets.

mod access_list;
mod bfd;
mod externals;
mod interface;
mod keys;
mod report;
mod router;
mod sections;
mod selection;
mod virtual_link;
mod write;

use std::net::Ipv4Addr;
use std::path::Path;

pub use report::Finding;

use crate::error::{Error, Result};
use crate::{Config, text};
use report::Report;

/// A converted configuration.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conversion {
    /// The text of a file that [`Config::parse`] accepts. It holds the original's keys.
    pub toml: String,
    /// All that was left out or assumed, in the order of the lines.
    pub findings: Vec<Finding>,
}

impl Conversion {
    /// Converts a file. A `router_id` overrides the file's.
    pub fn load(path: &Path, router_id: Option<Ipv4Addr>) -> Result<Self> {
        let is_prose =
            |line: &str| line.starts_with(['!', '#']) || line.starts_with("description ");
        Self::parse(&text::read(path, is_prose)?, path, router_id)
    }

    /// Converts the text of a file. Messages use `name`.
    pub fn parse(text: &str, name: impl AsRef<Path>, router_id: Option<Ipv4Addr>) -> Result<Self> {
        let path = name.as_ref();
        let text = text::tidy(text, path)?;
        let mut report = Report::default();
        let file = sections::read(&text, &mut report);
        if file.instance.is_none() {
            let message = "there is no `router ospf` section for the default VRF, and Sidestep \
                           speaks only OSPFv2; give the frr.conf or ospfd.conf that has one";
            return Err(Error::new(path, None, message));
        }
        let settings = write::settings(&file, router_id, &mut report);
        let findings = report.finish();
        let toml = write::heading(&findings) + &settings;
        Config::parse(&toml, path).map_err(|error| {
            let message = format!("the result would not be valid: {}", error.message());
            Error::new(path, None, message)
        })?;
        Ok(Self { toml, findings })
    }

    /// Whether a router would route with the result as it did with the original.
    pub fn is_complete(&self) -> bool {
        !self.findings.iter().any(|finding| finding.changes_routing)
    }
}

/// A number as FRR takes it, within the range that both programs allow.
fn number<T>(word: &str, range: std::ops::RangeInclusive<T>) -> Option<T>
where
    T: std::str::FromStr + PartialOrd,
{
    word.parse().ok().filter(|number| range.contains(number))
}

fn area_id(word: &str) -> Option<sidestep_wire::AreaId> {
    let dotted = || word.parse().ok().map(Ipv4Addr::to_bits);
    word.parse().ok().or_else(dotted).map(sidestep_wire::AreaId)
}

/// FRR clears a prefix's host bits without a word.
fn prefix(word: &str) -> Option<ipnet::Ipv4Net> {
    word.parse().ok().map(|net: ipnet::Ipv4Net| net.trunc())
}
