use std::net::Ipv4Addr;

use sidestep_config::Network;
use sidestep_router::report::InterfaceState;
use sidestep_router::{Address, Datagram, Link};
use sidestep_sim::{Addressing, Damage, Layout, Sim};
use sidestep_wire::{ALL_SPF_ROUTERS, AreaId, Body, Hello, Options, Packet};

use crate::{drop_reasons, millis, network, seconds};

fn roles(sim: &Sim) -> String {
    let state = |name: &String| {
        sim.router(name).report_interfaces().interfaces[1]
            .state
            .to_string()
    };
    Vec::from_iter(sim.layout.names.iter().map(state)).join(" ")
}

fn port(addresses: &[&str], mtu: u32) -> Link {
    Link {
        index: 2,
        name: "eth0".into(),
        up: true,
        loopback: false,
        mtu,
        speed: Some(1000),
        addresses: addresses
            .iter()
            .map(|a| Address::new(a.parse().unwrap()))
            .collect(),
    }
}

#[test]
fn point_to_point_is_full_without_waiting_for_a_second_hello() {
    let mut sim = Sim::new(Layout::parse("a-b"), 0);
    sim.run_for(millis(20));
    assert_eq!(sim.neighbors("a"), "b:Full");
}

#[test]
fn highest_id_is_elected_and_the_others_stay_two_way() {
    let sim = network("a=b=c=d");
    assert_eq!(roles(&sim), "DROther DROther Backup DR");
    assert_eq!(sim.neighbors("a"), "b:2-Way c:Full d:Full");
}

#[test]
fn priority_outranks_id_and_zero_never_wins() {
    let layout = Layout::parse("a=b=c=d")
        .at("a", |config| config.interfaces[1].priority = 9)
        .at("d", |config| config.interfaces[1].priority = 0);
    assert_eq!(roles(&Sim::settled(layout)), "DR DROther Backup DROther");
}

#[test]
fn backup_takes_over_and_the_old_dr_does_not_take_it_back() {
    let mut sim = network("a=b=c=d");
    sim.harm(Damage::Unplugged { wire: 0, router: 3 });
    sim.settle();
    assert_eq!(roles(&sim), "DROther Backup DR Down");
    sim.mend();
    sim.settle();
    assert_eq!(roles(&sim), "DROther Backup DR DROther");
    sim.check().unwrap();
}

#[test]
fn mismatched_settings_are_named() {
    let hello = Layout::parse("a-b").at("b", |c| c.interfaces[1].hello_interval = seconds(2));
    assert_eq!(
        drop_reasons(&Sim::settled(hello), "a"),
        ["hello interval differs"]
    );
    let area = Layout::parse("a-b").at("b", |c| c.interfaces[1].area.0 = 1);
    assert_eq!(drop_reasons(&Sim::settled(area), "a"), ["area differs"]);
    let id = Layout::parse("a-b").at("b", |c| c.router_id = Layout::loopback(0).into());
    assert_eq!(
        drop_reasons(&Sim::settled(id), "a"),
        ["the sender has our router ID"]
    );
}

#[test]
fn larger_mtu_stays_in_exstart_until_it_is_put_right() {
    let mut sim = Sim::new(Layout::parse("a-b"), 0);
    sim.tell(1, |b, now| b.handle_link(now, port(&["10.0.0.2/24"], 9000)));
    sim.run_for(seconds(20));
    assert_eq!(sim.neighbors("a"), "b:ExStart");
    assert!(drop_reasons(&sim, "a")[0].contains("MTU"));
    sim.tell(1, |b, now| b.handle_link(now, port(&["10.0.0.2/24"], 1500)));
    sim.settle();
    assert_eq!(sim.neighbors("a"), "b:Full");
}

#[test]
fn passive_interface_is_announced_and_silent() {
    let sim = Sim::settled(Layout::parse("a-b b-c").at("b", |c| c.interfaces[2].passive = true));
    assert_eq!(
        sim.router("b").report_interfaces().interfaces[2].state,
        InterfaceState::Passive
    );
    assert_eq!(sim.neighbors("c"), "");
    assert_eq!(sim.route("a", "10.0.1.0/24").unwrap().cost, 2);
}

#[test]
fn secondary_address_comes_and_goes_without_touching_the_adjacency() {
    let mut sim = network("a-b");
    sim.tell(1, |b, now| {
        b.handle_link(now, port(&["10.0.0.2/24", "192.0.2.1/24"], 1500))
    });
    assert_eq!(sim.neighbors("b"), "a:Full");
    sim.settle();
    assert!(sim.route("a", "192.0.2.0/24").is_some());
    sim.tell(1, |b, now| b.handle_link(now, port(&["10.0.0.2/24"], 1500)));
    sim.settle();
    assert!(sim.route("a", "192.0.2.0/24").is_none());
}

#[test]
fn cost_follows_bandwidth() {
    let layout = Layout::parse("a-b").with(|c| c.reference_bandwidth = Some(100_000));
    let mut sim = Sim::new(layout.with_ports(|port| port.cost = None), 0);
    sim.tell(0, |a, now| a.handle_link(now, port(&["10.0.0.1/24"], 1500)));
    sim.settle();
    assert_eq!(sim.route("a", "b").unwrap().cost, 100);
}

#[test]
fn unnumbered_parallel_links_are_routed_and_protected() {
    let mut layout = Layout::parse("a-b a-b:2 b-c c-d d-e e-a");
    layout
        .wires
        .iter_mut()
        .for_each(|wire| wire.addressing = Addressing::Unnumbered);
    Sim::settled(layout).check().unwrap();
}

#[test]
fn links_without_multicast_are_routed_and_protected() {
    for network in [Network::Nbma, Network::PointToMultipoint] {
        let layout = Layout::parse("a=b=c c-d d-e e-a e-b:5").with_ports(|port| {
            if port.name == "eth0" {
                port.network = network;
                port.neighbors = (1..=3).map(|host| [10, 0, 0, host].into()).collect();
            }
        });
        let mut sim = Sim::settled(layout);
        sim.check().unwrap();
        sim.capture = Some(Vec::new());
        sim.set_cost(0, 0, 2);
        sim.settle();
        let mut on_lan = sim
            .capture
            .iter()
            .flatten()
            .filter(|s| s.transmit.from.interface == 2);
        assert!(on_lan.all(|sent| !sent.transmit.to.is_multicast()));
    }
}

#[test]
fn hub_has_a_hundred_interfaces() {
    let spokes = (0..100).map(|n| format!("hub-r{n} r{n}-r{}:9", (n + 1) % 100));
    let mut sim = network(&Vec::from_iter(spokes).join(" "));
    assert_eq!(sim.router("hub").report_status().adjacencies, 100);
    sim.check().unwrap();
}

#[test]
fn reload_keeps_adjacencies_that_it_leaves_valid() {
    let mut sim = network("a-b b-c c-a");
    sim.set_cost(0, 0, 7);
    sim.reconfigure(0, |config| config.interfaces[2].passive = true);
    sim.settle();
    let neighbors = sim.router("a").report_neighbors(sim.now()).neighbors;
    assert_eq!(neighbors.len(), 1);
    assert!(neighbors[0].seconds_in_state + 1 >= sim.elapsed().as_secs());
    assert_eq!(sim.route("a", "c").unwrap().cost, 8);
}

#[test]
fn neighbour_that_speaks_on_a_second_subnet_too_stays_full() {
    let mut sim = network("a-b");
    sim.capture = Some(Vec::new());
    sim.run_for(seconds(1));
    let mut hello = sim
        .capture
        .take()
        .unwrap()
        .into_iter()
        .find(|sent| sent.router == 1)
        .unwrap();
    hello.transmit.from.address = [192, 0, 2, 1].into();
    sim.send(1, false, hello.transmit);
    sim.run_for(millis(1));
    assert_eq!(sim.neighbors("a"), "b:Full");
    assert_eq!(
        drop_reasons(&sim, "a"),
        ["from a second address of the neighbour"]
    );
}

#[test]
fn crowd_of_strangers_is_cut_off_at_the_limit_and_the_neighbour_stays() {
    let mut sim = Sim::new(Layout::parse("a=b"), 0);
    for (router, address) in [(0, "10.0.0.1/16"), (1, "10.0.0.2/16")] {
        sim.tell(router, |it, now| {
            it.handle_link(now, port(&[address], 9000))
        });
    }
    sim.run_for(seconds(60));
    let settings = &sim.router("a").config().interfaces[1];
    let hello = Body::Hello(Hello {
        mask: Ipv4Addr::new(255, 255, 0, 0),
        hello_interval: settings.hello_interval.as_secs() as u16,
        options: Options::EXTERNAL,
        priority: 0,
        dead_interval: settings.dead_interval.as_secs() as u32,
        dr: None,
        bdr: None,
        neighbors: Vec::new(),
    });
    sim.tell(0, |a, now| {
        for from in (256..2000).map(|host| Ipv4Addr::from_bits(10 << 24 | host)) {
            let packet = Packet {
                router_id: from.into(),
                area: AreaId::BACKBONE,
                body: hello.clone(),
            };
            let datagram = Datagram {
                interface: 2,
                from,
                to: ALL_SPF_ROUTERS,
                bytes: &packet.encode(None),
            };
            a.handle_packet(now, datagram);
        }
    });
    let heard = sim.router("a").report_neighbors(sim.now()).neighbors;
    assert_eq!(heard.len(), 1000);
    assert_eq!(drop_reasons(&sim, "a"), ["too many neighbours"]);
    sim.run_for(seconds(60));
    assert_eq!(sim.neighbors("a"), "b:Full");
}
