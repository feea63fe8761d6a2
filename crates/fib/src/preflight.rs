//! Checks, before the router starts, for what would make it fail or drop packets in silence.

use std::net::{Ipv4Addr, UdpSocket};

use crate::error::{Context, Error};
use crate::fitness::Problem;
use crate::kernel::{link, nexthop};
use crate::monitor::links::{Link, LinkMonitor};
use crate::netlink::Socket;
use crate::settings::Settings;
use crate::tunnel::{Guard, TUNNEL_DEVICE, TUNNEL_PORT};

const NO_REPAIRS: &str = "or set `repairs = false` under [protection]";

/// Looks for what would stop a router on the named interfaces. Those that do not exist yet are
/// passed over. This changes nothing, so it is safe beside a running router.
pub fn preflight(settings: &Settings, interfaces: &[&str]) -> Vec<Problem> {
    let of_links = LinkMonitor::open().map(|monitor| {
        let is_named = |link: &&Link| !link.loopback && interfaces.contains(&link.name.as_str());
        let speakers = monitor.links().filter(is_named).map(|link| {
            let first = link.addresses.first();
            (link.index, first.map_or(Ipv4Addr::UNSPECIFIED, |a| a.local))
        });
        monitor.problems(settings, &Vec::from_iter(speakers))
    });
    [check_kernel(settings), of_links.unwrap_or_else(unreadable)].concat()
}

/// The part of [`preflight`] that does not depend on links and their settings. The rest is
/// [`LinkMonitor::problems`], which can be followed while a router runs.
pub fn check_kernel(settings: &Settings) -> Vec<Problem> {
    let check = || {
        let mut socket = Socket::routing()?;
        if let Some(problem) = privilege_and_nexthops(&mut socket) {
            return Ok(vec![problem]);
        }
        let mut problems = Vec::new();
        if settings.tunnel {
            problems.extend(nftables());
            problems.extend(tunnel_device(&mut socket)?);
        }
        Ok(problems)
    };
    check().unwrap_or_else(unreadable)
}

fn unreadable(error: Error) -> Vec<Problem> {
    vec![Problem::fatal(error, "allow this process to use netlink")]
}

fn privilege_and_nexthops(socket: &mut Socket) -> Option<Problem> {
    // No nexthop has id 0, but privilege is checked before that is.
    let refusal = socket.run(nexthop::delete(0)).err()?;
    if refusal.errno == libc::EPERM {
        let cause = "changing routes needs the CAP_NET_ADMIN capability";
        return Some(Problem::fatal(cause, "run as root, or grant it"));
    }
    let buckets = socket.query(&nexthop::dump_buckets(), |_| None::<()>);
    let cause = "this kernel has no resilient nexthop groups";
    (buckets.is_err()).then(|| Problem::fatal(cause, "use Linux 5.13 or later"))
}

fn nftables() -> Option<Problem> {
    let error = Guard::open()
        .and_then(|mut guard| guard.read_trusted())
        .err()?;
    Some(Problem::fatal(
        format!("the repair tunnel's guard needs nftables ({error})"),
        format!("run `modprobe nf_tables`, {NO_REPAIRS}"),
    ))
}

fn tunnel_device(socket: &mut Socket) -> Result<Option<Problem>, Error> {
    let namesake = socket.query(&link::get_named(TUNNEL_DEVICE), link::parse);
    let (cause, remedy) = match namesake.trying_to("read links")?.pop() {
        Some(link) if link.gpe_port == Some(TUNNEL_PORT) => return Ok(None),
        Some(_) => (
            format!("the device {TUNNEL_DEVICE} is not a repair tunnel"),
            "rename it",
        ),
        None if socket
            .run(link::probe_vxlan())
            .is_err_and(|refusal| refusal.errno == libc::EOPNOTSUPP) =>
        {
            (
                "this kernel has no VXLAN for the repair tunnel".to_owned(),
                "run `modprobe vxlan`",
            )
        }
        None if UdpSocket::bind((Ipv4Addr::UNSPECIFIED, TUNNEL_PORT)).is_err() => (
            format!("the repair tunnel's UDP port {TUNNEL_PORT} is in use"),
            "stop what holds it",
        ),
        None => return Ok(None),
    };
    Ok(Some(Problem::fatal(
        cause,
        format!("{remedy}, {NO_REPAIRS}"),
    )))
}
