//! Choosing what becomes the cost of a link.

mod derived;

use rust_decimal::Decimal;

use crate::draft::{Draft, Record, Value};
use crate::error::{Error, Result, on_lines, quote, some_of};
use crate::links::Pair;
use crate::{CostChoice, Topology, names, scale};

/// One direction of a link that leaves a router. Leaving a LAN has no cost to choose.
struct Way<'a> {
    link: usize,
    pair: &'a Pair<'a>,
    backwards: bool,
}

impl<'a> Way<'a> {
    /// This direction's own value of an attribute, or else the other direction's.
    fn value(&self, name: &str) -> Result<Option<Value<'a>>> {
        let Pair {
            forward, reverse, ..
        } = *self.pair;
        let get = |record: Option<&'a Record>| record.map_or(Ok(None), |record| record.get(name));
        let (ahead, back) = (get(Some(forward))?, get(reverse)?);
        if !self.backwards {
            return Ok(ahead.or(back));
        }
        Ok(back.or(forward.get(&format!("reverse {name}"))?).or(ahead))
    }

    fn line(&self) -> usize {
        self.pair.forward.line
    }
}

/// Sets the costs of `net.links`, which stand in the order of `pairs`.
pub(crate) fn assign(
    draft: &Draft,
    pairs: &[Pair],
    choice: &CostChoice,
    net: &mut Topology,
) -> Result<()> {
    let both_ways = |(link, pair)| {
        [false, true].map(|backwards| Way {
            link,
            pair,
            backwards,
        })
    };
    let ways: Vec<_> = (pairs.iter().enumerate().flat_map(both_ways))
        .filter(|way| {
            !net.routers[if way.backwards {
                way.pair.b
            } else {
                way.pair.a
            }]
            .is_lan
        })
        .collect();
    let costs = chosen(draft, &ways, choice, net)?;
    for link in &mut net.links {
        (link.cost, link.reverse_cost) = (0, 0);
    }
    for (way, cost) in ways.iter().zip(costs) {
        let link = &mut net.links[way.link];
        *(if way.backwards {
            &mut link.reverse_cost
        } else {
            &mut link.cost
        }) = cost;
    }
    Ok(())
}

fn chosen(
    draft: &Draft,
    ways: &[Way],
    choice: &CostChoice,
    net: &mut Topology,
) -> Result<Vec<u32>> {
    let attribute = match choice {
        CostChoice::Distance => return derived::distance(draft, ways, net),
        CostChoice::Bandwidth => return derived::bandwidth(draft, ways, net),
        CostChoice::Hops => None,
        CostChoice::Auto => draft
            .edge_attribute(names::COST)
            .or(draft.cost_column.as_deref()),
        CostChoice::Attribute(name) => Some(
            draft
                .edge_attribute(&[name])
                .ok_or_else(|| lacking(draft, &quote(name)))?,
        ),
    };
    net.cost_source = attribute.unwrap_or("hops").to_owned();
    let mut note = match attribute {
        Some(name) => format!("the cost is {}", quote(name)),
        None if *choice == CostChoice::Hops => "every link costs 1".to_owned(),
        None => "the file gives no costs, so every link costs 1".to_owned(),
    };
    let unused = unused_attributes(draft, attribute);
    if *choice == CostChoice::Auto && !unused.is_empty() {
        note += &format!("; not used: {unused} (see --cost)");
    }
    net.notes.push(note);
    match attribute {
        Some(name) => stated(draft, ways, name, u32::MAX, net),
        None => Ok(vec![1; ways.len()]),
    }
}

fn unused_attributes(draft: &Draft, cost: Option<&str>) -> String {
    let reverse = cost.map(|name| format!("reverse {name}"));
    let risks = [names::PROBABILITY, names::RISK_GROUPS].map(|names| draft.edge_attribute(names));
    let used: Vec<_> = [cost, reverse.as_deref(), Some("id"), Some("key")]
        .into_iter()
        .chain(risks)
        .flatten()
        .collect();
    some_of(
        draft
            .edge_attributes()
            .into_iter()
            .filter(|name| !names::is_among(name, &used))
            .map(quote),
    )
}

fn lacking(draft: &Draft, what: &str) -> Error {
    let present = some_of(draft.edge_attributes().into_iter().map(quote));
    let others = if present.is_empty() {
        present
    } else {
        format!(", or one of {present}")
    };
    Error::new(format!("no link has {what}; give --cost hops{others}"))
}

/// The costs in an attribute: exact if they can be, or else rounded to at most `limit`.
fn stated(
    draft: &Draft,
    ways: &[Way],
    name: &str,
    limit: u32,
    net: &mut Topology,
) -> Result<Vec<u32>> {
    let weights = weights(draft, ways, name, &mut net.notes)?;
    let costs;
    if let Some(exact) = scale::exactly(&weights) {
        (costs, net.cost_unit) = exact;
        return Ok(costs);
    }
    let too_wide = |line| {
        Error::at(
            line,
            "this cost is too small beside the largest one; bring them closer together",
        )
    };
    (costs, net.cost_unit) =
        scale::rounded(&weights, limit).ok_or_else(|| Error::new("the costs are out of range"))?;
    if let Some(vanished) = costs.iter().position(|&cost| cost == 0) {
        return Err(too_wide(ways[vanished].line()));
    }
    net.notes.push(format!(
        "the costs have too many digits to keep, and are rounded to steps of {}; paths whose \
         costs differ by about that much may now tie, or cease to",
        net.cost_unit.in_file_units(1)
    ));
    Ok(costs)
}

fn weights(
    draft: &Draft,
    ways: &[Way],
    name: &str,
    notes: &mut Vec<String>,
) -> Result<Vec<Decimal>> {
    let mut weights = Vec::with_capacity(ways.len());
    let mut missing = Vec::new();
    for way in ways {
        weights.push(match way.value(name)? {
            Some(value) => match value.parse(|text| draft.notation.decimal(text))? {
                weight if weight > Decimal::ZERO => weight,
                _ => {
                    return Err(
                        value.error("must be above zero; if this is not a cost, give --cost hops")
                    );
                }
            },
            None if draft.cost_is_optional => {
                missing.push(way.line());
                Decimal::ONE
            }
            None => {
                return Err(Error::at(
                    way.line(),
                    format!(
                        "this link has no {}; add it, or give --cost hops",
                        quote(name)
                    ),
                ));
            }
        });
    }
    missing.dedup();
    if !missing.is_empty() {
        notes.push(format!(
            "links without a cost get 1: {}",
            on_lines(&missing)
        ));
    }
    Ok(weights)
}
