//! The report as one web page that needs no other file.
//!
//! Everything from the user's file travels in one block of JSON, which the scripts put on the page
//! as text. Each script in `SCRIPTS` fills its own sections of `page.html`.

mod detours;
mod layout;
mod pairs;

use serde::Serialize;

use super::names::Names;
use super::plan::installed::Installed;
use super::plan::report::Report;
use super::plan::study::Study;
use super::restore::communities;
pub use pairs::Chosen;

const SCRIPTS: [&str; 6] = [
    include_str!("common.js"),
    include_str!("map.js"),
    include_str!("chart.js"),
    include_str!("summary.js"),
    include_str!("communities.js"),
    include_str!("pairs.js"),
];

/// `common.js` describes the same shape for the type checker.
#[derive(Serialize)]
struct Data<'a> {
    title: &'a str,
    report: &'a Report<'a>,
    nodes: Vec<Node<'a>>,
    links: Vec<detours::Link>,
    curve: &'a [(usize, f64)],
    communities: communities::Report<'a>,
    pairs: pairs::Pairs,
}

#[derive(Serialize)]
struct Node<'a> {
    name: &'a str,
    x: f64,
    y: f64,
}

pub fn render(
    title: &str,
    study: &Study,
    report: &Report,
    installed: &Installed,
    chosen: Chosen,
) -> anyhow::Result<String> {
    let names = Names::new(study.topology, &study.network.graph);
    let placed = (study.topology.routers.iter()).zip(layout::positions(study.topology));
    let nodes = placed.map(|(router, [x, y])| Node {
        name: &router.name,
        x,
        y,
    });
    let data = Data {
        title,
        report,
        nodes: nodes.collect(),
        links: detours::links(study, installed),
        curve: &study.best.curve,
        communities: communities::Report::new(names, &communities::detect(names.graph)),
        pairs: pairs::pairs(names, chosen)?,
    };
    Ok(format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        // Without a `<`, no name can end the block that holds it.
        data = serde_json::to_string(&data)?.replace('<', "\\u003c"),
        script = SCRIPTS.concat(),
    ))
}
