//! The choice of faults and streams, which is made once for all contenders.

use std::fmt;

use serde::Serialize;

use crate::{Blueprint, Crossing, Fault, Prediction};

/// A kind of failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Failure {
    /// A link loses carrier at both ends.
    Carrier,
    /// A link drops everything and keeps its carrier.
    Silent,
    /// All the links of a router lose carrier.
    Router,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// A fault, and a route that it breaks.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// What fails.
    pub fault: Fault,
    /// The route that the stream takes.
    pub crossing: Crossing,
}

impl Blueprint {
    /// So many trials, spread evenly over the network, or none if no such failure leaves a way round.
    ///
    /// Each stream goes to the external prefixes if there are any, and otherwise to the destination
    /// with the hardest kind of backup.
    pub fn trials(&self, failure: Failure, count: usize) -> Vec<Trial> {
        let faults = match failure {
            Failure::Carrier => self.cables(),
            Failure::Silent => self.cables().into_iter().map(Fault::silent).collect(),
            Failure::Router => self.contestants().map(|node| self.router(node)).collect(),
        };
        let (prediction, announcer) = (Prediction::new(self), self.announcer());
        let trial = |fault: Fault| {
            let mut crossings = prediction.crossings(&fault).into_iter();
            let crossing = crossings.find(|route| {
                announcer.is_none_or(|node| route.to == node)
                    && self.connects(route.from, route.to, &fault.ports)
            })?;
            let fault = fault.first_at(crossing.from);
            Some(Trial { fault, crossing })
        };
        let all = Vec::from_iter(faults.into_iter().filter_map(trial));
        let distinct = count.min(all.len());
        let spread = (0..distinct).map(|index| all[index * all.len() / distinct].clone());
        spread.cycle().take(count).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Network, Software};

    #[test]
    fn only_faults_with_a_way_round_are_tried() {
        let mut blueprint = Blueprint::default();
        for name in ["a", "b", "c", "leaf"] {
            blueprint.add_node(name, Some(Software::Sidestep));
        }
        for (a, b) in [(0, 1), (1, 2), (2, 3), (2, 0)] {
            blueprint.add_segment(Network::PointToPoint, &[(a, 1), (b, 1)]);
        }
        let cut = |failure| {
            let trials = blueprint.trials(failure, 4);
            Vec::from_iter(trials.iter().map(|trial| trial.crossing.segment))
        };
        assert_eq!(cut(Failure::Carrier), [0, 1, 3, 0]);
        assert!(cut(Failure::Router).is_empty());
    }
}
