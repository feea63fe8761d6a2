//! Availability as a sum over failures.
//!
//! Where failures are sampled, the loss in each is split in two: what its links would lose if they
//! failed one at a time, whose expectation is known exactly, and the remainder. Only the remainder
//! is estimated, and it is zero unless two failures meet on one path.

use std::collections::BTreeMap;

use super::Planner;
use super::delivery::Delivery;
use super::scenarios::{Sampler, Scenarios};
use super::tables::Column;

/// The 97.5th percentile of the normal distribution.
const Z_95: f64 = 1.96;
/// What rounding may take from a sum that is exactly on target.
const ROUNDING: f64 = 1e-13;

#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub(super) value: f64,
    pub(super) error: f64,
}

impl Estimate {
    /// How far it clears the target beyond its error.
    pub(super) fn slack(self, target: f64) -> f64 {
        self.value - self.error - target + ROUNDING
    }

    pub(super) fn meets(self, target: f64) -> bool {
        self.slack(target) >= 0.0
    }
}

/// The expected number of sources that lose one destination.
struct Loss {
    mean: f64,
    variance: f64,
}

impl Planner<'_> {
    pub(super) fn scenarios(&self, seed: u64, effort: usize) -> Scenarios {
        let routers = self.tables.columns.len();
        Scenarios::new(&self.network.probabilities, routers, seed, effort)
    }

    pub(super) fn estimate(&self, scenarios: &Scenarios, repaired: &[bool]) -> Estimate {
        let columns = &self.tables.columns;
        let losses = self.workers.map("summing failures", columns, |column| {
            let mut delivery = Delivery::new(&self.tables, column, repaired);
            match scenarios {
                Scenarios::All(cases) => Loss {
                    mean: (cases.iter())
                        .map(|(weight, failed)| weight * delivery.fail(failed).total_loss())
                        .sum(),
                    variance: 0.0,
                },
                Scenarios::Sampled(sampler) => self.sampled_loss(sampler, column, delivery),
            }
        });
        let pairs = self.tables.pairs.max(1) as f64;
        let lost: f64 = losses.iter().map(|loss| loss.mean).sum();
        let mut variance: f64 = losses.iter().map(|loss| loss.variance).sum();
        if let Scenarios::Sampled(sampler) = scenarios {
            // A failure too rare to be drawn adds nothing to the variance that was seen. Allow for
            // one more sample that cuts a destination off.
            variance += (sampler.weight() * pairs / columns.len() as f64).powi(2);
        }
        Estimate {
            value: (1.0 - lost / pairs).clamp(0.0, 1.0),
            error: Z_95 * variance.abs().sqrt() / pairs,
        }
    }

    fn sampled_loss(&self, sampler: &Sampler, column: &Column, mut delivery: Delivery) -> Loss {
        let probabilities = &self.network.probabilities;
        let alone: Vec<f64> = (0..probabilities.len())
            .map(|link| delivery.fail(&[link]).total_loss())
            .collect();
        let known: f64 = alone.iter().zip(probabilities).map(|(l, p)| l * p).sum();
        let (mut sum, mut squares) = (0.0, 0.0);
        sampler.for_each(column.rank, |failed| {
            let one_by_one: f64 = failed.iter().map(|&link| alone[link]).sum();
            let remainder = delivery.fail(failed).total_loss() - one_by_one;
            sum += remainder;
            squares += remainder * remainder;
        });
        let (count, weight) = (sampler.samples as f64, sampler.weight());
        Loss {
            mean: known + weight * sum,
            variance: weight * weight * (squares - sum * sum / count) * count / (count - 1.0),
        }
    }

    /// For each key link, the availability with its repair less that without, all others being as
    /// `repaired` says.
    pub(super) fn margins(&self, scenarios: &Scenarios, repaired: &[bool]) -> Vec<f64> {
        let mut margins = vec![0.0; repaired.len()];
        if margins.is_empty() {
            return margins;
        }
        let columns = &self.tables.columns;
        let savings = self.workers.map("weighing key links", columns, |column| {
            let mut delivery = Delivery::new(&self.tables, column, repaired);
            let mut savings = BTreeMap::<usize, f64>::new();
            self.for_each_case(scenarios, column, |weight, failed| {
                let add = |key, saved| *savings.entry(key).or_default() += weight * saved;
                delivery.fail(failed).savings(add);
            });
            Vec::from_iter(savings)
        });
        for (key, saved) in savings.into_iter().flatten() {
            margins[key] += saved / self.tables.pairs as f64;
        }
        margins
    }

    /// The same sum that `estimate` takes, as a list of weighted failures.
    fn for_each_case(
        &self,
        scenarios: &Scenarios,
        column: &Column,
        mut visit: impl FnMut(f64, &[usize]),
    ) {
        match scenarios {
            Scenarios::All(cases) => cases.iter().for_each(|(p, failed)| visit(*p, failed)),
            Scenarios::Sampled(sampler) => {
                let mut alone = self.network.probabilities.clone();
                sampler.for_each(column.rank, |failed| {
                    visit(sampler.weight(), failed);
                    for &link in failed {
                        alone[link] -= sampler.weight();
                    }
                });
                for (link, weight) in alone.into_iter().enumerate() {
                    visit(weight, &[link]);
                }
            }
        }
    }
}
