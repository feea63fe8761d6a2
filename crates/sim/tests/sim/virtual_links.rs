use sidestep_config::{Area, Authentication, Range, VirtualLink};
use sidestep_sim::{Layout, Sim};
use sidestep_wire::MetricType::Type2;
use sidestep_wire::{Algorithm, AreaId, Body, Key, LsType, Packet};

use crate::externals::{announced_by, redistributing};
use crate::{drop_reasons, seconds};

/// Area 2 has no link to the backbone, and area 1 is a ring between `near` and `far`.
const BEYOND: &str = "core-near near-x@1 x-far@1 far-y:2@1 y-near:2@1 far-leaf@2";

fn joined(wires: &str, ends: [&str; 2]) -> Layout {
    let mut layout = Layout::parse(wires);
    let [a, b] = ends.map(|name| layout.router(name));
    for (router, other) in [(a, b), (b, a)] {
        let mut link = VirtualLink::new(AreaId(1), Layout::loopback(other).into());
        (link.hello_interval, link.dead_interval) = (seconds(1), seconds(4));
        layout.configs[router].virtual_links.push(link);
    }
    layout
}

#[test]
fn area_behind_a_virtual_link_is_reached_and_the_adjacency_outlasts_a_cut() {
    let mut sim = Sim::settled(joined(BEYOND, ["near", "far"]));
    assert_eq!(sim.neighbors("near"), "core:Full x:Full y:Full far:Full");
    assert_eq!(sim.path("core", "leaf"), "core near x far leaf");
    assert_eq!(sim.backup("near", "leaf"), "alternate near y");
    sim.check().unwrap();

    sim.cut(sim.wire("x", "far"));
    sim.settle();
    assert_eq!(sim.path("leaf", "core"), "leaf far y near core");
    assert_eq!(sim.route("core", "leaf").unwrap().cost, 6);
    let neighbors = sim.router("near").report_neighbors(sim.now()).neighbors;
    assert!(neighbors[3].seconds_in_state > 10);

    sim.cut(sim.wire("y", "far"));
    sim.settle();
    assert!(sim.route("core", "leaf").is_none());
}

/// RFC 2328 figure 17.
#[test]
fn transit_area_offers_a_better_way_than_the_virtual_link() {
    let wires = "rt4-n1:100 rt5-n1:20 rt1-home rt1-rt2@1 rt2-rt4@1 rt1-rt3@1 rt3-rt5@1";
    let sim = Sim::settled(joined(wires, ["rt1", "rt4"]));
    assert_eq!(sim.path("home", "n1"), "home rt1 rt3 rt5 n1");
    assert_eq!(sim.route("rt1", "n1").unwrap().cost, 22);
}

#[test]
fn border_router_on_the_way_of_others_virtual_link_does_not_send_packets_back() {
    let sim = Sim::settled(joined(
        "near-us far-leaf near-us@1 us-far@1",
        ["near", "far"],
    ));
    assert_eq!(sim.path("near", "leaf"), "near us far leaf");
}

#[test]
fn backbone_ranges_do_not_apply_in_a_transit_area() {
    let mut backbone = Area::new(AreaId::BACKBONE);
    backbone
        .ranges
        .push(Range::new("10.0.0.0/24".parse().unwrap()));
    backbone.ranges[0].advertise = false;
    let layout = joined(BEYOND, ["near", "far"]).with(|c| c.areas.push(backbone.clone()));
    let sim = Sim::settled(layout);
    assert_eq!(sim.path("far", "10.0.0.1"), "far x near core");
    assert!(sim.route("leaf", "10.0.0.0/24").is_none());
}

#[test]
fn route_survives_a_far_end_that_prefers_a_dearer_path_of_its_own() {
    let wires = "core-near near-far@1 far-other far-leaf:9@2 other-leaf@2";
    let sim = Sim::settled(joined(wires, ["near", "far"]));
    assert_eq!(sim.path("core", "leaf"), "core near far leaf");
}

#[test]
fn virtual_link_carries_no_externals_and_no_mtu() {
    let layout = joined(BEYOND, ["near", "far"]).at("core", redistributing(Type2, 20));
    let mut sim = announced_by(layout, &["core"]);
    sim.capture = Some(Vec::new());
    sim.power_off(sim.index("far"));
    sim.start(sim.index("far"));
    sim.settle();
    assert_eq!(sim.path("leaf", "100.0.0.1"), "leaf far x near core");
    let routed = sim
        .capture
        .iter()
        .flatten()
        .filter(|sent| !sent.transmit.to.is_multicast());
    let descriptions = routed.filter_map(|sent| match Packet::decode(&sent.transmit.bytes) {
        Ok((
            Packet {
                body: Body::Description(description),
                ..
            },
            _,
        )) => Some(description),
        _ => None,
    });
    let descriptions = Vec::from_iter(descriptions);
    let listed = Vec::from_iter(descriptions.iter().flat_map(|d| &d.headers));
    assert!(!listed.is_empty() && listed.iter().all(|h| h.key.ls_type != LsType::EXTERNAL));
    assert!(descriptions.iter().all(|description| description.mtu == 0));
}

#[test]
fn virtual_link_has_keys_of_its_own() {
    let secured = |secret: &'static [u8]| {
        move |config: &mut sidestep_config::Config| {
            let send = Key::new(1, Algorithm::HmacSha256, secret);
            let accept = vec![send.clone()];
            config.virtual_links[0].authentication = Some(Authentication { send, accept });
        }
    };
    let layout = joined(BEYOND, ["near", "far"]).at("near", secured(b"right"));
    let mut sim = Sim::settled(layout.at("far", secured(b"wrong")));
    assert!(sim.route("core", "leaf").is_none());
    assert_eq!(
        drop_reasons(&sim, "near"),
        ["authenticated with a key that we do not have"]
    );
    sim.reconfigure(sim.index("far"), secured(b"right"));
    sim.settle();
    assert_eq!(sim.path("core", "leaf"), "core near x far leaf");
}

#[test]
fn either_end_restarts_unnoticed() {
    for (name, beyond) in [("near", "leaf"), ("far", "core")] {
        let mut sim = Sim::settled(joined(BEYOND, ["near", "far"]));
        let runs = sim.router(beyond).spf_runs();
        sim.watch_forwarding();
        sim.hand_over(sim.index(name));
        sim.run_for(seconds(10));
        sim.start(sim.index(name));
        sim.settle();
        assert_eq!(sim.take_mishaps(), [""; 0]);
        assert_eq!(sim.router(beyond).spf_runs(), runs);
    }
}

#[test]
fn drained_link_on_the_only_path_cuts_nobody_off() {
    let mut sim = Sim::settled(joined(
        "core-near near-x@1 x-far@1 far-leaf@2",
        ["near", "far"],
    ));
    sim.set_drain(sim.index("x"), None, true);
    sim.settle();
    assert_eq!(sim.path("core", "leaf"), "core near x far leaf");
}
