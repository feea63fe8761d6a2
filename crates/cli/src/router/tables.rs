//! The router's reports as text.

use std::fmt::Display;
use std::time::Duration;

use sidestep_daemon::Events;
use sidestep_router::report::{
    AreaPlan, BackupKind, BfdSessions, Database, Hop, Interfaces, Neighbors, Plan, Protection,
    RouteKind, Routes, Status,
};

use crate::output::Table;

/// A row of cells of any printable types.
macro_rules! cells {
    ($($cell:expr),* $(,)?) => { [$($cell.to_string()),*] };
}

fn or_dash(value: Option<impl Display>) -> String {
    value.map_or_else(|| "-".into(), |value| value.to_string())
}

fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(separator)
}

fn elapsed(seconds: u64) -> impl Display {
    humantime::format_duration(Duration::from_secs(seconds))
}

fn millis(value: Option<f64>) -> String {
    or_dash(value.map(|value| format!("{value:.1} ms")))
}

fn hops(hops: &[Hop]) -> String {
    joined(
        hops.iter()
            .map(|hop| format!("{} {}", hop.address, hop.interface)),
        ", ",
    )
}

pub fn status(status: &Status) -> String {
    let state = match (status.restarting, status.draining, status.settled) {
        (true, _, _) => "restarting",
        (_, true, _) => "moving traffic",
        (_, _, true) => "settled",
        _ => "converging",
    };
    let mut table = Table::new(&["router", &status.router_id.to_string()]);
    table.row(["state", state]);
    table.row(cells![
        "neighbours",
        format!("{}, {} Full", status.neighbors, status.adjacencies)
    ]);
    table.row(cells![
        "routes",
        format!(
            "{}, {} with a backup",
            status.routes, status.protected_routes
        )
    ]);
    table.row(cells!["LSAs", status.lsas]);
    table.row(cells!["SPF runs", status.spf_runs]);
    (status.problems.iter()).for_each(|problem| table.row(["problem", problem]));
    table.to_string()
}

pub fn neighbors(report: &Neighbors) -> String {
    let mut table = Table::new(&[
        "router",
        "address",
        "interface",
        "state",
        "role",
        ">for",
        ">dead in",
    ]);
    for neighbor in &report.neighbors {
        let restarting = if neighbor.restarting {
            " (restarting)"
        } else {
            ""
        };
        table.row(cells![
            neighbor.router_id,
            neighbor.address,
            neighbor.interface,
            format!("{}{restarting}", neighbor.state),
            or_dash(neighbor.role.as_ref()),
            elapsed(neighbor.seconds_in_state),
            format!("{:.1}s", neighbor.dead_in_seconds),
        ]);
    }
    table.to_string()
}

pub fn interfaces(report: &Interfaces) -> String {
    let mut table = Table::new(&[
        "interface",
        "address",
        "area",
        "network",
        "state",
        ">cost",
        "DR",
        ">neighbours",
    ]);
    let mut drops = Table::new(&["interface", ">dropped", "reason"]);
    for interface in &report.interfaces {
        let avoided = interface.avoided.as_ref().map(|why| format!(" ({why})"));
        table.row(cells![
            interface.name,
            interface.address,
            interface.area,
            interface.network,
            format!("{}{}", interface.state, avoided.unwrap_or_default()),
            interface.cost,
            or_dash(interface.dr),
            interface.neighbors,
        ]);
        for (reason, count) in &interface.dropped {
            drops.row(cells![interface.name, count, reason]);
        }
    }
    match report
        .interfaces
        .iter()
        .all(|interface| interface.dropped.is_empty())
    {
        true => table.to_string(),
        false => format!("{table}\n{drops}"),
    }
}

pub fn database(report: &Database) -> String {
    let mut table = Table::new(&[
        "scope", "type", "ID", "router", "sequence", "checksum", ">age", ">length",
    ]);
    for lsa in &report.lsas {
        let scope = lsa
            .area
            .map(|area| area.to_string())
            .or(lsa.interface.clone());
        table.row(cells![
            scope.as_deref().unwrap_or("AS"),
            lsa.kind,
            lsa.id,
            lsa.advertising_router,
            lsa.sequence,
            lsa.checksum,
            lsa.age,
            lsa.length,
        ]);
    }
    table.to_string()
}

pub fn routes(report: &Routes) -> String {
    let mut table = Table::new(&["prefix", "kind", ">cost", ">metric", "next hops"]);
    for route in &report.routes {
        let way = match route.kind {
            RouteKind::Range => "discard".into(),
            _ if route.next_hops.is_empty() => "attached".into(),
            _ => hops(&route.next_hops),
        };
        table.row(cells![
            route.prefix,
            route.kind,
            route.cost,
            or_dash(route.external_metric),
            way
        ]);
    }
    table.to_string()
}

pub fn protection(report: &Protection) -> String {
    let mut table = Table::new(&["prefix", "next hops", "backup", "path, or reason"]);
    for destination in &report.destinations {
        let mut detail = destination
            .reason
            .clone()
            .unwrap_or_else(|| joined(&destination.path, " > "));
        if !destination.exposed_to.is_empty() {
            detail += &format!(" (cannot avoid the {})", destination.exposed_to.join(", "));
        }
        if let Some(size) = destination.fragments_above {
            detail += &format!(" (fragments packets over {size} bytes)");
        }
        table.row(cells![
            destination.prefix,
            hops(&destination.primary),
            destination.backup,
            detail.trim()
        ]);
    }
    let all = &report.destinations;
    let protected = all.iter().filter(|d| d.backup != BackupKind::None).count();
    let pending = if report.settled {
        ""
    } else {
        "; still converging"
    };
    format!(
        "{table}\n{protected} of {} destinations have a backup{pending}\n",
        all.len()
    )
}

pub fn plan(report: &Plan) -> String {
    match &report.areas[..] {
        [] => "the router is in no area yet\n".into(),
        areas => joined(areas.iter().map(area_plan), "\n"),
    }
}

fn area_plan(plan: &AreaPlan) -> String {
    let mut summary = Table::new(&["area", &or_dash(plan.area)]);
    let coordinator = plan.coordinator.map(|id| id.to_string());
    summary.row([
        "coordinator",
        coordinator
            .as_deref()
            .unwrap_or("none: every key link is repaired"),
    ]);
    if let Some(planned) = plan.availability {
        let verdict = if planned.met { "met" } else { "not met" };
        summary.row(cells![
            "target",
            format!("{}, {verdict}", or_dash(planned.target))
        ]);
        summary.row(cells![
            "availability",
            format!("{:.6} ± {:.6}", planned.value, planned.error)
        ]);
        summary.row(cells!["ceiling", format!("{:.6}", planned.ceiling)]);
    }
    summary.row(cells!["repaired links", plan.repaired_links.len()]);
    let links = plan
        .repaired_links
        .iter()
        .map(|[near, far]| format!("  {near} > {far}\n"));
    summary.to_string() + &joined(links, "")
}

pub fn bfd(report: &BfdSessions) -> String {
    let mut table = Table::new(&[
        "neighbour",
        "interface",
        "state",
        "theirs",
        ">for",
        ">sends every",
        ">detects in",
        "cause",
    ]);
    for session in &report.sessions {
        table.row(cells![
            session.neighbor,
            session.interface,
            session.state,
            or_dash(session.remote_state.as_ref()),
            elapsed(session.seconds_in_state),
            millis(Some(session.transmit_interval_ms)),
            millis(session.detection_time_ms),
            session.diagnostic,
        ]);
    }
    let drops = report
        .dropped
        .iter()
        .map(|(reason, count)| format!("dropped {count}: {reason}\n"));
    table.to_string() + &joined(drops, "")
}

pub fn events(report: &Events) -> String {
    let mut table = Table::new(&[
        "detected",
        "interface",
        "neighbour",
        "cause",
        ">rescued routes",
        ">switched",
        ">converged",
    ]);
    for event in &report.events {
        table.row(cells![
            event.detected,
            event.interface,
            event.neighbor,
            event.cause,
            event.rescued_routes,
            millis(event.switched_ms),
            millis(event.converged_ms),
        ]);
    }
    table.to_string()
}
