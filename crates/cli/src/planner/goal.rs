//! The options that say what to plan for, which `plan` and the lab share.

use sidestep_spf::Protect;
use sidestep_topology::Topology;

use super::probabilities::{self, Probabilities};
use super::share;

#[derive(clap::Args)]
pub struct Goal {
    /// The availability to reach with few repairs, as 0.999 or 99.9% [default: repair all]
    #[arg(long, value_name = "R", value_parser = share::parse, allow_negative_numbers = true)]
    pub target: Option<f64>,

    /// The share of time that each link is down, or a range such as 0..0.02 to draw it from
    /// [default: the file's own, else 0.001]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    failure_probability: Option<Probabilities>,

    /// Picks the draw from a range of failure probabilities
    #[arg(long, default_value_t = 1, requires = "failure_probability")]
    seed: u64,

    /// The failure that a backup should survive
    #[arg(long, value_enum, default_value = "link", ignore_case = true)]
    protect: Protected,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Protected {
    /// The link to the next router
    Link,
    /// The next router itself
    Node,
}

impl Goal {
    /// Each link's failure probability, and their source in words.
    pub fn probabilities(&self, topology: &Topology) -> (Vec<f64>, String) {
        probabilities::assign(topology, self.failure_probability, self.seed)
    }

    pub fn protect(&self) -> Protect {
        match self.protect {
            Protected::Link => Protect::Link,
            Protected::Node => Protect::Node,
        }
    }
}
