//! Every kind of link, with FRR or BIRD at its other end.

use std::time::Duration;

use sidestep_lab::Software::{Bird, Frr};
use sidestep_lab::{Bfd, Blueprint, Lab, Network, Result, wait_for};
use sidestep_netns_tests::observe::{
    await_delivery, await_log, await_routes, has_adjacencies, list, outlast_the_dead_interval,
    with_logs,
};
use sidestep_netns_tests::setup::{edit, mixed, software};
use sidestep_netns_tests::{for_each, shell, sidestep};

const OURS: usize = 0;
const PEER: usize = 1;
const THIRD: usize = 2;

/// Two routers with parallel links of one cost, so that a route shows every link that works.
fn parallel(peer: &str, kinds: &[Network]) -> Blueprint {
    let mut blueprint = mixed(&format!("a {peer}"));
    blueprint.segments.clear();
    for &kind in kinds {
        blueprint.add_segment(kind, &[(OURS, 7), (PEER, 7)]);
    }
    blueprint
}

fn readdress(lab: &Lab, node: usize, device: &str, address: &str) -> Result<()> {
    let line = format!("ip address flush dev {device}; ip address add {address} dev {device}");
    shell(lab, node, &line).map(drop)
}

#[test]
fn unnumbered_peer_and_secondary_addresses_and_a_cost_from_bandwidth() {
    for_each(["frr", "bird"], |peer| {
        let link = Network::PointToPoint;
        let mut blueprint = parallel(peer, &[link, link, link, Network::Broadcast]);
        // A veth device reports 10 Gbit/s.
        edit(&mut blueprint, OURS)
            .unset(2, "cost = 7\n")
            .prepend("reference-bandwidth = 70000");
        if peer == "frr" {
            edit(&mut blueprint, PEER)
                .unset(2, " ip ospf cost 7\n")
                .append(" auto-cost reference-bandwidth 70000");
        }
        let lab = Lab::build(None, blueprint, sidestep())?;
        readdress(&lab, OURS, "eth0", "10.255.0.1/32")?;
        readdress(&lab, PEER, "eth0", "10.255.0.2/32")?;
        readdress(&lab, OURS, "eth1", "10.1.0.1 peer 10.2.0.2")?;
        readdress(&lab, PEER, "eth1", "10.2.0.2 peer 10.1.0.1")?;
        shell(&lab, OURS, "ip address add 10.3.1.1/24 dev eth3")?;
        shell(&lab, PEER, "ip address add 10.3.2.2/24 dev eth3")?;
        lab.start_routers()?;

        let to_peer = "10.0.2.2 eth2, 10.0.3.2 eth3, 10.2.0.2 eth1, 10.255.0.2 eth0";
        let to_us = "10.0.2.1 eth2, 10.0.3.1 eth3, 10.1.0.1 eth1, 10.255.0.1 eth0";
        await_routes(&lab, OURS, &[("10.3.2.0/24", to_peer)])?;
        await_routes(&lab, PEER, &[("10.3.1.0/24", to_us)])?;
        await_delivery(&lab)
    });
}

#[test]
fn point_to_multipoint_and_nbma_with_either_as_designated_router() {
    let cases = ["frr", "bird"].map(|peer| [None, Some(OURS), Some(PEER)].map(|dr| (peer, dr)));
    for_each(cases.concat(), |(peer, designated)| {
        let mut blueprint = mixed(&format!("a {peer}, {peer} b"));
        blueprint.segments.clear();
        blueprint.add_segment(Network::Broadcast, &[(OURS, 7), (PEER, 7), (THIRD, 7)]);
        for port in &mut blueprint.segments[0].ports {
            port.priority = (Some(port.node) == designated).into();
        }
        for node in [OURS, PEER, THIRD] {
            make_non_broadcast(&mut blueprint, node, designated);
        }
        let lab = Lab::start(blueprint, sidestep())?;

        for (from, to) in [(OURS, PEER), (PEER, OURS), (THIRD, PEER), (OURS, THIRD)] {
            let address = lab.blueprint().address(to).to_string();
            await_routes(
                &lab,
                from,
                &[(&address, &format!("10.0.0.{} eth0", to + 1))],
            )?;
        }
        let interfaces = list(&lab, THIRD, "interfaces")?;
        let elected = interfaces.iter().find_map(|link| link["dr"].as_str());
        let favourite = designated.map(|node| lab.blueprint().port_address(node, 0).to_string());
        assert_eq!(elected, favourite.as_deref());
        await_delivery(&lab)
    });
}

/// A router that has heard of a neighbour from a third one has such a route before they meet.
#[test]
fn a_route_to_a_neighbour_through_another_does_not_keep_them_apart() -> Result<()> {
    let mut blueprint = mixed("a b, b c").with_bfd(Bfd {
        interval: Duration::from_millis(400),
        multiplier: 3,
    });
    blueprint.segments.clear();
    blueprint.add_segment(Network::Broadcast, &[(OURS, 7), (PEER, 7), (THIRD, 7)]);
    for node in [OURS, PEER, THIRD] {
        make_non_broadcast(&mut blueprint, node, None);
    }
    let lab = Lab::build(None, blueprint, sidestep())?;
    shell(&lab, OURS, "ip route add 10.0.0.2 via 10.0.0.3")?;
    // A redirect would show the direct way.
    shell(
        &lab,
        THIRD,
        "echo 0 | tee /proc/sys/net/ipv4/conf/*/send_redirects",
    )?;
    lab.start_routers()?;
    with_logs(&lab, lab.converge())?;
    has_adjacencies(&lab, OURS, 2)
}

/// NBMA with this designated router, or without one point-to-multipoint.
fn make_non_broadcast(blueprint: &mut Blueprint, node: usize, designated: Option<usize>) {
    let others = [OURS, PEER, THIRD]
        .into_iter()
        .filter(|&other| other != node);
    let others = others.map(|other| (blueprint.port_address(other, 0), Some(other) == designated));
    let others = Vec::from_iter(others);
    let (own, peer) = (software(blueprint, node), software(blueprint, PEER));
    let mut editor = edit(blueprint, node);
    let settings = match (own, designated) {
        (Frr, None) => " ip ospf network point-to-multipoint".into(),
        (Frr, Some(_)) => {
            for (address, eligible) in others {
                let priority = u8::from(eligible);
                editor.append(&format!(
                    " neighbor {address} priority {priority} poll-interval 1"
                ));
            }
            " ip ospf network non-broadcast".into()
        }
        (Bird, _) => {
            let kind = designated.map_or("ptmp", |_| "nbma");
            let list = others.iter().map(|(address, eligible)| match eligible {
                true => format!("{address} eligible; "),
                false => format!("{address}; "),
            });
            format!(
                "type {kind}; poll 1; neighbors {{ {}}};",
                String::from_iter(list)
            )
        }
        // FRR finds its point-to-multipoint neighbours by multicast, and BIRD from a list.
        (_, None) if peer == Frr => "network = \"point-to-multipoint\"".into(),
        _ => {
            let kind = designated.map_or("point-to-multipoint", |_| "nbma");
            let list = Vec::from_iter(others.iter().map(|(address, _)| address.to_string()));
            format!("network = {kind:?}\nneighbors = {list:?}")
        }
    };
    editor.interface(0, &settings);
}

#[test]
fn a_new_mtu_counts_at_once() {
    for_each(["frr", "bird"], |peer| {
        let lab = Lab::start(parallel(peer, &[Network::PointToPoint]), sidestep())?;
        let set_mtu = |node, mtu| shell(&lab, node, &format!("ip link set eth0 mtu {mtu}"));
        lab.converge()?;

        // MTUs are compared only while an adjacency forms.
        set_mtu(OURS, 1300)?;
        let cable = lab.blueprint().cable(OURS, 0);
        lab.cut(&cable)?;
        wait_for("the adjacency to end", || has_adjacencies(&lab, OURS, 0))?;
        lab.mend(&cable)?;
        await_log(&lab, OURS, "theirs is 1500, ours is 1300", 1)?;
        outlast_the_dead_interval(&lab);
        has_adjacencies(&lab, OURS, 0)?;

        set_mtu(OURS, 1500)?;
        with_logs(&lab, lab.converge())?;
        await_delivery(&lab)
    });
}

#[test]
fn one_router_has_a_hundred_interfaces() -> Result<()> {
    let mut blueprint = mixed("a frr, a bird");
    for link in 2..100 {
        let (peer, cost) = (1 + usize::from(link % 2), link);
        blueprint.add_segment(Network::PointToPoint, &[(OURS, cost), (peer, cost)]);
    }
    let lab = Lab::build(None, blueprint, sidestep())?;
    // FRR joins the multicast group of all its links on one socket. Sidestep needs no such help.
    lab.write(PEER, "/proc/sys/net/ipv4/igmp_max_memberships", "200")?;
    lab.start_routers()?;
    with_logs(&lab, lab.converge())?;
    has_adjacencies(&lab, OURS, 100)?;
    let (to_frr, to_bird) = ("10.0.0.1 eth0", "10.0.1.1 eth0");
    await_routes(&lab, 1, &[("10.0.99.0/24", to_frr)])?;
    await_routes(&lab, 2, &[("10.0.98.0/24", to_bird)])?;
    await_delivery(&lab)
}
