//! Every restored path against brute force.

use std::collections::HashSet;

use sidestep_plan::Workers;
use sidestep_plan::paths::Path;
use sidestep_plan::restore::{
    Communities, Comparison, Detection, Entry, Fallback, Method, Restoration, Restorer, Unrestored,
};
use sidestep_spf::{Graph, LinkId};

use crate::brute::{assert_sound, distances};
use crate::random::{KINDS, Kind, network, pairs};

fn entries(path: &Path) -> HashSet<Entry> {
    let links = path.links.iter().copied().map(Some).chain([None]);
    let entry = |(&router, link)| Entry { router, link };
    path.nodes.iter().zip(links).map(entry).collect()
}

fn assert_entries_install_the_path(old: &Path, new: &Restoration) {
    let mut table = entries(old);
    assert!(new.removed.iter().all(|entry| table.remove(entry)));
    assert!(new.added.iter().all(|&entry| table.insert(entry)));
    assert_eq!(table, entries(&new.path));
    assert_eq!(
        new.changes(),
        table.symmetric_difference(&entries(old)).count()
    );
}

/// The cost before loops are cut and whether there can be any, or why the method must fall back.
fn expected(graph: &Graph, old: &Path, at: usize, method: Method) -> Result<(u64, bool), Fallback> {
    let hops = old.links.len();
    let (start, end) = match method {
        Method::EndToEnd => (0, hops),
        Method::HalfPath if 2 * at + 1 == hops => (0, at + 1),
        Method::HalfPath if 2 * at < hops => (0, hops / 2),
        Method::HalfPath => (hops - hops / 2, hops),
        _ => (at, at + 1),
    };
    let is_inside = |link: LinkId| {
        let Method::Community(communities) = method else {
            return true;
        };
        let (a, b) = graph.ends(link);
        [a, b].map(|node| communities.of(node)) == [communities.of(old.nodes[at]); 2]
    };
    if !is_inside(old.links[at]) {
        return Err(Fallback::BetweenCommunities);
    }
    let round = distances(graph, old.nodes[end], |l| {
        l != old.links[at] && is_inside(l)
    });
    let detour = round[old.nodes[start].index()].ok_or(Fallback::NoDetour)?;
    let cost = |hop: usize| {
        graph
            .cost(old.links[hop], old.nodes[hop])
            .expect("a link")
            .get()
    };
    let kept: u64 = (0..start).chain(end..hops).map(cost).sum();
    Ok((kept + detour, end - start < hops))
}

fn check(graph: &Graph, restorer: &mut Restorer, old: &Path, at: usize, method: Method) {
    let found = restorer.restore(old, old.links[at], method);
    let Ok((least, _)) = expected(graph, old, at, Method::EndToEnd) else {
        return assert_eq!(found, Err(Unrestored::Disconnected));
    };
    let new = found.expect("a path is left");
    assert_sound(graph, &new.path, (old.nodes[0], old.nodes[old.links.len()]));
    assert!(!new.path.links.contains(&old.links[at]));
    assert_entries_install_the_path(old, &new);

    let expected = expected(graph, old, at, method);
    assert_eq!(new.fallback, expected.err());
    let (spliced, may_loop) = expected.unwrap_or((least, false));
    assert!((least..=spliced).contains(&new.path.cost));
    let rejoins_early = |link: &LinkId| *link != old.links[at] && !new.path.links.contains(link);
    if !may_loop || !old.links.iter().any(rejoins_early) && !matches!(method, Method::HalfPath) {
        assert_eq!(new.path.cost, spliced);
    }
}

#[test]
fn every_method_restores_every_failure_as_defined() {
    for (kind, seed) in KINDS.into_iter().flat_map(|k| (0..60).map(move |s| (k, s))) {
        let graph = network(seed, kind, 16);
        let communities = Communities::detect(&graph, Detection::GirvanNewman, Workers::default());
        let community = Method::Community(&communities);
        let mut restorer = Restorer::new(&graph);
        for (from, to) in pairs(&graph) {
            let Some(old) = restorer.shortest(from, to) else {
                continue;
            };
            for method in [Method::EndToEnd, community, Method::HalfPath, Method::Link] {
                for at in 0..old.links.len() {
                    check(&graph, &mut restorer, &old, at, method);
                }
                if let Some(other) = graph.links().find(|link| !old.links.contains(link)) {
                    let found = restorer.restore(&old, other, method);
                    assert_eq!(found, Err(Unrestored::NotOnPath));
                }
            }
        }
    }
}

#[test]
fn the_comparison_is_the_mean_over_every_failure() {
    for seed in 0..20 {
        let graph = network(seed, Kind::Asymmetric, 20);
        let communities = Communities::detect(&graph, Detection::Louvain, Workers::default());
        let comparison = Comparison::of(&graph, &communities, Workers::parallel());
        assert!(comparison.is_complete);
        let mut restorer = Restorer::new(&graph);
        let shortest = |(from, to)| restorer.shortest(from, to);
        let paths: Vec<Path> = pairs(&graph).into_iter().filter_map(shortest).collect();
        for (_, hops, row) in comparison.by_length {
            let failures = (paths.iter().filter(|path| path.links.len() == hops))
                .flat_map(|path| path.links.iter().map(move |&link| (path, link)));
            let restore = |(path, link)| restorer.restore(path, link, Method::HalfPath).ok();
            let restored: Vec<Restoration> = failures.filter_map(restore).collect();
            assert_eq!(row.failures - row.disconnecting, restored.len());
            let total: usize = restored.iter().map(Restoration::operations).sum();
            let mean = row.outcomes.map_or(0.0, |outcomes| outcomes[2].operations);
            assert!((mean * restored.len() as f64 - total as f64).abs() < 1e-6);
        }
    }
}
