//! The protection schemes that are compared.

use sidestep_spf::{Alternates, Policy, Protect};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Scheme {
    /// Plain OSPF: equal-cost paths only
    Spf,
    /// The loop-free alternates that one shortest-path tree reveals
    Mnp,
    /// Neighbours that are nearer to the destination
    Downstream,
    /// All loop-free alternates (RFC 5286)
    LoopFree,
    /// Loop-free alternates, then repair tunnels
    Hybrid,
}

impl Scheme {
    pub fn name(self) -> &'static str {
        match self {
            Self::Spf => "spf",
            Self::Mnp => "mnp",
            Self::Downstream => "downstream",
            Self::LoopFree => "loop-free",
            Self::Hybrid => "hybrid",
        }
    }

    pub fn policy(self, protect: Protect) -> Policy {
        Policy {
            alternates: match self {
                Self::Spf => Alternates::Off,
                Self::Mnp => Alternates::Mnp,
                Self::Downstream => Alternates::Downstream,
                Self::LoopFree | Self::Hybrid => Alternates::LoopFree,
            },
            repairs: self == Self::Hybrid,
            protect,
        }
    }
}
