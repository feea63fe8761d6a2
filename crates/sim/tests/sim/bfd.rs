use std::time::Instant;

use sidestep_config::Bfd as Timing;
use sidestep_router::{Bfd, Datagram, Endpoint, WatchedNeighbor};
use sidestep_sim::{Damage, Layout, Sim};

use crate::{RING, millis, seconds};

fn timing(interval: u64) -> Timing {
    Timing {
        interval: millis(interval),
        multiplier: 3,
    }
}

fn with_bfd(wires: &str) -> Layout {
    Layout::parse(wires).with_ports(|port| port.bfd = Some(timing(50)))
}

#[test]
fn silent_failure_moves_traffic_within_the_detection_time() {
    for ring in [RING.into(), RING.replace('-', "=")] {
        let mut sim = Sim::settled(with_bfd(&ring));
        sim.harm(Damage::Silent(0));
        sim.run_for(millis(99));
        assert_eq!(sim.path("a", "b"), "Dropped");
        sim.run_for(millis(53));
        assert_eq!(sim.path("a", "b"), "a e d c b");
    }
}

#[test]
fn one_way_failure_is_told_to_the_side_that_still_hears() {
    let mut sim = Sim::settled(with_bfd(RING));
    sim.harm(Damage::OneWay { wire: 0, router: 0 });
    sim.run_for(millis(155));
    assert_eq!(sim.path("a", "b"), "a e d c b");
    assert_eq!(
        sim.bfd("a").sessions[0].diagnostic,
        "neighbour signalled down"
    );
}

#[test]
fn neighbour_without_bfd_is_full_and_is_asked_once_a_second() {
    let sim = Sim::settled(with_bfd("a-b").at("b", |c| c.interfaces[1].bfd = None));
    assert_eq!(sim.neighbors("a"), "b:Full");
    let session = &sim.bfd("a").sessions[0];
    assert_eq!(
        (&*session.state, session.transmit_interval_ms),
        ("Down", 1000.0)
    );
}

#[test]
fn packets_are_jittered_below_the_slower_sides_interval() {
    let mut sim =
        Sim::settled(with_bfd("a-b").at("b", |c| c.interfaces[1].bfd = Some(timing(100))));
    sim.capture = Some(Vec::new());
    sim.run_for(seconds(10));
    let sent = sim
        .capture
        .iter()
        .flatten()
        .filter(|sent| sent.bfd && sent.router == 0);
    let times: Vec<_> = sent.map(|sent| sent.at).collect();
    let gaps = || times.windows(2).map(|pair| (pair[1] - pair[0]).as_millis());
    assert!(
        (75..80).contains(&gaps().min().unwrap()) && (95..=100).contains(&gaps().max().unwrap())
    );
}

#[test]
fn new_timers_and_switching_off_disturb_nothing() {
    let mut sim = Sim::settled(with_bfd("a-b"));
    for (bfd, detection) in [
        (Some(timing(900)), Some(2700.0)),
        (Some(timing(10)), Some(150.0)),
        (None, None),
    ] {
        sim.reconfigure(0, |config| config.interfaces[1].bfd = bfd);
        sim.run_for(seconds(10));
        let session = &sim.bfd("b").sessions[0];
        assert_eq!(
            (session.failures, session.detection_time_ms),
            (0, detection)
        );
    }
    let neighbor = &sim.router("b").report_neighbors(sim.now()).neighbors[0];
    assert!(neighbor.seconds_in_state > 30);
}

/// Two ends that have heard each other at `now`, with every packet arriving with this TTL.
fn pair(now: Instant, ttl: u8) -> [Bfd; 2] {
    let addresses = [[10, 0, 0, 1].into(), [10, 0, 0, 2].into()];
    let mut ends = [Bfd::new(1), Bfd::new(2)];
    for (side, end) in ends.iter_mut().enumerate() {
        let endpoint = Endpoint {
            interface: 2,
            address: addresses[side],
        };
        let (address, timing) = (addresses[1 - side], timing(50));
        end.watch(
            now,
            &[WatchedNeighbor {
                endpoint,
                address,
                point_to_point: false,
                timing,
            }],
        );
    }
    for side in [0, 1].repeat(4) {
        ends[side].advance(now);
        while let Some(sent) = ends[side].poll_transmit() {
            let datagram = Datagram {
                interface: 2,
                from: sent.from.address,
                to: sent.to,
                bytes: &sent.bytes,
            };
            ends[1 - side].handle_packet(now, datagram, ttl);
        }
    }
    ends
}

#[test]
fn packet_that_has_crossed_a_router_is_refused() {
    let now = Instant::now();
    let report = |ttl| pair(now, ttl)[0].report(now, |_| String::new());
    assert_eq!(report(255).sessions[0].state, "Up");
    assert_eq!(report(254).sessions[0].state, "Down");
    assert_eq!(report(254).dropped["TTL below 255"], 1);
}

#[test]
fn pause_of_the_host_is_excused_but_only_three_times() {
    let start = Instant::now();
    let [mut bfd, _] = pair(start, 255);
    let failed = [1, 2, 3, 4].map(|second| {
        bfd.handle_pause(start + seconds(second), millis(950));
        bfd.advance(start + seconds(second));
        bfd.poll_failure().is_some()
    });
    assert_eq!(failed, [false, false, false, true]);
}
