//! Sidestep as a border router, with the settings that the four-area network leaves out.

use sidestep_lab::{Blueprint, Lab, Network, Result, Software, wait_for};
use sidestep_netns_tests::observe::{await_routes, outlast_the_dead_interval, with_logs};
use sidestep_netns_tests::setup::{edit, import, mixed};
use sidestep_netns_tests::{for_each, same, shell, sidestep};

const OURS: usize = 0;
/// The other border router, whose higher ID would make it the translator.
const FRR_BORDER: usize = 1;
const BIRD_CORE: usize = 2;
const FRR_INSIDE: usize = 3;
const BIRD_INSIDE: usize = 4;

fn network() -> Blueprint {
    let mut blueprint = mixed(
        "frr-ours frr-border 1, frr-ours bird-core 1, \
         frr-ours frr-inside 1, frr-ours bird-inside 1, frr-border frr-inside 50",
    );
    (blueprint.segments[2..].iter_mut()).for_each(|segment| segment.area = 1);
    edit(&mut blueprint, OURS).append(
        " area 1 nssa translate-always\n area 1 nssa no-summary\n \
         area 1 range 10.0.2.0/23 cost 77\n compatible rfc1583",
    );
    edit(&mut blueprint, FRR_BORDER).append(" area 1 nssa no-summary\n compatible rfc1583");
    edit(&mut blueprint, FRR_INSIDE).append(" area 1 nssa\n redistribute kernel");
    edit(&mut blueprint, BIRD_INSIDE)
        .bird_area(1, "nssa;")
        .append("protocol static { ipv4; route 172.19.1.0/24 blackhole; }");
    blueprint
}

#[test]
fn we_translate_always_give_only_a_default_and_price_the_range() -> Result<()> {
    let mut blueprint = network();
    blueprint.nodes[OURS].software = Some(Software::Sidestep);
    let lab = Lab::build(None, blueprint, sidestep())?;
    shell(&lab, FRR_INSIDE, "ip route add blackhole 172.18.1.0/24")?;
    let imported = import(&lab, OURS, &lab.blueprint().configuration(OURS))?;
    lab.start_router_with(OURS, &imported)?;
    (FRR_BORDER..=BIRD_INSIDE).try_for_each(|node| lab.start_router(node))?;

    for (node, ours) in [
        (FRR_INSIDE, "10.0.2.1 eth0"),
        (BIRD_INSIDE, "10.0.3.1 eth0"),
    ] {
        await_routes(&lab, node, &[("default", ours), ("10.255.0.3", "")])?;
    }
    let translated = ["172.18.1.0/24", "172.19.1.0/24"].map(|prefix| (prefix, "10.0.1.1 eth0"));
    await_routes(&lab, BIRD_CORE, &translated)?;
    let prints = |node, command: &str, phrase: &str, times| {
        let count = || same(shell(&lab, node, command)?.matches(phrase).count(), times);
        with_logs(&lab, wait_for(command, count))
    };
    let from_us = |kind| format!("vtysh -c 'show ip ospf database {kind} adv-router 10.255.0.1'");
    prints(FRR_BORDER, &from_us("external"), "Link State ID: 172.", 2)?;
    prints(FRR_BORDER, &from_us("summary"), "Metric: 77", 1)?;
    prints(BIRD_CORE, "birdc show route 10.0.2.0/23", "(150/78)", 1)
}

/// RFC 2328 16.4.1. The boundary router is near through the backbone, and far through area 1.
#[test]
fn rfc1583_compatibility_picks_the_same_way_as_in_frr() {
    let settings = [
        ("", "10.0.1.2 eth1"),
        (" compatible rfc1583", "10.0.0.2 eth0"),
    ];
    let cases = [Software::Frr, Software::Sidestep].map(|software| settings.map(|s| (software, s)));
    for_each(cases.concat(), |(software, (setting, way))| {
        let mut blueprint = mixed("frr-ours frr-border 1");
        let far = blueprint.add_segment(Network::PointToPoint, &[(OURS, 9), (FRR_BORDER, 9)]);
        blueprint.segments[far].area = 1;
        edit(&mut blueprint, FRR_BORDER).append(" redistribute kernel");
        let mut configuration = edit(&mut blueprint, OURS).append(setting).text();
        blueprint.nodes[OURS].software = Some(software);

        let lab = Lab::build(None, blueprint, sidestep())?;
        shell(&lab, FRR_BORDER, "ip route add blackhole 172.18.1.0/24")?;
        if software == Software::Sidestep {
            configuration = import(&lab, OURS, &configuration)?;
        }
        lab.start_router_with(OURS, &configuration)?;
        lab.start_router(FRR_BORDER)?;
        // While only one area is up, its way is the only one.
        let routes = [("172.18.1.0/24", way)];
        await_routes(&lab, OURS, &routes)?;
        outlast_the_dead_interval(&lab);
        await_routes(&lab, OURS, &routes)
    });
}
