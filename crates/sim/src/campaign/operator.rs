//! The things that operators do to a running network: reloads, drains, stops and static routes.

use std::time::Duration;

use ipnet::Ipv4Net;
use rand::Rng;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand_chacha::ChaCha8Rng;
use sidestep_config::{AreaKind, Config, Convergence, Interface, Network, Source};
use sidestep_router::ForeignRoute;
use sidestep_wire::AreaId;

use super::network::{self, SHARED_HOST};
use crate::{Layout, Sim};

/// Several routers have routes to these, of which two share an address.
const OUTSIDE: [&str; 5] = [
    "0.0.0.0/0",
    "0.0.0.0/0",
    "172.16.0.0/16",
    "172.16.0.0/24",
    "172.17.0.0/24",
];

/// Does one thing, and says what.
pub(super) fn act(sim: &mut Sim, random: &mut ChaCha8Rng) -> String {
    let wire = random.random_range(0..sim.layout.wires.len());
    let router = *sim.layout.wires[wire]
        .routers
        .choose(random)
        .expect("a wire has routers");
    let area = AreaId(random.random_range(1..sim.layout.configs[0].areas.len() as u32));
    let what = match random.random_range(0..12) {
        0 => {
            sim.set_drain(router, random.random_bool(0.5).then_some(wire), true);
            "drain"
        }
        1 => {
            sim.stop(router);
            "stop"
        }
        2 | 3 => return add_foreign_route(sim, random),
        4 => {
            let foreign = sim.machines[router].foreign.keys().copied().choose(random);
            let is_gateway = sim.layout.secondaries.iter().any(|s| s.router == router);
            sim.set_foreign(router, foreign.filter(|_| !is_gateway).as_slice(), None);
            "route removed"
        }
        5 => {
            sim.reconfigure(router, |config| {
                network::choose_announcements(config, random)
            });
            "other announcements"
        }
        6 => {
            redraw(sim, random, |layout, random| {
                change_kind(layout, area, random)
            });
            return format!("new settings for area {area}");
        }
        7 => {
            let area = AreaId(area.0 - random.random_range(0..=1));
            redraw(sim, random, |layout, random| {
                network::choose_ranges(layout, area, random)
            });
            return format!("new ranges for area {area}");
        }
        8 => {
            sim.reconfigure(router, |config| {
                let port = port(config, wire);
                port.passive ^= port.network == Network::Broadcast;
            });
            "passive or active"
        }
        9 => {
            let area = AreaId(area.0 - random.random_range(0..=1));
            redraw(sim, random, |layout, _| {
                for router in layout.wires[wire].routers.clone() {
                    port(&mut layout.configs[router], wire).area = area;
                }
            });
            "moved to another area"
        }
        10 => {
            let links = std::mem::take(&mut sim.layout.configs[router].virtual_links);
            sim.reconfigure(router, |c| {
                port(c, wire).priority = random.random_range(0..=2)
            });
            sim.run_for(Duration::from_millis(random.random_range(0..6000)));
            sim.reconfigure(router, |config| config.virtual_links = links);
            "new priority, and for a while no virtual links"
        }
        _ => {
            sim.reconfigure(router, |config| make_sluggish(config, random));
            "the longest timers"
        }
    };
    format!("{what} at r{router}, wire {wire}")
}

fn port(config: &mut Config, wire: usize) -> &mut Interface {
    let (name, mut ports) = (Layout::port_name(wire), config.interfaces.iter_mut());
    ports
        .find(|port| port.name == name)
        .expect("the router is on the wire")
}

pub(super) fn add_foreign_route(sim: &mut Sim, random: &mut ChaCha8Rng) -> String {
    let router = random.random_range(0..sim.machines.len());
    let prefix: Ipv4Net = OUTSIDE
        .choose(random)
        .and_then(|p| p.parse().ok())
        .expect("a prefix");
    let wire = sim
        .layout
        .wires_of(router)
        .choose(random)
        .expect("a router has wires");
    let mut secondaries = sim.layout.secondaries.iter();
    let holder = secondaries.find(|s| s.wire == Some(wire) && s.router != router);
    let route = |source, gateway| Some(ForeignRoute { source, gateway });
    let gateway = match holder.map(|secondary| secondary.router) {
        // Whoever holds the gateway's address has a way on, which it does not announce.
        Some(holder) => {
            sim.set_floating(holder, prefix, false);
            sim.set_foreign(holder, &[prefix], route(Source::Kernel, None));
            Some(network::host(wire, SHARED_HOST))
        }
        None => random.random_bool(0.5).then(|| network::host(wire, 99)),
    };
    sim.set_floating(router, prefix, random.random());
    sim.set_foreign(router, &[prefix], route(Source::Static, gateway));
    format!("r{router} gets {prefix} via {gateway:?}")
}

/// Changes many routers' files, and reloads them one after another.
fn redraw(
    sim: &mut Sim,
    random: &mut ChaCha8Rng,
    change: impl FnOnce(&mut Layout, &mut ChaCha8Rng),
) {
    let mut wanted = sim.layout.clone();
    change(&mut wanted, random);
    for (router, new) in wanted.configs.into_iter().enumerate() {
        sim.reconfigure(router, |config| *config = new);
        sim.run_for(Duration::from_millis(random.random_range(0..500)));
    }
}

fn change_kind(layout: &mut Layout, id: AreaId, random: &mut ChaCha8Rng) {
    let mut links = layout
        .configs
        .iter()
        .flat_map(|config| &config.virtual_links);
    let is_transit = links.any(|link| link.area == id);
    for (mut area, config) in network::choose_kind(id, random).zip(&mut layout.configs) {
        if !is_transit || area.kind == AreaKind::Normal {
            let old = &mut config.areas[id.0 as usize];
            area.ranges = std::mem::take(&mut old.ranges);
            *old = area;
        }
    }
}

/// Sets timers that outlast the campaign's patience, unless a later reload cuts them short.
fn make_sluggish(config: &mut Config, random: &mut ChaCha8Rng) {
    let (timers, long) = (&mut config.convergence, Duration::from_secs(600));
    let times = [
        &mut timers.spf_initial_delay,
        &mut timers.spf_long_delay,
        &mut timers.lsa_interval,
        &mut timers.local_delay,
    ];
    (times.into_iter().filter(|_| random.random_ratio(1, 3))).for_each(|time| *time = long);
    if random.random() {
        timers.rank_time = Duration::from_secs(60);
    }
    for port in &mut config.interfaces {
        match random.random_range(0..4) {
            0 => port.retransmit_interval = Duration::from_secs(3600),
            1 => port.dead_interval = Duration::from_secs(65_535),
            _ => {}
        }
    }
}

/// Reloads the usual timers, and repeats the drains, which not every restart keeps.
pub(super) fn tidy_up(sim: &mut Sim) {
    for router in 0..sim.machines.len() {
        sim.reconfigure(router, |config| {
            config.convergence = Convergence::default();
            for port in &mut config.interfaces {
                port.retransmit_interval = Duration::from_secs(5);
                port.dead_interval = 4 * port.hello_interval;
            }
        });
        let wires = sim.layout.wires_of(router).map(Some).chain([None]);
        for wire in Vec::from_iter(wires) {
            sim.set_drain(router, wire, sim.machines[router].drains.contains(&wire));
        }
    }
}
