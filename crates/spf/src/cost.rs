//! The length of a link or a path.

use std::fmt;
use std::ops::{Add, Sub};

/// The length of a link or a path. Sums and differences saturate, so they never panic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cost(pub(crate) u64);

impl Cost {
    /// The cost of staying put, or of leaving a LAN.
    pub const ZERO: Self = Self(0);

    /// The cost of one link or prefix.
    pub const fn new(cost: u32) -> Self {
        Self(cost as u64)
    }

    /// The cost as a number.
    pub const fn get(self) -> u64 {
        self.0
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Cost {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
