//! FRR as a router of the lab.

use std::net::Ipv4Addr;
use std::path::Path;

use super::{CONFIGURATION, Peers};
use crate::sandbox::{Access, Place};
use crate::{Bfd, Blueprint, Error, Lab, Result, wait_for};

const ZEBRA_CONFIGURATION: &str = "/run/frr/zebra.conf";
const BFD_CONFIGURATION: &str = "/run/frr/bfdd.conf";
const VTYSH_RULE: &str = "auth sufficient pam_rootok.so\naccount sufficient pam_rootok.so\n";
const GROUPS: &str = "/run/frr/group";
const STATE: &str = "/var/lib/frr";
const MODELS: &str = "/usr/share/yang";
const COMMON_OPTIONS: [&str; 8] = ["-u", "root", "-g", "root", "-P", "0", "--log", "stdout"];

pub(super) fn program(peers: Peers, daemon: &str) -> Result<String> {
    peers.locate(&format!("/usr/lib/frr/{daemon}"), "frr")
}

/// FRR has had it since version 9.
fn has_mgmtd(peers: Peers) -> bool {
    program(peers, "mgmtd").is_ok()
}

/// Those that a router runs, each before the ones that it depends on.
pub(super) fn daemons(peers: Peers, bfd: bool) -> Vec<&'static str> {
    let (bfdd, mgmtd) = (bfd.then_some("bfdd"), has_mgmtd(peers).then_some("mgmtd"));
    let all = [Some("ospfd"), bfdd, Some("zebra"), mgmtd];
    all.into_iter().flatten().collect()
}

pub(super) fn start(lab: &Lab, node: usize) -> Result<()> {
    let start = |daemon, options: &[&str]| {
        let program = program(lab.peers(), daemon)?;
        let words = [&[program.as_str()], &COMMON_OPTIONS[..], options].concat();
        lab.start_daemon(node, daemon, &words)
    };
    prepare_files(lab, node)?;
    // A zebra 10.3 that finds no mgmtd logs an error thousands of times a second.
    if has_mgmtd(lab.peers()) {
        start("mgmtd", &[])?;
        await_socket(lab, node, "/run/frr/mgmtd_be.sock")?;
    }
    // FRR 8.4 does not notice when carrier loss takes a member from one of its nexthop groups,
    // and after a mend its kernel is short of that path for good.
    lab.write(
        node,
        ZEBRA_CONFIGURATION,
        "no zebra nexthop kernel enable\n",
    )?;
    start("zebra", &["-f", ZEBRA_CONFIGURATION])?;
    // An ospfd that finds no zebra waits for seconds before it tries again.
    await_socket(lab, node, "/run/frr/zserv.api")?;
    if let Some(bfd) = lab.blueprint.nodes[node].bfd {
        lab.write(node, BFD_CONFIGURATION, &bfd_profile(bfd))?;
        start("bfdd", &["-f", BFD_CONFIGURATION])?;
    }
    start("ospfd", &["-f", CONFIGURATION])
}

/// Gives the node its own of all that FRR looks for in fixed places.
fn prepare_files(lab: &Lab, node: usize) -> Result<()> {
    let cover = |path, with| lab.sandbox.cover(Place::Node(node), path, with);
    // FRR insists on its groups, and an unprivileged lab has only one user and one group.
    lab.write(node, GROUPS, "root:x:0:\nfrr:x:0:root\nfrrvty:x:0:root\n")?;
    cover("/etc/group", Some(GROUPS))?;
    // Its crash logs go here, and an earlier run's sockets must not be taken for this one's.
    cover("/var/tmp", None)?;
    cover("/run/frr", None)?;
    // vtysh needs a PAM rule, which the host lacks if FRR was only unpacked. Only this node sees it.
    if Path::new("/etc/pam.d").exists() {
        cover("/etc/pam.d", None)?;
        lab.write(node, "/etc/pam.d/frr", VTYSH_RULE)?;
    }
    // mgmtd would read the files of an FRR that is installed on the host.
    if Path::new("/etc/frr").exists() {
        cover("/etc/frr", None)?;
    }
    // Later versions keep state here, as for a graceful restart.
    if Path::new(STATE).exists() {
        cover(STATE, None)?;
    } else if has_mgmtd(lab.peers()) {
        cover("/var/lib", None)?;
        lab.write(node, &format!("{STATE}/.keep"), "")?;
    }
    // The host's models are those of another libyang, if it has any.
    let models = format!("{}/files{MODELS}", lab.peers().folder());
    if Path::new(&models).exists() {
        cover(MODELS, Some(&models))?;
    }
    Ok(())
}

fn await_socket(lab: &Lab, node: usize, path: &str) -> Result<()> {
    let listening = wait_for(path, || {
        lab.sandbox.open(Place::Node(node), path, Access::Locate)
    });
    listening
        .map(drop)
        .map_err(|error| Error::new(format!("{error}\n{}", lab.log(node).unwrap_or_default())))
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
