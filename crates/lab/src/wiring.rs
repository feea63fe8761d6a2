//! Builds a blueprint's namespaces and devices.
//!
//! Each segment is a bridge in the hub, and each port a veth pair from its node to that bridge.
//! Faults are made in the hub, so a router sees just what it would see of a real cable.

use std::io;

use crate::Blueprint;
use crate::addressing::{EXTERNAL_POOL, SEGMENT_LEN, bridge_index};
use crate::error::{Context, Error, Result};
use crate::netlink::{LOOPBACK, Netlink};
use crate::sandbox::{Place, Sandbox};

/// A new namespace inherits some of these from the host.
pub(crate) const ROUTER_SETTINGS: [(&str, &str); 7] = [
    ("ip_forward", "1"),
    ("conf/all/rp_filter", "0"),
    ("conf/default/rp_filter", "0"),
    ("conf/all/send_redirects", "0"),
    ("conf/default/send_redirects", "0"),
    // Without this, routes go on using a link that has no carrier.
    ("conf/all/ignore_routes_with_linkdown", "1"),
    // Hashing on ports lets a probe choose among equal-cost paths.
    ("fib_multipath_hash_policy", "1"),
];

/// Linux has had this setting since 6.11.
pub(crate) const HASH_SEED: &str = "/proc/sys/net/ipv4/fib_multipath_hash_seed";

pub(crate) fn build(sandbox: &Sandbox, blueprint: &Blueprint) -> Result<()> {
    create(sandbox, Place::Hub, "hub")?;
    // A kernel with br_netfilter would otherwise treat each frame as if it were being routed.
    let _ = sandbox.write(
        Place::Hub,
        "/proc/sys/net/bridge/bridge-nf-call-iptables",
        "0",
    );
    let hub = Netlink::open(sandbox, Place::Hub)?;
    for segment in 0..blueprint.segments.len() {
        let bridge = bridge_index(segment);
        let made = hub.add_bridge(bridge, format!("segment{segment}"));
        made.and_then(|()| hub.set_up(bridge))
            .map_err(needs_module("bridge"))?;
    }
    (0..blueprint.nodes.len()).try_for_each(|node| add_node(sandbox, blueprint, &hub, node))
}

fn add_node(sandbox: &Sandbox, blueprint: &Blueprint, hub: &Netlink, node: usize) -> Result<()> {
    let place = Place::Node(node);
    create(sandbox, place, &blueprint.nodes[node].name)?;
    if blueprint.nodes[node].software.is_some() {
        for (setting, value) in ROUTER_SETTINGS {
            sandbox.write(place, &format!("/proc/sys/net/ipv4/{setting}"), value)?;
        }
        // Routers that share a kernel would otherwise all make the same choice for a flow.
        let _ = sandbox.write(place, HASH_SEED, &(node + 1).to_string());
    }
    let namespace = sandbox.namespace(place, "net")?;
    for (segment, _) in blueprint.ports_of(node) {
        let cable = blueprint.cable_index(node, segment);
        let outside = (cable, format!("cable{segment}.{node}"));
        let inside = (
            blueprint.interface_index(node, segment),
            blueprint.interface(node, segment),
        );
        hub.add_veth(outside, inside, &namespace)
            .and_then(|()| hub.set_bridge(cable, Some(bridge_index(segment))))
            .and_then(|()| hub.set_up(cable))
            .map_err(needs_module("veth"))?;
    }
    let addressed = add_addresses(&Netlink::open(sandbox, place)?, blueprint, node);
    addressed.trying_to(format_args!(
        "give {:?} its addresses",
        blueprint.nodes[node].name
    ))
}

fn add_addresses(inside: &Netlink, blueprint: &Blueprint, node: usize) -> io::Result<()> {
    inside.set_up(LOOPBACK)?;
    for (segment, _) in blueprint.ports_of(node) {
        let device = blueprint.interface_index(node, segment);
        inside.add_address(device, blueprint.port_address(node, segment), SEGMENT_LEN)?;
        inside.set_up(device)?;
    }
    if blueprint.nodes[node].externals > 0 {
        inside.add_local_route(EXTERNAL_POOL.0, EXTERNAL_POOL.1)?;
    }
    match (
        blueprint.nodes[node].software,
        blueprint.ports_of(node).next(),
    ) {
        (None, Some((segment, _))) => {
            let router = blueprint.router_ports(segment).next();
            router.map_or(Ok(()), |port| {
                inside.add_default_route(blueprint.port_address(port.node, segment))
            })
        }
        _ => inside.add_address(LOOPBACK, blueprint.address(node), 32),
    }
}

fn create(sandbox: &Sandbox, place: Place, name: &str) -> Result<()> {
    let tame = |letter: char| {
        if letter.is_ascii_alphanumeric() {
            letter
        } else {
            '-'
        }
    };
    sandbox.create(place, name.chars().map(tame).take(63).collect())?;
    // This keeps captures quiet. A kernel without IPv6 has no such setting, and needs none.
    let _ = sandbox.write(place, "/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
    Ok(())
}

fn needs_module(module: &'static str) -> impl Fn(io::Error) -> Error {
    move |cause| {
        let remedy = match cause.raw_os_error() {
            Some(libc::EOPNOTSUPP) => {
                format!("; the kernel lacks it, so try `sudo modprobe {module}`")
            }
            _ => String::new(),
        };
        Error::new(format!("cannot make a {module} device: {cause}{remedy}"))
    }
}
