//! Sidestep as a router of the lab.

use std::net::Ipv4Addr;

use super::CONFIGURATION;
use crate::{Blueprint, Lab, Result};

pub(super) fn start(lab: &Lab, node: usize) -> Result<()> {
    let binary = lab.sidestep.to_string_lossy();
    lab.start_daemon(
        node,
        "sidestep",
        &[&binary, "run", "--config", CONFIGURATION],
    )
}

pub(super) fn configuration(blueprint: &Blueprint, node: usize) -> String {
    let mut text = format!("router-id = \"{}\"\n", blueprint.address(node));
    // A lab cuts the same links again and again, and wants them back at once.
    text += "\n[convergence]\nflap-damping = false\n";
    if !blueprint.nodes[node].protection {
        text += "\n[protection]\nalternates = \"off\"\nrepairs = false\n";
    }
    text += &format!(
        "\n[[interface]]\nname = \"lo\"\narea = \"{}\"\npassive = true\n",
        blueprint.home_area(node)
    );
    for (index, port) in blueprint.ports_of(node) {
        let segment = &blueprint.segments[index];
        text += &format!(
            r#"
[[interface]]
name = "{name}"
area = "{area}"
network = "{network}"
cost = {cost}
priority = {priority}
hello-interval = "{hello}s"
dead-interval = "{dead}s"
retransmit-interval = "{hello}s"
"#,
            name = blueprint.interface(node, index),
            area = Ipv4Addr::from(segment.area),
            network = segment.network.name(),
            cost = port.cost,
            priority = port.priority,
            hello = blueprint.hello_interval,
            dead = blueprint.dead_interval,
        );
    }
    text
}
