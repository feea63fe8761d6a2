//! Where gains are kept: a row of lanes per node, shaped for vector registers.

use std::ops::{BitOr, BitXor};

use super::Neighbor;
use crate::{Graph, NodeId};

const LANES: usize = 16;

/// An unsigned integer that holds one gain.
pub(super) trait Lane:
    Copy + Ord + Default + Into<u64> + BitOr<Output = Self> + BitXor<Output = Self>
{
    fn truncated(value: u64) -> Self;
    fn less(self, other: Self) -> Self;
}

macro_rules! lanes {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            #[inline(always)]
            fn truncated(value: u64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn less(self, other: Self) -> Self {
                self.saturating_sub(other)
            }
        }
    )*};
}
lanes!(u16, u32, u64);

/// Sixteen neighbours' gains at one node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(32))]
pub(super) struct Row<T>([T; LANES]);

impl<T: Lane> Row<T> {
    /// Applies `operation` lane by lane.
    #[inline(always)]
    pub(super) fn combine(self, other: Self, operation: impl Fn(T, T) -> T) -> Self {
        Self(std::array::from_fn(|lane| {
            operation(self.0[lane], other.0[lane])
        }))
    }
}

/// A block of rows for the first sixteen neighbours, then one for the next sixteen, and so on.
#[derive(Debug)]
pub(super) struct Table<T> {
    nodes: usize,
    rows: Vec<Row<T>>,
}

impl<T: Lane> Table<T> {
    pub(super) fn zeroed(graph: &Graph, neighbors: &[Neighbor]) -> Self {
        let nodes = graph.node_count();
        Self {
            nodes,
            rows: vec![Row::default(); nodes * neighbors.len().div_ceil(LANES)],
        }
    }

    pub(super) fn blocks(&mut self) -> impl Iterator<Item = &mut [Row<T>]> {
        self.rows.chunks_exact_mut(self.nodes)
    }

    #[inline]
    pub(super) fn get(&self, lane: usize, node: NodeId) -> u64 {
        self.rows[lane / LANES * self.nodes + node.index()].0[lane % LANES].into()
    }

    /// The gain must fit in `T`.
    #[inline]
    pub(super) fn set(&mut self, lane: usize, node: NodeId, gain: u64) {
        self.rows[lane / LANES * self.nodes + node.index()].0[lane % LANES] = T::truncated(gain);
    }
}
