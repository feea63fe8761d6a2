//! The top of the file, and the tables that concern the router as a whole.

use std::net::{Ipv4Addr, SocketAddr};

use humantime::format_duration;
use ipnet::Ipv4Net;
use sidestep_spf::{Alternates, Protect};
use sidestep_wire::RouterId;

use super::table::Table;
use super::value::Value;
use super::{area, external, interface, keys, virtual_link};
use crate::error::Result;
use crate::{Config, Convergence, Kernel, Protection, Restart};

pub(super) fn config(root: Value<'_>) -> Result<Config> {
    let top = Table::new(root, &keys::TOP)?;
    // The tables come first, so that a router-id written inside one is reported as misplaced.
    let mut config = Config {
        protection: top.or("protection", Protection::default(), protection)?,
        convergence: top.or("convergence", Convergence::default(), convergence)?,
        restart: top.or("restart", Restart::default(), restart)?,
        kernel: top.or("kernel", Kernel::default(), kernel)?,
        areas: top.or("area", Vec::new(), area::all)?,
        interfaces: top.or("interface", Vec::new(), interface::all)?,
        virtual_links: Vec::new(),
        redistribute: top.or("redistribute", Vec::new(), external::redistributions)?,
        default_route: top.optional("default-route", external::default_route)?,
        router_id: router_id(top.required("router-id", "\"10.255.0.1\"")?)?,
        reference_bandwidth: top.optional("reference-bandwidth", |v| v.integer(1..=u32::MAX))?,
        rfc1583_compatible: top.or("rfc1583-compatible", false, Value::boolean)?,
        control_group: top.optional("control-group", control_group)?,
        metrics_address: top.optional("metrics-address", metrics_address)?,
    };
    config.virtual_links = top.or("virtual-link", Vec::new(), |v| {
        virtual_link::all(v, &config)
    })?;
    Ok(config)
}

fn router_id(value: Value<'_>) -> Result<RouterId> {
    let id: Ipv4Addr = value.parsed("written like an IPv4 address, such as \"10.255.0.1\"")?;
    if id.is_unspecified() {
        return Err(value.must_be("other than 0.0.0.0; use one of this router's addresses"));
    }
    Ok(id.into())
}

fn control_group(value: Value<'_>) -> Result<String> {
    let name = value.string()?;
    if name.contains(|c: char| c.is_control() || c == ':') {
        return Err(value.must_be("the name of a group, as `getent group` lists it"));
    }
    Ok(name.into())
}

fn metrics_address(value: Value<'_>) -> Result<SocketAddr> {
    value.parsed("an address and a port, such as \"127.0.0.1:9189\"")
}

fn protection(value: Value<'_>) -> Result<Protection> {
    const ALTERNATES: &[(&str, Alternates)] = &[
        ("loop-free", Alternates::LoopFree),
        ("downstream", Alternates::Downstream),
        ("off", Alternates::Off),
    ];
    const PROTECT: &[(&str, Protect)] = &[("link", Protect::Link), ("node", Protect::Node)];
    let table = Table::new(value, &keys::PROTECTION)?;
    let default = Protection::default();
    Ok(Protection {
        alternates: table.or("alternates", default.alternates, |v| v.choice(ALTERNATES))?,
        repairs: table.or("repairs", default.repairs, Value::boolean)?,
        repair_pool: table.or("repair-pool", default.repair_pool, repair_pool)?,
        protect: table.or("protect", default.protect, |v| v.choice(PROTECT))?,
        availability_target: table.optional("availability-target", Value::fraction)?,
        carrier_interval: table.or("carrier-interval", default.carrier_interval, |v| {
            match v.toml().as_bool() {
                Some(is_on) => Ok(default.carrier_interval.filter(|_| is_on)),
                None => v.milliseconds(1..=1000).map(Some),
            }
        })?,
    })
}

fn repair_pool(value: Value<'_>) -> Result<Ipv4Net> {
    const UNROUTABLE: [([u8; 4], u8, &str); 5] = [
        ([127, 0, 0, 0], 8, "loopback"),
        ([224, 0, 0, 0], 4, "multicast"),
        ([0, 0, 0, 0], 8, "\"this network\""),
        ([169, 254, 0, 0], 16, "link-local"),
        ([255, 255, 255, 255], 32, "broadcast"),
    ];
    let pool = value.prefix()?;
    for (address, length, kind) in UNROUTABLE {
        let block = Ipv4Net::new_assert(address.into(), length);
        if pool.contains(&block) || block.contains(&pool) {
            return Err(value.must_be(format!(
                "clear of {block}, as {kind} addresses are not routed; try \"240.0.0.0/8\""
            )));
        }
    }
    if pool.prefix_len() > 20 {
        return Err(
            value.must_be("a /20 or larger, since all routers draw their addresses from it")
        );
    }
    Ok(pool)
}

fn convergence(value: Value<'_>) -> Result<Convergence> {
    let table = Table::new(value, &keys::CONVERGENCE)?;
    let default = Convergence::default();
    let delay = |key, default| table.or(key, default, |v| v.milliseconds(0..=600_000));
    let read = Convergence {
        ordered_updates: table.or("ordered-updates", default.ordered_updates, Value::boolean)?,
        // It is announced as 16 bits of milliseconds.
        rank_time: table.or("rank-time", default.rank_time, |v| {
            v.milliseconds(1..=60_000)
        })?,
        local_delay: delay("local-delay", default.local_delay)?,
        flap_damping: table.or("flap-damping", default.flap_damping, Value::boolean)?,
        spf_initial_delay: delay("spf-initial-delay", default.spf_initial_delay)?,
        spf_short_delay: delay("spf-short-delay", default.spf_short_delay)?,
        spf_long_delay: delay("spf-long-delay", default.spf_long_delay)?,
        spf_time_to_learn: delay("spf-time-to-learn", default.spf_time_to_learn)?,
        spf_holddown: delay("spf-holddown", default.spf_holddown)?,
        lsa_interval: delay("lsa-interval", default.lsa_interval)?,
        lsa_arrival: delay("lsa-arrival", default.lsa_arrival)?,
    };
    if read.spf_holddown <= read.spf_time_to_learn {
        let message = format!(
            "spf-holddown ({}) must be longer than spf-time-to-learn ({})",
            format_duration(read.spf_holddown),
            format_duration(read.spf_time_to_learn)
        );
        return Err(table.error(&["spf-holddown", "spf-time-to-learn"], message));
    }
    Ok(read)
}

fn restart(value: Value<'_>) -> Result<Restart> {
    let table = Table::new(value, &keys::RESTART)?;
    let default = Restart::default();
    Ok(Restart {
        graceful: table.or("graceful", default.graceful, Value::boolean)?,
        helper: table.or("helper", default.helper, Value::boolean)?,
        grace_period: table.or("grace-period", default.grace_period, |v| {
            v.seconds(1..=1800)
        })?,
    })
}

fn kernel(value: Value<'_>) -> Result<Kernel> {
    let table = Table::new(value, &keys::KERNEL)?;
    Ok(Kernel {
        table: table.optional("table", kernel_table)?,
        protocol: table.optional("protocol", kernel_protocol)?,
        metric: table.optional("metric", |v| v.integer(0..=u32::MAX))?,
    })
}

fn kernel_table(value: Value<'_>) -> Result<u32> {
    match value.integer(1..=u32::MAX)? {
        252 | 255 => Err(value.must_be("a table that is not the kernel's own; main is 254")),
        table => Ok(table),
    }
}

/// Routes that carry our number are ours to remove, so it must mark nothing of the system's.
fn kernel_protocol(value: Value<'_>) -> Result<u8> {
    match value.integer(0..=u8::MAX)? {
        0..=4 | 9 | 16 => Err(value.must_be(
            "a number that the kernel, DHCP and `ip route add` do not use; try one from 200 to 255",
        )),
        protocol => Ok(protocol),
    }
}
