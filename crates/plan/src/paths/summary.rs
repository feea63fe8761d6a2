//! What guaranteed paths gain and cost over many pairs.

use sidestep_spf::NodeId;

use super::Destination;

/// Counts and sums over ordered pairs. The sums and maxima cover the `comparable` pairs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// All pairs added.
    pub pairs: u64,
    /// Those that are connected.
    pub reachable: u64,
    /// Those that have a recovery path.
    pub recoverable: u64,
    /// Those that have a guaranteed path.
    pub guaranteed: u64,
    /// Those whose shortest path has a worst case too. Only risk groups and one-way links can make
    /// these fewer than `guaranteed`.
    pub comparable: u64,
    /// Those whose guaranteed path has a lower worst case than their shortest path.
    pub improved: u64,
    /// The lengths of shortest paths when nothing fails.
    pub shortest_normal: Lengths,
    /// Their worst cases.
    pub shortest_worst: Lengths,
    /// The lengths of guaranteed paths when nothing fails.
    pub guaranteed_normal: Lengths,
    /// Their worst cases.
    pub guaranteed_worst: Lengths,
}

/// The sum and the greatest of many lengths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lengths {
    /// Their sum.
    pub sum: u128,
    /// The greatest.
    pub max: u64,
}

impl Lengths {
    fn add(&mut self, length: u64) {
        self.sum += u128::from(length);
        self.max = self.max.max(length);
    }

    fn merge(&mut self, other: Self) {
        self.sum += other.sum;
        self.max = self.max.max(other.max);
    }
}

impl Summary {
    /// Adds one pair.
    pub fn add(&mut self, from: NodeId, to: &Destination) {
        self.pairs += 1;
        let Some(cost) = to.cost(from) else { return };
        self.reachable += 1;
        self.recoverable += u64::from(to.recovery_cost(from).is_some());
        let Some(guarantee) = to.guarantee(from) else {
            return;
        };
        self.guaranteed += 1;
        let worst_case = to.worst_case(from);
        self.improved += u64::from(worst_case != Some(guarantee.worst_case));
        let Some(worst_case) = worst_case else { return };
        self.comparable += 1;
        self.shortest_normal.add(cost);
        self.shortest_worst.add(worst_case);
        self.guaranteed_normal.add(guarantee.normal);
        self.guaranteed_worst.add(guarantee.worst_case);
    }

    /// Adds all the pairs of another summary.
    pub fn merge(&mut self, other: &Self) {
        self.pairs += other.pairs;
        self.reachable += other.reachable;
        self.recoverable += other.recoverable;
        self.guaranteed += other.guaranteed;
        self.comparable += other.comparable;
        self.improved += other.improved;
        self.shortest_normal.merge(other.shortest_normal);
        self.shortest_worst.merge(other.shortest_worst);
        self.guaranteed_normal.merge(other.guaranteed_normal);
        self.guaranteed_worst.merge(other.guaranteed_worst);
    }
}
