//! Checks, before the router starts, for what would make it fail or drop packets in silence.

use std::fmt;
use std::net::{Ipv4Addr, UdpSocket};

use crate::error::{Context, Error};
use crate::kernel::link::{self, LinkInfo};
use crate::kernel::{address, nexthop};
use crate::netlink::Socket;
use crate::settings::Settings;
use crate::sysctl;
use crate::tunnel::{Guard, TUNNEL_DEVICE, TUNNEL_PORT};

const NO_REPAIRS: &str = "or set `repairs = false` under [protection]";

/// Something wrong with the machine. It displays as the cause and its remedy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    fatal: bool,
    text: String,
}

impl Problem {
    /// Whether the router cannot work at all until this is put right.
    pub fn is_fatal(&self) -> bool {
        self.fatal
    }

    fn fatal(text: String) -> Self {
        Self { fatal: true, text }
    }

    fn warning(text: String) -> Self {
        Self { fatal: false, text }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Looks for what would stop a router on the named interfaces. Those that do not exist yet are
/// passed over. This changes nothing, so it is safe beside a running router.
pub fn preflight(settings: &Settings, interfaces: &[&str]) -> Vec<Problem> {
    check(settings, interfaces).unwrap_or_else(|error| vec![Problem::fatal(error.to_string())])
}

fn check(settings: &Settings, interfaces: &[&str]) -> Result<Vec<Problem>, Error> {
    let mut socket = Socket::routing()?;
    let links = socket
        .query(&link::dump(), link::parse)
        .trying_to("read links")?;
    let mut problems = Vec::new();
    if let Some(problem) = privilege_and_nexthops(&mut socket) {
        problems.push(problem);
    } else {
        problems.extend(compat_mode());
        if settings.tunnel {
            problems.extend(nftables());
            problems.extend(tunnel_device(&mut socket, &links));
            problems.extend(pool_in_use(&mut socket, settings, &links)?);
        }
    }
    let routed =
        |link: &&LinkInfo| !link.loopback && interfaces.contains(&link.setup.name.as_str());
    let routed: Vec<&LinkInfo> = links.iter().filter(routed).collect();
    problems.extend(forwarding(&routed));
    problems.extend(routed.iter().filter_map(|link| strict_rp_filter(link)));
    problems.extend(routes_without_carrier(&routed));
    Ok(problems)
}

fn privilege_and_nexthops(socket: &mut Socket) -> Option<Problem> {
    // No nexthop has id 0, but privilege is checked before that is.
    let refusal = socket.run(nexthop::delete(0)).err()?;
    let text = match refusal.errno {
        libc::EPERM => {
            "changing routes needs the CAP_NET_ADMIN capability: run as root, or grant it"
        }
        _ if socket
            .query(&nexthop::dump_buckets(), |_| None::<()>)
            .is_ok() =>
        {
            return None;
        }
        _ => "this kernel has no resilient nexthop groups: use Linux 5.13 or later",
    };
    Some(Problem::fatal(text.to_owned()))
}

fn compat_mode() -> Option<Problem> {
    let stuck_on =
        sysctl::read(sysctl::COMPAT_MODE) == Some(1) && !sysctl::is_writable(sysctl::COMPAT_MODE);
    stuck_on.then(|| {
        Problem::warning(
            "/proc/sys/net/ipv4 is read-only, so reconvergence slows as routes grow: make it \
             writable, or run `sysctl -w net.ipv4.nexthop_compat_mode=0`"
                .to_owned(),
        )
    })
}

fn nftables() -> Option<Problem> {
    let error = Guard::open()
        .and_then(|mut guard| guard.read_trusted())
        .err()?;
    Some(Problem::fatal(format!(
        "the repair tunnel's guard needs nftables ({error}): run `modprobe nf_tables`, {NO_REPAIRS}"
    )))
}

fn tunnel_device(socket: &mut Socket, links: &[LinkInfo]) -> Option<Problem> {
    let cause = match links.iter().find(|link| link.setup.name == TUNNEL_DEVICE) {
        Some(link) if link.gpe_port == Some(TUNNEL_PORT) => return None,
        Some(_) => format!("the device {TUNNEL_DEVICE} is not a repair tunnel: rename it"),
        None if socket
            .run(link::probe_vxlan())
            .is_err_and(|refusal| refusal.errno == libc::EOPNOTSUPP) =>
        {
            "this kernel has no VXLAN for the repair tunnel: run `modprobe vxlan`".to_owned()
        }
        None if UdpSocket::bind((Ipv4Addr::UNSPECIFIED, TUNNEL_PORT)).is_err() => {
            format!("the repair tunnel's UDP port {TUNNEL_PORT} is in use: stop what holds it")
        }
        None => return None,
    };
    Some(Problem::fatal(format!("{cause}, {NO_REPAIRS}")))
}

/// The guard would cut such an address off from hosts, and let neighbours tunnel to it.
fn pool_in_use(
    socket: &mut Socket,
    settings: &Settings,
    links: &[LinkInfo],
) -> Result<Option<Problem>, Error> {
    let pool = settings.repair_pool;
    let addresses = socket
        .query(&address::dump(None), address::parse)
        .trying_to("read addresses")?;
    Ok(addresses.iter().find_map(|found| {
        let name = &links
            .iter()
            .find(|link| link.index == found.ifindex)?
            .setup
            .name;
        let local = found.address.local;
        (name != TUNNEL_DEVICE && pool.contains(&local)).then(|| {
            Problem::fatal(format!(
                "{name}: {local} is inside the repair pool {pool}: choose an unused `repair-pool`"
            ))
        })
    }))
}

fn forwarding(links: &[&LinkInfo]) -> Vec<Problem> {
    let off: Vec<_> = links.iter().filter(|link| !link.setup.forwarding).collect();
    // Forwarding may be on for just the interfaces that need it.
    if sysctl::read("ip_forward") == Some(0) && off.len() == links.len() {
        let text = "IPv4 forwarding is off: run `sysctl -w net.ipv4.ip_forward=1`";
        return vec![Problem::fatal(text.to_owned())];
    }
    let problem = |name: &str| {
        format!(
            "{name}: forwarding is off: run `{}`",
            set(name, "forwarding=1")
        )
    };
    off.iter()
        .map(|link| Problem::fatal(problem(&link.setup.name)))
        .collect()
}

fn strict_rp_filter(link: &LinkInfo) -> Option<Problem> {
    let name = &link.setup.name;
    let effective = link
        .setup
        .rp_filter
        .max(sysctl::read("conf/all/rp_filter").unwrap_or(0));
    (effective == 1).then(|| {
        Problem::warning(format!(
            "{name}: strict rp_filter drops packets that arrive by a detour: run `{}`",
            set(name, "rp_filter=2")
        ))
    })
}

/// A port without carrier keeps its connected route, which comes before ours to the same subnet.
fn routes_without_carrier(links: &[&LinkInfo]) -> Option<Problem> {
    let ignored = |name: &str| {
        sysctl::read(&format!("conf/{name}/ignore_routes_with_linkdown")).is_some_and(|on| on != 0)
    };
    let exposed = !ignored("all") && links.iter().any(|link| !ignored(&link.setup.name));
    exposed.then(|| {
        Problem::warning(format!(
            "a port without carrier will keep its subnet's route and hide the way round: run `{}`",
            set("all", "ignore_routes_with_linkdown=1")
        ))
    })
}

/// The command that changes a setting of one interface. `sysctl` spells a dot in a name as a slash.
fn set(interface: &str, assignment: &str) -> String {
    format!(
        "sysctl -w net.ipv4.conf.{}.{assignment}",
        interface.replace('.', "/")
    )
}
