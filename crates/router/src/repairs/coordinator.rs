//! The coordinator, which chooses the links to repair for an availability target.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sidestep_lsdb::{AreaGraph, AreaRouter};
use sidestep_plan::{Network, choose_repairs};
use sidestep_spf::{LinkId, NodeId, Policy};
use sidestep_wire::AreaId;
use sidestep_wire::repair::{self, LinkName};
use tracing::info;

use crate::Router;
use crate::routing::{AreaView, policy_of};

/// A plan is made once the area has been steady for this long. Each time that it falls back into
/// a recent state, as with a flapping link, the wait doubles.
const MIN_WAIT: Duration = Duration::from_secs(1);
const MAX_WAIT: Duration = Duration::from_secs(32);
/// The wait starts afresh after this long without a relapse, and an area that is never steady
/// gets a plan this often.
const PATIENCE: Duration = Duration::from_secs(60);
const RECENT_STATES: usize = 4;

/// For a link between routers of which neither announces a probability.
const DEFAULT_FAILURE_PROBABILITY: f64 = 0.001;

/// The reachable router with the highest ID among those that have a target.
pub(crate) fn coordinator_of(area: &AreaView) -> Option<&AreaRouter> {
    area.reachable()
        .filter(|router| router.announcement.target.is_some())
        .last()
}

/// The computation of one area's plan. It can take seconds, so [`run`](Self::run) it on another
/// thread and hand the result to [`Router::handle_plan`].
#[derive(Clone, Debug)]
pub struct PlanJob {
    area: AreaId,
    map: Arc<AreaGraph>,
    policies: Vec<Policy>,
    failure_probabilities: Vec<f64>,
    target: f64,
}

/// The result of a [`PlanJob`].
#[derive(Debug)]
pub struct FinishedPlan {
    job: PlanJob,
    plan: (repair::Plan, Vec<LinkName>),
}

impl PlanJob {
    fn new(area: &AreaView, target: f64) -> Self {
        let (map, graph) = (&area.map, area.map.graph());
        let policy = |node: NodeId| {
            policy_of(
                map.router_at(node)
                    .map(|r| r.announcement.abilities)
                    .unwrap_or_default(),
            )
        };
        Self {
            area: area.id,
            map: map.clone(),
            policies: graph.nodes().map(policy).collect(),
            failure_probabilities: graph.links().map(|l| failure_probability(map, l)).collect(),
            target,
        }
    }

    /// Whether the two would give the same plan.
    fn asks_the_same(&self, other: &Self) -> bool {
        let same_names = |link| self.map.link_names(link) == other.map.link_names(link);
        self.map.graph() == other.map.graph()
            && self.map.graph().links().all(same_names)
            && (&self.policies, &self.failure_probabilities, self.target)
                == (&other.policies, &other.failure_probabilities, other.target)
    }

    /// Computes the plan.
    pub fn run(self) -> FinishedPlan {
        let network = Network {
            graph: self.map.graph().clone(),
            policies: self.policies.clone(),
            failure_probabilities: self.failure_probabilities.clone(),
        };
        let plan = choose_repairs(&network, Some(self.target));
        let links = plan.repaired.iter().filter_map(|repaired| {
            self.map
                .link_name(repaired.link, self.map.router_at(repaired.near)?.id)
        });
        let mut links: Vec<_> = links.collect();
        links.sort_unstable();
        links.dedup();
        let figures = repair::Plan {
            availability: plan.availability.value.clamp(0.0, 1.0),
            error: plan.availability.error.clamp(0.0, 1.0),
            ceiling: plan.availability.ceiling.clamp(0.0, 1.0),
            met: plan.availability.met,
        };
        FinishedPlan {
            job: self,
            plan: (figures, links),
        }
    }
}

/// The higher of what a link's ends announce.
pub(crate) fn failure_probability(map: &AreaGraph, link: LinkId) -> f64 {
    let announced = map.link_interfaces(link).map(|i| i.failure_probability);
    announced
        .reduce(f64::max)
        .unwrap_or(DEFAULT_FAILURE_PROBABILITY)
}

/// Our work as the coordinator of one area.
#[derive(Debug)]
pub(super) struct Coordination {
    /// The area's last few states, the present one first.
    recent: VecDeque<PlanJob>,
    finished: Option<FinishedPlan>,
    wait: Duration,
    relapsed_at: Instant,
    /// When the plan went out of date, and when to make the next.
    pending: Option<(Instant, Instant)>,
    due: bool,
    running: bool,
}

impl Coordination {
    fn new(now: Instant) -> Self {
        Self {
            recent: VecDeque::new(),
            finished: None,
            wait: MIN_WAIT,
            relapsed_at: now,
            pending: None,
            due: false,
            running: false,
        }
    }

    fn observe(&mut self, now: Instant, state: PlanJob) {
        if now - self.relapsed_at > PATIENCE {
            self.wait = MIN_WAIT;
        }
        match self
            .recent
            .iter()
            .position(|seen| seen.asks_the_same(&state))
        {
            Some(0) => return,
            Some(seen) => {
                self.recent.remove(seen);
                (self.wait, self.relapsed_at) = (MAX_WAIT.min(self.wait * 2), now);
            }
            None => self.recent.truncate(RECENT_STATES - 1),
        }
        self.recent.push_front(state);
        self.schedule(now);
    }

    fn schedule(&mut self, now: Instant) {
        let since = self.pending.map_or(now, |(since, _)| since);
        let at = (now + self.wait).min(since + PATIENCE);
        self.pending = (!self.is_current()).then_some((since, at));
        self.due = false;
    }

    pub(super) fn expire(&mut self, now: Instant) {
        self.due |= self.pending.take_if(|(_, at)| *at <= now).is_some();
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        self.pending.map(|(_, at)| at)
    }

    pub(super) fn is_current(&self) -> bool {
        let both = self.finished.as_ref().zip(self.recent.front());
        both.is_some_and(|(finished, state)| finished.job.asks_the_same(state))
    }

    pub(super) fn plan(&self) -> Option<&(repair::Plan, Vec<LinkName>)> {
        self.finished.as_ref().map(|finished| &finished.plan)
    }
}

impl Router {
    pub(super) fn coordinate(&mut self, now: Instant) {
        let mut former = std::mem::take(&mut self.repairs.coordination);
        for area in self.routing.paths.areas.values() {
            let elected = coordinator_of(area).is_some_and(|r| r.id == self.config.router_id);
            if let Some(target) = self
                .config
                .protection
                .availability_target
                .filter(|_| elected)
            {
                let mut coordination = former.remove(&area.id).unwrap_or(Coordination::new(now));
                coordination.observe(now, PlanJob::new(area, target));
                self.repairs.coordination.insert(area.id, coordination);
            }
        }
    }

    /// The next plan to compute. Each area has one under way at most.
    pub fn poll_plan_job(&mut self) -> Option<PlanJob> {
        let mut areas = self.repairs.coordination.values_mut();
        let coordination = areas.find(|c| c.due && !c.running)?;
        (coordination.due, coordination.running) = (false, true);
        coordination.recent.front().cloned()
    }

    /// Takes the result of a job from [`poll_plan_job`](Self::poll_plan_job).
    pub fn handle_plan(&mut self, now: Instant, finished: FinishedPlan) {
        let area = finished.job.area;
        let Some(coordination) = self.repairs.coordination.get_mut(&area) else {
            return;
        };
        coordination.running = false;
        // If the area has returned to what the standing plan was made for, that one is better.
        if !coordination.is_current() {
            let (figures, links) = &finished.plan;
            let (count, value) = (links.len(), figures.availability);
            info!("area {area}: {count} repaired links give an availability of {value:.6}");
            coordination.finished = Some(finished);
            coordination.schedule(now);
            self.repairs.review();
        }
    }
}
