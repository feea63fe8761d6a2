//! The failures that an availability is summed over.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Every combination of failures is tried if that takes no more than this, over all destinations.
const EXACT_CASES: usize = 1 << 19;
/// A case less likely than this is lost to rounding in a number near 1, so it is not tried.
const IMPERCEPTIBLE: f64 = f64::EPSILON / 16.0;
/// The samples of one estimate, over all destinations.
const SAMPLES: usize = 1 << 15;
/// Each destination needs enough samples to show their variance.
const LEAST_SAMPLES: usize = 32;

pub(super) enum Scenarios {
    /// Every set of failed links, with its probability.
    All(Vec<(f64, Vec<usize>)>),
    Sampled(Sampler),
}

impl Scenarios {
    /// Estimates with different seeds are independent. `effort` multiplies the samples.
    pub(super) fn new(probabilities: &[f64], routers: usize, seed: u64, effort: usize) -> Self {
        let routers = routers.max(1);
        let uncertain = probabilities.iter().filter(|&&p| 0.0 < p && p < 1.0);
        if uncertain.count() <= (EXACT_CASES / routers).max(2).ilog2() as usize {
            Self::All(combinations(probabilities))
        } else {
            let samples = effort * (SAMPLES / routers).max(LEAST_SAMPLES);
            Self::Sampled(Sampler::new(probabilities, seed, samples))
        }
    }
}

fn combinations(probabilities: &[f64]) -> Vec<(f64, Vec<usize>)> {
    let mut cases = vec![(1.0, Vec::new())];
    for (link, &p) in probabilities.iter().enumerate().filter(|(_, p)| **p > 0.0) {
        for index in 0..cases.len() {
            let (weight, failed) = &cases[index];
            cases.push((weight * p, [failed.as_slice(), &[link]].concat()));
            cases[index].0 *= 1.0 - p;
        }
        cases.retain(|(weight, _)| *weight > IMPERCEPTIBLE);
    }
    cases
}

/// Draws sets of two or more failed links, each with its true probability among such sets.
///
/// Links lie end to end on a line, each as long as `-ln(1 - p)`. A link fails if a Poisson process
/// puts a point on it, so a draw jumps from one failure straight to the next.
pub(super) struct Sampler {
    seed: u64,
    /// For each destination.
    pub(super) samples: usize,
    /// Where each link ends on the line.
    ends: Vec<f64>,
    /// The probability that two or more links fail, the first of them no later than this one.
    first: Vec<f64>,
}

impl Sampler {
    fn new(probabilities: &[f64], seed: u64, samples: usize) -> Self {
        let length = |p: &f64| -(-p.min(1.0 - f64::EPSILON)).ln_1p();
        let ends = running_sums(probabilities.iter().map(length));
        let total = ends.last().copied().unwrap_or(0.0);
        let first = running_sums(probabilities.iter().zip(&ends).map(|(p, end)| {
            let none_before = (length(p) - end).exp();
            none_before * p * any_within(total - end)
        }));
        Self {
            seed,
            samples,
            ends,
            first,
        }
    }

    /// The probability that two or more links are down.
    fn mass(&self) -> f64 {
        self.first.last().copied().unwrap_or(0.0)
    }

    /// The probability that one sample stands for.
    pub(super) fn weight(&self) -> f64 {
        self.mass() / self.samples as f64
    }

    /// Each destination has samples of its own, so that their errors partly cancel.
    pub(super) fn for_each(&self, destination: usize, mut visit: impl FnMut(&[usize])) {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(destination as u64);
        let mut failed = Vec::new();
        for _ in 0..self.samples {
            self.draw(&mut random, &mut failed);
            visit(&failed);
        }
    }

    fn draw(&self, random: &mut ChaCha8Rng, failed: &mut Vec<usize>) {
        failed.clear();
        let pick = random.random::<f64>() * self.mass();
        let mut link = self.first.partition_point(|&sum| sum <= pick);
        while let Some(&end) = self.ends.get(link) {
            failed.push(link);
            // The first jump is shortened so that it lands on a link.
            let reach = match failed.len() {
                1 => any_within(self.ends[self.ends.len() - 1] - end),
                _ => 1.0,
            };
            let point = end - (-random.random::<f64>() * reach).ln_1p();
            link = self.ends.partition_point(|&end| end <= point);
        }
    }
}

/// The probability that a stretch of the line holds a failure.
fn any_within(length: f64) -> f64 {
    -(-length).exp_m1()
}

fn running_sums(terms: impl Iterator<Item = f64>) -> Vec<f64> {
    let add = |sum: &mut f64, term| {
        *sum += term;
        Some(*sum)
    };
    terms.scan(0.0, add).collect()
}
