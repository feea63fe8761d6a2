//! Redistribution and the default route.

use std::collections::BTreeMap;

use super::access_list::AccessLists;
use super::number;
use super::report::Outcome::{self, Carried, Lost};
use super::report::{Line, Report};
use super::write::{Table, list};
use crate::PrefixRule;
use crate::read::MAX_METRIC;

#[derive(Default)]
pub(super) struct Externals<'a> {
    sources: BTreeMap<&'a str, Announcing<'a>>,
    distribute_lists: BTreeMap<&'a str, (&'a str, Line<'a>)>,
    default_metric: Option<u32>,
    default_route: Option<Announcing<'a>>,
}

/// The options of `redistribute` and `default-information originate`.
struct Announcing<'a> {
    line: Line<'a>,
    always: bool,
    metric: Option<u32>,
    metric_type: Option<u8>,
    route_map: bool,
}

impl<'a> Announcing<'a> {
    fn read(line: Line<'a>, mut words: &[&str]) -> Option<Self> {
        let (mut always, mut metric, mut metric_type, mut route_map) = (false, None, None, false);
        while !words.is_empty() {
            match *words {
                ["always", ..] => always = true,
                ["metric", value, ..] => metric = Some(number(value, 0..=MAX_METRIC)?),
                ["metric-type", value, ..] => metric_type = Some(number(value, 1..=2)?),
                ["route-map", _, ..] => route_map = true,
                _ => return None,
            }
            words = &words[if words[0] == "always" { 1 } else { 2 }..];
        }
        Some(Self {
            line,
            always,
            metric,
            metric_type,
            route_map,
        })
    }
}

impl<'a> Externals<'a> {
    pub(super) fn read(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        match *words {
            [
                "redistribute",
                source @ ("connected" | "static" | "kernel"),
                ref options @ ..,
            ] => {
                self.sources
                    .insert(source, Announcing::read(line, options)?);
            }
            ["redistribute", _, ..] => {
                return Some(Lost(
                    "another protocol's routes come only through the kernel; use source = \"kernel\" with a filter",
                ));
            }
            ["default-information", "originate", ref options @ ..] => {
                self.default_route = Some(Announcing::read(line, options)?);
            }
            ["default-metric", metric] => {
                self.default_metric = Some(number(metric, 0..=MAX_METRIC)?)
            }
            ["distribute-list", name, "out", source] => {
                self.distribute_lists.insert(source, (name, line));
            }
            _ => return None,
        }
        Some(Carried)
    }

    pub(super) fn tables(&self, lists: &AccessLists<'_>, report: &mut Report) -> Vec<Table> {
        let mut tables = Vec::new();
        for (&source, announcing) in &self.sources {
            let filter = self.filter(source, announcing, lists, report);
            for ours in self.our_sources(source, announcing.line, report) {
                let mut table = Table::new("[[redistribute]]");
                table.text("source", Some(ours));
                table.set("metric", announcing.metric.or(self.default_metric));
                table.set("metric-type", announcing.metric_type);
                table.set(
                    "filter",
                    filter.as_ref().map(|rules| list(rules.iter().map(rule))),
                );
                tables.push(table);
            }
        }
        tables.extend(
            self.default_route
                .as_ref()
                .and_then(|route| default_route(route, report)),
        );
        tables
    }

    /// FRR calls a route static only if its own staticd made it; all others are the kernel's.
    fn our_sources(&self, source: &'a str, line: Line<'_>, report: &mut Report) -> Vec<&'a str> {
        match source {
            "kernel" if !self.sources.contains_key("static") => return vec!["static", "kernel"],
            "static" => report.note(
                line,
                "this now covers every static route in the kernel, such as those of `ip route add`",
            ),
            _ => {}
        }
        vec![source]
    }

    /// What cannot be converted lets nothing through, so that no route leaks.
    fn filter(
        &self,
        source: &str,
        announcing: &Announcing<'_>,
        lists: &AccessLists<'_>,
        report: &mut Report,
    ) -> Option<Vec<PrefixRule>> {
        if announcing.route_map {
            report.lose(
                announcing.line,
                "route-maps are not converted; nothing is announced until you fill in its filter",
            );
            return Some(Vec::new());
        }
        let &(name, line) = self.distribute_lists.get(source)?;
        let Some(rules) = lists.get(name) else {
            report.note(
                line,
                "the file has no such access-list, so all routes pass, as in FRR",
            );
            return None;
        };
        Some(rules.unwrap_or_else(|line| {
            report.lose(
                line,
                "no prefix rule says this; nothing is announced until you fill in the filter",
            );
            Vec::new()
        }))
    }
}

fn default_route(route: &Announcing<'_>, report: &mut Report) -> Option<Table> {
    if route.route_map {
        report.lose(
            route.line,
            "route-maps are not converted; add [default-route] if it should be announced",
        );
        return None;
    }
    let mut table = Table::new("[default-route]");
    table.set("always", route.always.then_some(true));
    table.set(
        "metric",
        route.metric.or(Some(if route.always { 1 } else { 10 })),
    );
    table.set("metric-type", route.metric_type);
    Some(table)
}

fn rule(rule: &PrefixRule) -> String {
    let verb = if rule.permit { "permit" } else { "deny" };
    match rule.lengths.end() {
        32 => format!("{{ {verb} = \"{}\" }}", rule.within),
        longest => format!("{{ {verb} = \"{}\", max-length = {longest} }}", rule.within),
    }
}
