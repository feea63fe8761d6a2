//! External routes in both directions, with all that they carry.

use serde_json::json;
use sidestep_lab::{Blueprint, Lab, Network, Result, wait_for};
use sidestep_netns_tests::observe::{await_routes, list, with_logs};
use sidestep_netns_tests::setup::{edit, mixed, reload, with_default_timers};
use sidestep_netns_tests::{same, shell, sidestep};

const OURS: usize = 0;
const FRR: usize = 1;
const BIRD: usize = 2;

const REDISTRIBUTION: &str = r#"
[[redistribute]]
source = "connected"

[[redistribute]]
source = "static"
metric = 31
metric-type = 1
tag = 4000000000
filter = [{ deny = "172.16.9.0/24" }, { permit = "172.16.0.0/16", max-length = 24 }]

[[redistribute]]
source = "kernel"
metric = 32
tag = 7
"#;

/// Three routers on a LAN, and a host at 10.0.0.4 that stands for a gateway outside OSPF.
fn network() -> Blueprint {
    let mut blueprint = mixed("a frr, a bird");
    let host = blueprint.add_node("gateway", None);
    blueprint.segments.clear();
    blueprint.add_segment(
        Network::Broadcast,
        &[OURS, FRR, BIRD, host].map(|node| (node, 10)),
    );
    edit(&mut blueprint, OURS).append(REDISTRIBUTION);
    edit(&mut blueprint, FRR).append(
        " redistribute kernel metric 41 metric-type 1 route-map tagged
route-map tagged permit 10
 match ip address own
 set tag 8
access-list own seq 5 permit 172.18.0.0/16",
    );
    edit(&mut blueprint, BIRD).append(
        "protocol static { ipv4;
           route 172.19.1.0/24 blackhole { ospf_metric2 = 51; ospf_tag = 9; };
           route 172.19.2.0/24 via 10.0.0.4 { ospf_metric1 = 52; };
         }",
    );
    blueprint
}

#[test]
fn metrics_tags_and_forwarding_addresses_cross_in_both_directions() -> Result<()> {
    let lab = Lab::build(None, with_default_timers(network()), sidestep())?;
    shell(
        &lab,
        FRR,
        "ip route add blackhole 172.18.1.0/24; ip route add 172.18.2.0/24 via 10.0.0.4",
    )?;
    lab.start_routers()?;
    shell(
        &lab,
        OURS,
        "ip link add outside up type veth peer name far; ip link set far up
         ip address add 172.20.0.1/24 dev outside
         ip route add 172.16.1.0/24 via 172.20.0.2
         ip route add 172.16.0.0/16 via 10.0.0.4 proto static
         ip route add 172.16.0.0/24 via 172.20.0.2
         ip route add 172.16.9.0/24 via 172.20.0.2
         ip route add 172.16.8.0/25 via 172.20.0.2
         ip route add 172.17.0.0/24 via 172.20.0.2 proto bgp",
    )?;
    ours_arrive(&lab)?;
    theirs_arrive(&lab)?;

    let with_default = edit(&mut network(), OURS).append("[default-route]").text();
    assert!(reload(&lab, OURS, &with_default)?.status.success());
    for (change, hop) in [("add", "10.0.0.1 eth0"), ("delete", "")] {
        shell(
            &lab,
            OURS,
            &format!("ip route {change} default via 172.20.0.2"),
        )?;
        for peer in [FRR, BIRD] {
            await_routes(&lab, peer, &[("default", hop)])?;
        }
    }
    Ok(())
}

fn ours_arrive(lab: &Lab) -> Result<()> {
    let (us, gateway) = ("10.0.0.1 eth0", "10.0.0.4 eth0");
    let routes = [
        ("172.20.0.0/24", us),
        ("172.16.1.0/24", us),
        ("172.17.0.0/24", us),
        // These two have the same address, and so need different LSA IDs (RFC 2328 appendix E).
        ("172.16.0.0/16", gateway),
        ("172.16.0.0/24", us),
        ("172.16.9.0/24", ""),
        ("172.16.8.0/25", ""),
    ];
    await_routes(lab, FRR, &routes)?;
    await_routes(lab, BIRD, &routes)?;
    for (prefix, summary) in [
        ("172.20.0.0/24", "E2 (150/10/20) [10.255.0.1]"),
        ("172.16.1.0/24", "E1 (150/41) [ee6b2800] [10.255.0.1]"),
        ("172.17.0.0/24", "E2 (150/10/32) [7] [10.255.0.1]"),
    ] {
        let route = shell(lab, BIRD, &format!("birdc show route {prefix}"))?;
        assert!(route.contains(summary), "{route}");
    }
    Ok(())
}

fn theirs_arrive(lab: &Lab) -> Result<()> {
    let routes = [
        ("172.18.1.0/24", "10.0.0.2 eth0"),
        ("172.18.2.0/24", "10.0.0.4 eth0"),
        ("172.19.1.0/24", "10.0.0.3 eth0"),
        ("172.19.2.0/24", "10.0.0.4 eth0"),
    ];
    await_routes(lab, OURS, &routes)?;
    let details = || {
        let routes = list(lab, OURS, "routes")?.into_iter();
        let externals = routes.filter(|route| !route["tag"].is_null());
        let row = |route: serde_json::Value| {
            json!([
                route["prefix"],
                route["cost"],
                route["external_metric"],
                route["tag"]
            ])
        };
        let wanted = json!([
            ["172.18.1.0/24", 51, 41, 8],
            ["172.18.2.0/24", 51, 41, 8],
            ["172.19.1.0/24", 10, 51, 9],
            ["172.19.2.0/24", 62, 52, 0],
        ]);
        same(externals.map(row).collect(), wanted)
    };
    with_logs(lab, wait_for("their metrics and tags", details))
}
