//! From the whole-number costs of the graph back to the units of the file.

use std::fmt;

use rust_decimal::{Decimal, prelude::ToPrimitive};

/// What a cost of 1 is worth in the file: 0.5 if its weights 1 and 2.5 became 2 and 5.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CostUnit(pub(crate) Decimal);

impl CostUnit {
    /// The cost of a link or a path as the file would have written it.
    pub fn in_file_units(self, cost: u64) -> FileCost {
        FileCost(self.0.saturating_mul(cost.into()).normalize())
    }
}

impl Default for CostUnit {
    fn default() -> Self {
        Self(Decimal::ONE)
    }
}

/// A cost in the file's units. It prints exactly, and serialises as an integer if it is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileCost(Decimal);

impl fmt::Display for FileCost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl serde::Serialize for FileCost {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.to_u64() {
            Some(whole) if self.0.is_integer() => serializer.serialize_u64(whole),
            // Parsing the digits gives the nearest float, which arithmetic does not promise.
            _ => serializer.serialize_f64(
                self.to_string()
                    .parse()
                    .map_err(serde::ser::Error::custom)?,
            ),
        }
    }
}

/// The greatest common divisor.
pub(crate) fn common_divisor(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
