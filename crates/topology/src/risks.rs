//! Failure probabilities and shared-risk link groups.

use std::collections::HashMap;

use crate::draft::{Draft, Value};
use crate::error::{Error, Result, quote, some_of};
use crate::links::Pair;
use crate::number::Notation;
use crate::{Link, names};

pub(crate) fn assign(
    draft: &Draft,
    pairs: &[Pair],
    links: &mut [Link],
    notes: &mut Vec<String>,
) -> Result<()> {
    if let Some(name) = draft.edge_attribute(names::PROBABILITY) {
        for (pair, link) in pairs.iter().zip(&mut *links) {
            link.failure_probability = link_probability(pair, name, draft.notation)?;
        }
        let given = links
            .iter()
            .filter(|link| link.failure_probability.is_some())
            .count();
        notes.push(format!(
            "{} gives the failure probability of {given} of {} links",
            quote(name),
            links.len()
        ));
    }
    if let Some(name) = draft.edge_attribute(names::RISK_GROUPS) {
        assign_groups(pairs, name, links, notes)?;
    }
    Ok(())
}

fn link_probability(pair: &Pair, name: &str, notation: Notation) -> Result<Option<f64>> {
    let mut found = None;
    for record in pair.records() {
        let Some(value) = record.get(name)? else {
            continue;
        };
        let probability = probability(value, notation)?;
        if found
            .replace(probability)
            .is_some_and(|other| other != probability)
        {
            let line = pair.forward.line;
            return Err(value.error(&format!("differs from the other direction's on line {line}; a link fails as a whole, so give it one value")));
        }
    }
    Ok(found)
}

fn probability(value: Value, notation: Notation) -> Result<f64> {
    let in_percent = value.text.ends_with('%') || value.name.contains('%');
    let number = value.parse(|text| notation.float(text.trim_end_matches('%')))?;
    // Moving the point, unlike dividing, makes 0.7% the very same float as 0.007.
    let share = if in_percent {
        format!("{number}e-2").parse().ok()
    } else {
        Some(number)
    };
    share
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| value.error("must be from 0 to 1, or a percentage such as 0.5%"))
}

/// Numbered groups keep their numbers, and named ones get those that follow.
fn assign_groups(
    pairs: &[Pair],
    name: &str,
    links: &mut [Link],
    notes: &mut Vec<String>,
) -> Result<()> {
    let groups_of = |pair| {
        Pair::records(pair)
            .flat_map(|record| record.all(name))
            .flat_map(|value| groups(value.text))
    };
    let mut highest = pairs
        .iter()
        .flat_map(groups_of)
        .filter_map(group_number)
        .max()
        .unwrap_or(0);
    let mut numbers = HashMap::new();
    let mut named = Vec::new();
    for (pair, link) in pairs.iter().zip(links) {
        for group in groups_of(pair) {
            let number = match group_number(group).or_else(|| numbers.get(group).copied()) {
                Some(number) => number,
                None => {
                    let exhausted = || {
                        Error::at(
                            pair.forward.line,
                            format!("no number is left for risk group {}", quote(group)),
                        )
                    };
                    highest = highest.checked_add(1).ok_or_else(exhausted)?;
                    numbers.insert(group, highest);
                    named.push(format!("{} is {highest}", quote(group)));
                    highest
                }
            };
            link.risk_groups.push(number);
        }
        link.risk_groups.sort_unstable();
        link.risk_groups.dedup();
    }
    if !named.is_empty() {
        notes.push(format!(
            "risk groups with names are numbered: {}",
            some_of(named)
        ));
    }
    Ok(())
}

/// Splits a list of groups. Spaces part numbers, but not the words of a name.
fn groups(text: &str) -> Vec<&str> {
    let mut groups = Vec::new();
    for item in text.split([',', ';', '|', '[', ']']) {
        let item = item.trim().trim_matches(['"', '\'']);
        if item
            .split_whitespace()
            .all(|word| group_number(word).is_some())
        {
            groups.extend(item.split_whitespace());
        } else if !is_placeholder(item) {
            groups.push(item);
        }
    }
    groups
}

/// Links that are marked as having no group must not become one.
fn is_placeholder(item: &str) -> bool {
    names::is_among(
        item,
        &["", "none", "null", "na", "nan", "_networkx_list_start"],
    )
}

fn group_number(text: &str) -> Option<u32> {
    // A data frame turns a column of integers with gaps into floats.
    text.strip_suffix(".0").unwrap_or(text).parse().ok()
}
