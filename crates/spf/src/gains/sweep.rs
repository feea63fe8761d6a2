//! All neighbours' gains at once, one neighbour to a vector lane, with no heap.
//!
//! An edge's reduced cost is the same for every neighbour, so relaxing it for sixteen of them is
//! one saturating subtraction and one maximum. Nodes are visited in the order of the root's tree,
//! which is the way most gain flows; a node that improves after its turn goes to the back of the
//! queue. That is the Bellman-Ford-Moore algorithm, and it ends with exact gains.

use super::Neighbor;
use crate::{Graph, NodeId, Tree};

const LANES: usize = 16;

/// An unsigned integer that holds one gain.
pub(super) trait Lane: Copy + Ord + Default + Into<u64> {
    fn clamped(value: u64) -> Self;
    fn less(self, other: Self) -> Self;
}

macro_rules! lanes {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            #[inline(always)]
            fn clamped(value: u64) -> Self {
                value.min(Self::MAX.into()) as Self
            }

            #[inline(always)]
            fn less(self, other: Self) -> Self {
                self.saturating_sub(other)
            }
        }
    )*};
}
lanes!(u16, u32, u64);

/// Which instructions the sweep may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Instructions {
    Best,
    Portable,
}

/// A row of lanes per node for the first sixteen neighbours, then the same for the next sixteen.
#[derive(Debug)]
pub(super) struct Table<T> {
    nodes: usize,
    rows: Vec<[T; LANES]>,
}

impl<T: Lane> Table<T> {
    pub(super) fn zeroed(graph: &Graph, neighbors: &[Neighbor]) -> Self {
        let nodes = graph.node_count();
        let rows = vec![[T::default(); LANES]; nodes * neighbors.len().div_ceil(LANES)];
        Self { nodes, rows }
    }

    /// The finished table. Every neighbour's peak must fit in `T`.
    pub(super) fn swept(
        graph: &Graph,
        tree: &Tree,
        neighbors: &[Neighbor],
        instructions: Instructions,
    ) -> Self {
        let mut table = Self::zeroed(graph, neighbors);
        for (lane, neighbor) in neighbors.iter().enumerate() {
            table.set(lane, neighbor.router, neighbor.peak);
        }
        for rows in table.rows.chunks_exact_mut(table.nodes) {
            match instructions {
                Instructions::Best => sweep_best(graph, tree, rows),
                Instructions::Portable => sweep(graph, tree, rows),
            }
        }
        table
    }

    #[inline]
    pub(super) fn get(&self, lane: usize, node: NodeId) -> u64 {
        self.rows[lane / LANES * self.nodes + node.index()][lane % LANES].into()
    }

    #[inline]
    pub(super) fn set(&mut self, lane: usize, node: NodeId, gain: u64) {
        self.rows[lane / LANES * self.nodes + node.index()][lane % LANES] = T::clamped(gain);
    }
}

fn sweep_best<T: Lane>(graph: &Graph, tree: &Tree, rows: &mut [[T; LANES]]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn sweep_avx2<T: Lane>(graph: &Graph, tree: &Tree, rows: &mut [[T; LANES]]) {
            sweep(graph, tree, rows);
        }
        // SAFETY: the processor has just been seen to have AVX2, and the function needs no more.
        return unsafe { sweep_avx2(graph, tree, rows) };
    }
    sweep(graph, tree, rows);
}

/// Always inlined, so that the compiler vectorises it for each caller's instruction set.
#[inline(always)]
fn sweep<T: Lane>(graph: &Graph, tree: &Tree, rows: &mut [[T; LANES]]) {
    let capacity = (rows.len() + 1).next_power_of_two();
    let mut queue = Vec::with_capacity(capacity);
    queue.extend_from_slice(&tree.order);
    queue.resize(capacity, tree.root);
    let mut waiting = vec![true; rows.len()];
    let (mut head, mut tail) = (0, tree.order.len());
    while head != tail {
        let node = queue[head & (capacity - 1)];
        head += 1;
        waiting[node.index()] = false;
        let gains = rows[node.index()];
        for edge in graph.edges_from(node) {
            let next = edge.neighbor.index();
            let loss = T::clamped(tree.reduced_cost(node, edge));
            let improved = relax(&gains, loss, &mut rows[next]);
            queue[tail & (capacity - 1)] = edge.neighbor;
            tail += usize::from(improved & !waiting[next]);
            waiting[next] |= improved;
        }
    }
}

/// Raises each lane of `to` to that of `from` less `loss`. Returns whether any rose.
#[inline(always)]
fn relax<T: Lane>(from: &[T; LANES], loss: T, to: &mut [T; LANES]) -> bool {
    let before = *to;
    let after = std::array::from_fn(|lane| before[lane].max(from[lane].less(loss)));
    *to = after;
    after != before
}
