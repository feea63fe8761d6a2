//! The report as tables for a terminal.

use std::fmt::{self, Formatter};

use super::installed::Installed;
use super::report::{Availability, Report};
use crate::output::Table;
use crate::planner::share::percent;

/// Longer lists are cut here, with a count of the rest.
const ROWS: usize = 10;

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{} routers, {} links, {} connected pairs, of which {} can be protected",
            self.routers, self.links, self.pairs.reachable, self.pairs.protectable
        )?;
        let (cost, probability) = (printable(self.cost), &self.failure_probability);
        writeln!(f, "Cost: {cost}. Failure probability: {probability}.")?;
        self.write_schemes(f)?;
        self.write_repairs(f)?;
        self.write_unprotected(f)?;
        self.write_failures(f)?;
        self.tables.map_or(Ok(()), |tables| write_tables(f, tables))
    }
}

impl Report<'_> {
    fn write_schemes(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(&[
            "scheme",
            ">protected",
            ">coverage",
            ">availability",
            ">error",
            ">tunnels",
            ">stretch",
        ]);
        for row in &self.schemes {
            let coverage = 100.0 * row.protected as f64 / self.pairs.reachable.max(1) as f64;
            table.row([
                row.scheme.into(),
                row.protected.to_string(),
                format!("{coverage:.1}%"),
                percent(row.availability),
                error(row.error),
                row.tunnels.to_string(),
                (row.stretch).map_or("-".into(), |stretch| format!("{stretch:.2}")),
            ]);
        }
        writeln!(f, "\n{table}")?;
        let Availability { ceiling, met, .. } = self.availability;
        if let Some(target) = self.availability.target {
            let verdict = if met { "met" } else { "not met" };
            write!(f, "The target of {} is {verdict}. ", percent(target))?;
        }
        let ceiling = percent(ceiling);
        writeln!(
            f,
            "The ceiling, with every key link repaired, is {ceiling}."
        )
    }

    fn write_repairs(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.key_links.is_empty() {
            return Ok(());
        }
        writeln!(
            f,
            "\nRepaired: {} of {} key links. Tunnels: {}, against {} for repairing every link.",
            self.repaired_links.len(),
            self.key_links.len(),
            self.tunnels,
            self.tunnels_for_every_link
        )?;
        let repaired = self.key_links.iter().filter(|key| key.repaired);
        let rows = repaired.map(|key| [arrow(key.link), percent(key.contribution)]);
        write_top(f, ["link", ">contribution"], rows)
    }

    fn write_unprotected(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.pairs.reachable - self.pairs.protected {
            0 => writeln!(f, "\nEvery connected pair is protected.")?,
            count => writeln!(f, "\nUnprotected: {count} pairs.")?,
        }
        let rows = self.unprotected.iter().map(|row| {
            let routes = row.routes.to_string();
            [
                arrow(row.link),
                routes,
                percent(row.loss),
                row.reason.clone(),
            ]
        });
        write_top(f, ["link", ">routes", ">loss", "why"], rows)
    }

    fn write_failures(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let harmful = self.failures.iter().filter(|row| row.surviving < row.pairs);
        writeln!(
            f,
            "\nSingle failures of a router or risk group: all other pairs survive {} of {}.",
            self.failures.len() - harmful.clone().count(),
            self.failures.len()
        )?;
        let rows = harmful.map(|row| {
            let [pairs, connected, surviving] =
                [row.pairs, row.connected, row.surviving].map(|count| count.to_string());
            [
                format!("{} {}", row.kind, row.name),
                pairs,
                connected,
                surviving,
            ]
        });
        write_top(f, ["failure", ">pairs", ">connected", ">surviving"], rows)?;
        writeln!(
            f,
            "A silent failure ends the same way, once it is detected."
        )
    }
}

/// Why the target is missed, if it is.
pub fn shortfall(report: &Report) -> Option<String> {
    let availability = &report.availability;
    let target = availability.target.filter(|_| !availability.met)?;
    let reached = format!(
        "{} ({})",
        percent(availability.value),
        error(availability.error)
    );
    let (is_out_of_reach, target) = (target > availability.ceiling, percent(target));
    Some(if is_out_of_reach {
        let ceiling = percent(availability.ceiling);
        let cause = cause_of_ceiling(&report.bridges);
        format!("The target of {target} is above the ceiling of {ceiling}. {cause}")
    } else if report.scheme == "hybrid" {
        format!("The target of {target} lies within the error of the ceiling, {reached}.")
    } else {
        let scheme = report.scheme;
        format!("The target of {target} is missed: {scheme} gives {reached}. Try --scheme hybrid.")
    })
}

fn cause_of_ceiling(bridges: &[[&str; 2]]) -> String {
    if bridges.is_empty() {
        return "There are no bridges: it takes more links, or links that fail less often.".into();
    }
    let names = bridges.iter().take(ROWS).map(|[a, b]| format!("{a} - {b}"));
    let names = printable(&names.collect::<Vec<_>>().join("; "));
    match bridges.len().saturating_sub(ROWS) {
        0 => format!("No repair can help these bridges: {names}."),
        rest => format!("No repair can help these bridges: {names}; and {rest} more."),
    }
}

fn write_tables(f: &mut Formatter<'_>, installed: &Installed) -> fmt::Result {
    for (router, entries) in installed.tables() {
        let mut table = Table::new(&["destination", ">cost", "primary", "alternates", "backup"]);
        for (destination, entry) in entries {
            table.row([
                destination.into(),
                entry.cost.to_string(),
                entry.primary.join(", "),
                entry.alternates.join(", "),
                entry.backups.concat().join(" > "),
            ]);
        }
        write!(f, "\nRouter {}\n{table}", printable(router))?;
    }
    Ok(())
}

fn write_top<const COLUMNS: usize>(
    f: &mut Formatter<'_>,
    headings: [&str; COLUMNS],
    mut rows: impl Iterator<Item = [String; COLUMNS]>,
) -> fmt::Result {
    let mut table = Table::new(&headings);
    let shown = rows.by_ref().take(ROWS).map(|row| table.row(row)).count();
    match (shown, rows.count()) {
        (0, _) => Ok(()),
        (_, 0) => write!(f, "{table}"),
        (_, rest) => writeln!(f, "{table}and {rest} more, which --json and --html list"),
    }
}

fn arrow([near, far]: [&str; 2]) -> String {
    format!("{near} > {far}")
}

fn error(half_width: f64) -> String {
    if half_width > 0.0 {
        format!("±{}", percent(half_width))
    } else {
        "exact".into()
    }
}

fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
