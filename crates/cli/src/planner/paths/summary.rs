//! What guaranteed paths gain and cost over all pairs.

use serde::Serialize;
use sidestep_plan::Workers;
use sidestep_plan::paths::{Destination, Finder, Lengths, Summary};
use sidestep_topology::FileCost;

use super::effort::Effort;
use super::stream::each_destination;
use crate::output::{self, Table};
use crate::planner::names::{Names, mean};

#[derive(Serialize)]
struct Report {
    pairs: Pairs,
    /// Null if no pair can be compared.
    normal: Option<Contrast>,
    worst_case: Option<Contrast>,
    #[serde(flatten)]
    effort: Option<Effort>,
}

#[derive(Serialize)]
struct Pairs {
    all: u64,
    reachable: u64,
    recoverable: u64,
    guaranteed: u64,
    improved: u64,
    compared: u64,
}

#[derive(Serialize)]
struct Contrast {
    shortest: Spread,
    guaranteed: Spread,
    /// Of the mean, as a share of that of shortest paths.
    change: f64,
}

#[derive(Serialize)]
struct Spread {
    mean: f64,
    max: FileCost,
}

pub fn gather(names: Names, finder: &Finder, workers: Workers) -> anyhow::Result<Summary> {
    let towards = |to: &Destination| {
        let mut summary = Summary::default();
        (names.sources(to.node())).for_each(|from| summary.add(from, to));
        summary
    };
    let mut whole = Summary::default();
    each_destination(names, finder, workers, towards, |part| {
        whole.merge(&part);
        Ok(())
    })?;
    Ok(whole)
}

pub fn print(names: Names, summary: &Summary, finder: &Finder, json: bool) -> anyhow::Result<()> {
    let spread = |lengths: Lengths| Spread {
        mean: names.rough_cost(lengths.sum as f64 / summary.comparable as f64),
        max: names.cost(lengths.max),
    };
    let contrast = |shortest: Lengths, guaranteed: Lengths| {
        (summary.comparable > 0).then(|| Contrast {
            shortest: spread(shortest),
            guaranteed: spread(guaranteed),
            change: guaranteed.sum as f64 / shortest.sum as f64 - 1.0,
        })
    };
    let report = Report {
        pairs: Pairs {
            all: summary.pairs,
            reachable: summary.reachable,
            recoverable: summary.recoverable,
            guaranteed: summary.guaranteed,
            improved: summary.improved,
            compared: summary.comparable,
        },
        normal: contrast(summary.shortest_normal, summary.guaranteed_normal),
        worst_case: contrast(summary.shortest_worst, summary.guaranteed_worst),
        effort: Effort::of(names, finder),
    };
    if json {
        output::json(&report)
    } else {
        output::text(format_args!("{}{}", report.counts(), report.lengths()))
    }
}

impl Report {
    fn counts(&self) -> Table {
        let pairs = &self.pairs;
        let mut table = Table::new(&["Ordered pairs", &format!(">{}", pairs.all)]);
        for (what, count) in [
            ("  connected", pairs.reachable),
            ("  with a recovery path", pairs.recoverable),
            ("  with a guaranteed path", pairs.guaranteed),
            ("  whose worst case it lowers", pairs.improved),
        ] {
            table.row([what.into(), count.to_string()]);
        }
        table
    }

    fn lengths(&self) -> String {
        let (Some(normal), Some(worst_case)) = (&self.normal, &self.worst_case) else {
            return String::new();
        };
        let over = format!("Over {} pairs", self.pairs.compared);
        let mut table = Table::new(&[&over, ">Shortest path", ">Guaranteed path", ">Change"]);
        for (what, contrast) in [("worst case", worst_case), ("normal cost", normal)] {
            let Contrast {
                shortest,
                guaranteed,
                change,
            } = contrast;
            let change = format!("{:+.1}%", 100.0 * change);
            table.row([
                format!("  mean {what}"),
                mean(shortest.mean),
                mean(guaranteed.mean),
                change,
            ]);
            table.row([
                format!("  highest {what}"),
                shortest.max.to_string(),
                guaranteed.max.to_string(),
            ]);
        }
        format!("\n{table}")
    }
}
