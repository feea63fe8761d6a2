//! Following packets through the modelled kernels.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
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

/// What one hop does with a packet.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    /// It goes on, by a wire or into a tunnel.
    To(Position, Option<usize>),
    End(Fate),
}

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
        if let Some(&fate) = self.fates.get(&position) {
            return fate;
        }
        // This is what a packet finds if it comes back before the answer is in.
        self.fates.insert(position, Fate::Looped);
        let fates = self.steps(position).into_iter().map(|step| match step {
            Step::To(next, _) => self.fate(next),
            Step::End(fate) => fate,
        });
        let fate = fates.max().unwrap_or(Fate::Dropped);
        self.fates.insert(position, fate);
        fate
    }

    /// The routers met so far from which the packet does not arrive.
    pub(crate) fn failed_routers(&self) -> impl Iterator<Item = usize> {
        let failed = self
            .fates
            .iter()
            .filter(|(_, fate)| **fate != Fate::Delivered);
        failed.map(|(&(router, _), _)| router)
    }

    /// The positions of a packet that takes each first hop, with the wires that led there.
    pub(crate) fn walk(&self, from: usize) -> impl Iterator<Item = (Position, Option<usize>)> {
        let next = |&(at, _): &_| match self.steps(at).first()? {
            &Step::To(next, wire) => Some((next, wire)),
            Step::End(_) => None,
        };
        std::iter::successors(Some(((from, None), None)), next).take(u8::MAX.into())
    }

    /// The router that has the address, and the wire by which a packet comes to it. One that comes
    /// out of a tunnel there is on no OSPF interface.
    pub(crate) fn arrival(&self, from: usize) -> Option<(usize, usize)> {
        let [.., ((_, None), _), ((router, None), Some(wire))] =
            Vec::from_iter(self.walk(from))[..]
        else {
            return None;
        };
        (self.sim.has_address(router, None, self.address)).then_some((router, wire))
    }

    /// The routers of a loop that a packet can get into.
    pub(crate) fn cycle(&mut self, from: usize) -> Vec<usize> {
        let mut visited = vec![(from, None)];
        loop {
            let steps = self.steps(visited[visited.len() - 1]).into_iter();
            let mut onward = steps.filter_map(|step| match step {
                Step::To(next, _) => Some(next),
                Step::End(_) => None,
            });
            let Some(next) = onward.find(|&next| self.fate(next) == Fate::Looped) else {
                return Vec::new();
            };
            if let Some(start) = visited.iter().position(|&seen| seen == next) {
                return visited[start..].iter().map(|&(router, _)| router).collect();
            }
            visited.push(next);
        }
    }

    pub(crate) fn steps(&self, position: Position) -> Vec<Step> {
        self.lookup(position).map_or(Vec::new(), |(_, steps)| steps)
    }

    /// The longest match that works, and where each of its hops leads.
    pub(crate) fn lookup(
        &self,
        position @ (router, tunnel): Position,
    ) -> Option<(Ipv4Net, Vec<Step>)> {
        let address = tunnel.unwrap_or(self.address);
        if self.sim.has_address(router, None, address) {
            return Some((address.into(), vec![Step::End(Fate::Delivered)]));
        }
        let prefixes = std::iter::successors(Some(Ipv4Net::from(address)), Ipv4Net::supernet);
        let mut routes = prefixes.map(|prefix| (prefix, self.steps_by(position, prefix)));
        routes.find(|(_, steps)| !steps.is_empty())
    }

    /// Of the routes to one prefix, the kernel takes the lowest metric that works.
    fn steps_by(&self, position @ (router, tunnel): Position, prefix: Ipv4Net) -> Vec<Step> {
        let (sim, machine) = (self.sim, &self.sim.machines[router]);
        let connected = machine.addresses.iter().filter(|(_, a)| a.prefix == prefix);
        let mut wires = connected.filter_map(|&(wire, _)| wire);
        if let Some(wire) = wires.find(|&wire| sim.has_carrier(wire, router)) {
            return vec![self.cross(position, wire, self.address)];
        }
        let has_carrier = |hop: &NextHop| match *hop {
            NextHop::Via { interface, .. } => sim.has_carrier(Layout::wire_of(interface), router),
            NextHop::Tunnel(_) | NextHop::Discard => true,
        };
        let hops = machine.kernel.live_hops(prefix, has_carrier);
        let is_outdone = machine.floating.contains(&prefix) && !hops.is_empty();
        if machine.foreign.contains_key(&prefix) && !is_outdone {
            let fate = tunnel.map_or(Fate::Delivered, |_| Fate::Dropped);
            return vec![Step::End(fate)];
        }
        let step = |hop| match hop {
            NextHop::Discard => Step::End(Fate::Dropped),
            NextHop::Tunnel(address) => match tunnel {
                None => Step::To((router, Some(address)), None),
                // The pool lies inside the default route, which may have a tunnel of its own.
                Some(_) if prefix.prefix_len() == 0 => Step::End(Fate::Dropped),
                Some(_) => panic!("a repaired packet is repaired again"),
            },
            NextHop::Via { interface, gateway } => {
                self.cross(position, Layout::wire_of(interface), gateway)
            }
        };
        hops.into_iter().map(step).collect()
    }

    /// An address on a subnet that no router has is a host, or a router outside OSPF.
    fn cross(&self, (router, tunnel): Position, wire: usize, to: Ipv4Addr) -> Step {
        let sim = self.sim;
        let Some(&next) = sim.receivers(wire, router, to).first() else {
            let mut routers = sim.layout.wires[wire].routers.iter();
            let is_host = !routers.any(|&on| sim.has_address(on, Some(wire), to));
            return Step::End(match is_host && sim.carries(wire, router, router) {
                true => Fate::Delivered,
                false => Fate::Dropped,
            });
        };
        let kernel = &sim.machines[next].kernel;
        if tunnel.is_some() && !kernel.trusted.contains(&Layout::port_index(wire)) {
            return Step::End(Fate::Dropped);
        }
        let tunnel = tunnel.filter(|to| !kernel.repair_addresses.contains(to));
        Step::To((next, tunnel), Some(wire))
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
