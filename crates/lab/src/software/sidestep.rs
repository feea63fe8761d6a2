//! Sidestep as a router of the lab.

use std::net::Ipv4Addr;

use super::CONFIGURATION;
use crate::{Bfd, Blueprint, Lab, Result};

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
    text += &convergence(blueprint);
    text += &protection(blueprint, node);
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
failure-probability = {probability:?}
"#,
            name = blueprint.interface(node, index),
            area = Ipv4Addr::from(segment.area),
            network = segment.network.name(),
            cost = port.cost,
            priority = port.priority,
            probability = port.failure_probability,
            hello = blueprint.hello_interval,
            dead = blueprint.dead_interval,
        );
        if !port.risk_groups.is_empty() {
            text += &format!("srlg = {:?}\n", port.risk_groups);
        }
        if let Some(Bfd {
            interval,
            multiplier,
        }) = blueprint.nodes[node].bfd
        {
            let interval = interval.as_millis();
            text +=
                &format!("bfd = {{ interval = \"{interval}ms\", multiplier = {multiplier} }}\n");
        }
    }
    text
}

fn convergence(blueprint: &Blueprint) -> String {
    // A lab cuts the same links again and again, and wants them back at once.
    let mut text = "\n[convergence]\nflap-damping = false\n".to_owned();
    text += &match blueprint.rank_time {
        Some(time) => format!("rank-time = \"{}ms\"\n", time.as_millis()),
        None => "ordered-updates = false\n".into(),
    };
    if let Some(delay) = blueprint.spf_delay {
        for stage in ["initial", "short", "long"] {
            text += &format!("spf-{stage}-delay = \"{}ms\"\n", delay.as_millis());
        }
    }
    text
}

/// Nothing for the defaults, so that a caller can append a table of its own.
fn protection(blueprint: &Blueprint, node: usize) -> String {
    let mut keys = String::new();
    if !blueprint.nodes[node].protection {
        keys += "alternates = \"off\"\nrepairs = false\n";
    } else {
        if blueprint.node_protection {
            keys += "protect = \"node\"\n";
        }
        if let Some(target) = blueprint.availability_target {
            keys += &format!("availability-target = {target:?}\n");
        }
    }
    if blueprint.unwatched_carrier {
        keys += "carrier-interval = false\n";
    }
    match keys.is_empty() {
        true => keys,
        false => format!("\n[protection]\n{keys}"),
    }
}
