//! Following packets to everywhere, with the tables frozen. None of this asks the oracle for a route.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use sidestep_router::report::{BackupKind, Destination};

use crate::forwarding::Tracer;
use crate::oracle::Areas;
use crate::{Damage, Fate, Layout, Sim};

/// Only a default route matches it.
const ELSEWHERE: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 1);

impl Sim {
    /// [`check_survival`](Self::check_survival) for the cut of each wire in turn.
    pub fn check_survival_of_each_cut(&mut self) -> Result<(), String> {
        (0..self.layout.wires.len()).try_for_each(|wire| self.check_survival(&[Damage::Cut(wire)]))
    }

    /// Checks that this damage parts no routers that it leaves connected.
    pub fn check_survival(&mut self, damage: &[Damage]) -> Result<(), String> {
        self.with_frozen_tables(damage, |sim| {
            for target in 0..sim.machines.len() {
                let mut tracer = Tracer::new(sim, Layout::loopback(target));
                let mut connected = sim.connected_to(target).into_iter();
                if let Some(from) = connected.find(|&r| tracer.fate((r, None)) != Fate::Delivered) {
                    let (from, to) = (&sim.layout.names[from], &sim.layout.names[target]);
                    return Err(format!("{damage:?} parts {from} from {to}"));
                }
            }
            Ok(())
        })
    }

    fn connected_to(&self, target: usize) -> BTreeSet<usize> {
        let (mut found, mut pending) = (BTreeSet::from([target]), vec![target]);
        while let Some(router) = pending.pop().filter(|&r| self.running(r).is_some()) {
            for wire in self.layout.wires_of(router) {
                let joined = |&other: &usize| {
                    self.running(other).is_some()
                        && self.carries(wire, router, other)
                        && self.carries(wire, other, router)
                };
                let others = self.layout.wires[wire].routers.iter().copied();
                pending.extend(others.filter(joined).filter(|&other| found.insert(other)));
            }
        }
        found
    }

    fn with_frozen_tables<T>(&mut self, damage: &[Damage], look: impl FnOnce(&Self) -> T) -> T {
        let before = self.damage.len();
        self.damage.extend(damage);
        let seen = look(self);
        self.damage.truncate(before);
        seen
    }

    /// Every router's address, a host in every subnet and external prefix, and one elsewhere.
    fn destinations(&self) -> BTreeSet<Ipv4Addr> {
        let addresses = self.machines.iter().flat_map(|m| &m.addresses);
        let foreign = self.machines.iter().flat_map(|m| m.foreign.keys().copied());
        let prefixes = addresses.clone().map(|(_, a)| a.prefix).chain(foreign);
        let hosts = prefixes
            .filter(|p| p.prefix_len() > 0)
            .filter_map(|p| p.hosts().next_back());
        (addresses
            .map(|(_, a)| a.local)
            .chain(hosts)
            .chain([ELSEWHERE]))
        .collect()
    }

    /// Checks that no packet for any address comes back to a router.
    pub fn check_no_loops(&self) -> Result<(), String> {
        let blind = self.blind_routers();
        for address in self.destinations() {
            let mut tracer = Tracer::new(self, address);
            for from in 0..self.machines.len() {
                let cycle = tracer.cycle(from);
                if !cycle.is_empty() && !cycle.iter().any(|router| blind.contains(router)) {
                    let matches = cycle
                        .iter()
                        .filter_map(|&r| Some((r, tracer.lookup((r, None))?.0)));
                    return Err(format!(
                        "packets for {address} loop through {:?}",
                        Vec::from_iter(matches)
                    ));
                }
            }
        }
        Ok(())
    }

    /// OSPF needs its backbone in one piece. Where it is not, RFC 2328 16.2 makes these routers
    /// disagree with their neighbours, so a loop through one of them is the protocol's.
    fn blind_routers(&self) -> BTreeSet<usize> {
        let areas = Areas::new(self);
        (0..self.machines.len())
            .filter(|&router| areas.is_blind(router))
            .collect()
    }

    /// Checks that each backup in `show protection` delivers when the route's link fails.
    pub fn check_claimed_backups(&mut self) -> Result<(), String> {
        let claims_of = |router| Some(self.running(router)?.report_protection().destinations);
        let claims = Vec::from_iter((0..self.machines.len()).map(claims_of));
        let blind = self.blind_routers();
        for address in self.destinations() {
            let mut tracer = Tracer::new(self, address);
            let running = (0..self.machines.len()).filter(|&router| claims[router].is_some());
            let before = Vec::from_iter(running.map(|router| {
                let matched = tracer.lookup((router, None)).map(|(prefix, _)| prefix);
                (
                    router,
                    matched.unwrap_or_default(),
                    tracer.fate((router, None)),
                )
            }));
            for &(router, prefix, _) in &before {
                // Delivery is owed only where the announcements are true: not by a default that
                // leads nowhere, nor by a range whose area is in pieces.
                let fails = |&(_, by, fate): &(_, Ipv4Net, _)| {
                    fate != Fate::Delivered && by.prefix_len() >= prefix.prefix_len()
                };
                let worst = match before.iter().any(fails) {
                    true => Fate::Dropped,
                    false => Fate::Delivered,
                };
                let mut claims = claims[router].iter().flatten();
                if let Some(claim) = claims.find(|claim| claim.prefix == prefix) {
                    for damage in self.failures_covered_by(router, claim, address) {
                        let look = |sim: &Self| Tracer::new(sim, address).outcome(router, &blind);
                        let fate = self.with_frozen_tables(&[damage], look);
                        if fate.is_some_and(|fate| fate > worst) {
                            let name = &self.layout.names[router];
                            return Err(format!(
                                "after {damage:?}, {name}'s packets for {address} are {fate:?}: {claim:?}"
                            ));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn failures_covered_by(&self, router: usize, claim: &Destination, to: Ipv4Addr) -> Vec<Damage> {
        let is_exposed =
            (claim.exposed_to.iter()).any(|risk| risk == "link" || risk == "risk-group");
        let is_covered = |&wire: &usize| {
            let is_used =
                (claim.primary.iter()).any(|hop| hop.interface == Layout::port_name(wire));
            is_used
                && claim.backup != BackupKind::None
                && !is_exposed
                && !Layout::subnet(wire).contains(&to)
        };
        let failure = |wire: usize| match self.layout.wires[wire].routers.len() {
            2 => Damage::Cut(wire),
            _ => Damage::Unplugged { wire, router },
        };
        self.layout
            .wires_of(router)
            .filter(is_covered)
            .map(failure)
            .collect()
    }
}

impl Tracer<'_> {
    /// The fate of a packet, unless one of the `blind` routers is to blame for it.
    fn outcome(&mut self, from: usize, blind: &BTreeSet<usize>) -> Option<Fate> {
        let fate = self.fate((from, None));
        let mut met = self
            .failed_routers()
            .filter(|&router| router != from || fate == Fate::Looped);
        (!met.any(|router| blind.contains(&router))).then_some(fate)
    }
}
