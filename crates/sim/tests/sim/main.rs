//! The router's behaviour, on the simulator.

// Helpers outside `#[test]` functions may panic too.
#![allow(clippy::unwrap_used)]

mod adjacencies;
mod areas;
mod authentication;
mod bfd;
mod bystanders;
mod campaign;
mod defaults;
mod externals;
mod flooding;
mod next_hops;
mod nonsense;
mod ordering;
mod planning;
mod protection;
mod reload;
mod restart;
mod virtual_links;

use std::time::Duration;

use sidestep_config::Source;
use sidestep_router::ForeignRoute;
use sidestep_sim::{Layout, Sim};
use sidestep_wire::{Body, Packet};

const RING: &str = "a-b b-c c-d d-e e-a";

const STATIC: Option<ForeignRoute> = Some(ForeignRoute {
    source: Source::Static,
    gateway: None,
});

fn network(wires: &str) -> Sim {
    Sim::settled(Layout::parse(wires))
}

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// The OSPF packets that a router has sent since the capture began.
fn sent_by(sim: &Sim, name: &str) -> Vec<(Duration, Body)> {
    let sent = sim
        .capture
        .iter()
        .flatten()
        .filter(|sent| sent.router == sim.index(name) && !sent.bfd);
    sent.map(|sent| {
        (
            sent.at,
            Packet::decode(&sent.transmit.bytes).unwrap().0.body,
        )
    })
    .collect()
}

fn drop_reasons(sim: &Sim, name: &str) -> Vec<String> {
    let interfaces = sim.router(name).report_interfaces().interfaces;
    interfaces
        .into_iter()
        .flat_map(|interface| interface.dropped.into_keys())
        .collect()
}
