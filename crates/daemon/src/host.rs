//! Whether the machine, as it is now, suits the configuration.

use sidestep_config::{Config, Interface};
use sidestep_fib::{Link, LinkDetails, LinkMonitor, Problem, Settings};
use sidestep_router::Router;

use crate::Error;

const L3MDEV_ACCEPT: &str = "/proc/sys/net/ipv4/udp_l3mdev_accept";

/// Whether our table is that of a VRF.
pub(crate) fn is_inside_vrf(links: &LinkMonitor, settings: &Settings) -> bool {
    all(links).any(|(_, details)| details.vrf_table == Some(settings.table))
}

/// Whether the router may use a link. Those of a VRF have nothing to do with another table, and
/// the one tunnel device cannot send or deliver inside a VRF.
pub(crate) fn is_in_reach(details: &LinkDetails, settings: &Settings) -> bool {
    (details.vrf_table).is_none_or(|table| table == settings.table && !settings.tunnel)
}

/// The tables that select one of the link's addresses.
pub(crate) fn tables<'a>(
    config: &'a Config,
    name: &str,
    details: &LinkDetails,
) -> Vec<&'a Interface> {
    let addresses = details
        .addresses
        .iter()
        .filter(|(a, _)| !a.local.is_loopback());
    addresses
        .filter_map(|(a, _)| config.interface(name, a.local))
        .collect()
}

fn all(links: &LinkMonitor) -> impl Iterator<Item = &(Link, LinkDetails)> {
    links.links().filter_map(|link| links.link(link.index))
}

pub(crate) fn problems(router: &Router, links: &LinkMonitor, settings: &Settings) -> Vec<Problem> {
    let config = router.config();
    let speakers = Vec::from_iter(router.speakers().map(|e| (e.interface, e.address)));
    let mut problems = missing_interfaces(config, links);
    problems.extend(all(links).filter_map(|link| vrf(config, settings, link)));
    problems.extend(links.problems(settings, &speakers));
    // Where nothing forwards, that has been said for the whole machine.
    if all(links).any(|(link, details)| details.forwarding && !link.loopback) {
        let is_passive = |link: &Link| speakers.iter().all(|&(index, _)| index != link.index);
        let passive = all(links).filter(|(link, _)| !link.loopback && is_passive(link));
        problems.extend(passive.filter_map(|link| hosts_cut_off(config, link)));
    }
    problems
}

fn hosts_cut_off(config: &Config, (link, details): &(Link, LinkDetails)) -> Option<Problem> {
    (!details.forwarding && !tables(config, &link.name, details).is_empty()).then(|| {
        Problem::warning(
            format!(
                "{}: its subnet is announced, but forwarding is off",
                link.name
            ),
            "switch forwarding on for it, or leave it out",
        )
    })
}

/// An error that lists the fatal problems, if there are any.
pub(crate) fn refuse_if_fatal(problems: &[Problem]) -> Result<(), Error> {
    let fatal = problems.iter().filter(|problem| problem.is_fatal());
    match Vec::from_iter(fatal.map(ToString::to_string)) {
        lines if lines.is_empty() => Ok(()),
        lines => Err(Error::new(lines.join("\nerror: "))),
    }
}

fn missing_interfaces(config: &Config, links: &LinkMonitor) -> Vec<Problem> {
    let names = config.interfaces.iter().map(|i| i.name.as_str());
    let problem = |name: &str| {
        let Some(link) = links.links().find(|link| link.name == name) else {
            let remedy = "add it, or correct its `name`";
            return Some(Problem::warning(
                format!("there is no interface {name} yet"),
                remedy,
            ));
        };
        let (_, details) = links.link(link.index)?;
        let is_bare = (details.addresses.iter()).all(|(address, _)| address.local.is_loopback());
        is_bare.then(|| Problem::warning(format!("{name} has no IPv4 address yet"), "give it one"))
    };
    let exact = names.filter(|name| !name.contains(['*', '?']));
    exact.filter_map(problem).collect()
}

fn vrf(
    config: &Config,
    settings: &Settings,
    (link, details): &(Link, LinkDetails),
) -> Option<Problem> {
    let (name, table) = (&link.name, details.vrf_table?);
    let selected = tables(config, name, details);
    if selected.is_empty() {
        return None;
    }
    if !is_in_reach(details, settings) {
        let cause = match table == settings.table {
            true => format!("{name} is inside a VRF, where repair tunnels do not work"),
            false => format!("{name} is inside a VRF, whose table {table} is not ours"),
        };
        let remedy = format!(
            "start with `table = {table}` under [kernel] and `repairs = false` under [protection], \
             or leave the interface out"
        );
        // A pattern may catch the port of a management VRF by accident.
        let is_meant =
            |by: &&Interface| !by.passive && (by.name == *name || table == settings.table);
        return Some(match selected.iter().any(is_meant) {
            true => Problem::fatal(cause, remedy),
            false => Problem::warning(cause, remedy),
        });
    }
    let is_deaf = || std::fs::read_to_string(L3MDEV_ACCEPT).is_ok_and(|value| value.trim() == "0");
    if selected.iter().any(|settings| settings.bfd.is_some()) && is_deaf() {
        let remedy = "run `sysctl -w net.ipv4.udp_l3mdev_accept=1`";
        return Some(Problem::warning("BFD hears nothing inside a VRF", remedy));
    }
    (!config.virtual_links.is_empty())
        .then(|| Problem::warning("virtual links do not work inside a VRF", "leave them out"))
}
