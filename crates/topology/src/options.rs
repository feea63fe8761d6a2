//! What the user may say about how a file is to be read.

use std::{convert::Infallible, fmt, str::FromStr};

use crate::error::{Error, quote};

/// How to read a file. The default detects the format and the cost.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The format, where it is not to be detected.
    pub format: Option<Format>,
    /// What becomes the cost of a link.
    pub cost: CostChoice,
}

/// What becomes the cost of a link.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CostChoice {
    /// The file's own cost, metric or weight, and hops if it has none.
    #[default]
    Auto,
    /// Every link costs 1.
    Hops,
    /// The link's stated length, or else the distance between its routers.
    Distance,
    /// The bandwidth of the fastest link divided by that of this one.
    Bandwidth,
    /// The attribute or column with this name.
    Attribute(String),
}

impl FromStr for CostChoice {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(match text.to_lowercase().as_str() {
            "auto" => Self::Auto,
            "hops" => Self::Hops,
            "distance" => Self::Distance,
            "bandwidth" => Self::Bandwidth,
            _ => Self::Attribute(text.to_owned()),
        })
    }
}

/// A kind of topology file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Lines of `from to [cost]`, or CSV, with or without a header.
    Edges,
    /// GraphML.
    GraphMl,
    /// The Graph Modelling Language.
    Gml,
    /// Node-link JSON, as NetworkX and D3 have it.
    Json,
    /// Rocketfuel's weights and latencies.
    Rocketfuel,
    /// SNDlib's native format.
    Sndlib,
    /// SNDlib's XML format.
    SndlibXml,
    /// REPETITA's `.graph` files.
    Repetita,
    /// The output of the BRITE generator.
    Brite,
    /// The edge lists of the Stanford Network Analysis Project.
    Snap,
    /// CAIDA's AS relationships.
    Caida,
    /// A sparse MatrixMarket matrix.
    MatrixMarket,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Edges,
        Self::GraphMl,
        Self::Gml,
        Self::Json,
        Self::Rocketfuel,
        Self::Sndlib,
        Self::SndlibXml,
        Self::Repetita,
        Self::Brite,
        Self::Snap,
        Self::Caida,
        Self::MatrixMarket,
    ];

    /// The name that `--format` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Edges => "edges",
            Self::GraphMl => "graphml",
            Self::Gml => "gml",
            Self::Json => "json",
            Self::Rocketfuel => "rocketfuel",
            Self::Sndlib => "sndlib",
            Self::SndlibXml => "sndlib-xml",
            Self::Repetita => "repetita",
            Self::Brite => "brite",
            Self::Snap => "snap",
            Self::Caida => "caida",
            Self::MatrixMarket => "mtx",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let name = text.to_lowercase();
        if name == "csv" {
            return Ok(Self::Edges);
        }
        Self::ALL
            .iter()
            .copied()
            .find(|format| format.name() == name)
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|format| format.name()).collect();
                Error::new(format!(
                    "there is no format {}; choose from {}",
                    quote(text),
                    names.join(", ")
                ))
            })
    }
}
