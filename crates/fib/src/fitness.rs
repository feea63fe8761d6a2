//! What is wrong with the machine's links and settings, any of which may change at any time.

use std::collections::BTreeMap;
use std::fmt;
use std::net::Ipv4Addr;

use crate::kernel::address::AddressInfo;
use crate::kernel::link::LinkInfo;
use crate::settings::Settings;
use crate::sysctl;

const STRICT: u32 = 1;

/// Something wrong with the machine. It displays as the cause and its remedy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    fatal: bool,
    cause: String,
    remedy: String,
}

impl Problem {
    /// One that keeps the router from doing its job.
    pub fn fatal(cause: impl fmt::Display, remedy: impl fmt::Display) -> Self {
        Self {
            fatal: true,
            ..Self::warning(cause, remedy)
        }
    }

    /// One that the router can live with.
    pub fn warning(cause: impl fmt::Display, remedy: impl fmt::Display) -> Self {
        Self {
            fatal: false,
            cause: cause.to_string(),
            remedy: remedy.to_string(),
        }
    }

    /// Whether the router cannot work at all until this is put right.
    pub fn is_fatal(&self) -> bool {
        self.fatal
    }

    /// What is wrong, without the remedy.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.cause, self.remedy)
    }
}

/// The settings under `all`, which count beside each link's own.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SharedSettings {
    forwarding: bool,
    rp_filter: u32,
    ignores_routes_without_carrier: bool,
}

impl SharedSettings {
    pub(crate) fn read() -> Self {
        let read = |name| sysctl::read(&format!("conf/all/{name}"));
        Self {
            forwarding: read("forwarding") != Some(0),
            rp_filter: read("rp_filter").unwrap_or(0),
            ignores_routes_without_carrier: read("ignore_routes_with_linkdown") > Some(0),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Machine<'a> {
    pub(crate) shared: SharedSettings,
    pub(crate) devices: &'a BTreeMap<u32, LinkInfo>,
    pub(crate) addresses: &'a BTreeMap<u32, Vec<AddressInfo>>,
}

pub(crate) fn check(
    settings: &Settings,
    machine: Machine,
    speakers: &[(u32, Ipv4Addr)],
) -> Vec<Problem> {
    let known = |&(index, address)| Some((machine.devices.get(&index)?, address));
    let speakers = Vec::from_iter(speakers.iter().filter_map(known));
    let links = Vec::from_iter(speakers.iter().map(|&(link, _)| link));
    let mut problems = Vec::from_iter(compat_mode());
    problems.extend(pool_in_use(settings, machine));
    problems.extend(forwarding(machine.shared, &links));
    problems.extend(
        speakers
            .iter()
            .filter_map(|&(link, address)| rp_filter(machine, link, address)),
    );
    problems.extend(routes_without_carrier(machine.shared, &links));
    problems
}

fn compat_mode() -> Option<Problem> {
    let stuck_on =
        sysctl::read(sysctl::COMPAT_MODE) == Some(1) && !sysctl::is_writable(sysctl::COMPAT_MODE);
    stuck_on.then(|| {
        Problem::warning(
            "/proc/sys/net/ipv4 is read-only, so reconvergence slows as routes grow",
            "make it writable, or run `sysctl -w net.ipv4.nexthop_compat_mode=0`",
        )
    })
}

/// The guard would cut such an address off from hosts, and let neighbours tunnel to it.
fn pool_in_use(settings: &Settings, machine: Machine) -> Vec<Problem> {
    let pool = settings.repair_pool;
    let addresses = machine.addresses.values().flatten();
    let inside = addresses.filter(|found| settings.tunnel && pool.contains(&found.address.local));
    let problem = |found: &AddressInfo| {
        let name = &machine.devices.get(&found.ifindex)?.setup.name;
        let local = found.address.local;
        Some(Problem::fatal(
            format!("{name}: {local} is inside the repair pool {pool}"),
            "choose an unused `repair-pool`",
        ))
    };
    inside.filter_map(problem).collect()
}

fn forwarding(shared: SharedSettings, links: &[&LinkInfo]) -> Vec<Problem> {
    let off: Vec<_> = links.iter().filter(|link| !link.setup.forwarding).collect();
    // Forwarding may be on for just the interfaces that need it.
    if !shared.forwarding && off.len() == links.len() {
        let remedy = "run `sysctl -w net.ipv4.ip_forward=1`";
        return vec![Problem::fatal("IPv4 forwarding is off", remedy)];
    }
    let problem = |name: &str| {
        let remedy = run(&[(name, "forwarding=1")]);
        Problem::fatal(format!("{name}: forwarding is off"), remedy)
    };
    off.iter().map(|link| problem(&link.setup.name)).collect()
}

fn rp_filter(machine: Machine, link: &LinkInfo, speaker: Ipv4Addr) -> Option<Problem> {
    let (name, shared) = (link.setup.name.as_str(), machine.shared.rp_filter);
    let addresses = machine.addresses.get(&link.index).into_iter().flatten();
    let mut own = (addresses.map(|found| found.address)).filter(|a| a.local == speaker);
    let is_unnumbered =
        own.clone().count() > 0 && own.all(|a| a.prefix_len == 32 && a.peer.is_none());
    match link.setup.rp_filter.max(shared) {
        0 => None,
        // Even the loose check wants a route to the sender, and only its hellos can bring one.
        _ if is_unnumbered => {
            let places = [("all", "rp_filter=0"), (name, "rp_filter=0")];
            Some(Problem::warning(
                format!(
                    "{name}: on an unnumbered link, any rp_filter drops a new neighbour's hellos"
                ),
                run(&places[usize::from(shared == 0)..]),
            ))
        }
        STRICT => Some(Problem::warning(
            format!("{name}: strict rp_filter drops packets that arrive by a detour"),
            run(&[(name, "rp_filter=2")]),
        )),
        _ => None,
    }
}

/// A port without carrier keeps its connected route, which comes before ours to the same subnet.
fn routes_without_carrier(shared: SharedSettings, links: &[&LinkInfo]) -> Option<Problem> {
    let exposed = !shared.ignores_routes_without_carrier
        && links
            .iter()
            .any(|link| !link.ignores_routes_without_carrier);
    exposed.then(|| {
        Problem::warning(
            "a port without carrier will keep its subnet's route and hide the way round",
            run(&[("all", "ignore_routes_with_linkdown=1")]),
        )
    })
}

/// The remedy that makes these assignments to interfaces. It is meant for pasting into a shell.
fn run(assignments: &[(&str, &str)]) -> String {
    let word = |&(interface, assignment): &(&str, &str)| {
        // `sysctl` spells a dot in a name as a slash.
        let word = format!("net.ipv4.conf.{}.{assignment}", interface.replace('.', "/"));
        match (interface.chars()).all(|c| c.is_ascii_alphanumeric() || "._-@".contains(c)) {
            true => word,
            false => format!("'{}'", word.replace('\'', r"'\''")),
        }
    };
    let words = Vec::from_iter(assignments.iter().map(word));
    format!("run `sysctl -w {}`", words.join(" "))
}
