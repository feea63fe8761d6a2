//! A length that pairs should keep under any one failure.

use crate::planner::names::{Names, as_float};

pub fn parse(text: &str) -> Result<f64, &'static str> {
    let length = text.trim().parse().ok();
    (length.filter(|length: &f64| length.is_finite() && *length >= 0.0))
        .ok_or("write a length in the units of the file's costs, such as 50 or 12.5")
}

#[derive(Clone, Copy)]
pub struct Bound {
    as_given: f64,
    /// The greatest cost in the graph's whole units that is within the bound.
    highest: u64,
}

impl Bound {
    pub fn new(as_given: f64, names: Names) -> Self {
        // Dividing by the unit could round the wrong way, as 0.3 / 0.1 does.
        let bits = (0..u64::BITS).rev().map(|bit| 1 << bit);
        let highest = bits.fold(0, |kept, bit| {
            let fits = as_float(names.cost(kept | bit)) <= as_given;
            if fits { kept | bit } else { kept }
        });
        Self { as_given, highest }
    }

    /// Whether a pair with this guaranteed worst case, or with none, breaks the bound.
    pub fn is_broken_by(self, worst_case: Option<u64>) -> bool {
        worst_case.is_none_or(|length| length > self.highest)
    }

    pub fn tell(self, broken: usize) {
        let who = match broken {
            0 => "every pair can".into(),
            1 => "1 pair cannot".into(),
            _ => format!("{broken} pairs cannot"),
        };
        eprintln!("{who} keep within {} under any one failure", self.as_given);
    }
}
