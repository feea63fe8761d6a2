//! Waiting for a network, and holding it against the oracle.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::time::Duration;

use ipnet::Ipv4Net;
use sidestep_config::AreaKind;
use sidestep_router::report::StoredLsa;

use crate::oracle::{self, Areas, Expected};
use crate::{Layout, Sim};

const MAX_AGE: u16 = 3600;
/// More than a grace period, and less than the longest times that a configuration can set.
const PATIENCE: Duration = Duration::from_secs(300);

/// The campaign floods router-LSAs without links, which the router that it speaks for never sees.
fn is_forged(lsa: &StoredLsa) -> bool {
    (lsa.ls_type, lsa.length) == (1, 24) && lsa.sequence.starts_with("0x7ffffff")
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

    /// Runs until the check holds, trying at every step; after five minutes, gives its last error.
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
        let areas = Areas::new(self);
        self.check_databases(&areas)?;
        let mut tables = oracle::routes(self, &areas).into_iter().enumerate();
        tables.try_for_each(|(router, expected)| self.check_table(router, &expected))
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

    fn check_databases(&self, areas: &Areas) -> Result<(), String> {
        let stored = |router| {
            self.running(router)
                .map(|r| r.report_database(self.now).lsas)
        };
        let databases = Vec::from_iter((0..self.machines.len()).map(stored));
        for (&id, area) in &areas.0 {
            let shared = |router: usize| -> BTreeSet<_> {
                let has_externals = self.layout.configs[router].area(id).kind == AreaKind::Normal;
                let is_shared = |lsa: &&StoredLsa| match lsa.area {
                    Some(area) => area == Ipv4Addr::from(id),
                    None => has_externals && lsa.interface.is_none(),
                };
                let lsas = databases[router].iter().flatten().filter(is_shared);
                (lsas.filter(|lsa| lsa.age < MAX_AGE && !is_forged(lsa)))
                    .map(|l| {
                        (
                            l.ls_type,
                            l.id,
                            l.advertising_router,
                            &l.sequence,
                            &l.checksum,
                        )
                    })
                    .collect()
            };
            let views = Vec::from_iter((0..self.machines.len()).map(shared));
            for arc in &area.arcs {
                if let Some(lsa) = views[arc.from].difference(&views[arc.to]).next() {
                    let (from, to) = (&self.layout.names[arc.from], &self.layout.names[arc.to]);
                    return Err(format!(
                        "in area {id}, {from} has {lsa:?} and {to} does not"
                    ));
                }
            }
        }
        Ok(())
    }

    /// The kernel has the expected routes and no others, and `show routes` agrees.
    fn check_table(
        &self,
        index: usize,
        expected: &BTreeMap<Ipv4Net, Expected>,
    ) -> Result<(), String> {
        let (Some(router), kernel) = (self.running(index), &self.machines[index].kernel) else {
            return Ok(());
        };
        let shown = router.report_routes().routes.into_iter();
        let shown: BTreeMap<_, _> = shown.map(|r| (r.prefix, (r.kind, r.cost))).collect();
        let pool = router.config().protection.repair_pool;
        let prefixes = kernel.prefixes().filter(|prefix| !pool.contains(prefix));
        for prefix in prefixes.chain(expected.keys().copied()) {
            let hops = kernel
                .route(prefix)
                .map(|group| BTreeSet::from_iter(group.primary.clone()));
            let found = hops.map(|hops| (shown.get(&prefix).copied(), hops));
            let expected = expected
                .get(&prefix)
                .map(|e| (Some((e.kind, e.cost)), e.hops.clone()));
            if found != expected {
                let name = &self.layout.names[index];
                return Err(format!(
                    "{name} routes {prefix} by {found:?}, not {expected:?}"
                ));
            }
        }
        Ok(())
    }
}
