//! A comparison as text.

use super::figures::{Report, rounded};
use crate::output::Table;

pub fn render(report: &Report) -> String {
    let mut parts = vec![conditions(report)];
    if !report.series().is_empty() {
        parts.push(failures(report).to_string());
    }
    parts.push(starts(report).to_string());
    if !report.targets.is_empty() {
        parts.push(targets(report).to_string());
    }
    for entry in &report.contenders {
        let contender = entry.contender;
        parts
            .extend((entry.error.iter()).map(|why| format!("{contender} did not finish: {why}\n")));
    }
    parts.join("\n")
}

fn conditions(report: &Report) -> String {
    let machine = &report.machine;
    format!(
        "\
{network}.
All routers share one kernel, Linux {kernel}, and {cores} cores of {processor}. This is a {build} build.
Times are in ms, as median (least to most). Outages are resolved to {outage} ms, and the kernels' tables to {tables} ms.
",
        network = report.network(),
        kernel = machine.kernel,
        cores = machine.cores.map_or("the".into(), |count| count.to_string()),
        processor = machine.processor,
        build = machine.build,
        outage = report.outage_resolution_ms,
        tables = report.reconvergence_resolution_ms,
    )
}

fn failures(report: &Report) -> Table {
    let mut table = Table::new(&[
        "failure",
        "contender",
        ">cuts",
        ">outage",
        ">looped",
        ">reconvergence",
        ">CPU, all routers",
        ">external writes",
    ]);
    for (failure, rows) in report.series() {
        for (contender, series) in rows {
            let recovered = series.cuts.iter().all(|cut| cut.stream.recovered);
            table.row([
                failure.to_string(),
                contender.to_string(),
                series.cuts.len().to_string(),
                format!(
                    "{}{}",
                    if recovered { "" } else { "over " },
                    series.outage_ms
                ),
                series.looped.to_string(),
                series.reconvergence_ms.to_string(),
                series.cpu_ms.to_string(),
                series.external_writes.to_string(),
            ]);
        }
    }
    table
}

fn starts(report: &Report) -> Table {
    let mut table = Table::new(&[
        "contender",
        "version",
        ">load",
        ">cold start",
        ">from first hello",
        ">hellos missed",
        ">BFD falls",
        ">CPU per router",
        ">PSS per router, MB",
    ]);
    for (entry, start) in report.starts() {
        table.row([
            entry.contender.to_string(),
            entry.version.clone().unwrap_or_default(),
            entry.load_average.map(rounded).unwrap_or_default(),
            rounded(start.cold_start_ms),
            rounded(start.from_first_hello_ms),
            start.hellos_missed.to_string(),
            report
                .bfd_detection_ms
                .map_or("-".into(), |_| start.bfd_falls.to_string()),
            start.cpu_ms_per_router.to_string(),
            start.pss_mb_per_router.to_string(),
        ]);
    }
    table
}

fn targets(report: &Report) -> Table {
    let mut table = Table::new(&["target", ">measured", ">at most", "verdict"]);
    for target in &report.targets {
        table.row([
            target.what.clone(),
            rounded(target.measured),
            rounded(target.at_most),
            if target.met { "met" } else { "missed" }.into(),
        ]);
    }
    table
}
