//! A blueprint as files, for routers that the lab does not run itself.

mod containerlab;

use crate::addressing::SEGMENT_LEN;
use crate::error::{Result, fail};
use crate::wiring::ROUTER_SETTINGS;
use crate::{Blueprint, Software};

/// The longest part of a router's name that its folder's name repeats.
const LABEL_LENGTH: usize = 24;

/// Containerlab plugs the cables in after it has started a container.
const AWAIT_INTERFACE: &str = r#"#!/bin/sh
set -eu
await() {
    for _ in $(seq 600); do
        ip link show dev "$1" >/dev/null 2>&1 && return
        sleep 1
    done
    echo "error: there is no interface $1" >&2
    exit 1
}
"#;

/// The files of a network, and the addresses in them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// Each text with its relative path.
    pub files: Vec<(String, String)>,
    /// Every interface of every router.
    pub addresses: Vec<Assignment>,
}

/// The address of one interface.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Assignment {
    /// The router's name in the topology.
    pub router: String,
    /// The name of its folder and of its container.
    pub node: String,
    /// The interface's name.
    pub interface: String,
    /// With the length of its prefix.
    pub address: String,
    /// The other nodes on its link.
    pub neighbors: Vec<String>,
}

impl Blueprint {
    /// Each router's configuration and a script that gives it its addresses, and a containerlab
    /// topology of them all. Interfaces count from `eth1`, which leaves `eth0` for management.
    pub fn export(mut self) -> Result<Export> {
        self.check()?;
        if (self.nodes.iter()).any(|node| node.software != Some(Software::Sidestep)) {
            fail!("only a network of Sidestep routers can be exported");
        }
        self.first_interface = 1;
        let mut export = Export {
            files: containerlab::files(&self),
            addresses: Vec::new(),
        };
        for node in self.routers() {
            let (label, addresses) = (self.label(node), self.assignments(node));
            export.files.extend([
                (format!("{label}/sidestep.toml"), self.configuration(node)),
                (format!("{label}/setup.sh"), setup_script(&addresses)),
            ]);
            export.addresses.extend(addresses);
        }
        Ok(export)
    }

    /// A name that is unique, and safe in a path, a host name and YAML.
    fn label(&self, node: usize) -> String {
        let words = self.nodes[node]
            .name
            .split(|letter: char| !letter.is_ascii_alphanumeric());
        let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
        let mut name = words.join("-").to_ascii_lowercase();
        name.truncate(LABEL_LENGTH);
        format!("r{}-{name}", node + 1).trim_end_matches('-').into()
    }

    fn assignments(&self, node: usize) -> Vec<Assignment> {
        let loopback = Assignment {
            router: self.nodes[node].name.clone(),
            node: self.label(node),
            interface: "lo".into(),
            address: format!("{}/32", self.address(node)),
            neighbors: Vec::new(),
        };
        let on_segment = |(segment, _): (usize, _)| {
            let others = (self.segments[segment].ports.iter()).filter(|port| port.node != node);
            Assignment {
                interface: self.interface(node, segment),
                address: format!("{}/{SEGMENT_LEN}", self.port_address(node, segment)),
                neighbors: others.map(|port| self.label(port.node)).collect(),
                ..loopback.clone()
            }
        };
        let ports = self.ports_of(node).map(on_segment);
        [loopback.clone()].into_iter().chain(ports).collect()
    }
}

fn setup_script(addresses: &[Assignment]) -> String {
    let mut script = format!("{AWAIT_INTERFACE}\n");
    for (setting, value) in ROUTER_SETTINGS {
        script += &format!("echo {value} >/proc/sys/net/ipv4/{setting}\n");
    }
    for assignment in addresses {
        let (name, address) = (&assignment.interface, &assignment.address);
        script += &format!(
            "
await {name}
echo 0 >/proc/sys/net/ipv4/conf/{name}/rp_filter
ip address replace {address} dev {name}
ip link set {name} up
"
        );
    }
    script
}
