//! Which link and gateway a route gets, where the graph alone does not say.

use sidestep_config::{Network, Source};
use sidestep_router::{Address, ForeignRoute, Link};
use sidestep_sim::{Addressing, Damage, Layout, Secondary, Sim};
use sidestep_wire::MetricType::Type2;

use crate::externals::{many_prefixes, redistributing};
use crate::{millis, network, seconds};

fn interfaces(sim: &Sim, from: &str, to: &str) -> Vec<String> {
    let hops = sim.route(from, to).unwrap().next_hops.into_iter();
    hops.map(|hop| hop.interface).collect()
}

#[test]
fn links_that_share_an_address_are_told_apart() {
    for (wires, cheap, dear) in [("a-b:100 a-b:10 b-c", 1, 0), ("a-b:10 a-b:100 b-c", 0, 1)] {
        let mut layout = Layout::parse(wires);
        (layout.wires[..2].iter_mut()).for_each(|wire| wire.addressing = Addressing::LoopbackPeer);
        let mut sim = Sim::settled(layout);
        assert_eq!(interfaces(&sim, "a", "c"), [Layout::port_name(cheap)]);
        sim.check_claimed_backups().unwrap();
        for router in [0, 1] {
            sim.harm(Damage::OneWay {
                wire: cheap,
                router,
            });
            sim.settle();
            assert_eq!(interfaces(&sim, "a", "c"), [Layout::port_name(dear)]);
            assert_eq!(
                sim.backup("a", "c"),
                "the link is a bridge: there is no other way"
            );
            sim.mend();
            sim.settle();
        }
    }
}

#[test]
fn nbma_router_that_owes_us_no_hellos_stays_a_next_hop() {
    let layout = Layout::parse("us=third=bdr=dr third-far").with_ports(|port| {
        if port.name == "eth0" {
            port.network = Network::Nbma;
            port.neighbors = (1..=4).map(|host| [10, 0, 0, host].into()).collect();
        }
    });
    let mut sim = Sim::settled(layout.at("us", |config| config.interfaces[1].priority = 0));
    assert_eq!(sim.neighbors("us"), "third:2-Way bdr:Full dr:Full");
    // As RFC 2328 9.5.1 has it, the two speak to the designated router and its backup only.
    for router in [0, 1] {
        sim.reconfigure(router, |config| {
            drop(config.interfaces[1].neighbors.drain(..2))
        });
    }
    sim.run_for(seconds(20));
    assert_eq!(sim.path("us", "far"), "us third far");
}

#[test]
fn forwarding_address_that_we_hold_or_that_is_no_host_gives_no_route() {
    for host in [50, 255] {
        let mut layout = Layout::parse("a=b=c").at("b", redistributing(Type2, 20));
        layout.secondaries.push(Secondary {
            router: 0,
            wire: Some(0),
            address: "10.0.0.50/24".parse().unwrap(),
        });
        let mut sim = Sim::new(layout, 0);
        let (source, gateway) = (Source::Static, Some([10, 0, 0, host].into()));
        sim.set_foreign(1, &many_prefixes(1), Some(ForeignRoute { source, gateway }));
        sim.settle();
        assert_eq!(sim.kernel_hops("a", many_prefixes(1)[0]), []);
        assert_eq!(
            sim.kernel_hops("c", many_prefixes(1)[0]).len(),
            usize::from(host == 50)
        );
    }
}

#[test]
fn equal_paths_in_two_areas_are_both_used() {
    let sim = network("core-p core-q p-both@1 q-both@2");
    assert_eq!(interfaces(&sim, "both", "core"), ["eth2", "eth3"]);
}

/// RFC 5286 6.3: `n` looks loop-free in area 1, and has a shorter way through `s` in area 2.
#[test]
fn alternate_that_could_come_back_by_another_area_is_not_chosen() {
    let wires = "s-n s-exit:2@1 s-n:9@1 n-exit:9@1 s-n@2 s-exit:5@2";
    let layout = Layout::parse(wires).at("exit", redistributing(Type2, 20));
    let mut sim = crate::externals::announced_by(layout, &["exit"]);
    assert_eq!(sim.backup("s", "100.0.0.1"), "tunnel s n exit");
    sim.cut(1);
    assert_eq!(sim.path("s", "100.0.0.1"), "s n exit");
}

#[test]
fn standby_port_with_the_same_address_hides_no_route() {
    let mut sim = network("a=spare a=b b-c");
    sim.cut(0);
    let standby = Link {
        index: 2,
        name: Layout::port_name(0),
        up: false,
        loopback: false,
        mtu: 1500,
        speed: None,
        addresses: vec![Address::new(sim.layout.address(1, 0))],
    };
    sim.tell(0, |a, now| a.handle_link(now, standby));
    sim.settle();
    assert_eq!(interfaces(&sim, "a", "c"), ["eth1"]);
}

#[test]
fn link_keeps_its_routes_as_another_comes_to_share_its_address() {
    let mut layout = Layout::parse("hub-a hub-b");
    (layout.wires.iter_mut()).for_each(|wire| wire.addressing = Addressing::LoopbackPeer);
    let second = layout.configs[0].interfaces.pop().unwrap();
    layout.secondaries.push(Secondary {
        router: 1,
        wire: None,
        address: "192.0.2.1/32".parse().unwrap(),
    });
    let mut sim = Sim::settled(layout);
    sim.reconfigure(0, |config| config.interfaces.push(second));
    for _ in 0..2000 {
        assert_eq!(sim.path("hub", "192.0.2.1"), "hub a");
        sim.run_for(millis(1));
    }
}
