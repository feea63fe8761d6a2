//! What a network of one area should come to, by brute force and with none of the router's code.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;
use std::time::Duration;

use ipnet::Ipv4Net;
use sidestep_router::NextHop;
use sidestep_router::report::StoredLsa;

use crate::forwarding::Tracer;
use crate::{Damage, Fate, Layout, Sim};

const MAX_AGE: u16 = 3600;
const UNREACHABLE: u64 = u64::MAX / 4;
const PATIENCE: Duration = Duration::from_secs(600);

/// One router's way to another over a wire.
struct Arc {
    wire: usize,
    from: usize,
    to: usize,
    cost: u64,
}

impl Sim {
    /// Starts a network, and runs it until every router has settled.
    pub fn settled(layout: Layout) -> Self {
        let mut sim = Self::new(layout, 0);
        sim.settle();
        sim
    }

    /// Runs until every router has been settled for longer than a dead interval.
    pub fn settle(&mut self) {
        let mut calm = 0;
        let outcome = self.run_until(Duration::from_millis(500), |sim| {
            calm = sim.check_settled().map_or(0, |()| calm + 1);
            sim.check_settled().and(if calm > 12 {
                Ok(())
            } else {
                Err("it is restless".into())
            })
        });
        outcome.unwrap_or_else(|fault| panic!("the network does not settle: {fault}"));
    }

    /// Runs until the check holds, trying at every step; after ten minutes, gives its last error.
    pub fn run_until(
        &mut self,
        step: Duration,
        mut check: impl FnMut(&mut Self) -> Result<(), String>,
    ) -> Result<(), String> {
        let deadline = self.elapsed() + PATIENCE;
        loop {
            self.run_for(step);
            let outcome = check(self);
            if outcome.is_ok() || self.elapsed() >= deadline {
                return outcome;
            }
        }
    }

    /// Checks that all are settled, the databases agree, the routes are the shortest paths, and
    /// with the tables frozen no single failure parts two routers that it leaves connected.
    pub fn check(&mut self) -> Result<(), String> {
        self.check_routes()?;
        self.check_survival_of_each_cut()
    }

    /// The same without the failures.
    pub fn check_routes(&self) -> Result<(), String> {
        self.check_settled()?;
        let arcs = self.arcs();
        self.check_databases(&arcs)?;
        (0..self.machines.len()).try_for_each(|target| self.check_routes_to(target, &arcs))
    }

    fn check_settled(&self) -> Result<(), String> {
        let busy = |&router: &usize| self.running(router).is_some_and(|r| !r.is_settled());
        match (0..self.machines.len()).find(busy) {
            Some(router) => {
                let name = &self.layout.names[router];
                let destinations = self.router(name).report_protection().destinations;
                let reasons =
                    BTreeSet::from_iter(destinations.into_iter().filter_map(|d| d.reason));
                Err(format!(
                    "{name} is not settled; unprotected because {reasons:?}"
                ))
            }
            None => Ok(()),
        }
    }

    fn arcs(&self) -> Vec<Arc> {
        let mut arcs = Vec::new();
        for (wire, on) in self.layout.wires.iter().enumerate() {
            let running = || {
                on.routers
                    .iter()
                    .copied()
                    .filter(|&r| self.running(r).is_some())
            };
            for (from, to) in running().flat_map(|from| running().map(move |to| (from, to))) {
                if from != to && self.carries(wire, from, to) && self.carries(wire, to, from) {
                    let cost = self.layout.cost(wire, from);
                    arcs.push(Arc {
                        wire,
                        from,
                        to,
                        cost,
                    });
                }
            }
        }
        arcs
    }

    /// Bellman and Ford.
    fn distances_to(&self, target: usize, arcs: &[Arc]) -> Vec<u64> {
        let mut distances = vec![UNREACHABLE; self.machines.len()];
        distances[target] = 0;
        loop {
            let before = distances.clone();
            for arc in arcs {
                distances[arc.from] = distances[arc.from].min(arc.cost + distances[arc.to]);
            }
            if distances == before {
                return distances;
            }
        }
    }

    fn check_databases(&self, arcs: &[Arc]) -> Result<(), String> {
        let identity = |lsa: StoredLsa| {
            (
                lsa.ls_type,
                lsa.id,
                lsa.advertising_router,
                lsa.sequence,
                lsa.checksum,
            )
        };
        let database = |router: usize| -> BTreeSet<_> {
            let lsas = self
                .running(router)
                .into_iter()
                .flat_map(|r| r.report_database(self.now).lsas);
            lsas.filter(|lsa| lsa.age < MAX_AGE && lsa.interface.is_none())
                .map(identity)
                .collect()
        };
        let databases: Vec<_> = (0..self.machines.len()).map(database).collect();
        for &Arc { from, to, .. } in arcs {
            if let Some(lsa) = databases[from].difference(&databases[to]).next() {
                let (from, to) = (&self.layout.names[from], &self.layout.names[to]);
                return Err(format!("{from} has {lsa:?}, and {to} does not"));
            }
        }
        Ok(())
    }

    /// The routes to a router's loopback, and to what it redistributes.
    fn check_routes_to(&self, target: usize, arcs: &[Arc]) -> Result<(), String> {
        let distances = self.distances_to(target, arcs);
        let mut expected = vec![BTreeSet::new(); self.machines.len()];
        for arc in arcs
            .iter()
            .filter(|arc| distances[arc.from] == arc.cost + distances[arc.to])
        {
            expected[arc.from].insert(NextHop::Via {
                interface: Layout::port_index(arc.wire),
                gateway: self.layout.address(arc.wire, arc.to).addr(),
            });
        }
        let outside = self.machines[target].foreign.keys().copied();
        for prefix in outside.chain([Ipv4Net::from(Layout::loopback(target))]) {
            for router in (0..self.machines.len()).filter(|&r| self.running(r).is_some()) {
                let group = self.machines[router].kernel.route(prefix);
                let found: BTreeSet<_> = group
                    .iter()
                    .flat_map(|g| g.primary.iter().copied())
                    .collect();
                if found != expected[router] {
                    let (name, expected) = (&self.layout.names[router], &expected[router]);
                    return Err(format!(
                        "{name} routes {prefix} by {found:?}, not {expected:?}"
                    ));
                }
            }
        }
        Ok(())
    }

    /// [`check_survival`](Self::check_survival) for the cut of each wire in turn.
    pub fn check_survival_of_each_cut(&mut self) -> Result<(), String> {
        (0..self.layout.wires.len()).try_for_each(|wire| self.check_survival(&[Damage::Cut(wire)]))
    }

    /// Checks that, with the tables frozen, this damage parts no routers that it leaves connected.
    pub fn check_survival(&mut self, damage: &[Damage]) -> Result<(), String> {
        let before = self.damage.len();
        self.damage.extend(damage);
        let (arcs, mut outcome) = (self.arcs(), Ok(()));
        for target in 0..self.machines.len() {
            let address: Ipv4Addr = Layout::loopback(target);
            let (distances, mut tracer) =
                (self.distances_to(target, &arcs), Tracer::new(self, address));
            let mut connected = (0..self.machines.len()).filter(|&r| distances[r] < UNREACHABLE);
            if let Some(from) = connected.find(|&from| tracer.fate((from, None)) != Fate::Delivered)
            {
                let (from, to) = (&self.layout.names[from], &self.layout.names[target]);
                outcome = Err(format!("{damage:?} parts {from} from {to}"));
            }
        }
        self.damage.truncate(before);
        outcome
    }
}
