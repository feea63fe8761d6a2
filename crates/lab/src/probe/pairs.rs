//! One full-sized packet from every node to every other.

use std::collections::BTreeSet;
use std::time::Duration;

use super::Endpoint;
use crate::{Lab, Result};

/// With the IP and UDP headers this makes 1500 bytes.
const PAYLOAD: usize = 1472;
/// Counted in pauses and not by the clock, so that a stall of the whole machine loses nothing.
const PAUSES: u32 = 50;
const PAUSE: Duration = Duration::from_millis(5);

impl Lab {
    /// Sends one 1500-byte packet with DF set from every node to every other, with no second try.
    /// Returns the pairs, as (from, to), whose packet did not arrive.
    pub fn lost_pairs(&self) -> Result<BTreeSet<(usize, usize)>> {
        let nodes = 0..self.blueprint.nodes.len();
        let open = |node| Endpoint::open(self, node, self.blueprint.address(node));
        let endpoints: Vec<_> = nodes.map(open).collect::<Result<_>>()?;
        let mut missing = BTreeSet::new();
        let collect = |missing: &mut BTreeSet<_>| {
            for (to, receiver) in endpoints.iter().enumerate() {
                for from in receiver.arrivals() {
                    missing.remove(&(from, to));
                }
            }
        };
        for (from, sender) in endpoints.iter().enumerate() {
            for (to, receiver) in endpoints.iter().enumerate().filter(|&(to, _)| to != from) {
                missing.insert((from, to));
                sender.send(from, &mut [0; PAYLOAD], receiver);
            }
            collect(&mut missing);
        }
        for _ in 0..PAUSES {
            if !missing.is_empty() {
                std::thread::sleep(PAUSE);
                collect(&mut missing);
            }
        }
        Ok(missing)
    }
}
