//! The four methods compared on one network.

use std::collections::BTreeMap;

use clap::ValueEnum;
use serde::Serialize;
use sidestep_plan::restore::{Communities, Comparison, Outcome, Row};

use super::{MethodName, communities};
use crate::output::{self, Table};
use crate::planner::names::{Names, mean};

#[derive(Serialize)]
struct Report<'a> {
    communities: communities::Report<'a>,
    diameter: usize,
    sampled: bool,
    #[serde(flatten)]
    overall: Results,
    by_length: Vec<Length>,
}

#[derive(Serialize)]
struct Length {
    percent: usize,
    hops: usize,
    #[serde(flatten)]
    results: Results,
}

#[derive(Serialize)]
struct Results {
    failures: usize,
    disconnecting: usize,
    /// Empty if every failure disconnects its pair.
    methods: BTreeMap<&'static str, Means>,
}

#[derive(Serialize)]
struct Means {
    cost: f64,
    operations: f64,
    saving: f64,
    completion: f64,
    completion_within: Option<f64>,
}

pub fn print(
    names: Names,
    communities: &Communities,
    comparison: &Comparison,
    json: bool,
) -> anyhow::Result<()> {
    let length = |&(percent, hops, row): &(_, _, Row)| Length {
        percent,
        hops,
        results: Results::new(names, row),
    };
    let report = Report {
        communities: communities::Report::new(names, communities),
        diameter: comparison.diameter,
        sampled: !comparison.is_complete,
        overall: Results::new(names, comparison.overall),
        by_length: comparison.by_length.iter().map(length).collect(),
    };
    if json {
        output::json(&report)
    } else {
        output::text(report.text())
    }
}

fn method_names() -> impl Iterator<Item = &'static str> {
    (MethodName::value_variants().iter()).map(|method| method.as_str())
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

impl Results {
    fn new(names: Names, row: Row) -> Self {
        let means = |outcome: Outcome| Means {
            cost: names.rough_cost(outcome.cost),
            operations: outcome.operations,
            saving: outcome.saving,
            completion: outcome.completion,
            completion_within: outcome.completion_within,
        };
        let outcomes = row.outcomes.into_iter().flatten().map(means);
        Self {
            failures: row.failures,
            disconnecting: row.disconnecting,
            methods: method_names().zip(outcomes).collect(),
        }
    }

    fn cells(&self, cell: impl Fn(&Means) -> String) -> impl Iterator<Item = String> {
        method_names().map(move |name| self.methods.get(name).map_or("-".into(), &cell))
    }
}

impl Report<'_> {
    fn text(&self) -> String {
        let (communities, overall) = (&self.communities, &self.overall);
        let facts = format!(
            "Communities: {} by {}, modularity {:.3}; {} links within them and {} between\n\
             Failures: {}{} on paths of up to {} hops; {} disconnect their pair and are left out\n",
            communities.count,
            communities.algorithm,
            communities.modularity,
            communities.links_within,
            communities.links_between,
            if self.sampled { "a sample of " } else { "all " },
            overall.failures,
            self.diameter,
            overall.disconnecting,
        );
        if overall.methods.is_empty() {
            return facts + "\nNo failure can be restored, so there is nothing to compare.\n";
        }
        let operations =
            |means: &Means| format!("{:.1} ({:>5})", means.operations, percent(means.saving));
        format!(
            "{facts}\n{}\nCost of the new path\n{}\nOperations (saving on end-to-end)\n{}\n\
             Completed without falling back\n{}",
            self.totals(),
            self.table(|means| mean(means.cost)),
            self.table(operations),
            self.table(|means| percent(means.completion)),
        )
    }

    fn totals(&self) -> Table {
        let headings = ["Method", ">Cost", ">Operations", ">Saving", ">Completed"];
        let mut table = Table::new(&headings);
        for name in method_names() {
            let means = &self.overall.methods[name];
            let operations = format!("{:.1}", means.operations);
            let shares = [means.saving, means.completion].map(percent);
            table.row(
                [name.into(), mean(means.cost), operations]
                    .into_iter()
                    .chain(shares),
            );
        }
        table
    }

    fn table(&self, cell: impl Fn(&Means) -> String) -> Table {
        let headings = ["Length", "Hops"].into_iter().chain(method_names());
        let headings: Vec<String> = headings.map(|heading| format!(">{heading}")).collect();
        let mut table = Table::new(&Vec::from_iter(headings.iter().map(String::as_str)));
        for length in &self.by_length {
            let start = [format!("{}%", length.percent), length.hops.to_string()];
            table.row(start.into_iter().chain(length.results.cells(&cell)));
        }
        table
    }
}
