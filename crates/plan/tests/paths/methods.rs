//! Every method equals brute force, or refuses.

use sidestep_plan::Workers;
use sidestep_plan::paths::{Answer, Destination, Finder, Inapplicable, Method, Scope};
use sidestep_spf::{Graph, NodeId};

use crate::brute::{Truth, assert_sound, fail_together};
use crate::random::{KINDS, Kind, network, pairs};

const METHODS: [Method; 4] = [
    Method::Tree,
    Method::Index,
    Method::Distributed,
    Method::Naive,
];

/// The finders that apply, having checked the reason of each that does not.
fn finders(graph: &Graph) -> Vec<Finder<'_>> {
    let try_one = |method| {
        let refusal = match Finder::new(graph, method, Workers::default()) {
            Ok(finder) => return Some(finder),
            Err(refusal) => refusal,
        };
        assert!(matches!(method, Method::Index | Method::Distributed));
        match refusal {
            Inapplicable::Asymmetric(link) => {
                let (a, b) = graph.ends(link);
                assert_ne!(graph.cost(link, a), graph.cost(link, b));
            }
            Inapplicable::SharedRisk(link) => {
                let down = graph.links().filter(|&l| fail_together(graph, link, l));
                assert!(down.count() > 1);
            }
            other => panic!("{other}"),
        }
        None
    };
    METHODS.into_iter().filter_map(try_one).collect()
}

fn check(graph: &Graph, truth: &Truth, pair: (NodeId, NodeId), answer: Option<&Answer>) {
    let from = pair.0;
    assert_eq!(answer.map(|a| a.shortest.cost), truth.intact[from.index()]);
    let Some(answer) = answer else { return };
    let shortest = &answer.shortest;
    assert_sound(graph, shortest, pair);
    assert_eq!(
        answer.worst_case,
        truth.worst_case(&shortest.nodes, &shortest.links)
    );

    let failed = shortest.links.first().copied();
    assert_eq!(
        answer.recovery.as_ref().map(|path| path.cost),
        failed.and_then(|link| truth.recovery(from, link))
    );
    if let (Some(path), Some(failed)) = (&answer.recovery, failed) {
        assert_sound(graph, path, pair);
        assert!(!path.links.iter().any(|&l| fail_together(graph, failed, l)));
    }
    if let Some((worst_case, path)) = &answer.guaranteed {
        assert_sound(graph, path, pair);
        let promised = truth.worst_case(&path.nodes, &path.links);
        assert_eq!(promised, Some(*worst_case));
    }
}

fn lengths(to: &Destination, from: NodeId) -> [Option<u64>; 5] {
    let guarantee = to.guarantee(from);
    [
        to.cost(from),
        to.recovery_cost(from),
        to.worst_case(from),
        guarantee.map(|guarantee| guarantee.worst_case),
        guarantee.map(|guarantee| guarantee.normal),
    ]
}

fn lengths_of(answer: Option<&Answer>) -> [Option<u64>; 5] {
    let guaranteed = answer.and_then(|answer| answer.guaranteed.as_ref());
    [
        answer.map(|answer| answer.shortest.cost),
        answer.and_then(|answer| Some(answer.recovery.as_ref()?.cost)),
        answer.and_then(|answer| answer.worst_case),
        guaranteed.map(|(worst_case, _)| *worst_case),
        guaranteed.map(|(_, path)| path.cost),
    ]
}

#[test]
fn all_paths_to_a_destination_equal_brute_force() {
    for (kind, seed) in KINDS.into_iter().flat_map(|k| (0..60).map(move |s| (k, s))) {
        let graph = network(seed, kind, 24);
        let finders = finders(&graph);
        assert!(kind != Kind::Symmetric || finders.len() == METHODS.len());
        for to in graph.nodes() {
            let (truth, first) = (Truth::towards(&graph, to), finders[0].towards(to));
            for destination in finders.iter().map(|finder| finder.towards(to)) {
                for from in graph.nodes() {
                    let answer = destination.answer(from, Scope::Guarantee);
                    check(&graph, &truth, (from, to), answer.as_ref());
                    let found = lengths(&destination, from);
                    assert_eq!(found, lengths_of(answer.as_ref()), "{kind:?} {seed}");
                    assert_eq!(found, lengths(&first, from), "{kind:?} {seed}");
                }
            }
        }
    }
}

#[test]
fn guarantees_equal_a_search_of_all_simple_paths() {
    let mut improved = 0;
    for (kind, seed) in KINDS
        .into_iter()
        .flat_map(|k| (0..250).map(move |s| (k, s)))
    {
        let graph = network(seed, kind, 9);
        let pairs = pairs(&graph);
        let truths: Vec<_> = graph.nodes().map(|to| Truth::towards(&graph, to)).collect();
        let search = |&(from, to): &(NodeId, NodeId)| truths[to.index()].guarantee(&[from], &[]);
        let least: Vec<_> = pairs.iter().map(search).collect();
        for finder in finders(&graph) {
            let answers = finder.answer(&pairs, Scope::Guarantee, Workers::default());
            for ((&pair, answer), &least) in pairs.iter().zip(&answers).zip(&least) {
                check(&graph, &truths[pair.1.index()], pair, answer.as_ref());
                let [_, _, worst_case, guaranteed, _] = lengths_of(answer.as_ref());
                assert_eq!(guaranteed, least, "{kind:?} {seed} {pair:?}");
                improved += usize::from(guaranteed != worst_case);
            }
        }
    }
    assert!(improved > 100, "the networks are too easy: {improved}");
}

#[test]
fn the_index_is_exact_on_larger_networks_with_and_without_a_search() {
    let (mut queries, mut searches) = (0, 0);
    for seed in 0..40 {
        let graph = network(seed, Kind::Symmetric, 120);
        let pairs = pairs(&graph);
        let finders = finders(&graph);
        let [by_tree, by_index] = [0, 1].map(|method| {
            let answers = finders[method].answer(&pairs, Scope::Recovery, Workers::default());
            Vec::from_iter(answers.iter().map(|answer| lengths_of(answer.as_ref())))
        });
        assert!(by_tree == by_index, "seed {seed}");
        let report = finders[1].index_report().expect("it is the index");
        queries += report.queries;
        searches += report.searches;
    }
    assert!(
        searches > 0 && searches < queries / 4,
        "{searches}/{queries}"
    );
}

#[test]
fn each_layer_converges_within_n_rounds() {
    for seed in 0..200 {
        let graph = network(seed, Kind::Symmetric, 20);
        let finder = Finder::new(&graph, Method::Distributed, Workers::default()).expect("plain");
        finder.answer(&pairs(&graph), Scope::Guarantee, Workers::default());
        let rounds = finder.rounds().expect("it is the distributed method");
        let longest = rounds.distance.max(rounds.recovery).max(rounds.guarantee);
        assert!((1..=graph.node_count()).contains(&longest), "{rounds:?}");
    }
}
