//! From positive decimal weights to whole costs.

use rust_decimal::{Decimal, prelude::ToPrimitive};

use crate::unit::{CostUnit, common_divisor};

/// Divides all weights by one unit, so that paths tie just as they did. Whole weights stay as
/// they are if they fit. Gives `None` if no unit brings them all within 32 bits.
pub(crate) fn exactly(weights: &[Decimal]) -> Option<(Vec<u32>, CostUnit)> {
    let places = weights.iter().map(Decimal::scale).max().unwrap_or(0);
    let shifted = |weight: &Decimal| {
        weight
            .mantissa()
            .unsigned_abs()
            .checked_mul(10u128.pow(places - weight.scale()))
    };
    let wholes: Vec<_> = weights.iter().map(shifted).collect::<Option<_>>()?;
    let coarsest = wholes.iter().copied().fold(0, common_divisor);
    [common_divisor(coarsest, 10u128.pow(places)), coarsest]
        .into_iter()
        .find_map(|unit| {
            let costs = wholes
                .iter()
                .map(|whole| u32::try_from(whole / unit).ok())
                .collect::<Option<_>>()?;
            let unit = Decimal::try_from_i128_with_scale(unit.try_into().ok()?, places).ok()?;
            Some((costs, CostUnit(unit.normalize())))
        })
}

/// Rounds to the finest power of ten that keeps every cost within `limit`. Some may become 0.
pub(crate) fn rounded(weights: &[Decimal], limit: u32) -> Option<(Vec<u32>, CostUnit)> {
    let cost = |weight: &Decimal, unit| {
        weight
            .checked_div(unit)?
            .round()
            .to_u32()
            .filter(|&cost| cost <= limit)
    };
    let highest = weights.iter().max()?;
    let finest = Decimal::new(1, Decimal::MAX_SCALE);
    let mut units = std::iter::successors(Some(finest), |unit| {
        Some(unit.checked_mul(Decimal::TEN)?.normalize())
    });
    let unit = units.find(|&unit| cost(highest, unit).is_some())?;
    let costs = weights
        .iter()
        .map(|weight| cost(weight, unit))
        .collect::<Option<_>>()?;
    Some((costs, CostUnit(unit)))
}
