use sidestep_router::report::AreaPlan;
use sidestep_sim::{Layout, Sim};

use crate::{millis, seconds};

const TWO_RINGS: &str = "a-b b-c c-d d-e e-a a-v v-w w-x x-y y-z z-v";

fn with_targets(names: &[&str]) -> Sim {
    let mut layout = Layout::parse(TWO_RINGS).with_ports(|port| port.failure_probability = 0.01);
    for name in names {
        layout = layout.at(name, |config| {
            config.protection.availability_target = Some(0.989)
        });
    }
    Sim::settled(layout)
}

fn plan(sim: &Sim, at: &str) -> AreaPlan {
    sim.router(at).report_plan().first
}

fn coordinator<'a>(sim: &'a Sim, at: &str) -> Option<&'a str> {
    plan(sim, at).coordinator.map(|id| sim.name_of(id))
}

/// Asserts that these routers agree on a plan, and have its tunnels and no others.
fn assert_follow_one_plan(sim: &Sim, names: &[&str]) {
    let chosen = plan(sim, names[0]).repaired_links;
    let mut installed = Vec::new();
    for name in names {
        assert_eq!(plan(sim, name).repaired_links, chosen);
        let destinations = sim.router(name).report_protection().destinations;
        let tunnels = destinations.iter().filter(|d| d.tunnel.is_some());
        installed.extend(tunnels.map(|d| [d.path[0], *d.path.last().unwrap()]));
    }
    installed.sort();
    installed.dedup();
    assert_eq!(installed, chosen);
}

const ALL: [&str; 10] = ["a", "b", "c", "d", "e", "v", "w", "x", "y", "z"];

#[test]
fn without_a_coordinator_every_key_link_is_repaired() {
    let sim = with_targets(&[]);
    assert_eq!(coordinator(&sim, "a"), None);
    assert_eq!(plan(&sim, "a").repaired_links.len(), 20);
    assert_follow_one_plan(&sim, &ALL);
}

#[test]
fn highest_candidate_chooses_only_what_the_target_needs() {
    let sim = with_targets(&["b", "x"]);
    assert_eq!(coordinator(&sim, "a"), Some("x"));
    assert!(plan(&sim, "a").availability.unwrap().met);
    assert!((1..20).contains(&plan(&sim, "a").repaired_links.len()));
    assert_follow_one_plan(&sim, &ALL);
}

#[test]
fn lost_coordinator_is_succeeded_and_repairs_stay_meanwhile() {
    let mut sim = with_targets(&["b", "x"]);
    let tunnels = |sim: &Sim| ALL.map(|name| sim.router(name).report_status().protected_routes);
    let before = tunnels(&sim);
    sim.reconfigure(sim.index("x"), |config| {
        config.protection.availability_target = None
    });
    sim.run_for(millis(500));
    assert!(plan(&sim, "a").availability.is_none());
    assert_eq!(tunnels(&sim), before);
    sim.power_off(sim.index("x"));
    sim.settle();
    assert_eq!(coordinator(&sim, "z"), Some("b"));
    assert_follow_one_plan(&sim, &["a", "b", "c", "d", "e", "v", "w", "y", "z"]);
}

#[test]
fn each_part_has_its_plan_and_a_merge_leaves_one() {
    let mut sim = with_targets(&["b", "x"]);
    let before = plan(&sim, "a").repaired_links;
    sim.cut(sim.wire("a", "v"));
    sim.settle();
    assert_eq!(
        [coordinator(&sim, "a"), coordinator(&sim, "v")],
        [Some("b"), Some("x")]
    );
    assert_follow_one_plan(&sim, &ALL[..5]);
    assert_follow_one_plan(&sim, &ALL[5..]);
    sim.mend();
    sim.settle();
    assert_eq!(plan(&sim, "a").repaired_links, before);
    assert_follow_one_plan(&sim, &ALL);
}

#[test]
fn flapping_link_does_not_churn_the_plan() {
    let mut sim = with_targets(&["x"]);
    let mut plans = vec![plan(&sim, "x").availability.unwrap().value];
    for _ in 0..20 {
        for change in [|sim: &mut Sim| sim.cut(1), Sim::mend] {
            change(&mut sim);
            sim.run_for(seconds(3));
            plans.push(plan(&sim, "x").availability.unwrap().value);
        }
    }
    plans.dedup();
    assert!(plans.len() <= 6, "{} plans for 40 changes", plans.len());
}
