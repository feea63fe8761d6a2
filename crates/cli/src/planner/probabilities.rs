//! Where links' failure probabilities come from.

use std::str::FromStr;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_topology::Topology;

use crate::planner::share;

/// The same as in a router's configuration.
const DEFAULT: f64 = 0.001;

/// The value of `--failure-probability`.
#[derive(Clone, Copy)]
pub enum Probabilities {
    Fixed(f64),
    Between(f64, f64),
}

impl FromStr for Probabilities {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some((low, high)) = text.split_once("..") else {
            return share::parse(text).map(Self::Fixed);
        };
        match (share::parse(low)?, share::parse(high)?) {
            (low, high) if low <= high => Ok(Self::Between(low, high)),
            _ => Err(format!("put the lower end first: {high}..{low}")),
        }
    }
}

/// Each link's probability, and their source in words.
pub fn assign(topology: &Topology, flag: Option<Probabilities>, seed: u64) -> (Vec<f64>, String) {
    let own = topology.links.iter().map(|link| link.failure_probability);
    let (links, given) = (own.len(), own.clone().flatten().count());
    if flag.is_some() && given > 0 {
        eprintln!("note: --failure-probability replaces the file's own probabilities");
    }
    match flag.or((given == 0).then_some(Probabilities::Fixed(DEFAULT))) {
        Some(Probabilities::Fixed(p)) => (vec![p; links], p.to_string()),
        Some(Probabilities::Between(low, high)) => {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let drawn = own.map(|_| low + (high - low) * random.random::<f64>());
            let source = format!("drawn from {low}..{high} with seed {seed}");
            (drawn.collect(), source)
        }
        None => {
            let source = match links - given {
                0 => "from the file".into(),
                rest => format!("from the file, but {DEFAULT} for {rest} of {links} links"),
            };
            (own.map(|p| p.unwrap_or(DEFAULT)).collect(), source)
        }
    }
}
