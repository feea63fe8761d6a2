//! `[[area]]`.

use sidestep_wire::AreaId;

use super::table::Table;
use super::value::Value;
use super::{MAX_ENTRIES, MAX_METRIC, keys};
use crate::error::Result;
use crate::{Area, AreaKind, Range, Translate};

const KINDS: &[(&str, AreaKind)] = &[
    ("normal", AreaKind::Normal),
    ("stub", AreaKind::Stub),
    ("nssa", AreaKind::Nssa),
];
const TRANSLATE: &[(&str, Translate)] = &[
    ("candidate", Translate::Candidate),
    ("always", Translate::Always),
];

pub(super) fn all(value: Value<'_>) -> Result<Vec<Area>> {
    value.list(MAX_ENTRIES, area, |old, new| old.id == new.id)
}

fn area(value: Value<'_>) -> Result<Area> {
    let table = Table::new(value, &keys::AREA)?;
    let default = Area::new(table.required("id", "\"0.0.0.1\"")?.area_id()?);
    let area = Area {
        id: default.id,
        kind: table.or("kind", default.kind, |v| v.choice(KINDS))?,
        summaries: table.or("summaries", default.summaries, Value::boolean)?,
        default_cost: table.or("default-cost", default.default_cost, metric)?,
        translate: table.or("translate", default.translate, |v| v.choice(TRANSLATE))?,
        ranges: table.or("ranges", default.ranges, |v| {
            v.list(MAX_ENTRIES, range, |old, new| old.prefix == new.prefix)
        })?,
    };
    if area.id == AreaId::BACKBONE && area.kind != AreaKind::Normal {
        let message = "the backbone cannot be a stub area or an NSSA; remove kind, or change id";
        return Err(table.error(&["kind"], message));
    }
    if area.kind == AreaKind::Normal {
        table.forbid("summaries", "kind = \"stub\" or \"nssa\"")?;
        table.forbid("default-cost", "kind = \"stub\" or \"nssa\"")?;
    }
    if area.kind != AreaKind::Nssa {
        table.forbid("translate", "kind = \"nssa\"")?;
    }
    Ok(area)
}

fn range(value: Value<'_>) -> Result<Range> {
    if !value.toml().is_table() {
        return value.prefix().map(Range::new);
    }
    let table = Table::new(value, &keys::RANGE)?;
    let range = Range {
        prefix: table.required("prefix", "\"10.1.0.0/16\"")?.prefix()?,
        advertise: table.or("advertise", true, Value::boolean)?,
        cost: table.optional("cost", metric)?,
    };
    if !range.advertise {
        table.forbid("cost", "advertise = true")?;
    }
    Ok(range)
}

fn metric(value: Value<'_>) -> Result<u32> {
    value.integer(0..=MAX_METRIC)
}
