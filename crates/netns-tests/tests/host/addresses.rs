//! Which addresses speak OSPF, are announced, and keep their connected routes.

use sidestep_lab::{Lab, Network, Result};
use sidestep_netns_tests::observe::{await_routes, has_adjacencies, list, primary_routes};
use sidestep_netns_tests::setup::{edit, import, mixed};
use sidestep_netns_tests::{converged, for_each, network, same, shell, sidestep};

use crate::scene::{add_outside_port, eventually};

#[test]
fn a_connected_subnet_wins_while_it_is_up_whatever_its_metric() {
    const SUBNET: &str = "192.168.5.0/24";
    let ways_to_announce = [
        "[[interface]]\nname = \"outside\"\npassive = true",
        "[[interface]]\nname = \"outside\"\npassive = true\narea = 1",
        "[[redistribute]]\nsource = \"connected\"",
    ];
    for_each(ways_to_announce, |announcing| {
        let mut pair = network("a b");
        edit(&mut pair, 1).append(announcing);
        let lab = converged(pair)?;
        (0..2).try_for_each(|node| add_outside_port(&lab, node))?;
        shell(&lab, 1, "ip address add 192.168.5.2/24 dev outside")?;
        let history = [
            ("true", "10.0.0.2 eth0"),
            (
                "ip address add 192.168.5.1/24 dev outside metric 100",
                "direct outside",
            ),
            ("ip link set far down", "10.0.0.2 eth0"),
            ("ip link set far up", "direct outside"),
            ("ip address flush dev outside", "10.0.0.2 eth0"),
        ];
        for (command, hop) in history {
            shell(&lab, 0, command)?;
            lab.converge()?;
            await_routes(&lab, 0, &[(SUBNET, hop)])?;
        }
        Ok(())
    });
}

fn speaks_from(lab: &Lab, address: &str) -> Result<()> {
    let neighbours = list(lab, 1, "neighbors")?;
    let full = neighbours.iter().filter(|n| n["state"] == "Full");
    same(
        Vec::from_iter(full.map(|n| n["address"].as_str())),
        vec![Some(address)],
    )
}

#[test]
fn ospf_returns_to_its_subnet_whatever_else_is_on_the_port() {
    // Each with the route that others should have to it, if any.
    let others = [
        ("10.9.9.9/32", "10.9.9.9", "10.0.0.1 eth0"),
        ("10.9.9.9/24", "10.9.9.0/24", "10.0.0.1 eth0"),
        ("10.9.9.9/24 scope link", "10.9.9.0/24", "10.0.0.1 eth0"),
        ("10.9.9.9/32 scope host", "10.9.9.9", "10.0.0.1 eth0"),
        ("169.254.7.7/16 scope link", "169.254.0.0/16", ""),
    ];
    for_each(others, |(other, prefix, hop)| {
        let lab = converged(mixed("a b").with_network(Network::Broadcast))?;
        shell(&lab, 0, &format!("ip address add {other} dev eth0"))?;
        eventually(&lab, || speaks_from(&lab, "10.0.0.1"))?;
        shell(&lab, 0, "ip address delete 10.0.0.1/24 dev eth0")?;
        eventually(&lab, || has_adjacencies(&lab, 0, 0))?;
        shell(&lab, 0, "ip address add 10.0.0.1/24 dev eth0")?;
        eventually(&lab, || speaks_from(&lab, "10.0.0.1"))?;
        lab.converge()?;
        await_routes(&lab, 1, &[(prefix, hop)])
    });
}

#[test]
fn an_address_of_host_scope_is_announced_as_by_frr() -> Result<()> {
    let mut chain = mixed("a mid, mid frr");
    edit(&mut chain, 0).append("[[redistribute]]\nsource = \"connected\"");
    let lab = converged(chain)?;
    shell(&lab, 0, "ip address add 192.0.2.53/32 dev lo scope host")?;
    shell(&lab, 2, "ip address add 192.0.2.54/32 dev lo scope host")?;
    shell(&lab, 0, "ip address add 169.254.20.10/32 dev lo scope host")?;
    add_outside_port(&lab, 0)?;
    shell(
        &lab,
        0,
        "ip address add 169.254.1.1/16 dev outside; ip address add 192.0.2.55/32 dev outside scope host",
    )?;
    let wanted = [
        ("192.0.2.53", "10.0.0.1 eth0"),
        ("192.0.2.54", "10.0.1.2 eth1"),
        ("192.0.2.55", "10.0.0.1 eth0"),
        ("169.254.0.0/16", ""),
        ("169.254.20.10", ""),
    ];
    await_routes(&lab, 1, &wanted)?;
    let routes = primary_routes(&lab, 1)?;
    same(
        routes.keys().find(|prefix| prefix.starts_with("127.")),
        None,
    )
}

#[test]
fn after_an_import_the_device_decides_the_kind_of_link() -> Result<()> {
    let lab = Lab::build(None, network("a b"), sidestep())?;
    shell(
        &lab,
        0,
        "ip tuntap add tun0 mode tun; ip address add 10.7.0.1/30 dev tun0",
    )?;
    let frr = "router ospf\n ospf router-id 10.255.0.1\n network 10.0.0.0/8 area 0\n";
    let imported = import(&lab, 0, frr)?;
    let kinds = |wanted: [&str; 2]| {
        let interfaces = list(&lab, 0, "interfaces")?;
        let kind = |name| interfaces.iter().find(|i| i["name"] == name)?["network"].as_str();
        same([kind("eth0"), kind("tun0")], wanted.map(Some))
    };
    lab.start_router_with(0, &imported)?;
    eventually(&lab, || kinds(["broadcast", "point-to-point"]))?;
    // A file that does not ask for it keeps its meaning.
    sidestep_netns_tests::setup::reload(&lab, 0, &imported.replace("network = \"auto\"", ""))?;
    kinds(["broadcast", "broadcast"])
}

#[test]
fn a_link_scope_subnet_and_a_chosen_one_keep_ospf_whatever_joins_them() {
    let passive = "[[interface]]\nname = \"eth0\"\nsubnet = \"10.9.0.0/24\"\npassive = true";
    // The addresses in the order of their arrival, of which the first is there before the start.
    let cases = [
        (
            ["10.0.0.1/24 scope link", "192.0.2.53/32", "10.8.0.1/24"],
            false,
        ),
        (["10.9.0.1/24", "10.0.0.1/24", "192.0.2.53/32"], true),
    ];
    for_each(cases, |([first, later @ ..], is_chosen)| {
        let mut pair = network("a b").with_network(Network::Broadcast);
        if is_chosen {
            edit(&mut pair, 0)
                .interface(0, "subnet = \"10.0.0.0/24\"")
                .append(passive);
        }
        let lab = Lab::build(None, pair, sidestep())?;
        shell(
            &lab,
            0,
            &format!("ip address flush dev eth0; ip address add {first} dev eth0"),
        )?;
        lab.start_routers()?;
        for address in later {
            if !is_chosen {
                lab.converge()?;
            }
            shell(&lab, 0, &format!("ip address add {address} dev eth0"))?;
            lab.converge()?;
        }
        await_routes(
            &lab,
            1,
            &[("192.0.2.53", if is_chosen { "" } else { "10.0.0.1 eth0" })],
        )?;
        speaks_from(&lab, "10.0.0.1")
    });
}
