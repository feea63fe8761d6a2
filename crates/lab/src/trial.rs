//! Experiments on a converged lab. Each leaves its fault in place.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde_json::Value;

use crate::error::Result;
use crate::probe::Pair;

use crate::{Crossing, Fault, Flow, Lab, Loss, Prediction, Software, Tally, wait_for, wiring};

/// How long a stream gets to recover, beyond the time to detect the fault.
const PATIENCE: Duration = Duration::from_millis(300);
/// Ports at each end, which make 4 flows for a pair that should lose all or nothing.
const FEW_PORTS: usize = 2;
/// These make 256 flows for a pair that should lose some of its equal-cost paths.
const MANY_PORTS: usize = 16;
/// A count contradicts the prediction if chance would stray that far less often than this.
const SIGNIFICANCE: f64 = 1e-9;

/// What became of traffic in a fault before any router recomputed, beside what should have.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Drill {
    /// The route that was timed, and its loss. None if no shortest path crosses the fault.
    pub timed: Option<(Crossing, Loss)>,
    /// How many pairs of nodes were probed: all but those of a router that failed.
    pub pairs: usize,
    /// Pairs of nodes, as (from, to), that lost a packet.
    pub lost: BTreeSet<(usize, usize)>,
    /// Pairs of routers that should lose some or all of their flows.
    pub predicted_lost: BTreeSet<(usize, usize)>,
    /// Those that should lose only some, with the share that should arrive, and the flows probed.
    pub partial: BTreeMap<(usize, usize), (f64, Tally)>,
    /// Pairs of routers whose fate was not as predicted.
    pub surprises: BTreeSet<(usize, usize)>,
    /// A router next to the fault recomputed its routes before the probes had ended, so they
    /// may show more than the backups.
    pub overtaken: bool,
}

impl Lab {
    /// Makes the fault happen under a stream that crosses it, and follows the stream until it has
    /// recovered or `patience` has run out. The sender loses carrier first, unless the fault says otherwise.
    pub fn time_fault(
        &self,
        fault: &Fault,
        crossing: Crossing,
        patience: Duration,
    ) -> Result<Loss> {
        let stream = self.stream(Flow {
            by: Some(crossing.segment),
            ..self.flow(crossing.from, crossing.to)
        })?;
        self.cut_timed(&fault.clone().first_at(fault.first.unwrap_or(crossing.from)))?;
        let loss = stream.finish(patience)?;
        self.await_carrier_loss(fault).map(|()| loss)
    }

    /// Makes the fault happen, and probes all pairs before any router has recomputed its routes.
    ///
    /// Every daemon is stopped meanwhile, unless the fault is [hidden](crate::Blueprint::is_hidden)
    /// and there is BFD to find it. Then only [`spf_delay`](crate::Blueprint::spf_delay) holds them.
    pub fn drill(&self, fault: &Fault, prediction: &Prediction) -> Result<Drill> {
        let detection =
            (self.blueprint.detection_time()).filter(|_| self.blueprint.is_hidden(fault));
        let crossing = prediction.crossings(fault).first().copied();
        let shares = prediction.delivery(fault);
        let trial = || {
            let patience = PATIENCE + detection.unwrap_or_default();
            let timed = match crossing {
                Some(crossing) => Some((crossing, self.time_fault(fault, crossing, patience)?)),
                None => self.cut(fault).map(|()| None)?,
            };
            if detection.is_some() {
                self.await_detection(fault)?;
            }
            let drill = self.compare(fault, &shares)?;
            Ok(Drill { timed, ..drill })
        };
        match detection {
            Some(_) => {
                let before = self.spf_runs(fault)?;
                let drill = trial()?;
                let overtaken = self.spf_runs(fault)? != before;
                Ok(Drill { overtaken, ..drill })
            }
            None => self.while_frozen(trial),
        }
    }

    fn compare(&self, fault: &Fault, shares: &BTreeMap<Pair, f64>) -> Result<Drill> {
        let is_partial = |pair: &Pair| shares.get(pair).is_some_and(|&s| 0.0 < s && s < 1.0);
        let pairs = || self.all_pairs().filter(|&pair| fault.spares(pair));
        let mut tallies = self.probe_pairs(pairs().filter(|pair| !is_partial(pair)), FEW_PORTS)?;
        tallies.extend(self.probe_pairs(pairs().filter(is_partial), MANY_PORTS)?);
        // Routers that all hash alike make the same choices, so shares would not multiply.
        let hashes_differ = self.read(0, wiring::HASH_SEED).is_ok();
        let mut drill = Drill {
            pairs: tallies.len(),
            ..Drill::default()
        };
        for (pair, tally) in tallies {
            drill.lost.extend((tally.lost > 0).then_some(pair));
            let Some(&share) = shares.get(&pair) else {
                continue;
            };
            drill.predicted_lost.extend((share < 1.0).then_some(pair));
            if is_partial(&pair) {
                drill.partial.insert(pair, (share, tally));
            }
            if !agrees(tally, share) && (hashes_differ || !is_partial(&pair)) {
                drill.surprises.insert(pair);
            }
        }
        Ok(drill)
    }

    fn await_detection(&self, fault: &Fault) -> Result<()> {
        wait_for("BFD to find the fault", || {
            self.witnesses(fault).try_for_each(|node| {
                self.check_bfd(node)?;
                self.check_switched(node)
            })
        })
    }

    fn spf_runs(&self, fault: &Fault) -> Result<Vec<Value>> {
        let count = |node| Ok(self.show(node, "status")?["spf_runs"].take());
        self.witnesses(fault).map(count).collect()
    }

    /// The Sidestep routers on the segments that the fault touches.
    fn witnesses(&self, fault: &Fault) -> impl Iterator<Item = usize> {
        let ports =
            (fault.ports.iter()).flat_map(|&(_, segment)| self.blueprint.router_ports(segment));
        let routers = BTreeSet::from_iter(ports.map(|port| port.node)).into_iter();
        routers.filter(|&node| self.blueprint.nodes[node].software == Some(Software::Sidestep))
    }
}

/// Whether flows that each arrive with probability `share` could give this tally, by Chernoff's
/// bound. For a share of 0 or 1, a single packet to the contrary is too many.
fn agrees(tally: Tally, share: f64) -> bool {
    let surprise = |count: usize, probability: f64| match count as f64 {
        0.0 => 0.0,
        count => count * (count / (probability * tally.sent as f64)).ln(),
    };
    surprise(tally.sent - tally.lost, share) + surprise(tally.lost, 1.0 - share)
        < -SIGNIFICANCE.ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn certainties_are_exact_and_shares_allow_for_chance() {
        let accepted = |share| {
            let losses = (0..=256).filter(|&lost| agrees(Tally { sent: 256, lost }, share));
            (losses.clone().min(), losses.max())
        };
        assert_eq!(accepted(1.0), (Some(0), Some(0)));
        assert_eq!(accepted(0.0), (Some(256), Some(256)));
        assert_eq!(accepted(0.5), (Some(78), Some(178)));
    }
}
