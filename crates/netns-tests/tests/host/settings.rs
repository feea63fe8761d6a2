//! Settings that go wrong, and right again, while the daemon runs.

use sidestep_lab::{Lab, Result};
use sidestep_netns_tests::observe::{await_delivery, await_routes, has_adjacencies};
use sidestep_netns_tests::setup::edit;
use sidestep_netns_tests::{RING, converged, network, same, shell, sidestep};

use crate::scene::{add_outside_port, apply_remedy, await_problems, eventually, set, times_logged};

#[test]
fn a_port_that_does_not_forward_is_named_once_and_attracts_nothing() -> Result<()> {
    let lab = Lab::build(None, network("a b, b c, a d 5, d c 5"), sidestep())?;
    shell(&lab, 1, "ip address flush dev eth0")?;
    set(&lab, 1, "conf/eth0/forwarding=0 conf/eth0/rp_filter=1")?;
    lab.start_routers()?;
    await_problems(&lab, 1, &["eth0 has no IPv4 address yet"])?;

    shell(&lab, 1, "ip address add 10.0.0.2/24 dev eth0")?;
    let wrong = ["eth0: forwarding is off", "eth0: strict rp_filter"];
    let problems = await_problems(&lab, 1, &wrong)?;
    await_delivery(&lab)?;
    await_routes(&lab, 0, &[("10.255.0.3", "10.0.2.2 eth1")])?;

    apply_remedy(&lab, 1, &problems[1])?;
    await_problems(&lab, 1, &wrong[..1])?;
    apply_remedy(&lab, 1, &problems[0])?;
    await_problems(&lab, 1, &[])?;
    lab.converge()?;
    for problem in wrong {
        same(times_logged(&lab, 1, &format!("WARN {problem}"))?, 1)?;
        same(
            times_logged(&lab, 1, &format!("no longer a problem: {problem}"))?,
            1,
        )?;
    }
    Ok(())
}

#[test]
fn a_router_that_forwards_nothing_is_avoided_and_stays_reachable() -> Result<()> {
    let lab = converged(network("a b, b c, a d 5, d c 5"))?;
    set(&lab, 1, "ip_forward=0")?;
    let problems = await_problems(&lab, 1, &["IPv4 forwarding is off"])?;
    await_routes(
        &lab,
        0,
        &[
            ("10.255.0.3", "10.0.2.2 eth1"),
            ("10.255.0.2", "10.0.0.2 eth0"),
        ],
    )?;
    await_delivery(&lab)?;
    // A successor finds the same fault, and must not leave the routes ownerless.
    shell(&lab, 1, "sidestep restart")?;
    apply_remedy(&lab, 1, &problems[0])?;
    lab.converge()
}

#[test]
fn on_an_unnumbered_link_the_remedy_for_rp_filter_works() -> Result<()> {
    let lab = Lab::build(None, network("a b"), sidestep())?;
    for node in 0..2 {
        let own = lab.blueprint().address(node);
        shell(
            &lab,
            node,
            &format!("ip address flush dev eth0; ip address add {own}/32 dev eth0"),
        )?;
    }
    set(&lab, 0, "conf/eth0/rp_filter=2")?;
    set(&lab, 1, "conf/all/rp_filter=2 conf/eth0/rp_filter=1")?;
    lab.start_routers()?;
    for node in 0..2 {
        let problems = await_problems(&lab, node, &["eth0: on an unnumbered link"])?;
        apply_remedy(&lab, node, &problems[0])?;
        await_problems(&lab, node, &[])?;
    }
    await_delivery(&lab)
}

#[test]
fn the_tunnel_follows_settings_for_the_whole_machine() -> Result<()> {
    let lab = converged(network(RING))?;
    for node in 0..6 {
        set(&lab, node, "ip_forward=0 ip_forward=1")?;
        set(
            &lab,
            node,
            "conf/eth0/rp_filter=2 conf/eth1/rp_filter=2 conf/all/rp_filter=1",
        )?;
    }
    let tunnel = |node| lab.read(node, "/proc/sys/net/ipv4/conf/sidestep0/rp_filter");
    eventually(&lab, || {
        (0..6).try_for_each(|node| same(tunnel(node)?.trim(), "2"))
    })?;
    lab.converge()?;
    lab.while_frozen(|| {
        lab.cut(&lab.blueprint().between(0, 1)?)?;
        same(lab.lost_pairs()?, [].into())
    })
}

#[test]
fn a_link_whose_mtu_drops_below_its_neighbours_is_given_up_until_they_agree() -> Result<()> {
    let lab = converged(network("a b, b c, c a"))?;
    shell(&lab, 0, "ip link set eth0 mtu 1200")?;
    eventually(&lab, || has_adjacencies(&lab, 0, 1))?;
    await_delivery(&lab)?;
    shell(&lab, 1, "ip link set eth0 mtu 1200")?;
    lab.converge()
}

#[test]
fn an_address_that_appears_inside_the_repair_pool_is_named() -> Result<()> {
    let lab = converged(network("a b"))?;
    shell(
        &lab,
        0,
        "ip link add other type veth; ip address add 240.1.1.1/32 dev other",
    )?;
    await_problems(&lab, 0, &["other: 240.1.1.1 is inside the repair pool"])?;
    shell(&lab, 0, "ip link delete other")?;
    await_problems(&lab, 0, &[]).map(drop)
}

#[test]
fn a_gateway_whose_only_uplink_does_not_forward_withdraws_its_default() -> Result<()> {
    let mut site = network("a near, a far 5");
    for gateway in [1, 2] {
        edit(&mut site, gateway)
            .append("[default-route]\nalways = true\n[[interface]]\nname = \"outside\"");
    }
    let lab = converged(site)?;
    add_outside_port(&lab, 1)?;
    shell(&lab, 1, "ip address add 10.7.0.1/24 dev outside")?;
    for (forwarding, hop) in [
        (1, "10.0.0.2 eth0"),
        (0, "10.0.1.2 eth1"),
        (1, "10.0.0.2 eth0"),
    ] {
        set(&lab, 1, &format!("conf/eth0/forwarding={forwarding}"))?;
        await_routes(
            &lab,
            0,
            &[("default", hop), ("10.255.0.2", "10.0.0.2 eth0")],
        )?;
    }
    Ok(())
}

#[test]
fn a_passive_port_that_does_not_forward_is_named() -> Result<()> {
    let mut pair = network("a b");
    edit(&mut pair, 0).append("[[interface]]\nname = \"out*\"\npassive = true");
    let lab = converged(pair)?;
    add_outside_port(&lab, 0)?;
    shell(&lab, 0, "ip address add 10.7.0.1/24 dev outside")?;
    set(&lab, 0, "conf/outside/forwarding=0")?;
    await_problems(&lab, 0, &["outside: its subnet is announced"]).map(drop)
}
