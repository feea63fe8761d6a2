//! Forwarding addresses that must not be followed, or not be announced.

use sidestep_lab::Software::{self, Bird, Frr, Sidestep};
use sidestep_lab::{Lab, Result};
use sidestep_netns_tests::observe::{await_routes, has_routes};
use sidestep_netns_tests::setup::edit;
use sidestep_netns_tests::{for_each, shell, sidestep};

use crate::scene::{add_outside_link, lan};
use crate::trace::at_rest;

const OURS: usize = 0;
const FRR: usize = 1;
const BIRD: usize = 2;
const ROUTERS: [(&str, Software); 3] = [("a", Sidestep), ("frr", Frr), ("bird", Bird)];

#[test]
fn a_route_through_our_own_shared_address_waits_until_another_router_has_it() {
    // VRRP daemons put the address on the LAN's interface, or on a device of its own.
    let places = [
        "10.0.0.100/24 dev eth0",
        "10.0.0.100/32 dev eth0",
        "10.0.0.100/32 dev outside",
    ];
    for_each(places, |shared| {
        let mut blueprint = lan(&ROUTERS);
        edit(&mut blueprint, FRR).append(" redistribute kernel");
        edit(&mut blueprint, BIRD).append(
            "protocol static { ipv4;
               route 172.19.1.0/24 via 10.0.0.100;
               route 172.19.2.0/24 via 10.0.0.9;
             }",
        );
        let lab = Lab::build(None, blueprint, sidestep())?;
        add_outside_link(&lab, OURS)?;
        shell(&lab, OURS, &format!("ip address add {shared}"))?;
        let statics =
            "ip route add 172.18.1.0/24 via 10.0.0.100; ip route add 172.18.2.0/24 via 10.0.0.9";
        shell(&lab, FRR, statics)?;
        lab.start_routers()?;
        // The routes through another gateway show that the LSAs have come.
        let routes = |by_shared| {
            [
                ("172.18.1.0/24", by_shared),
                ("172.19.1.0/24", by_shared),
                ("172.18.2.0/24", "10.0.0.9 eth0"),
                ("172.19.2.0/24", "10.0.0.9 eth0"),
            ]
        };
        at_rest(&lab, || has_routes(&lab, OURS, &routes("")))?;
        for (change, by_shared) in [("delete", "10.0.0.100 eth0"), ("add", "")] {
            shell(&lab, OURS, &format!("ip address {change} {shared}"))?;
            await_routes(&lab, OURS, &routes(by_shared))?;
        }
        let log = lab.log(OURS)?;
        assert!(!log.contains("WARN") && !log.contains("ERROR"), "{log}");
        Ok(())
    });
}

#[test]
fn a_route_with_two_gateways_is_reached_by_its_announcer() -> Result<()> {
    let mut blueprint = lan(&ROUTERS);
    edit(&mut blueprint, OURS).append("[[redistribute]]\nsource = \"static\"");
    let lab = Lab::start(blueprint, sidestep())?;
    let nexthops =
        "ip nexthop add id 8 via 10.0.0.8 dev eth0; ip nexthop add id 9 via 10.0.0.9 dev eth0
                    ip nexthop add id 1 group 8/9";
    shell(&lab, OURS, nexthops)?;
    let us = "10.0.0.1 eth0";
    for (change, hop) in [
        (
            "route add 172.16.0.0/16 nexthop via 10.0.0.8 nexthop via 10.0.0.9",
            us,
        ),
        ("route replace 172.16.0.0/16 via 10.0.0.9", "10.0.0.9 eth0"),
        ("route replace 172.16.0.0/16 nhid 1", us),
        ("nexthop delete id 9", "10.0.0.8 eth0"),
    ] {
        shell(&lab, OURS, &format!("ip {change}"))?;
        for peer in [FRR, BIRD] {
            await_routes(&lab, peer, &[("172.16.0.0/16", hop)])?;
        }
    }
    Ok(())
}
