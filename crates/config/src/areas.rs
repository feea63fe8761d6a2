//! The settings of an area.

use ipnet::Ipv4Net;
use sidestep_wire::AreaId;

use crate::Config;

/// One area.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Area {
    /// Its name.
    pub id: AreaId,
    /// Which externals it carries.
    pub kind: AreaKind,
    /// Without summaries, a border router gives a stub area or NSSA only a default route.
    pub summaries: bool,
    /// The metric of that default route.
    pub default_cost: u32,
    /// Whether this border router translates the NSSA's externals.
    pub translate: Translate,
    /// What stands in for the area's prefixes in other areas.
    pub ranges: Vec<Range>,
}

impl Area {
    /// A plain area.
    pub fn new(id: AreaId) -> Self {
        Self {
            id,
            kind: AreaKind::Normal,
            summaries: true,
            default_cost: 1,
            translate: Translate::Candidate,
            ranges: Vec::new(),
        }
    }
}

/// Which externals an area carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AreaKind {
    /// All.
    Normal,
    /// None.
    Stub,
    /// Only its own (RFC 3101).
    Nssa,
}

/// A border router's part in translating an NSSA's externals (RFC 3101 3.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Translate {
    /// If elected.
    Candidate,
    /// Whatever the others do.
    Always,
}

/// One summary for all of an area's prefixes inside it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Range {
    /// The summary.
    pub prefix: Ipv4Net,
    /// If not, the prefixes are hidden from other areas.
    pub advertise: bool,
    /// The summary's metric, instead of the highest cost inside it.
    pub cost: Option<u32>,
}

impl Range {
    /// An advertised range.
    pub fn new(prefix: Ipv4Net) -> Self {
        Self {
            prefix,
            advertise: true,
            cost: None,
        }
    }
}

impl Config {
    /// An area's settings. One that the file does not describe is plain.
    pub fn area(&self, id: AreaId) -> Area {
        let described = self.areas.iter().find(|area| area.id == id);
        described.cloned().unwrap_or_else(|| Area::new(id))
    }
}
