//! The TOML that results. Only what differs from our defaults is written.

use std::fmt::Display;
use std::net::Ipv4Addr;

use sidestep_wire::AreaId;

use super::interface::Settings;
use super::keys::{self, Mode};
use super::report::{Finding, Report};
use super::sections::File;
use super::selection;
use crate::{Area, AreaKind, Range, Translate};

/// From the range for documentation, so that it is no working router's.
const PLACEHOLDER_ID: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 1);

#[derive(PartialEq)]
pub(super) struct Table {
    heading: &'static str,
    body: String,
}

impl Table {
    pub(super) fn new(heading: &'static str) -> Self {
        Self {
            heading,
            body: String::new(),
        }
    }

    /// Adds a key if it has a value, which is TOML already.
    pub(super) fn set(&mut self, key: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.body += &format!("{key} = {value}\n");
        }
    }

    pub(super) fn text(&mut self, key: &str, value: Option<impl Display>) {
        self.set(key, value.map(quoted));
    }
}

pub(super) fn quoted(text: impl Display) -> String {
    toml::Value::String(text.to_string()).to_string()
}

pub(super) fn list(items: impl Iterator<Item = String>) -> String {
    let items: Vec<_> = items.collect();
    match items.join(", ") {
        short if short.len() <= 70 => format!("[{short}]"),
        _ => format!("[\n  {},\n]", items.join(",\n  ")),
    }
}

/// What is still to be settled stays with the file, where it cannot scroll away.
pub(super) fn heading(findings: &[Finding]) -> String {
    let mut text = String::from("# Converted from FRR by `sidestep import frr`.\n");
    for finding in findings.iter().filter(|finding| finding.changes_routing) {
        let place = finding.line.map(|line| format!(" (line {line})"));
        text += &format!(
            "# TO SETTLE{}: {}\n",
            place.unwrap_or_default(),
            finding.message
        );
    }
    text
}

pub(super) fn settings(file: &File<'_>, id: Option<Ipv4Addr>, report: &mut Report) -> String {
    let router = &file.router;
    let id = id.unwrap_or_else(|| router_id(file, report));
    let mut top = Table::new("");
    top.text("router-id", Some(id));
    top.set("reference-bandwidth", Some(router.reference_bandwidth()));
    top.set("rfc1583-compatible", router.rfc1583.then_some(true));

    let mut convergence = Table::new("[convergence]");
    convergence.text(
        "lsa-interval",
        router.lsa_interval.map(|time| format!("{time}ms")),
    );
    convergence.text(
        "lsa-arrival",
        router.lsa_arrival.map(|time| format!("{time}ms")),
    );
    let mut restart = Table::new("[restart]");
    restart.text(
        "grace-period",
        router.grace_period.map(|time| format!("{time}s")),
    );

    let (own_areas, interfaces): (_, Vec<_>) = selection::tables(file, report).into_iter().unzip();
    let tables = [convergence, restart]
        .into_iter()
        .chain(router.areas.values().filter_map(area))
        .chain(interfaces)
        .chain(router.virtual_links.tables(file, id, &own_areas, report))
        .chain(router.externals.tables(&file.access_lists, report))
        .filter(|table| !table.body.is_empty());
    tables.fold(format!("\n{}", top.body), |text, table| {
        text + "\n" + table.heading + "\n" + &table.body
    })
}

/// Where none is set, FRR takes the highest loopback address, or else the highest of all.
fn router_id(file: &File<'_>, report: &mut Report) -> Ipv4Addr {
    let mut set = file.router.id.into_iter().chain(file.zebra_router_id);
    if let Some(id) = set.find(|id| !id.is_unspecified()) {
        return id;
    }
    let ranked = file.links.iter().flat_map(|(&name, link)| {
        link.addresses
            .iter()
            .map(move |net| (name == "lo", net.addr()))
    });
    let best = ranked
        .filter(|&(_, address)| crate::interfaces::is_unicast(address))
        .max();
    let id = best.map_or(PLACEHOLDER_ID, |(_, address)| address);
    let origin = match best {
        Some(_) => "FRR's choice among the file's addresses",
        None => "only a placeholder",
    };
    let reason = format!(
        "the file sets no router-id, so {id} is {origin}; give the one that `show ip ospf` prints with --router-id"
    );
    report.add(None, &reason, best.is_none());
    id
}

fn area(area: &Area) -> Option<Table> {
    let mut table = Table::new("[[area]]");
    table.text("id", Some(area.id));
    if area.kind != AreaKind::Normal {
        let is_nssa = area.kind == AreaKind::Nssa;
        let always = is_nssa && area.translate == Translate::Always;
        table.text("kind", Some(if is_nssa { "nssa" } else { "stub" }));
        table.set("summaries", (!area.summaries).then_some(false));
        table.set(
            "default-cost",
            Some(area.default_cost).filter(|&cost| cost != 1),
        );
        table.text("translate", always.then_some("always"));
    }
    let has_ranges = !area.ranges.is_empty();
    table.set(
        "ranges",
        has_ranges.then(|| list(area.ranges.iter().map(range))),
    );
    (has_ranges || area.kind != AreaKind::Normal).then_some(table)
}

fn range(range: &Range) -> String {
    let prefix = quoted(range.prefix);
    match (range.advertise, range.cost) {
        (false, _) => format!("{{ prefix = {prefix}, advertise = false }}"),
        (true, Some(cost)) => format!("{{ prefix = {prefix}, cost = {cost} }}"),
        (true, None) => prefix,
    }
}

pub(super) fn timers(table: &mut Table, settings: &Settings<'_>, report: &mut Report) {
    let seconds = |time: u16| format!("{time}s");
    table.text("hello-interval", settings.hello.map(seconds));
    match settings.dead {
        Some((dead, line)) if dead <= settings.hello.unwrap_or(10) => {
            report.lose(
                line,
                "it must be longer than the hello interval, on every router of the link",
            );
        }
        dead => table.text("dead-interval", dead.map(|(dead, _)| seconds(dead))),
    }
    table.text("retransmit-interval", settings.retransmit.map(seconds));
}

/// The keys in use on a link of this area.
pub(super) fn authentication(
    file: &File<'_>,
    settings: &Settings<'_>,
    area: AreaId,
    report: &mut Report,
) -> Option<String> {
    let of_area = file.router.area_modes.get(&area).copied();
    match settings.mode.or(of_area)? {
        Mode::Null => None,
        Mode::Simple => Some(keys::password(settings.password)),
        Mode::Digest => keys::digests(&settings.md5_keys),
        Mode::Chain(name, line) => {
            let chain = file.key_chains.get(name);
            let keys = chain.and_then(|chain| chain.toml(report));
            if keys.is_none() {
                report.lose(
                    line,
                    "the file has no usable key in this chain; add authentication by hand",
                );
            }
            keys
        }
    }
}
