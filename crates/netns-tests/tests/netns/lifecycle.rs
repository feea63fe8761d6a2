//! The daemon starting, ending and crashing, and its interfaces changing under it.

use sidestep_lab::{Blueprint, Lab, Prediction, Result, Signal, Software, wait_for};
use sidestep_netns_tests::{RING, converged, network, same, shell, sidestep};

/// A ring whose first router has routes and a next hop that are someone else's, and its kernel's
/// state before the daemons started.
fn ring_with_foreign_state() -> Result<(Lab, String)> {
    let lab = Lab::build(None, network(RING), sidestep())?;
    wait_for("carrier", || {
        same(shell(&lab, 0, "ip link | grep -c 'state UP'")?.trim(), "2")
    })?;
    shell(
        &lab,
        0,
        "ip nexthop add id 1 via 10.0.0.2 dev eth0
         ip route add 192.0.2.0/24 nhid 1
         ip route add 10.255.0.4 via 10.0.0.2 metric 500",
    )?;
    let before = kernel_state(&lab)?;
    lab.start_routers()?;
    lab.converge()?;
    assert_ne!(kernel_state(&lab)?, before);
    Ok((lab, before))
}

fn kernel_state(lab: &Lab) -> Result<String> {
    shell(
        lab,
        0,
        "ip -4 route show table all; ip nexthop; ip -brief address; ip rule",
    )
}

fn assert_clean_exit(lab: &Lab, before: &str) -> Result<()> {
    assert!(
        lab.end_router(0, Signal::SIGTERM)?[0].success(),
        "{}",
        lab.log(0)?
    );
    assert_eq!(kernel_state(lab)?, before);
    Ok(())
}

fn await_route(lab: &Lab, node: usize, prefix: &str, wanted: Option<&str>) -> Result<()> {
    wait_for(&format!("the route to {prefix}"), || {
        let route = shell(lab, node, &format!("ip route show {prefix}"))?;
        let gateway = route
            .split_whitespace()
            .skip_while(|&word| word != "via")
            .nth(1);
        same((route.is_empty(), gateway), (wanted.is_none(), wanted))
    })
}

#[test]
fn sigterm_removes_all_that_is_ours_and_nothing_else() -> Result<()> {
    let (lab, before) = ring_with_foreign_state()?;
    assert_clean_exit(&lab, &before)
}

#[test]
fn a_restart_after_a_crash_adopts_or_removes_what_was_left() -> Result<()> {
    let (lab, before) = ring_with_foreign_state()?;
    let next_hops = || shell(&lab, 0, "ip nexthop | wc -l");
    let usual = next_hops()?;
    shell(&lab, 1, "ip address add 198.51.100.1/32 dev lo")?;
    await_route(&lab, 0, "198.51.100.1", Some("10.0.0.2"))?;

    lab.end_router(0, Signal::SIGKILL)?;
    assert_eq!(
        lab.lost_pairs()?,
        [].into(),
        "the kernel forwards without a daemon"
    );
    shell(&lab, 1, "ip address del 198.51.100.1/32 dev lo")?;
    lab.start_router(0)?;

    await_route(&lab, 0, "198.51.100.1", None)?;
    lab.converge()?;
    wait_for("old next hops to go", || same(&next_hops()?, &usual))?;
    let drill = lab.drill(
        &lab.blueprint().between(0, 5)?,
        &Prediction::new(lab.blueprint()),
    )?;
    assert_eq!(drill.lost, [].into());
    lab.mend(&lab.blueprint().between(0, 5)?)?;
    lab.converge()?;
    assert_clean_exit(&lab, &before)
}

#[test]
fn interfaces_and_addresses_may_appear_change_and_vanish() -> Result<()> {
    let mut blueprint = Blueprint::default();
    for name in ["a", "b"] {
        let node = blueprint.add_node(name, Some(Software::Sidestep));
        let late = "[[interface]]\nname = \"late*\"\nnetwork = \"point-to-point\"\nhello-interval = \"1s\"\n";
        blueprint.nodes[node].configuration = Some(blueprint.configuration(node) + late);
    }
    let lab = converged(blueprint)?;
    // A process is how `ip` names another node's namespace.
    let anchor = shell(&lab, 1, "sleep 600 >/dev/null 2>&1 & echo $!")?;
    let set_addresses = |net: u8| {
        (0..2).try_for_each(|node| {
            let line = format!("ip -4 address flush dev late0; ip address add 10.9.{net}.{}/24 dev late0; ip link set late0 up", node + 1);
            shell(&lab, node, &line).map(drop)
        })?;
        await_route(&lab, 0, "10.255.0.2", Some(&format!("10.9.{net}.2")))?;
        await_route(&lab, 1, "10.255.0.1", Some(&format!("10.9.{net}.1")))?;
        same(lab.lost_pairs()?, [].into())
    };
    for net in [1, 3] {
        shell(
            &lab,
            0,
            &format!("ip link add late0 index 5{net} type veth peer late0 netns {anchor}"),
        )?;
        set_addresses(net)?;
        set_addresses(net + 1)?;
        shell(&lab, 0, "ip link del late0")?;
        wait_for("the neighbour to go", || {
            same(
                &lab.show(0, "neighbors")?["neighbors"],
                &serde_json::json!([]),
            )
        })?;
        await_route(&lab, 0, "10.255.0.2", None)?;
    }
    Ok(())
}

#[test]
fn an_interface_taken_down_and_up_gets_its_routes_back() -> Result<()> {
    let lab = converged(network(RING))?;
    shell(&lab, 0, "ip link set eth0 down; ip link set eth0 up")?;
    lab.converge()?;
    same(lab.lost_pairs()?, [].into())
}

/// What the daemon says when `preparation` has spoilt its machine, run behind `prefix`.
fn assert_complaint(preparation: &str, prefix: &str, remedy: &str) -> Result<()> {
    let lab = Lab::build(None, network("a b"), sidestep())?;
    lab.write(0, "/run/a.toml", &lab.blueprint().configuration(0))?;
    let line =
        format!("{preparation}; {prefix} sidestep run --config /run/a.toml >/run/said 2>&1 &");
    shell(&lab, 0, &line)?;
    wait_for(&format!("a word about {remedy}"), || {
        let said = lab.read(0, "/run/said")?;
        same((said.contains(remedy), &said), (true, &said))
    })
}

#[test]
fn a_missing_privilege_is_named() -> Result<()> {
    assert_complaint(
        "true",
        "setpriv --bounding-set -all --inh-caps -all",
        "CAP_NET_",
    )
}

#[test]
fn forwarding_switched_off_is_named_with_its_fix() -> Result<()> {
    assert_complaint(
        "echo 0 >/proc/sys/net/ipv4/ip_forward",
        "",
        "net.ipv4.ip_forward=1",
    )
}

#[test]
fn strict_reverse_path_filtering_is_named_with_its_fix() -> Result<()> {
    assert_complaint(
        "echo 1 >/proc/sys/net/ipv4/conf/eth0/rp_filter",
        "",
        "rp_filter=",
    )
}
