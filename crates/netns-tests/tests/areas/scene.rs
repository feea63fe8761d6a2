//! Short ways to set up what several subjects need.

use sidestep_lab::Software::{self, Bird, Frr};
use sidestep_lab::{Blueprint, Lab, Network, Result};
use sidestep_netns_tests::observe::version;
use sidestep_netns_tests::setup::{edit, import, software};
use sidestep_netns_tests::{network, shell, sidestep};

/// An address that only a default route leads to.
pub(crate) const INTERNET: &str = "198.51.100.1";
/// The gateway behind [`add_outside_link`].
pub(crate) const PROVIDER: &str = "172.20.0.2";

/// The network in an edge list with each link's area. All run Sidestep but the routers named.
pub(crate) fn areas(edges: &str, areas: &[u32], others: &[(usize, Software)]) -> Blueprint {
    let mut blueprint = network(edges);
    assert_eq!(blueprint.segments.len(), areas.len());
    for (segment, &area) in blueprint.segments.iter_mut().zip(areas) {
        segment.area = area;
    }
    for &(node, software) in others {
        blueprint.nodes[node].software = Some(software);
    }
    blueprint
}

/// Routers on one LAN, whose addresses are 10.0.0.1, 10.0.0.2 and so on.
pub(crate) fn lan(routers: &[(&str, Software)]) -> Blueprint {
    let mut blueprint = Blueprint::default();
    let port = |&(name, software)| (blueprint.add_node(name, Some(software)), 10);
    let ports = Vec::from_iter(routers.iter().map(port));
    blueprint.add_segment(Network::Broadcast, &ports);
    blueprint
}

/// Makes area 1 a `"stub"` or an `"nssa"` on these routers.
pub(crate) fn set_area_kind(
    blueprint: &mut Blueprint,
    nodes: &[usize],
    kind: &str,
    summaries: bool,
) {
    for &node in nodes {
        // Summaries are the border routers' business, and those run Sidestep.
        match software(blueprint, node) {
            Frr => edit(blueprint, node).append(&format!(" area 1 {kind}")),
            // It refuses to start in a stub area if it might have externals.
            Bird if kind == "stub" => edit(blueprint, node)
                .bird_area(1, "stub;")
                .replace("export where source = RTS_STATIC;", "export none;"),
            Bird => edit(blueprint, node).bird_area(1, &format!("{kind};")),
            _ => edit(blueprint, node).append(&format!(
                "[[area]]\nid = 1\nkind = {kind:?}\nsummaries = {summaries}"
            )),
        };
    }
}

/// Gives a router a link that OSPF does not run on.
pub(crate) fn add_outside_link(lab: &Lab, node: usize) -> Result<()> {
    let lines = "ip link add outside up type veth peer name provider; ip link set provider up
                 ip address add 172.20.0.1/24 dev outside";
    shell(lab, node, lines).map(drop)
}

/// Starts a Sidestep router with the import of a configuration of FRR's, and then all others.
pub(crate) fn start_with_import(lab: &Lab, ours: usize, frr: &str) -> Result<()> {
    lab.start_router_with(ours, &import(lab, ours, frr)?)?;
    let mut others = lab.blueprint().routers().filter(|&node| node != ours);
    others.try_for_each(|node| lab.start_router(node))
}

/// Gives a running FRR further lines.
pub(crate) fn configure_frr(lab: &Lab, node: usize, lines: &str) -> Result<()> {
    let commands = ["configure"].into_iter().chain(lines.lines());
    let words = ["vtysh"]
        .into_iter()
        .chain(commands.flat_map(|line| ["-c", line]));
    lab.run(node, &Vec::from_iter(words)).map(drop)
}

pub(crate) fn frr_version() -> (u32, u32) {
    let lab = Lab::build(None, network("a b"), sidestep()).expect("a lab");
    version(&lab, 0, Frr).expect("FRR's version")
}

/// The peers that have HMAC-SHA for OSPF.
pub(crate) fn peers_with_hmac() -> Vec<Software> {
    let frr = (frr_version() >= (9, 1)).then_some(Frr);
    [Bird].into_iter().chain(frr).collect()
}
