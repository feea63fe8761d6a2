//! The `router ospf` section.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_wire::AreaId;

use super::externals::Externals;
use super::keys::Mode;
use super::report::Line;
use super::report::Outcome::{self, Carried, Harmless, Lost};
use super::virtual_link::VirtualLinks;
use super::{area_id, number, prefix};
use crate::read::MAX_METRIC;
use crate::{Area, AreaKind, Range, Translate};

/// In Mbit/s.
const DEFAULT_REFERENCE_BANDWIDTH: u32 = 100_000;

#[derive(Default)]
pub(super) struct Router<'a> {
    pub(super) id: Option<Ipv4Addr>,
    reference_bandwidth: Option<u32>,
    pub(super) rfc1583: bool,
    pub(super) passive: bool,
    pub(super) networks: BTreeMap<Ipv4Net, (AreaId, Line<'a>)>,
    pub(super) neighbors: BTreeMap<Ipv4Addr, Line<'a>>,
    pub(super) areas: BTreeMap<AreaId, Area>,
    pub(super) area_modes: BTreeMap<AreaId, Mode<'a>>,
    pub(super) virtual_links: VirtualLinks<'a>,
    pub(super) externals: Externals<'a>,
    pub(super) lsa_interval: Option<u32>,
    pub(super) lsa_arrival: Option<u32>,
    pub(super) grace_period: Option<u16>,
}

impl<'a> Router<'a> {
    pub(super) fn reference_bandwidth(&self) -> u32 {
        self.reference_bandwidth
            .unwrap_or(DEFAULT_REFERENCE_BANDWIDTH)
    }

    pub(super) fn read(&mut self, line: Line<'a>, words: &[&'a str]) -> Option<Outcome> {
        match *words.strip_prefix(&["ospf"]).unwrap_or(words) {
            ["router-id", id] => self.id = Some(id.parse().ok()?),
            ["auto-cost", "reference-bandwidth", speed] => {
                self.reference_bandwidth = Some(number(speed, 1..=u32::MAX)?);
            }
            ["compatible", "rfc1583"] | ["rfc1583compatibility"] => self.rfc1583 = true,
            ["no", "compatible", "rfc1583"] => self.rfc1583 = false,
            ["passive-interface", "default"] => self.passive = true,
            ["no", "passive-interface", "default"] => self.passive = false,
            ["network", net, "area", area] => {
                let area = area_id(area)?;
                if self.networks.entry(prefix(net)?).or_insert((area, line)).0 != area {
                    return Some(Harmless(
                        "an earlier line puts this network in another area",
                    ));
                }
            }
            ["neighbor", address, ref options @ ..] => {
                return self.neighbor(line, address, options);
            }
            ["area", id, "virtual-link", neighbor, ref options @ ..] => {
                return (self.virtual_links).read(line, area_id(id)?, neighbor, options);
            }
            ["area", id, ref rest @ ..] => return self.area(area_id(id)?, rest),
            ["timers", "throttle", "lsa", "all", time] => {
                self.lsa_interval = Some(number(time, 0..=600_000)?);
            }
            ["timers", "lsa", "min-arrival" | "arrival", time] => {
                self.lsa_arrival = Some(number(time, 0..=600_000)?);
            }
            ["graceful-restart", "grace-period", time] => {
                self.grace_period = Some(number(time, 1..=1800)?);
            }
            // Sidestep always does these.
            ["graceful-restart"]
            | ["graceful-restart", "helper", "enable"]
            | ["graceful-restart", "helper-only"]
            | ["capability", "opaque"]
            | ["opaque-lsa"] => {}
            ref words => return self.externals.read(line, words).or_else(|| left_out(words)),
        }
        Some(Carried)
    }

    fn neighbor(&mut self, line: Line<'a>, address: &str, options: &[&str]) -> Option<Outcome> {
        let address: Ipv4Addr = address.parse().ok()?;
        if !crate::interfaces::is_unicast(address) {
            return None;
        }
        self.neighbors.insert(address, line);
        Some(match options {
            [] => Carried,
            _ => Harmless("the neighbour is listed, without its priority and poll interval"),
        })
    }

    fn area(&mut self, id: AreaId, words: &[&str]) -> Option<Outcome> {
        let area = self.areas.entry(id).or_insert_with(|| Area::new(id));
        match *words {
            ["stub" | "nssa", ..] if id == AreaId::BACKBONE => return None,
            ["stub"] => area.kind = AreaKind::Stub,
            ["stub", "no-summary"] => (area.kind, area.summaries) = (AreaKind::Stub, false),
            ["nssa", ref options @ ..] => return nssa(area, options),
            ["default-cost", cost] => area.default_cost = number(cost, 0..=MAX_METRIC)?,
            ["range", net, ref options @ ..] => return range(area, prefix(net)?, options),
            ["authentication"] => _ = self.area_modes.insert(id, Mode::Simple),
            ["authentication", "message-digest"] => _ = self.area_modes.insert(id, Mode::Digest),
            ["shortcut", "default" | "disable"] => {}
            ["shortcut", ..] => return Some(Lost("shortcut areas are not supported")),
            ["filter-list" | "import-list" | "export-list", ..] => {
                return Some(Lost(
                    "summaries are not filtered; a range with advertise = false hides prefixes",
                ));
            }
            _ => return None,
        }
        Some(Carried)
    }
}

fn nssa(area: &mut Area, options: &[&str]) -> Option<Outcome> {
    area.kind = AreaKind::Nssa;
    let mut outcome = Carried;
    for &option in options {
        match option {
            "no-summary" => area.summaries = false,
            "translate-candidate" => area.translate = Translate::Candidate,
            "translate-always" => area.translate = Translate::Always,
            _ => {
                outcome = Lost(
                    "the area is an NSSA, but of its options only no-summary, translate-candidate and translate-always are supported",
                )
            }
        }
    }
    Some(outcome)
}

fn range(area: &mut Area, prefix: Ipv4Net, options: &[&str]) -> Option<Outcome> {
    let mut range = Range::new(prefix);
    match *options.strip_prefix(&["advertise"]).unwrap_or(options) {
        [] => {}
        ["not-advertise"] => range.advertise = false,
        ["cost", cost] => range.cost = Some(number(cost, 0..=MAX_METRIC)?),
        _ if options.contains(&"substitute") => {
            return Some(Lost("a range cannot be announced as another prefix"));
        }
        _ => return None,
    }
    area.ranges.retain(|old| old.prefix != prefix);
    area.ranges.push(range);
    Some(Carried)
}

fn left_out(words: &[&str]) -> Option<Outcome> {
    Some(match *words {
        ["log-adjacency-changes", ..] | ["no", "log-adjacency-changes", ..] => {
            Harmless("changes of adjacency are always logged")
        }
        ["timers", "throttle", "spf", ..] | ["timers", "spf", ..] => {
            Harmless("Sidestep backs off as RFC 8405 does; see [convergence]")
        }
        ["graceful-restart", ..] | ["no", "graceful-restart", ..] => {
            Harmless("Sidestep helps every restarting neighbour or none; see [restart]")
        }
        ["mpls-te" | "router-info" | "pce", ..] => {
            Harmless("traffic engineering and router information are not announced")
        }
        ["refresh", "timer", _]
        | [
            "write-multiplier" | "socket" | "send-extra-data" | "proactive-arp",
            ..,
        ]
        | ["no", "proactive-arp" | "capability", ..] => {
            Harmless("it tunes only FRR's inner workings")
        }
        ["fast-reroute", ..] => Harmless("fast reroute is on by default; see [protection]"),
        ["abr-type", "cisco" | "ibm" | "standard"] => {
            Harmless("it matters only on a border router with no link to the backbone")
        }
        ["max-metric", "router-lsa", "on-startup" | "on-shutdown", _] => {
            Harmless("costs are not raised on a timer")
        }
        ["max-metric", ..] => {
            Lost("to keep transit traffic away, set cost = 65535 on each interface")
        }
        ["maximum-paths", _] => Lost("equal-cost paths cannot be limited"),
        ["distance", ..] => Lost("set metric in [kernel] to rank our routes among other programs'"),
        ["summary-address" | "aggregation", ..] => Lost("externals are not summarised"),
        ["segment-routing" | "mpls", ..] => Lost("MPLS is not supported"),
        _ => return None,
    })
}
