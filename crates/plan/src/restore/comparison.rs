//! The four methods compared over many failures, as in section 5.2 of the paper.

use sidestep_spf::{Graph, LinkId};

use super::sample::{Class, Sample};
use super::{Communities, Fallback, Method, Restoration, Restorer};
use crate::Workers;
use crate::paths::Path;

/// The paper's path lengths, in percent of the longest shortest path.
const PERCENTAGES: [usize; 9] = [20, 30, 40, 50, 60, 70, 80, 90, 100];

/// The methods compared on one network. Failures that disconnect their pair are left out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The most hops on any shortest path that was looked at.
    pub diameter: usize,
    /// Whether every link of every path was failed, and not a sample.
    pub is_complete: bool,
    /// The paths of 20%, 30% and so on of the diameter, by percentage and hops.
    pub by_length: Vec<(usize, usize, Row)>,
    /// All paths from 20% of the diameter up. Each path counts alike.
    pub overall: Row,
}

/// The results on a set of paths.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The failures tried.
    pub failures: usize,
    /// Those among them that disconnect their pair.
    pub disconnecting: usize,
    /// The means for end-to-end, community, half-path and link, unless all failures disconnect.
    pub outcomes: Option<[Outcome; 4]>,
}

/// One method's means.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The cost of the new path.
    pub cost: f64,
    /// The entries removed and added.
    pub operations: f64,
    /// The share of end-to-end's operations that the method saves.
    pub saving: f64,
    /// The share of failures that it restores without falling back.
    pub completion: f64,
    /// The same, leaving out those where it fell back because the link joins two communities.
    pub completion_within: Option<f64>,
}

impl Comparison {
    /// Fails links of shortest paths, and restores each path by every method.
    pub fn of(graph: &Graph, communities: &Communities, workers: Workers) -> Self {
        let sample = Sample::draw(graph, workers);
        let diameter = sample.classes.len().saturating_sub(1);
        let hops_at = |percent: usize| ((percent * diameter + 50) / 100).max(1);
        let shortest = hops_at(PERCENTAGES[0]);
        let classes = sample.classes.get(shortest..).unwrap_or_default();
        let tallies = workers.map("restoring", classes, |class| {
            Tally::of(graph, communities, class)
        });
        let at_length = |percent| {
            let hops = hops_at(percent);
            Some((percent, hops, tallies.get(hops - shortest)?.row()))
        };
        Self {
            diameter,
            is_complete: sample.is_complete,
            by_length: PERCENTAGES.into_iter().filter_map(at_length).collect(),
            overall: tallies.iter().fold(Tally::default(), Tally::plus).row(),
        }
    }
}

/// Sums in which each failure is weighted by the number of paths that it stands for.
#[derive(Clone, Copy, Default)]
struct Tally {
    failures: usize,
    disconnecting: usize,
    methods: [Sums; 4],
}

#[derive(Clone, Copy, Default)]
struct Sums {
    weight: f64,
    cost: f64,
    operations: f64,
    completed: f64,
    within: f64,
}

impl Tally {
    fn of(graph: &Graph, communities: &Communities, class: &Class) -> Self {
        let mut restorer = Restorer::new(graph);
        let mut tally = Self::default();
        for (path, links) in &class.cases {
            let weight = class.pairs as f64 / (class.cases.len() * links.len()) as f64;
            for &link in links {
                tally.failures += 1;
                let Some(restorations) = every_way(&mut restorer, communities, path, link) else {
                    tally.disconnecting += 1;
                    continue;
                };
                for (sums, restoration) in tally.methods.iter_mut().zip(&restorations) {
                    sums.add(&Sums::of(restoration), weight);
                }
            }
        }
        tally
    }

    fn plus(mut self, other: &Self) -> Self {
        self.failures += other.failures;
        self.disconnecting += other.disconnecting;
        for (sums, more) in self.methods.iter_mut().zip(&other.methods) {
            sums.add(more, 1.0);
        }
        self
    }

    fn row(&self) -> Row {
        let outcome = |sums: Sums| Outcome {
            cost: sums.cost / sums.weight,
            operations: sums.operations / sums.weight,
            saving: 1.0 - sums.operations / self.methods[0].operations,
            completion: sums.completed / sums.weight,
            completion_within: (sums.within > 0.0).then(|| sums.completed / sums.within),
        };
        Row {
            failures: self.failures,
            disconnecting: self.disconnecting,
            outcomes: (self.failures > self.disconnecting).then(|| self.methods.map(outcome)),
        }
    }
}

impl Sums {
    fn of(restoration: &Restoration) -> Self {
        Self {
            weight: 1.0,
            cost: restoration.path.cost as f64,
            operations: restoration.operations() as f64,
            completed: restoration.fallback.is_none().into(),
            within: (restoration.fallback != Some(Fallback::BetweenCommunities)).into(),
        }
    }

    fn add(&mut self, other: &Self, times: f64) {
        self.weight += times * other.weight;
        self.cost += times * other.cost;
        self.operations += times * other.operations;
        self.completed += times * other.completed;
        self.within += times * other.within;
    }
}

fn every_way(
    restorer: &mut Restorer,
    communities: &Communities,
    path: &Path,
    failed: LinkId,
) -> Option<[Restoration; 4]> {
    let mut by = |method| restorer.restore(path, failed, method).ok();
    Some([
        by(Method::EndToEnd)?,
        by(Method::Community(communities))?,
        by(Method::HalfPath)?,
        by(Method::Link)?,
    ])
}
