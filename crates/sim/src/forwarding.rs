//! Following packets through the modelled kernels.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use sidestep_router::NextHop;

use crate::{Layout, Sim};

/// What becomes of a packet. Over equal-cost paths, the worst counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    /// It arrives.
    Delivered,
    /// It meets a dead wire, or a router with no way for it.
    Dropped,
    /// It comes back to where it has been.
    Looped,
}

/// A router, and the not-via address of the tunnel that the packet is in there.
pub(crate) type Position = (usize, Option<Ipv4Addr>);

/// The fates of packets for one address. Each position is worked out once.
pub(crate) struct Tracer<'a> {
    sim: &'a Sim,
    address: Ipv4Addr,
    fates: BTreeMap<Position, Fate>,
}

impl<'a> Tracer<'a> {
    pub(crate) fn new(sim: &'a Sim, address: Ipv4Addr) -> Self {
        let fates = BTreeMap::new();
        Self {
            sim,
            address,
            fates,
        }
    }

    pub(crate) fn fate(&mut self, position: Position) -> Fate {
        if self.has_arrived(position) {
            return Fate::Delivered;
        }
        if let Some(&fate) = self.fates.get(&position) {
            return fate;
        }
        // This is what a packet finds if it comes back before the answer is in.
        self.fates.insert(position, Fate::Looped);
        let steps = self.steps(position).into_iter();
        let fates = steps.map(|step| step.map_or(Fate::Dropped, |next| self.fate(next)));
        let fate = fates.max().unwrap_or(Fate::Dropped);
        self.fates.insert(position, fate);
        fate
    }

    pub(crate) fn has_arrived(&self, (router, tunnel): Position) -> bool {
        let mut outside = self.sim.machines[router].foreign.keys();
        tunnel.is_none()
            && (Layout::loopback(router) == self.address
                || outside.any(|p| p.contains(&self.address)))
    }

    /// Where each of the hops in use leads; `None` is nowhere.
    pub(crate) fn steps(&self, (router, tunnel): Position) -> Vec<Option<Position>> {
        let sim = self.sim;
        let has_carrier = |hop: &NextHop| match *hop {
            NextHop::Via { interface, .. } => sim.has_carrier(Layout::wire_of(interface), router),
            NextHop::Tunnel(_) | NextHop::Discard => true,
        };
        let step = |hop| match hop {
            NextHop::Discard => None,
            NextHop::Tunnel(address) => {
                assert!(tunnel.is_none(), "a repaired packet is repaired again");
                Some((router, Some(address)))
            }
            NextHop::Via { interface, gateway } => {
                let next = *sim
                    .receivers(Layout::wire_of(interface), router, gateway)
                    .first()?;
                let kernel = &sim.machines[next].kernel;
                let admitted = tunnel.is_none() || kernel.trusted.contains(&interface);
                admitted.then_some((
                    next,
                    tunnel.filter(|to| !kernel.repair_addresses.contains(to)),
                ))
            }
        };
        let hops = sim.machines[router]
            .kernel
            .lookup(tunnel.unwrap_or(self.address), has_carrier);
        hops.into_iter().map(step).collect()
    }
}

impl Sim {
    /// From now on, follows packets to every router after every single change to any kernel.
    pub fn watch_forwarding(&mut self) {
        self.mishaps = Some(Vec::new());
    }

    /// The packets that were dropped or looped since the last call.
    pub fn take_mishaps(&mut self) -> Vec<String> {
        self.mishaps
            .replace(Vec::new())
            .expect("forwarding is being watched")
    }

    /// A change at one router can only spoil the way from there on.
    pub(crate) fn check_forwarding_from(&mut self, router: usize) {
        let Some(mut mishaps) = self.mishaps.take() else {
            return;
        };
        for (target, name) in self.layout.names.iter().enumerate() {
            let fate = Tracer::new(self, Layout::loopback(target)).fate((router, None));
            if fate != Fate::Delivered {
                let (from, at) = (&self.layout.names[router], self.elapsed());
                mishaps.push(format!("{fate:?}: {from} to {name} at {at:?}"));
            }
        }
        self.mishaps = Some(mishaps);
    }
}
