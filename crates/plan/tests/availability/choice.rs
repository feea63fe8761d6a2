//! Which links are repaired.

use sidestep_plan::{Network, Plan, Planner, RepairedLink, Workers, choose_repairs};

use crate::brute::Brute;
use crate::networks::{Sketch, ring};

/// A target that is `part` of the way from no repairs to all of them.
fn target(network: &Network, part: f64) -> f64 {
    let bare = choose_repairs(network, Some(0.0)).availability;
    bare.value + part * (bare.ceiling - bare.value)
}

fn fewest_repairs(network: &Network, plan: &Plan, target: f64) -> usize {
    let subset = |bits: u32| -> Vec<RepairedLink> {
        let keys = plan.key_links.iter().enumerate();
        let chosen = keys.filter(|(index, _)| bits >> index & 1 == 1);
        chosen.map(|(_, key)| key.link).collect()
    };
    // Repairs never do harm, so it is enough to try sets of one size at a time, from above.
    let suffices = |size: &usize| {
        let sets = (0..1u32 << plan.key_links.len()).filter(|s| s.count_ones() as usize == *size);
        (sets.map(subset)).any(|set| Brute::new(network, &set).availability() >= target)
    };
    let smaller = (0..plan.repaired.len()).rev().take_while(suffices).last();
    smaller.unwrap_or(plan.repaired.len())
}

#[test]
fn the_greedy_count_is_the_true_minimum_on_small_networks() {
    let (mut cases, mut above_minimum) = (0, Vec::new());
    for seed in 0..60 {
        let network = Sketch::random(seed, 6, 7, 0.1).network();
        for target in [0.37, 0.83].map(|part| target(&network, part)) {
            let plan = choose_repairs(&network, Some(target));
            if plan.repaired.is_empty() {
                continue;
            }
            assert!(plan.availability.met);
            assert!(Brute::new(&network, &plan.repaired).availability() >= target);
            cases += 1;
            if plan.repaired.len() > fewest_repairs(&network, &plan, target) {
                above_minimum.push(seed);
            }
        }
    }
    assert_eq!(cases, 104);
    assert_eq!(above_minimum, [0; 0]);
}

#[test]
fn no_chosen_link_can_be_dropped_even_where_contributions_overlap() {
    let mut pruned = 0;
    for seed in 0..60 {
        let network = Sketch::random(seed, 7, 8, 0.7).network();
        let planner = Planner::new(&network, Workers::default());
        let all = planner.plan(None);
        for count in 1..all.key_links.len() {
            // Just out of reach of these links, so that one more leaves much to spare.
            let target = planner.availability_with(&all, count) + 1e-9;
            let plan = planner.plan(Some(target));
            let repaired = &plan.repaired;
            if plan.availability.met {
                pruned += usize::from(repaired.len() <= count);
                assert!(Brute::new(&network, repaired).availability() >= target);
                for dropped in 0..repaired.len() {
                    let rest = [&repaired[..dropped], &repaired[dropped + 1..]].concat();
                    assert!(
                        Brute::new(&network, &rest).availability() < target,
                        "seed {seed}"
                    );
                }
            }
        }
    }
    assert!(pruned > 0, "no case needed a link dropped");
}

#[test]
fn a_target_above_the_ceiling_repairs_everything() {
    let plan = choose_repairs(&ring(5, 0.01), Some(0.99999));
    assert!(!plan.availability.met);
    assert_eq!(plan.repaired.len(), 10);
    assert_eq!(plan.availability.value, plan.availability.ceiling);
}

#[test]
fn a_sampled_target_is_met_only_beyond_the_error() {
    let network = ring(24, 0.01);
    let target = target(&network, 0.5);
    let found = choose_repairs(&network, Some(target)).availability;
    assert!(found.met && found.error > 0.0 && found.value - found.error >= target);
}

#[test]
fn the_plan_ignores_threads_cost_scale_and_how_links_are_listed() {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .build()
        .unwrap();
    let essence = |plan: Plan| {
        let ends = plan.repaired.iter().map(|link| (link.near, link.far));
        (ends.collect::<Vec<_>>(), plan.availability)
    };
    for seed in 0..6 {
        let sketch = Sketch::random(seed, 20, 28, 0.02);
        let (plain, disguised) = (sketch.network(), sketch.disguised().network());
        let target = Some(target(&plain, 0.6));
        let parallel = pool.install(|| Planner::new(&disguised, Workers::parallel()).plan(target));
        assert!(!parallel.repaired.is_empty());
        for repaired in &parallel.repaired {
            assert_eq!(
                disguised.graph.far_end(repaired.link, repaired.near),
                repaired.far
            );
        }
        assert_eq!(essence(choose_repairs(&plain, target)), essence(parallel));
    }
}
