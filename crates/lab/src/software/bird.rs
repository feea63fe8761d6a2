//! BIRD as a router of the lab.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use super::{CONFIGURATION, Peers};
use crate::addressing::{EXTERNAL_LEN, external_prefix};
use crate::sandbox::Place;
use crate::{Bfd, Blueprint, Lab, Network, Port, Result};

pub(super) fn program(peers: Peers) -> Result<String> {
    peers.locate("/usr/sbin/bird", "bird2")
}

pub(super) fn start(lab: &Lab, node: usize) -> Result<()> {
    let program = program(lab.peers())?;
    // This makes the folder in which birdc looks for the control socket.
    lab.sandbox
        .write(Place::Node(node), "/run/bird/.keep", "")?;
    lab.start_daemon(node, "bird", &[&program, "-f", "-c", CONFIGURATION])
}

pub(super) fn configuration(blueprint: &Blueprint, node: usize) -> String {
    let loopback = "    interface \"lo\" { stub; };\n".to_owned();
    let mut areas = BTreeMap::from([(blueprint.home_area(node), loopback)]);
    for (segment, port) in blueprint.ports_of(node) {
        let area = Ipv4Addr::from(blueprint.segments[segment].area);
        *areas.entry(area).or_default() += &interface(blueprint, segment, port);
    }
    let area = |(id, interfaces)| format!("  area {id} {{\n{interfaces}  }};\n");
    let external = |number| {
        format!(
            "  route {}/{EXTERNAL_LEN} blackhole;\n",
            external_prefix(number)
        )
    };
    format!(
        "\
log stderr all;
router id {id};
protocol device {{}}
protocol kernel {{
  ipv4 {{ export where source != RTS_STATIC; }};
}}
protocol static {{
  ipv4;
{externals}}}
{bfd}protocol ospf v2 {{
  ipv4 {{ import all; export where source = RTS_STATIC; }};
{areas}}}
",
        id = blueprint.address(node),
        bfd = blueprint.nodes[node]
            .bfd
            .map(bfd_protocol)
            .unwrap_or_default(),
        externals = String::from_iter((0..blueprint.nodes[node].externals).map(external)),
        areas = String::from_iter(areas.into_iter().map(area)),
    )
}

fn bfd_protocol(bfd: Bfd) -> String {
    format!(
        "protocol bfd {{\n  interface \"*\" {{ interval {} ms; multiplier {}; }};\n}}\n",
        bfd.interval.as_millis(),
        bfd.multiplier
    )
}

fn interface(blueprint: &Blueprint, segment: usize, port: &Port) -> String {
    format!(
        "    interface \"{name}\" {{ type {network}; cost {cost}; priority {priority}; \
         hello {hello}; dead {dead}; wait {dead}; retransmit 2;{bfd} }};\n",
        name = blueprint.interface(port.node, segment),
        network = match blueprint.segments[segment].network {
            Network::PointToPoint => "ptp",
            Network::Broadcast => "broadcast",
        },
        bfd = blueprint.nodes[port.node].bfd.map_or("", |_| " bfd on;"),
        cost = port.cost,
        priority = port.priority,
        hello = blueprint.hello_interval,
        dead = blueprint.dead_interval,
    )
}
