//! One contender's turn: a cold start, and then one trial after another.

use std::collections::BTreeMap;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use super::usage::Processes;
use super::{Contender, Pulse, Trial, kernels};
use crate::convergence::Paths;
use crate::error::{Error, Result};
use crate::fault::Ports;
use crate::{Blueprint, Flow, Lab, Loss, wait_for};

/// Lets every daemon's SPF back-off run out before a fault.
const CALM: Duration = Duration::from_secs(1);
/// Processor time is counted for this much longer, so that it includes setting up new backups.
const AFTERMATH: Duration = Duration::from_millis(500);
/// How long a stream gets to recover after the kernels have.
const PATIENCE: Duration = Duration::from_secs(10);

/// A converged network of one contender's routers.
pub struct Race {
    lab: Lab,
    contender: Contender,
    processes: Processes,
    paths: Paths,
    started: Instant,
    /// When each router last had a link mended.
    mended: BTreeMap<usize, Instant>,
}

/// How a network came up, with all its routers started at once.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ColdStart {
    /// From the launch of the daemons until every kernel had all its shortest paths.
    pub time: Duration,
    /// The same from the first hello.
    pub from_first_hello: Duration,
    /// The hellos and BFD sessions meanwhile.
    pub pulse: Pulse,
    /// The processor time of each router.
    pub cpu: Vec<Duration>,
    /// The proportional set size of each router afterwards, in bytes.
    pub memory: Vec<u64>,
}

/// What a fault did to its stream.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Outage {
    /// What became of the stream, which runs until after the network has reconverged.
    pub loss: Loss,
    /// Packets that looped until they ran out of hops.
    pub looped: u64,
}

/// How the routers followed a fault.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Reconvergence {
    /// From the fault until every kernel had the new shortest paths.
    pub time: Duration,
    /// Routes to external prefixes that were added, replaced or removed, in all routers.
    pub external_writes: usize,
    /// The processor time of all routers together.
    pub cpu: Duration,
}

impl Race {
    /// The resolution of the times of a cold start and of reconvergence.
    pub const RESOLUTION: Duration = kernels::PAUSE;

    /// Builds the network with the contender in it, and times its start.
    pub fn start(
        blueprint: &Blueprint,
        contender: Contender,
        sidestep: impl AsRef<Path>,
    ) -> Result<(Self, ColdStart)> {
        let lab = Lab::build(None, contender.take_over(blueprint.clone()), sidestep)?;
        if let Some(node) = lab.blueprint.announcer() {
            lab.start_router(node)?;
            wait_for("BIRD", || lab.run(node, Contender::Bird.version_command()))?;
            // Any sooner, it would hold back the LSA that has its first neighbour.
            thread::sleep(Contender::Bird.rest());
        }
        let paths = lab.blueprint.shortest_paths(&Ports::new());
        let (start, pulse) =
            lab.take_pulse(|| lab.follow([&Paths::new(), &paths], || launch(&lab)))?;
        let processes = Processes::of(&lab)?;
        let cpu = processes.cpu()?;
        lab.converge()?;
        let cold_start = ColdStart {
            time: start.ended - start.began,
            from_first_hello: start.ended - pulse.first_hello.unwrap_or(start.began),
            pulse,
            cpu,
            memory: processes.memory()?,
        };
        let race = Self {
            lab,
            contender,
            processes,
            paths,
            started: Instant::now(),
            mended: BTreeMap::new(),
        };
        Ok((race, cold_start))
    }

    /// The name and version that the running daemon gives.
    pub fn version(&self) -> Result<String> {
        let mut words = self.contender.version_command().to_vec();
        let own = self.lab.sidestep.to_string_lossy();
        if words[0] == "sidestep" {
            words[0] = &own;
        }
        let answer = self.lab.run(0, &words)?;
        Ok(Vec::from_iter(answer.split_whitespace().take(2)).join(" "))
    }

    /// Makes the fault happen under its stream, and mends it when the network has recovered.
    pub fn outage(&mut self, trial: &Trial) -> Result<Outage> {
        let Trial { fault, crossing } = trial;
        let (lab, detours) = (&self.lab, self.detours(trial));
        self.rest(trial)?;
        let expired = lab.expired_packets()?;
        let stream = lab.stream(Flow {
            by: Some(crossing.segment),
            ..lab.flow(crossing.from, crossing.to)
        })?;
        lab.follow([&self.paths, &detours], || lab.cut_timed(fault))?;
        let outage = Outage {
            loss: stream.finish(PATIENCE)?,
            looped: lab.expired_packets()? - expired,
        };
        self.mend(trial, &detours).map(|()| outage)
    }

    /// The same with no stream, which would take half a core from the routers that are timed.
    pub fn reconvergence(&mut self, trial: &Trial) -> Result<Reconvergence> {
        let (lab, detours) = (&self.lab, self.detours(trial));
        self.rest(trial)?;
        let cpu = self.total_cpu()?;
        let transition = lab.follow([&self.paths, &detours], || lab.cut_timed(&trial.fault))?;
        thread::sleep(AFTERMATH);
        let reconvergence = Reconvergence {
            time: transition.ended - transition.began,
            external_writes: transition.external_writes,
            cpu: self.total_cpu()? - cpu,
        };
        self.mend(trial, &detours).map(|()| reconvergence)
    }

    fn detours(&self, trial: &Trial) -> Paths {
        self.lab.blueprint.shortest_paths(&trial.fault.ports)
    }

    fn mend(&mut self, trial: &Trial, detours: &Paths) -> Result<()> {
        let lab = &self.lab;
        // The watch takes a path for good once it is right, and this shows that all stayed so.
        lab.converge()?;
        let mend = || lab.mend(&trial.fault).map(|()| Instant::now());
        lab.follow([detours, &self.paths], mend)?;
        lab.converge()?;
        let ends = trial.fault.nodes().into_iter();
        self.mended.extend(ends.map(|node| (node, Instant::now())));
        Ok(())
    }

    /// Waits out the timers by which a daemon holds back a change that follows another.
    fn rest(&self, trial: &Trial) -> Result<()> {
        self.lab.watch_bfd()?;
        let ends = trial.fault.nodes().into_iter();
        let changes = ends.filter_map(|node| self.mended.get(&node).copied());
        let since = changes.fold(self.started, Instant::max).elapsed();
        thread::sleep(self.contender.rest().saturating_sub(since).max(CALM));
        Ok(())
    }

    fn total_cpu(&self) -> Result<Duration> {
        Ok(self.processes.cpu()?.into_iter().sum())
    }
}

/// Starts the routers side by side, so that none waits while another's `zebra` comes up.
fn launch(lab: &Lab) -> Result<Instant> {
    let began = Instant::now();
    thread::scope(|scope| {
        let start = |node| scope.spawn(move || lab.start_router(node));
        for thread in Vec::from_iter(lab.blueprint.contestants().map(start)) {
            (thread.join()).map_err(|_| Error::new("a router failed to start"))??;
        }
        Ok(began)
    })
}
