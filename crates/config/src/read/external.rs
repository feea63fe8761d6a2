//! `[[redistribute]]` and `[default-route]`.

use sidestep_wire::MetricType;

use super::table::Table;
use super::value::Value;
use super::{MAX_ENTRIES, MAX_METRIC, keys};
use crate::error::Result;
use crate::{DefaultRoute, ExternalMetric, PrefixRule, Redistribute, Source};

const SOURCES: &[(&str, Source)] = &[
    ("connected", Source::Connected),
    ("static", Source::Static),
    ("kernel", Source::Kernel),
];

pub(super) fn redistributions(value: Value<'_>) -> Result<Vec<Redistribute>> {
    value.list(MAX_ENTRIES, redistribute, |a, b| a.source == b.source)
}

fn redistribute(value: Value<'_>) -> Result<Redistribute> {
    let table = Table::new(value, &keys::REDISTRIBUTE)?;
    Ok(Redistribute {
        source: table.required("source", "\"static\"")?.choice(SOURCES)?,
        metric: metric(&table)?,
        filter: table.optional("filter", |v| v.list(MAX_ENTRIES, rule, |_, _| false))?,
    })
}

pub(super) fn default_route(value: Value<'_>) -> Result<DefaultRoute> {
    let table = Table::new(value, &keys::DEFAULT_ROUTE)?;
    Ok(DefaultRoute {
        always: table.or("always", false, Value::boolean)?,
        metric: metric(&table)?,
    })
}

fn metric(table: &Table<'_>) -> Result<ExternalMetric> {
    let default = ExternalMetric::default();
    let metric_type = |value: Value<'_>| match value.integer(1..=2u8)? {
        1 => Ok(MetricType::Type1),
        _ => Ok(MetricType::Type2),
    };
    Ok(ExternalMetric {
        metric: table.or("metric", default.metric, |v| v.integer(0..=MAX_METRIC))?,
        metric_type: table.or("metric-type", default.metric_type, metric_type)?,
        tag: table.or("tag", default.tag, |v| v.integer(0..=u32::MAX))?,
    })
}

fn rule(value: Value<'_>) -> Result<PrefixRule> {
    if !value.toml().is_table() {
        return Err(value.must_be("a list of rules such as { permit = \"10.0.0.0/8\" }"));
    }
    let table = Table::new(value, &keys::RULE)?;
    let (permit, within) = match (table.get("permit"), table.get("deny")) {
        (Some(prefix), None) => (true, prefix.prefix()?),
        (None, Some(prefix)) => (false, prefix.prefix()?),
        _ => {
            return Err(value.error("a rule needs either permit = \"PREFIX\" or deny = \"PREFIX\""));
        }
    };
    let own = within.prefix_len();
    let shortest = table.or("min-length", own, |v| v.integer(own..=32))?;
    let longest = table.or("max-length", 32, |v| v.integer(shortest..=32))?;
    Ok(PrefixRule {
        permit,
        within,
        lengths: shortest..=longest,
    })
}
