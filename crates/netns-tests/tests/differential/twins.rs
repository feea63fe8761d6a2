//! One design running twice, and the comparison of the two sets of kernels.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use sidestep_lab::{Error, Lab, Result, Software, wait_for};
use sidestep_netns_tests::observe::{Routes, version};
use sidestep_netns_tests::same;

use crate::design::Design;
use crate::explanations::Difference;
use crate::kernels::{self, lookup};

/// FRR does not say when it has finished, and puts off a border router's work for up to 7 s.
const QUIET: Duration = Duration::from_secs(10);
/// Reading every kernel takes the processor from the routers.
const PAUSE: Duration = Duration::from_millis(500);

pub(crate) struct Twins {
    design: Design,
    frr: Lab,
    frr_version: (u32, u32),
    sidestep: Lab,
}

/// Every router's routes, in both networks.
#[derive(PartialEq)]
struct Kernels {
    frr: Vec<Routes>,
    sidestep: Vec<Routes>,
}

impl Twins {
    pub(crate) fn start(design: Design) -> Result<Self> {
        let frr = design.start(Software::Frr)?;
        Ok(Self {
            frr_version: version(&frr, 0, Software::Frr)?,
            frr,
            sidestep: design.start(Software::Sidestep)?,
            design,
        })
    }

    pub(crate) fn cut(&mut self) -> Result<()> {
        let (router, link) = self.design.cut;
        self.design.is_cut = true;
        [&self.frr, &self.sidestep]
            .into_iter()
            .try_for_each(|lab| lab.cut(&lab.blueprint().cable(router, link)))
    }

    /// Waits until the kernels have stopped changing, and every difference has an explanation.
    pub(crate) fn await_agreement(&self) -> Result<()> {
        let mut last = (self.kernels()?, Instant::now());
        wait_for("the kernels to agree", || {
            std::thread::sleep(PAUSE);
            let kernels = self.kernels()?;
            if kernels != last.0 {
                last = (kernels, Instant::now());
            }
            self.compare(&last.0)?;
            same(("at rest", last.1.elapsed() > QUIET), ("at rest", true))?;
            self.check_complete(&last.0)
        })
    }

    fn kernels(&self) -> Result<Kernels> {
        Ok(Kernels {
            frr: kernels::read(&self.frr)?,
            sidestep: kernels::read(&self.sidestep)?,
        })
    }

    fn compare(&self, kernels: &Kernels) -> Result<()> {
        let mut differences = String::new();
        for (router, (theirs, ours)) in kernels.frr.iter().zip(&kernels.sidestep).enumerate() {
            for prefix in BTreeSet::from_iter(theirs.keys().chain(ours.keys())) {
                let [frr, sidestep] = [theirs, ours].map(|all| all.get(prefix).map(String::as_str));
                let difference = Difference {
                    design: &self.design,
                    blueprint: self.frr.blueprint(),
                    frr_version: self.frr_version,
                    router,
                    prefix,
                    frr,
                    sidestep,
                    routes: ours,
                };
                if frr != sidestep && !difference.is_explained() {
                    let [frr, sidestep] = [frr, sidestep].map(|hops| hops.unwrap_or("none"));
                    let name = &self.frr.blueprint().nodes[router].name;
                    differences += &format!("\n  {name} {prefix}: FRR {frr}; Sidestep {sidestep}");
                }
            }
        }
        match differences.is_empty() {
            true => Ok(()),
            false => Err(Error::new(differences)),
        }
    }

    /// Two networks that had never come up would agree too.
    fn check_complete(&self, kernels: &Kernels) -> Result<()> {
        let routers = || 0..self.design.routers.len();
        for router in routers() {
            let status = self.sidestep.show(router, "status")?;
            same((router, status["settled"].as_bool()), (router, Some(true)))?;
            for other in routers().filter(|&other| {
                other != router
                    && !self.design.is_cut
                    && self.design.routers[other].loopback_area.is_some()
            }) {
                let loopback = self.frr.blueprint().address(other);
                if lookup(&kernels.sidestep[router], loopback).is_none() {
                    return Err(Error::new(format!(
                        "r{} has no route to {loopback}",
                        router + 1
                    )));
                }
            }
        }
        Ok(())
    }
}
