//! All neighbours' gains at once, one neighbour to a vector lane, with no heap.
//!
//! An edge's reduced cost is the same for every neighbour, so relaxing it for sixteen of them takes
//! a few vector instructions and no branch. Edges are relaxed outwards in the order of the root's
//! tree, then inwards, and so on until nothing changes. That is Yen's form of the Bellman-Ford
//! algorithm: a pass for each time that a best path turns round, which on real networks is rare.

use std::hint::select_unpredictable;

use super::Neighbor;
use super::table::{Lane, Row, Table};
use crate::{Graph, Tree};

/// Which instructions the sweep may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Instructions {
    Best,
    Portable,
}

/// The gains of all neighbours. Every peak and node index must fit in `T`.
pub(super) fn gains<T: Lane>(
    graph: &Graph,
    tree: &Tree,
    neighbors: &[Neighbor],
    instructions: Instructions,
) -> Table<T> {
    let mut table = Table::zeroed(graph, neighbors);
    for (lane, neighbor) in neighbors.iter().enumerate() {
        table.set(lane, neighbor.router, neighbor.peak);
    }
    let course = Course::new(graph, tree, super::highest_peak(neighbors));
    for rows in table.blocks() {
        match instructions {
            Instructions::Best => course.run_fastest(rows),
            Instructions::Portable => course.run(rows),
        }
    }
    table
}

/// An edge as its start, its end, and the gain that is lost along it. Small steps keep the
/// whole sweep in the first-level cache.
type Step<T> = [T; 3];

/// The edges that can carry any gain, in the order that they are relaxed. Those that lead later in
/// the tree's order fill `steps` from the front, and the others from the back.
struct Course<T> {
    steps: Vec<Step<T>>,
    outward_end: usize,
    inward_start: usize,
}

impl<T: Lane> Course<T> {
    /// Out of line, where the loop has the registers to itself: it is half of the sweep's cost.
    #[inline(never)]
    fn new(graph: &Graph, tree: &Tree, highest_peak: u64) -> Self {
        // Set in the distance of each node as it is passed, this bit shows up in the loss of every
        // later edge into it. One number then tells both an edge's direction and its use.
        const INWARD: u64 = 1 << 63;
        let mut distances = tree.distances.clone();
        let mut steps = vec![[T::default(); 3]; 2 * graph.link_count() + 1];
        let (mut front, mut back) = (0, steps.len() - 1);
        for &node in &tree.order {
            let (from, here) = (node.index(), distances[node.index()]);
            distances[from] |= INWARD;
            for edge in graph.edges_from(node) {
                let to = edge.neighbor.index();
                let loss = (here + edge.length()).wrapping_sub(distances[to]);
                // Writing every step and keeping some is faster than an unpredictable branch.
                let slot = select_unpredictable(loss >= INWARD, back, front);
                steps[slot] = [from as u64, to as u64, loss & !INWARD].map(T::truncated);
                front += usize::from(loss < highest_peak);
                back -= usize::from(loss ^ INWARD < highest_peak);
            }
        }
        Self {
            steps,
            outward_end: front,
            inward_start: back + 1,
        }
    }

    fn run_fastest(&self, rows: &mut [Row<T>]) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has just been seen to have AVX2, and the call needs no more.
            return unsafe { self.run_avx2(rows) };
        }
        self.run(rows);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn run_avx2(&self, rows: &mut [Row<T>]) {
        self.run(rows);
    }

    /// Always inlined, so that the compiler vectorises it for each caller's instruction set.
    #[inline(always)]
    fn run(&self, rows: &mut [Row<T>]) {
        let (outward, inward) = (
            &self.steps[..self.outward_end],
            &self.steps[self.inward_start..],
        );
        // One pass settles its own direction, so a pass that changes nothing finds both settled.
        relax(outward, rows);
        while relax(inward, rows) && relax(outward, rows) {}
    }
}

/// Carries gains along each step in turn. Returns whether any gain rose.
#[inline(always)]
fn relax<T: Lane>(steps: &[Step<T>], rows: &mut [Row<T>]) -> bool {
    let mut risen = Row::<T>::default();
    for &[from, to, loss] in steps {
        let (from, to) = (from.into() as usize, to.into() as usize);
        let (from, before) = (rows[from], rows[to]);
        let after = before.combine(from, |before, from| before.max(from.less(loss)));
        risen = risen.combine(after.combine(before, T::bitxor), T::bitor);
        rows[to] = after;
    }
    risen != Row::default()
}
