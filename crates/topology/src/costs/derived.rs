//! Costs worked out from distance or bandwidth. They are made to fit OSPF's 16 bits.

use super::{Way, lacking, stated};
use crate::draft::{Draft, Value};
use crate::error::{Error, Result, on_lines, quote};
use crate::number::Notation;
use crate::{CostUnit, Topology, names, scale};

const OSPF_LIMIT: u32 = u16::MAX as u32;
const EARTH_RADIUS_KM: f64 = 6371.0;

type Point = (f64, f64);

pub(super) fn distance(draft: &Draft, ways: &[Way], net: &mut Topology) -> Result<Vec<u32>> {
    net.cost_source = "distance".to_owned();
    if let Some(name) = draft.edge_attribute(names::LENGTH) {
        net.notes.push(format!("the cost is {}", quote(name)));
        return stated(draft, ways, name, OSPF_LIMIT, net);
    }
    let on_earth = draft
        .nodes
        .iter()
        .any(|node| matches!(node.record.first_of(names::LATITUDE), Ok(Some(_))));
    let measure = if on_earth {
        great_circle
    } else {
        straight_line
    };
    let length = |way: &Way| {
        Some(measure(
            net.routers[way.pair.a].position?,
            net.routers[way.pair.b].position?,
        ))
    };
    let lengths = ways.iter().map(length).collect();
    let lengths = fill_gaps(lengths, ways, "coordinates at both ends", &mut net.notes)
        .ok_or_else(|| lacking(draft, "a length, or coordinates at both ends"))?;
    let costs = if on_earth {
        net.notes
            .push("the cost is the great-circle distance in whole kilometres".to_owned());
        lengths.iter().map(|length| length.round() as u32).collect()
    } else {
        let (costs, unit) =
            on_a_plane(&lengths).ok_or_else(|| Error::new("the coordinates are out of range"))?;
        net.cost_unit = unit;
        net.notes.push(format!(
            "the cost is the straight-line distance in steps of {}",
            unit.in_file_units(1)
        ));
        costs
    };
    // Routers in one place are still a link apart.
    Ok(costs.into_iter().map(|cost| cost.max(1)).collect())
}

fn on_a_plane(lengths: &[f64]) -> Option<(Vec<u32>, CostUnit)> {
    let decimals: Option<Vec<_>> = lengths
        .iter()
        .map(|&length| length.try_into().ok())
        .collect();
    scale::rounded(&decimals?, OSPF_LIMIT)
}

fn straight_line(a: Point, b: Point) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

/// The haversine formula, on longitude and latitude in degrees.
fn great_circle(a: Point, b: Point) -> f64 {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let narrowing = a.1.to_radians().cos() * b.1.to_radians().cos();
    let central = haversine(b.1 - a.1) + narrowing * haversine(b.0 - a.0);
    2.0 * EARTH_RADIUS_KM * central.clamp(0.0, 1.0).sqrt().asin()
}

pub(super) fn bandwidth(draft: &Draft, ways: &[Way], net: &mut Topology) -> Result<Vec<u32>> {
    let absent = || lacking(draft, "a bandwidth");
    let name = draft.edge_attribute(names::BANDWIDTH).ok_or_else(absent)?;
    let mut has_units = None;
    let mut speeds = Vec::new();
    for way in ways {
        let speed = way
            .value(name)?
            .map(|value| speed(value, draft.notation, &mut has_units))
            .transpose()?;
        // SNDlib gives 0 where no capacity is installed yet.
        speeds.push(speed.filter(|&speed| speed > 0.0));
    }
    let speeds = fill_gaps(speeds, ways, "a bandwidth", &mut net.notes).ok_or_else(absent)?;
    let fastest = speeds.iter().copied().fold(0.0, f64::max);
    let slowest = speeds.iter().copied().fold(fastest, f64::min);
    let fits = |base: &f64| base * (fastest / slowest) <= OSPF_LIMIT.into();
    let base = [100.0, 10.0].into_iter().find(fits).unwrap_or(1.0);
    net.cost_source = "bandwidth".to_owned();
    net.notes.push(format!(
        "the cost is inverse to {}: {base} for the fastest link, and at most {OSPF_LIMIT}",
        quote(name)
    ));
    Ok(speeds
        .iter()
        .map(|speed| ((base * (fastest / speed)).round() as u32).min(OSPF_LIMIT))
        .collect())
}

/// Reads `2500`, `10G` or `100 Mbit/s`. Bare numbers have no known unit, so the two cannot mix.
fn speed(value: Value, notation: Notation, has_units: &mut Option<bool>) -> Result<f64> {
    let digits = value
        .text
        .trim_end_matches(|c: char| c.is_alphabetic() || c == '/');
    let unit = value.text[digits.len()..].to_lowercase();
    let prefix = ["bps", "bit/s", "b/s", "bit", "b"]
        .iter()
        .find_map(|tail| unit.strip_suffix(tail))
        .unwrap_or(&unit);
    let power = (0..)
        .zip(["", "k", "m", "g", "t"])
        .find(|&(_, known)| known == prefix);
    let (power, _) = power.ok_or_else(|| value.error("is not a bandwidth such as 2500 or 10G"))?;
    if *has_units.get_or_insert(!unit.is_empty()) == unit.is_empty() {
        return Err(value.error("is not written like those before it; give all a unit, or none"));
    }
    match value.parse(|_| notation.float(digits))? * 1000f64.powi(power) {
        speed if speed >= 0.0 && speed.is_finite() => Ok(speed),
        _ => Err(value.error("is out of range")),
    }
}

/// Gives the median to the links that lack a figure. `None` if all do.
fn fill_gaps(
    figures: Vec<Option<f64>>,
    ways: &[Way],
    what: &str,
    notes: &mut Vec<String>,
) -> Option<Vec<f64>> {
    let mut known: Vec<_> = figures.iter().flatten().copied().collect();
    known.sort_by(f64::total_cmp);
    let median = *known.get(known.len() / 2)?;
    let gaps = ways
        .iter()
        .zip(&figures)
        .filter(|(_, figure)| figure.is_none());
    let mut lines: Vec<_> = gaps.map(|(way, _)| way.line()).collect();
    lines.dedup();
    if !lines.is_empty() {
        notes.push(format!(
            "links without {what} get the median cost: {}",
            on_lines(&lines)
        ));
    }
    Some(
        figures
            .into_iter()
            .map(|figure| figure.unwrap_or(median))
            .collect(),
    )
}
