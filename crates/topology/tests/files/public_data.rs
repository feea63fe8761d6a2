//! Published topologies, against counts that were made independently.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use sidestep_topology::{CostChoice, Options, Topology, parse, read};

fn folder() -> PathBuf {
    PathBuf::from(std::env::var_os("SIDESTEP_DATA").expect("SIDESTEP_DATA is not set"))
        .join("topologies")
}

/// The sizes of the connected parts.
fn parts(net: &Topology) -> Vec<usize> {
    let graph = net.graph();
    let mut seen = HashSet::new();
    let mut sizes = Vec::new();
    for start in graph.nodes() {
        let (before, mut pending) = (seen.len(), vec![start]);
        while let Some(node) = pending.pop() {
            if seen.insert(node) {
                pending.extend(
                    graph
                        .edges_from(node)
                        .iter()
                        .map(|edge| graph.far_end(edge.link, node)),
                );
            }
        }
        sizes.extend(Some(seen.len() - before).filter(|&size| size > 0));
    }
    sizes
}

#[test]
#[ignore = "needs SIDESTEP_DATA"]
fn public_data_has_the_published_counts() {
    let table = std::fs::read_to_string(folder().join("COUNTS.tsv")).unwrap();
    let mut rows = table.lines().map(|line| line.split('\t'));
    let columns = rows.next().unwrap();
    let rows: Vec<HashMap<_, _>> = rows.map(|row| columns.clone().zip(row).collect()).collect();
    assert!(rows.len() > 500);
    for row in rows {
        let file = row["file"];
        let count = |column| row[column].parse::<usize>().unwrap();
        let net = read(folder().join(file), &Options::default()).unwrap();

        let directions = if file.starts_with("repetita") { 2 } else { 1 };
        let distinct: HashSet<_> = net
            .links
            .iter()
            .map(|link| (link.a.min(link.b), link.a.max(link.b)))
            .collect();
        let names: HashSet<_> = net.routers.iter().map(|router| &router.name).collect();
        let parts = parts(&net);
        assert_eq!(
            (net.routers.len(), names.len()),
            (count("nodes"), count("nodes")),
            "{file}"
        );
        assert_eq!(distinct.len(), count("distinct_links"), "{file}");
        assert_eq!(
            (net.links.len() - distinct.len()) * directions,
            count("parallel_extra"),
            "{file}"
        );
        assert_eq!(
            (parts.len(), parts.iter().max()),
            (count("components"), Some(&count("largest"))),
            "{file}"
        );
        assert_eq!(
            net.notes.iter().any(|note| note.contains("to itself")),
            count("self_loops") > 0,
            "{file}"
        );
        if let Ok(unplaced) = row["nodes_without_coords"].parse::<usize>() {
            assert_eq!(
                net.routers
                    .iter()
                    .filter(|router| router.position.is_none())
                    .count(),
                unplaced,
                "{file}"
            );
        }
        let asymmetric = net
            .links
            .iter()
            .filter(|link| link.cost != link.reverse_cost)
            .count();
        assert!(
            row["notes"].contains(&format!("asymmetric={asymmetric};"))
                || asymmetric == 0 && net.cost_source == "hops",
            "{file}"
        );

        let again = parse(net.to_graphml().as_bytes(), file, &Options::default()).unwrap();
        assert!(
            (again.routers, again.links) == (net.routers, net.links),
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs SIDESTEP_DATA"]
fn public_data_gives_derived_costs_that_fit_ospf() {
    let costs = |file, cost| {
        let mut options = Options::default();
        options.cost = cost;
        read(folder().join(file), &options)
            .unwrap()
            .with_ospf_costs()
            .unwrap()
            .links
    };
    assert_eq!(
        costs("sndlib/native/germany50.txt", CostChoice::Distance),
        costs("sndlib/xml/germany50.xml", CostChoice::Distance)
    );
    for cost in [CostChoice::Distance, CostChoice::Bandwidth] {
        assert_eq!(
            costs("topology-zoo/gml/Geant2012.gml", cost.clone()).len(),
            61
        );
        assert_eq!(costs("brite/brite-topdown.brite", cost.clone()).len(), 3060);
        assert_eq!(costs("repetita/Colt.graph", cost).len(), 191);
    }
}
