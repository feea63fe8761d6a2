use sidestep_config::Authentication;
use sidestep_sim::{Layout, Sim};
use sidestep_wire::{Algorithm, Key, Packet, Seal};

use crate::{drop_reasons, millis, seconds};

fn keys(send: &Key, accept: &[&Key]) -> Option<Authentication> {
    Some(Authentication {
        send: send.clone(),
        accept: accept.iter().copied().cloned().collect(),
    })
}

fn secured(key: &Key) -> Layout {
    Layout::parse("a-b").with_ports(|port| port.authentication = keys(key, &[key]))
}

#[test]
fn only_the_same_key_makes_a_neighbour() {
    for algorithm in [
        Algorithm::Simple,
        Algorithm::Md5,
        Algorithm::HmacSha1,
        Algorithm::HmacSha512,
    ] {
        let (right, wrong) = (
            Key::new(1, algorithm, b"right"),
            Key::new(1, algorithm, b"wrong"),
        );
        assert_eq!(Sim::settled(secured(&right)).neighbors("a"), "b:Full");
        for theirs in [keys(&wrong, &[&wrong]), None] {
            let sim =
                Sim::settled(secured(&right).at("b", |c| c.interfaces[1].authentication = theirs));
            assert_eq!([sim.neighbors("a"), sim.neighbors("b")], ["", ""]);
            assert!(drop_reasons(&sim, "a")[0].contains("authenticated"));
        }
    }
}

#[test]
fn key_is_rolled_over_without_a_dropped_packet() {
    let (old, new) = (
        Key::new(1, Algorithm::Md5, b"old"),
        Key::new(2, Algorithm::HmacSha256, b"new"),
    );
    let mut sim = Sim::settled(secured(&old));
    for step in [
        keys(&old, &[&old, &new]),
        keys(&new, &[&old, &new]),
        keys(&new, &[&new]),
    ] {
        for router in [0, 1] {
            sim.reconfigure(router, |config| {
                config.interfaces[1].authentication = step.clone()
            });
            sim.run_for(seconds(5));
        }
    }
    assert_eq!(sim.neighbors("a"), "b:Full");
    assert_eq!(
        [drop_reasons(&sim, "a"), drop_reasons(&sim, "b")].concat(),
        [""; 0]
    );
}

#[test]
fn replayed_hello_is_refused_and_a_restart_is_not() {
    let mut sim = Sim::new(secured(&Key::new(1, Algorithm::HmacSha256, b"secret")), 0);
    sim.capture = Some(Vec::new());
    sim.settle();
    sim.kill(0);
    sim.start(0);
    sim.settle();
    assert_eq!(drop_reasons(&sim, "b"), [""; 0]);
    // Its first hello lists nobody, and would end the adjacency.
    let first = sim.capture.take().unwrap().remove(0);
    sim.send(first.router, false, first.transmit);
    sim.run_for(millis(2));
    assert_eq!(sim.neighbors("b"), "a:Full");
    assert_eq!(
        drop_reasons(&sim, "b"),
        ["replayed: its sequence number went down"]
    );
}

#[test]
fn every_packet_has_a_higher_number_across_a_crash_and_a_new_interface() {
    let mut sim = Sim::new(secured(&Key::new(1, Algorithm::Md5, b"secret")), 0);
    sim.capture = Some(Vec::new());
    sim.run_for(millis(300));
    sim.kill(0);
    sim.start(0);
    sim.settle();
    for passive in [true, false] {
        sim.reconfigure(0, |config| config.interfaces[1].passive = passive);
    }
    sim.settle();
    let ours = sim.capture.iter().flatten().filter(|sent| sent.router == 0);
    let numbers = ours.map(|sent| match Packet::decode(&sent.transmit.bytes) {
        Ok((_, Seal::Digest { sequence, .. })) => sequence,
        _ => panic!("a packet has no digest"),
    });
    let numbers = Vec::from_iter(numbers);
    assert!(numbers.len() > 20 && numbers.is_sorted_by(|a, b| a < b));
    assert_eq!(drop_reasons(&sim, "b"), [""; 0]);
}

#[test]
fn number_equal_to_the_last_is_accepted() {
    let mut sim = Sim::settled(secured(&Key::new(1, Algorithm::Md5, b"secret")));
    sim.weather.duplication = 1.0;
    sim.run_for(seconds(10));
    assert_eq!(drop_reasons(&sim, "b"), [""; 0]);
}
