//! Runs the planner on each scheme that was asked for.

use std::sync::Arc;

use clap::ValueEnum;
use sidestep_plan::{Coverage, Network, Plan, Planner, RepairedLink, Survival, Workers};
use sidestep_spf::{Graph, NodeId, Protect, Risk};
use sidestep_topology::{Router, Topology};

use super::scheme::Scheme;
use crate::planner::progress::Meter;

/// The curve of availability against repairs is evaluated at this many steps.
const CURVE_STEPS: usize = 16;

pub struct Question {
    /// `None` compares all schemes, and describes the hybrid one.
    pub scheme: Option<Scheme>,
    pub target: Option<f64>,
    pub probabilities: Vec<f64>,
    pub protect: Protect,
    pub wants_curve: bool,
}

/// What one scheme achieves.
pub struct Outcome {
    pub scheme: Scheme,
    pub plan: Plan,
    pub coverage: Coverage,
}

/// All that the reports tell.
pub struct Study<'a> {
    pub topology: &'a Topology,
    pub protect: Protect,
    /// With the policies of the scheme that is described.
    pub network: Network,
    /// The scheme that is described.
    pub outcome: Outcome,
    /// The schemes that it is compared with.
    pub others: Vec<Outcome>,
    /// The described scheme in every single failure of a router, LAN or risk group.
    pub survival: Vec<Survival>,
    pub best: Best,
}

/// The hybrid scheme with every key link repaired, which bounds all the others.
pub struct Best {
    pub ceiling: f64,
    pub coverage: Coverage,
    /// Counts of repaired links, and the availability with each.
    pub curve: Vec<(usize, f64)>,
}

impl<'a> Study<'a> {
    pub fn new(topology: &'a Topology, question: &Question) -> Self {
        let graph = Arc::new(topology.graph());
        let meter = Meter::start();
        let described = question.scheme.unwrap_or(Scheme::Hybrid);
        let (mut main, mut best, mut others) = (None, None, Vec::new());
        for &scheme in Scheme::value_variants() {
            if question.scheme.is_some() && scheme != described && scheme != Scheme::Hybrid {
                continue;
            }
            let network = network(topology, &graph, question, scheme);
            let observer = |progress| meter.show(scheme.name(), progress);
            let planner = Planner::new(&network, Workers::parallel().reporting(&observer));
            let plan = planner.plan(question.target);
            if scheme == Scheme::Hybrid {
                best = Some(Best::new(&planner, &plan, question.wants_curve));
            }
            let outcome = Outcome {
                scheme,
                coverage: planner.coverage(&plan.repaired),
                plan,
            };
            if scheme == described {
                let survival = planner.survival(&outcome.plan.repaired, &wide_failures(&graph));
                main = Some((network, outcome, survival));
            } else if question.scheme.is_none() {
                others.push(outcome);
            }
        }
        let ((network, outcome, survival), best) =
            (main.zip(best)).expect("the described and the hybrid scheme are never skipped");
        Self {
            topology,
            protect: question.protect,
            network,
            outcome,
            others,
            survival,
            best,
        }
    }

    pub fn name(&self, node: NodeId) -> &'a str {
        &self.topology.routers[node.index()].name
    }

    pub fn ends(&self, link: RepairedLink) -> [&'a str; 2] {
        [link.near, link.far].map(|node| self.name(node))
    }
}

impl Best {
    fn new(planner: &Planner, plan: &Plan, wants_curve: bool) -> Self {
        let all: Vec<_> = plan.key_links.iter().map(|key| key.link).collect();
        // The curve bends most at its start, so the steps are shortest there.
        let count = |step: usize| (all.len() * step * step).div_ceil(CURVE_STEPS * CURVE_STEPS);
        let mut counts: Vec<usize> = (0..=CURVE_STEPS).map(count).collect();
        counts.dedup();
        let curve = counts.into_iter().filter(|_| wants_curve);
        Self {
            ceiling: plan.availability.ceiling,
            coverage: planner.coverage(&all),
            curve: (curve.map(|count| (count, planner.availability_with(plan, count)))).collect(),
        }
    }
}

fn network(topology: &Topology, graph: &Arc<Graph>, asked: &Question, scheme: Scheme) -> Network {
    let scheme_of = |router: &Router| {
        if router.has_backups {
            scheme
        } else {
            Scheme::Spf
        }
    };
    let schemes = topology.routers.iter().map(scheme_of);
    Network {
        graph: graph.clone(),
        policies: schemes.map(|scheme| scheme.policy(asked.protect)).collect(),
        failure_probabilities: asked.probabilities.clone(),
    }
}

/// The single failures that take several links with them.
fn wide_failures(graph: &Graph) -> Vec<Risk> {
    let groups = graph.groups().map(Risk::Group);
    graph.nodes().map(Risk::Node).chain(groups).collect()
}
