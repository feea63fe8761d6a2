//! After a reload a router acts as one that was started with the new file.

use sidestep_config::{Config, Convergence, Network};
use sidestep_sim::{Damage, Layout, Sim};

use crate::{RING, millis, network, seconds};

fn set_timers(hello: u64, dead: u64) -> impl Fn(&mut Config) {
    move |config| {
        let port = &mut config.interfaces[1];
        (port.hello_interval, port.dead_interval) = (seconds(hello), seconds(dead));
    }
}

#[test]
fn shorter_dead_interval_applies_to_a_neighbour_that_is_already_silent() {
    let mut sim = Sim::settled(Layout::parse("a-b").with(set_timers(1, 3000)));
    sim.kill(1);
    sim.reconfigure(0, set_timers(1, 4));
    sim.run_for(millis(4100));
    assert_eq!(sim.neighbors("a"), "");
}

#[test]
fn longer_intervals_on_both_ends_keep_the_adjacency() {
    let mut sim = network("a-b");
    sim.watch_forwarding();
    for router in [0, 1] {
        sim.reconfigure(router, set_timers(10, 40));
        sim.run_for(seconds(1));
    }
    sim.run_for(seconds(60));
    assert_eq!(sim.take_mishaps(), [""; 0]);
}

#[test]
fn wait_for_an_election_follows_the_new_interval() {
    let mut sim = Sim::new(Layout::parse("a=b").with(set_timers(1, 3000)), 0);
    sim.run_for(seconds(5));
    (0..2).for_each(|router| sim.reconfigure(router, set_timers(1, 4)));
    sim.run_for(seconds(5));
    assert_eq!(sim.neighbors("a"), "b:Full");
}

#[test]
fn pending_retransmission_follows_a_shorter_interval() {
    let mut sim = Sim::settled(
        Layout::parse("a-b b-c").with_ports(|p| p.retransmit_interval = seconds(3600)),
    );
    sim.harm(Damage::Silent(1));
    sim.set_cost(0, 1, 7);
    sim.run_for(seconds(2));
    sim.mend();
    sim.reconfigure(1, |config| {
        config.interfaces[2].retransmit_interval = seconds(1)
    });
    sim.run_for(seconds(2));
    assert_eq!(sim.route("c", "a").unwrap().cost, 8);
}

#[test]
fn pending_spf_and_ordered_update_follow_shorter_times() {
    let slow: [fn(&mut Convergence); 2] = [
        |timers| timers.spf_initial_delay = seconds(600),
        |timers| timers.rank_time = seconds(60),
    ];
    for slow_down in slow {
        let mut sim = network(RING);
        sim.reconfigure(0, |config| slow_down(&mut config.convergence));
        sim.run_for(seconds(1));
        sim.set_cost(1, 1, 20);
        sim.run_for(seconds(1));
        sim.reconfigure(0, |config| config.convergence = Convergence::default());
        sim.run_for(seconds(2));
        sim.check_routes().unwrap();
    }
}

#[test]
fn switching_damping_off_ends_it() {
    let mut sim = network(RING);
    for _ in 0..4 {
        sim.cut(0);
        sim.mend();
        sim.run_for(millis(500));
    }
    assert_eq!(sim.path("a", "b"), "a e d c b");
    sim.reconfigure(0, |config| config.convergence.flap_damping = false);
    sim.run_for(seconds(1));
    assert_eq!(sim.path("a", "b"), "a b");
}

#[test]
fn switching_help_off_ends_it() {
    let mut sim = network("a-b");
    sim.hand_over(1);
    sim.run_for(seconds(10));
    assert_eq!(sim.neighbors("a"), "b:Full");
    sim.reconfigure(0, |config| config.restart.helper = false);
    assert_eq!(sim.neighbors("a"), "");
}

#[test]
fn neighbour_that_is_no_longer_listed_is_dropped() {
    let mut sim = Sim::settled(Layout::parse("a=b").with_ports(|port| {
        port.network = Network::Nbma;
        port.neighbors = vec![[10, 0, 0, 1].into(), [10, 0, 0, 2].into()];
    }));
    for router in [0, 1] {
        sim.reconfigure(router, |config| {
            config.interfaces[1].neighbors = vec![[10, 0, 0, 9].into()]
        });
    }
    sim.run_for(seconds(10));
    assert_eq!(sim.neighbors("a"), "");
}
