//! Experiments on a converged lab. Each leaves its fault in place.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::error::{Result, fail};
use crate::netlink::Netlink;
use crate::sandbox::Place;
use crate::{Crossing, Fate, Fault, Flow, Lab, Loss, Prediction, addressing, wait_for};

/// What the kernels did about a fault with every daemon stopped, beside what they should do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Drill {
    /// The route that was timed, and its loss. None if no shortest path crosses the fault.
    pub timed: Option<(Crossing, Loss)>,
    /// Pairs of nodes, as (from, to), whose packet was lost.
    pub lost: BTreeSet<(usize, usize)>,
    /// Pairs of routers that should lose all their packets.
    pub predicted_lost: BTreeSet<(usize, usize)>,
    /// Pairs of routers whose fate depends on the hash of the flow.
    pub undecided: BTreeSet<(usize, usize)>,
    /// Pairs of routers whose fate was not as predicted.
    pub surprises: BTreeSet<(usize, usize)>,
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
        self.cut(&fault.clone().first_at(fault.first.unwrap_or(crossing.from)))?;
        stream.finish(patience)
    }

    /// Stops every daemon, makes the fault happen, probes all pairs, and lets the daemons go on.
    pub fn drill(&self, fault: &Fault, prediction: &Prediction) -> Result<Drill> {
        let crossing = prediction.crossings(fault).first().copied();
        let (timed, lost) = self.while_frozen(|| {
            let timed = match crossing {
                Some(crossing) => Some((
                    crossing,
                    self.time_fault(fault, crossing, Duration::from_millis(300))?,
                )),
                None => self.cut(fault).map(|()| None)?,
            };
            self.await_carrier_loss(fault)?;
            Ok((timed, self.lost_pairs()?))
        })?;
        let mut drill = Drill {
            timed,
            lost,
            predicted_lost: BTreeSet::new(),
            undecided: BTreeSet::new(),
            surprises: BTreeSet::new(),
        };
        for from in self.blueprint.routers() {
            for to in self.blueprint.routers() {
                drill.judge((from, to), prediction.fate(fault, from, to));
            }
        }
        Ok(drill)
    }

    /// A busy kernel may take a while to act on a lost carrier.
    fn await_carrier_loss(&self, fault: &Fault) -> Result<()> {
        for &(node, segment) in fault.ports.iter().filter(|_| !fault.silent) {
            let kernel = Netlink::open(&self.sandbox, Place::Node(node))?;
            wait_for("the loss of carrier", || {
                match kernel.is_running(addressing::interface_index(segment)) {
                    Ok(false) => Ok(()),
                    other => fail!("{:?} has not seen it: {other:?}", self.name(node)),
                }
            })?;
        }
        Ok(())
    }
}

impl Drill {
    fn judge(&mut self, pair: (usize, usize), predicted: Fate) {
        match predicted {
            Fate::Either => self.undecided.insert(pair),
            Fate::Lost => self.predicted_lost.insert(pair),
            Fate::Delivered => false,
        };
        if predicted != Fate::Either && self.lost.contains(&pair) != (predicted == Fate::Lost) {
            self.surprises.insert(pair);
        }
    }
}
