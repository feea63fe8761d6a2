use sidestep_router::DrainTarget;
use sidestep_sim::{Damage, Layout, Sim};

use crate::{RING, millis, network, seconds};

const TEN: &str = "a-b b-c c-d d-e e-f f-g g-h h-i i-j j-a";

/// What goes wrong while each link that is no bridge fails, returns, and changes its cost.
fn mishaps_of_single_link_events(layout: Layout) -> Vec<String> {
    let mut sim = Sim::settled(layout);
    sim.weather.jitter = millis(5);
    sim.watch_forwarding();
    let mut mishaps = Vec::new();
    for wire in 0..sim.layout.wires.len() {
        let near = sim.layout.wires[wire].routers[0];
        sim.cut(wire);
        sim.settle();
        let is_bridge = sim
            .layout
            .names
            .iter()
            .any(|to| sim.route(&sim.layout.names[0], to).is_none());
        sim.mend();
        sim.settle();
        for cost in [30, 1] {
            sim.set_cost(wire, near, cost);
            sim.settle();
        }
        let found = sim.take_mishaps().into_iter();
        mishaps.extend(found.filter(|mishap| !is_bridge || mishap.starts_with("Looped")));
    }
    mishaps
}

#[test]
fn no_single_link_event_loops_or_drops_a_packet() {
    for seed in 0..50 {
        let mishaps =
            mishaps_of_single_link_events(Layout::random(seed, 5 + seed as usize % 6, false));
        assert_eq!(mishaps, [""; 0], "seed {seed}");
    }
}

#[test]
fn without_ordering_some_do() {
    let looping = (0..10).filter(|&seed| {
        let layout = Layout::random(seed, 8, false).with(|c| c.convergence.ordered_updates = false);
        mishaps_of_single_link_events(layout)
            .iter()
            .any(|mishap| mishap.starts_with("Looped"))
    });
    assert!(looping.count() >= 5);
}

#[test]
fn near_end_keeps_its_repair_until_the_others_have_moved() {
    let mut sim = network(TEN);
    sim.cut(sim.wire("a", "b"));
    sim.run_for(millis(350));
    assert_eq!(sim.path("a", "c"), "a j i h g f e d c b c");
    sim.run_for(millis(100));
    assert_eq!(sim.path("a", "c"), "a j i h g f e d c");
}

#[test]
fn overlapping_changes_converge_at_once() {
    let mut sim = network(TEN);
    sim.cut(sim.wire("a", "b"));
    sim.run_for(millis(150));
    // By now e has moved, and a has not.
    sim.set_cost(sim.wire("e", "f"), sim.index("e"), 30);
    sim.run_for(millis(70));
    assert_eq!(sim.path("a", "c"), "a j i h g f e d c");
    assert!(sim.router("e").is_converged());
}

#[test]
fn no_router_is_settled_while_it_would_take_the_next_change_for_an_overlap() {
    let mut sim = network(TEN);
    sim.cut(sim.wire("a", "b"));
    // f has rank 0, and a has rank 4.
    sim.run_for(millis(350));
    assert!(sim.router("f").is_converged() && !sim.router("f").is_settled());
    sim.run_for(millis(200));
    assert!(sim.router("f").is_settled());
}

#[test]
fn change_soon_after_overlapping_ones_is_ordered_again() {
    let mut sim = network(TEN);
    for (near, far) in [("c", "d"), ("e", "f")] {
        sim.set_cost(sim.wire(near, far), sim.index(near), 2);
        sim.run_for(millis(30));
    }
    sim.run_for(millis(150));
    sim.cut(sim.wire("a", "b"));
    sim.run_for(millis(50));
    assert_eq!(sim.path("a", "c"), "a j i h g f e d c b c");
}

#[test]
fn failure_that_no_repair_covers_converges_at_once() {
    let mut sim = Sim::settled(Layout::parse(TEN).with(|c| c.protection.repairs = false));
    sim.cut(sim.wire("a", "b"));
    sim.run_for(millis(50));
    assert_eq!(sim.path("a", "b"), "a j i h g f e d c b");
}

#[test]
fn ends_wait_alone_where_another_router_does_not_order_its_updates() {
    let mut sim =
        Sim::settled(Layout::parse(TEN).at("f", |c| c.convergence.ordered_updates = false));
    sim.cut(sim.wire("a", "b"));
    sim.run_for(millis(900));
    assert_eq!(sim.path("j", "c"), "j i h g f e d c");
    assert_eq!(sim.path("a", "c"), "a j i h g f e d c b c");
    sim.run_for(millis(200));
    assert_eq!(sim.path("a", "c"), "a j i h g f e d c");
}

#[test]
fn end_that_hears_of_a_failure_from_the_other_switches_at_once() {
    let mut sim = network(TEN);
    sim.harm(Damage::Unplugged { wire: 0, router: 0 });
    sim.run_for(millis(30));
    assert_eq!(sim.path("b", "a"), "b c d e f g h i j a");
}

#[test]
fn bouncing_link_is_a_last_resort_until_it_has_been_steady() {
    let mut sim = network(RING);
    for expected in ["a b", "a b", "a e d c b"] {
        sim.cut(0);
        sim.run_for(millis(100));
        sim.mend();
        sim.run_for(seconds(2));
        assert_eq!(sim.path("a", "b"), expected);
    }
    assert_eq!(sim.neighbors("a"), "b:Full e:Full");
    sim.run_for(seconds(30));
    assert_eq!(sim.path("a", "b"), "a b");
}

/// Drains or restores, and returns as soon as the router says that it is done.
fn drain(sim: &mut Sim, target: &DrainTarget, drained: bool) {
    sim.tell(0, |a, _| a.handle_drain(target.clone(), drained).unwrap());
    let done = |sim: &mut Sim| match sim.router("a").report_status().draining {
        true => Err("still draining".into()),
        false => Ok(()),
    };
    sim.run_until(millis(1), done).unwrap();
}

#[test]
fn draining_a_link_empties_it_both_ways_without_loss() {
    let (mut sim, link) = (network(TEN), DrainTarget::Interface("eth0".into()));
    sim.watch_forwarding();
    drain(&mut sim, &link, true);
    assert_eq!(sim.path("a", "b"), "a j i h g f e d c b");
    assert_eq!(sim.path("b", "a"), "b c d e f g h i j a");
    drain(&mut sim, &link, false);
    assert_eq!(sim.path("j", "c"), "j a b c");
    assert_eq!(sim.path("c", "j"), "c b a j");
    assert_eq!(sim.take_mishaps(), [""; 0]);
}

#[test]
fn draining_a_router_leaves_it_reachable_and_loses_nothing() {
    let mut sim = network(TEN);
    sim.watch_forwarding();
    drain(&mut sim, &DrainTarget::Router, true);
    assert_eq!(sim.path("j", "b"), "j i h g f e d c b");
    assert_eq!(sim.path("b", "a"), "b a");
    drain(&mut sim, &DrainTarget::Router, false);
    assert_eq!(sim.path("j", "b"), "j a b");
    assert_eq!(sim.take_mishaps(), [""; 0]);
}

#[test]
fn drains_outlast_a_restart() {
    for target in [DrainTarget::Router, DrainTarget::Interface("eth0".into())] {
        let mut sim = network(RING);
        drain(&mut sim, &target, true);
        sim.kill(0);
        sim.start(0);
        sim.settle();
        assert_eq!(sim.path("e", "b"), "e d c b");
        drain(&mut sim, &target, false);
        assert_eq!(sim.path("e", "b"), "e a b");
    }
}

#[test]
fn drain_is_done_only_once_strict_neighbours_have_acknowledged_it() {
    let mut sim = Sim::settled(Layout::parse(RING).with(|config| {
        config.convergence.lsa_arrival = seconds(1);
        config.convergence.ordered_updates = false;
    }));
    sim.set_cost(0, 0, 2);
    sim.run_for(millis(10));
    sim.tell(0, |a, _| a.handle_drain(DrainTarget::Router, true).unwrap());
    sim.run_for(millis(800));
    let late = sim.router("a").report_status().late_neighbors;
    assert_eq!(
        Vec::from_iter(late.iter().map(|&id| sim.name_of(id))),
        ["b", "e"]
    );
    drain(&mut sim, &DrainTarget::Router, true);
    assert_eq!(sim.path("e", "b"), "e d c b");
}
