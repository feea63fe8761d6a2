//! Files in, topologies or messages out.

mod costs;
mod formats;
mod hostile;
mod public_data;
mod tables;
mod writing;

use sidestep_topology::{Error, Options, Topology, parse};

/// One triangle in each format: a name, the attribute that has its costs, and the text.
const SAMPLES: &[(&str, &str, &str)] = &[
    ("txt", "auto", include_str!("../samples/triangle.txt")),
    ("csv", "auto", include_str!("../samples/triangle.csv")),
    (
        "graphml",
        "auto",
        include_str!("../samples/triangle.graphml"),
    ),
    ("gml", "auto", include_str!("../samples/triangle.gml")),
    ("json", "auto", include_str!("../samples/triangle.json")),
    ("graph", "auto", include_str!("../samples/triangle.graph")),
    (
        "sndlib",
        "routing_cost",
        include_str!("../samples/triangle.sndlib"),
    ),
    (
        "xml",
        "routing_cost",
        include_str!("../samples/triangle.xml"),
    ),
    ("brite", "delay", include_str!("../samples/triangle.brite")),
    ("mtx", "auto", include_str!("../samples/triangle.mtx")),
];

fn with_cost(bytes: impl AsRef<[u8]>, cost: &str) -> Result<Topology, Error> {
    let mut options = Options::default();
    let Ok(choice) = cost.parse();
    options.cost = choice;
    parse(bytes.as_ref(), "net", &options)
}

#[track_caller]
fn network(bytes: impl AsRef<[u8]>) -> Topology {
    with_cost(bytes, "auto").expect("a good file")
}

/// The links as `a-b:1 b-c:2/3`, in the file's units.
fn links(net: &Topology) -> String {
    let shown = |cost: u32| net.cost_unit.in_file_units(cost.into());
    let links = net.links.iter().map(|link| {
        let (a, b) = (&net.routers[link.a].name, &net.routers[link.b].name);
        let back =
            (link.cost != link.reverse_cost).then(|| format!("/{}", shown(link.reverse_cost)));
        format!("{a}-{b}:{}{}", shown(link.cost), back.unwrap_or_default())
    });
    links.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, start: &str) {
    let message = with_cost(bytes, "auto").expect_err(start).to_string();
    assert!(message.starts_with(start), "{message}");
}

#[track_caller]
fn assert_noted(net: &Topology, part: &str) {
    assert!(
        net.notes.iter().any(|note| note.contains(part)),
        "{:?}",
        net.notes
    );
}
