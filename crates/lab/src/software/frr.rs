//! FRR as a router of the lab.

use std::net::Ipv4Addr;
use std::path::Path;

use super::{CONFIGURATION, locate};
use crate::sandbox::{Access, Place};
use crate::{Bfd, Blueprint, Lab, Result, wait_for};

const ZEBRA_CONFIGURATION: &str = "/run/frr/zebra.conf";
const BFD_CONFIGURATION: &str = "/run/frr/bfdd.conf";
const VTYSH_RULE: &str = "auth sufficient pam_rootok.so\naccount sufficient pam_rootok.so\n";
const GROUPS: &str = "/run/frr/group";

pub(super) fn program(daemon: &str) -> Result<String> {
    locate(&format!("/usr/lib/frr/{daemon}"), "frr")
}

pub(super) fn start(lab: &Lab, node: usize) -> Result<()> {
    let place = Place::Node(node);
    let start = |daemon, configuration| {
        let program = program(daemon)?;
        let options = [
            "-u",
            "root",
            "-g",
            "root",
            "-P",
            "0",
            "--log",
            "stdout",
            "-f",
            configuration,
        ];
        lab.start_daemon(node, daemon, &[&[program.as_str()], &options[..]].concat())
    };
    // FRR insists on its groups, and an unprivileged lab has only one user and one group.
    lab.write(node, GROUPS, "root:x:0:\nfrr:x:0:root\nfrrvty:x:0:root\n")?;
    lab.sandbox.cover(place, "/etc/group", Some(GROUPS))?;
    // Its crash logs go here, and an earlier run's sockets must not be taken for this one's.
    lab.sandbox.cover(place, "/var/tmp", None)?;
    lab.sandbox.cover(place, "/run/frr", None)?;
    // vtysh needs a PAM rule, which the host lacks if FRR was only unpacked. Only this node sees it.
    if Path::new("/etc/pam.d").exists() {
        lab.sandbox.cover(place, "/etc/pam.d", None)?;
        lab.write(node, "/etc/pam.d/frr", VTYSH_RULE)?;
    }
    // FRR 8.4 does not notice when carrier loss takes a member from one of its nexthop groups,
    // and after a mend its kernel is short of that path for good.
    lab.write(
        node,
        ZEBRA_CONFIGURATION,
        "no zebra nexthop kernel enable\n",
    )?;
    start("zebra", ZEBRA_CONFIGURATION)?;
    // An ospfd that finds no zebra waits for seconds before it tries again.
    let listening = wait_for("zebra", || {
        lab.sandbox
            .open(place, "/run/frr/zserv.api", Access::Locate)
    });
    listening.map_err(|error| {
        crate::Error::new(format!("{error}\n{}", lab.log(node).unwrap_or_default()))
    })?;
    if let Some(bfd) = lab.blueprint.nodes[node].bfd {
        lab.write(node, BFD_CONFIGURATION, &bfd_profile(bfd))?;
        start("bfdd", BFD_CONFIGURATION)?;
    }
    start("ospfd", CONFIGURATION)
}

fn bfd_profile(bfd: Bfd) -> String {
    format!(
        "\
bfd
 profile lab
  receive-interval {interval}
  transmit-interval {interval}
  detect-multiplier {multiplier}
",
        interval = bfd.interval.as_millis(),
        multiplier = bfd.multiplier,
    )
}

pub(super) fn configuration(blueprint: &Blueprint, node: usize) -> String {
    let mut text = format!(
        "interface lo\n ip ospf area {}\n",
        blueprint.home_area(node)
    );
    for (index, port) in blueprint.ports_of(node) {
        let segment = &blueprint.segments[index];
        text += &format!(
            "\
interface {name}
 ip ospf area {area}
 ip ospf network {network}
 ip ospf cost {cost}
 ip ospf priority {priority}
 ip ospf hello-interval {hello}
 ip ospf dead-interval {dead}
 ip ospf retransmit-interval {hello}
",
            name = blueprint.interface(node, index),
            area = Ipv4Addr::from(segment.area),
            network = segment.network.name(),
            cost = port.cost,
            priority = port.priority,
            hello = blueprint.hello_interval,
            dead = blueprint.dead_interval,
        );
        if blueprint.nodes[node].bfd.is_some() {
            text += " ip ospf bfd\n ip ospf bfd profile lab\n";
        }
    }
    text + &format!(
        "\
router ospf
 ospf router-id {}
 capability opaque
 timers throttle spf 0 1 50
 timers throttle lsa all 0
 timers lsa min-arrival 0
",
        blueprint.address(node)
    )
}
