//! `[[interface]]`.

use std::net::Ipv4Addr;
use std::time::Duration;

use wildmatch::WildMatch;

use super::table::Table;
use super::timers::timers;
use super::value::Value;
use super::{MAX_ENTRIES, authentication, keys};
use crate::error::Result;
use crate::interfaces::{is_name_or_pattern, is_unicast};
use crate::{Bfd, Interface, Network};

/// None leaves it to the device.
const NETWORKS: &[(&str, Option<Network>)] = &[
    ("broadcast", Some(Network::Broadcast)),
    ("point-to-point", Some(Network::PointToPoint)),
    ("point-to-multipoint", Some(Network::PointToMultipoint)),
    ("nbma", Some(Network::Nbma)),
    ("auto", None),
];
const MAX_RISK_GROUPS: usize = 64;
const DEFAULT_BFD: Bfd = Bfd {
    interval: Duration::from_millis(50),
    multiplier: 3,
};

pub(super) fn all(value: Value<'_>) -> Result<Vec<Interface>> {
    value.list(MAX_ENTRIES, interface, shadows)
}

/// Whether an earlier table takes every address that a later one selects.
fn shadows(earlier: &Interface, later: &Interface) -> bool {
    let is_wider_pattern = || {
        later.name.contains(['*', '?'])
            && !earlier.name.contains('?')
            && WildMatch::new(&earlier.name).matches(&later.name)
    };
    let subnet = |interface: &Interface| interface.subnet.unwrap_or_default();
    subnet(earlier).contains(&subnet(later)) && (earlier.name == later.name || is_wider_pattern())
}

fn interface(value: Value<'_>) -> Result<Interface> {
    let table = Table::new(value, &keys::INTERFACE)?;
    let default = Interface::new(name(table.required("name", "\"eth1\"")?)?);
    let timers = timers(&table)?;
    let network = table.or("network", Some(default.network), |v| v.choice(NETWORKS))?;
    let interface = Interface {
        name: default.name,
        subnet: table.optional("subnet", Value::prefix)?,
        area: table.or("area", default.area, Value::area_id)?,
        network: network.unwrap_or(Network::Broadcast),
        network_by_device: network.is_none(),
        passive: table.or("passive", default.passive, Value::boolean)?,
        cost: table.optional("cost", |v| v.integer(1..=u16::MAX))?,
        priority: table.or("priority", default.priority, |v| v.integer(0..=u8::MAX))?,
        hello_interval: timers.hello,
        dead_interval: timers.dead,
        retransmit_interval: timers.retransmit,
        mtu_ignore: table.or("mtu-ignore", default.mtu_ignore, Value::boolean)?,
        neighbors: table.or("neighbors", default.neighbors, |v| {
            v.list(MAX_ENTRIES, neighbor, PartialEq::eq)
        })?,
        bfd: table.or("bfd", default.bfd, bfd)?,
        failure_probability: table.or("failure-probability", default.failure_probability, odds)?,
        srlg: table.or("srlg", default.srlg, |v| {
            v.list(MAX_RISK_GROUPS, |v| v.integer(0..=u32::MAX), PartialEq::eq)
        })?,
        authentication: table.optional("authentication", authentication::keys)?,
    };
    check_neighbors(&interface, &table)?;
    Ok(interface)
}

fn check_neighbors(interface: &Interface, table: &Table<'_>) -> Result<()> {
    match interface.network {
        Network::Nbma if interface.neighbors.is_empty() && !interface.passive => Err(table.error(
            &["neighbors", "network"],
            "an NBMA network has no multicast to find routers by; add neighbors = [\"10.0.0.2\"]",
        )),
        Network::Broadcast | Network::PointToPoint if !interface.neighbors.is_empty() => {
            table.forbid("neighbors", "network = \"nbma\" or \"point-to-multipoint\"")
        }
        _ => Ok(()),
    }
}

fn name(value: Value<'_>) -> Result<&str> {
    let name = value.string()?;
    if !is_name_or_pattern(name) {
        return Err(value.must_be(
            "one interface as `ip link` names it (up to 15 bytes), or a pattern such as \"eth*\"",
        ));
    }
    if name.contains(['[', '{']) {
        return Err(value.must_be("a name, or a pattern whose only wildcards are * and ?"));
    }
    Ok(name)
}

fn neighbor(value: Value<'_>) -> Result<Ipv4Addr> {
    let wanted = "the unicast IPv4 addresses of routers on the link, such as [\"10.0.0.2\"]";
    let address: Ipv4Addr = value.parsed(wanted)?;
    if !is_unicast(address) {
        return Err(value.must_be(wanted));
    }
    Ok(address)
}

fn odds(value: Value<'_>) -> Result<f64> {
    match value.fraction()? {
        1.0 => Err(value.must_be("below 1, being the share of time that the link is down")),
        share => Ok(share),
    }
}

fn bfd(value: Value<'_>) -> Result<Option<Bfd>> {
    if let Some(enabled) = value.toml().as_bool() {
        return Ok(enabled.then_some(DEFAULT_BFD));
    }
    let table = Table::new(value, &keys::BFD)?;
    Ok(Some(Bfd {
        interval: table.or("interval", DEFAULT_BFD.interval, |v| {
            v.milliseconds(1..=60_000)
        })?,
        multiplier: table.or("multiplier", DEFAULT_BFD.multiplier, |v| {
            v.integer(1..=u8::MAX)
        })?,
    }))
}
