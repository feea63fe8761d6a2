//! The planner's sums and predictions.

use sidestep_plan::{Network, Planner, Workers, choose_repairs};
use sidestep_spf::{GraphBuilder, LinkId, Policy, Risk};

use crate::brute::Brute;
use crate::networks::{Sketch, ring};

#[track_caller]
fn assert_close(found: f64, expected: f64, seed: u64) {
    assert!(
        (found - expected).abs() < 1e-11,
        "seed {seed}: {found}, not {expected}"
    );
}

#[test]
fn small_networks_equal_a_full_enumeration() {
    for seed in 0..40 {
        let network = Sketch::random(seed, 7, 10, 0.4).network();
        let plan = choose_repairs(&network, None);
        let expected = Brute::new(&network, &plan.repaired).availability();
        assert_close(plan.availability.value, expected, seed);
        assert_eq!(plan.availability.error, 0.0);

        let bare = Brute::new(&network, &[]).availability();
        for key in plan.key_links.iter().take(2) {
            let alone = Brute::new(&network, &[key.link]).availability();
            assert_close(key.contribution, alone - bare, seed);
        }
    }
}

#[test]
fn predictions_equal_following_each_packet() {
    for seed in 0..40 {
        let network = Sketch::random(seed, 12, 22, 0.0).network();
        let planner = Planner::new(&network, Workers::default());
        let repaired = Vec::from_iter(planner.plan(None).repaired.into_iter().skip(2));
        let brute = Brute::new(&network, &repaired);
        for down in (1..30u64).map(|case| (case * 0x9e37_79b9) & (case * 0x85eb_ca6b) >> 7) {
            let failed = (0..22).filter(|link| down >> link & 1 == 1);
            let failed: Vec<_> = failed.map(|link| Risk::Link(LinkId::new(link))).collect();
            let prediction = planner.predict(&repaired, &failed);
            for (from, to) in brute.pairs() {
                let found = prediction.delivered(from, to).unwrap();
                assert_close(found, brute.delivered(from, to, down), seed);
            }
        }
    }
}

#[test]
fn survivors_of_routers_lans_and_groups_equal_following_each_packet() {
    for seed in 0..40 {
        let network = Sketch::random(seed, 10, 16, 0.0).network();
        let (graph, planner) = (&network.graph, Planner::new(&network, Workers::default()));
        let repaired = planner.plan(None).repaired;
        let brute = Brute::new(&network, &repaired);
        let failures: Vec<_> = graph
            .nodes()
            .map(Risk::Node)
            .chain([Risk::Group(7)])
            .collect();
        for found in planner.survival(&repaired, &failures) {
            let broken = graph
                .links()
                .filter(|&link| found.failure.breaks(graph, link));
            let down = broken.map(|link| 1 << link.index()).sum();
            let remain = |&(from, to): &_| ![from, to].map(Risk::Node).contains(&found.failure);
            let survive = |&(from, to): &_| brute.delivered(from, to, down) == 1.0;
            assert_eq!(found.pairs, brute.pairs().filter(remain).count());
            assert_eq!(found.surviving, brute.pairs().filter(survive).count());
            assert!(found.surviving <= found.connected);
        }
    }
}

/// Routers without links change no availability, but make the planner sample instead of sum.
fn padded(network: &Network) -> Network {
    let mut graph = GraphBuilder::new();
    for _ in 0..64 {
        graph.add_router(true);
    }
    for link in network.graph.links() {
        let (a, b) = network.graph.ends(link);
        let cost = |from| network.graph.cost(link, from).unwrap_or_default();
        graph.add_link(a, b, cost(a), cost(b));
    }
    Network {
        failure_probabilities: network.failure_probabilities.clone(),
        ..Network::uniform(graph.build(), Policy::default(), 0.0)
    }
}

#[test]
fn the_sampled_interval_holds_the_truth_nineteen_times_in_twenty() {
    let misses = (0..30).map(|case| {
        let worst = [0.002, 0.03, 0.3][case % 3];
        let network = padded(&Sketch::random(case as u64, 8, 14, worst).network());
        let plan = choose_repairs(&network, None);
        let truth = Brute::new(&network, &plan.repaired).availability();
        assert!(plan.availability.error > 0.0, "case {case} was not sampled");
        (plan.availability.value - truth).abs() / plan.availability.error
    });
    let misses: Vec<f64> = misses.collect();
    let beyond = |errors: f64| misses.iter().filter(|&&miss| miss > errors).count();
    // An honest error leaves 1.5 of 30 outside on average, and more than 4 once in 60 such runs.
    assert!(beyond(1.0) <= 4 && beyond(2.0) == 0, "{misses:.2?}");
    assert!(beyond(0.25) >= 10, "the error is inflated: {misses:.2?}");
}

#[test]
fn links_that_never_or_always_fail_are_exact() {
    for (probability, expected) in [(0.0, 1.0), (1.0, 0.0), (f64::NAN, 1.0)] {
        let found = choose_repairs(&ring(30, probability), None).availability;
        assert_close(found.value, expected, 0);
        assert_eq!(found.error, 0.0);
    }
}

#[test]
fn a_network_without_pairs_loses_nothing() {
    let empty = Network::uniform(GraphBuilder::new().build(), Policy::default(), 0.5);
    for network in [empty, ring(1, 0.5)] {
        let plan = choose_repairs(&network, Some(1.0));
        assert!(plan.availability.met && plan.repaired.is_empty());
    }
}
