//! The cost of one router's alternates and not-via routes, in units of one Dijkstra.
//!
//! `SIDESTEP_DATA=... cargo bench -p sidestep-spf` prints the table and fails if a target is missed.

mod baseline;
#[path = "../../tests/spf/rocketfuel.rs"]
mod rocketfuel;

use std::collections::BTreeSet;
use std::hint::black_box;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::time::ClockId;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_spf::{
    Alternates, Cost, Edge, Graph, GraphBuilder, NodeId, Policy, Repair, Risk, Search, Tree,
    Viewpoint,
};

const ALTERNATES_TARGET: f64 = 1.0;
const NOT_VIA_TARGET: f64 = 5.0;
/// How long each family of networks is measured for.
const BUDGET: Duration = Duration::from_secs(20);
const FEWEST_ROUNDS: usize = 5;
/// Larger networks are measured from a sample of their routers.
const SAMPLE_ABOVE: usize = 400;
const SAMPLE: usize = 20;

#[derive(Clone, Copy, PartialEq)]
enum Job {
    Dijkstra,
    Tree,
    Alternates(Search, Alternates),
    Mnp,
    NotVia,
}

const SWEEP: Job = Job::Alternates(Search::Sweep, Alternates::LoopFree);
const COLUMNS: [(&str, Job); 9] = [
    ("Dijkstra µs", Job::Dijkstra),
    ("tree", Job::Tree),
    ("sweep", SWEEP),
    (
        "portable",
        Job::Alternates(Search::PortableSweep, Alternates::LoopFree),
    ),
    (
        "MNP-e",
        Job::Alternates(Search::Incremental, Alternates::LoopFree),
    ),
    (
        "ERPA",
        Job::Alternates(Search::Incremental, Alternates::Downstream),
    ),
    (
        "SPF each",
        Job::Alternates(Search::TreePerNeighbor, Alternates::LoopFree),
    ),
    ("MNP", Job::Mnp),
    ("not-via", Job::NotVia),
];

struct Subject {
    name: String,
    graph: Arc<Graph>,
    repairs: Vec<Repair>,
    /// The routers measured, each with its best time in every column.
    best: Vec<(NodeId, [Duration; COLUMNS.len()])>,
}

impl Subject {
    /// The graph with a repair for every key link: each that is some route's only next hop.
    fn new(name: String, graph: Graph) -> Self {
        let graph = Arc::new(graph);
        let mut repairs = BTreeSet::new();
        for root in graph.routers() {
            // A link that is the only hop to anything is the only hop to its own far end.
            for edge in graph
                .edges_from(root)
                .iter()
                .filter(|edge| is_only_way(&graph, root, edge))
            {
                repairs.insert(Repair {
                    end: edge.neighbor,
                    avoid: vec![Risk::Link(edge.link)],
                });
            }
        }
        let count = graph.node_count();
        let stride = if count > SAMPLE_ABOVE {
            count / SAMPLE
        } else {
            1
        };
        let best = graph
            .routers()
            .step_by(stride)
            .map(|root| (root, [Duration::MAX; COLUMNS.len()]))
            .collect();
        Self {
            name,
            graph,
            repairs: repairs.into_iter().collect(),
            best,
        }
    }

    fn time(&self, job: Job, root: NodeId) -> Duration {
        let graph = &self.graph;
        match job {
            Job::Dijkstra => timed(|| baseline::dijkstra(graph, root)),
            Job::Mnp => timed(|| baseline::mnp(graph, root)),
            Job::Tree => timed(|| Tree::from_root(graph, root)),
            Job::Alternates(search, alternates) => {
                let (tree, policy) = (
                    Tree::from_root(graph, root),
                    Policy {
                        alternates,
                        ..Policy::default()
                    },
                );
                timed(|| Viewpoint::with_search(graph.clone(), tree, policy, search))
            }
            Job::NotVia => {
                let view = Viewpoint::new(graph.clone(), root, Policy::default());
                timed(|| {
                    self.repairs
                        .iter()
                        .for_each(|repair| _ = black_box(view.repair_hop(repair)))
                })
            }
        }
    }

    fn run_round(&mut self) {
        for (column, (_, job)) in COLUMNS.into_iter().enumerate() {
            for row in 0..self.best.len() {
                let (root, times) = self.best[row];
                self.best[row].1[column] = self.time(job, root).min(times[column]);
            }
        }
    }

    /// Each column's mean over the routers, in microseconds.
    fn means(&self) -> [f64; COLUMNS.len()] {
        std::array::from_fn(|column| {
            let total: Duration = self.best.iter().map(|(_, times)| times[column]).sum();
            total.as_secs_f64() * 1e6 / self.best.len() as f64
        })
    }

    fn print(&self) {
        let [unit, others @ ..] = self.means();
        let ratios = others.map(|time| format!("{:.2}", time / unit)).join(" | ");
        let (routers, repairs) = (self.graph.node_count(), self.repairs.len());
        println!(
            "| {} | {routers} | {repairs} | {unit:.1} | {ratios} |",
            self.name
        );
    }

    fn meets_targets(&self) -> bool {
        let means = self.means();
        COLUMNS
            .iter()
            .zip(means)
            .all(|(&(_, job), time)| match job {
                SWEEP => time <= ALTERNATES_TARGET * means[0],
                Job::NotVia => time <= NOT_VIA_TARGET * means[0],
                _ => true,
            })
    }
}

/// Networks and columns take turns, so that a busy spell of the machine spoils no one figure.
fn measure(subjects: &mut [Subject]) {
    let start = Instant::now();
    for _ in (0..).take_while(|&round| round < FEWEST_ROUNDS || start.elapsed() < BUDGET) {
        subjects.iter_mut().for_each(Subject::run_round);
    }
    subjects.iter().for_each(Subject::print);
}

/// Whether every other path from `from` to the edge's far end is longer than the edge.
fn is_only_way(graph: &Graph, from: NodeId, edge: &Edge) -> bool {
    let mut pending = BTreeSet::from([(Cost::ZERO, from)]);
    let mut seen = BTreeSet::new();
    while let Some((distance, node)) = pending
        .pop_first()
        .filter(|&(distance, _)| distance <= edge.cost())
    {
        if seen.insert(node) {
            let onward = graph
                .edges_from(node)
                .iter()
                .filter(|other| other.link != edge.link);
            pending.extend(onward.map(|other| (distance + other.cost(), other.neighbor)));
        }
    }
    !seen.contains(&edge.neighbor)
}

/// The wall clock is the finer one, and the thread's clock leaves out time given to other programs.
/// Each can only overstate, so the lesser is the better reading.
fn timed<T>(work: impl FnOnce() -> T) -> Duration {
    let thread_time = || {
        ClockId::CLOCK_THREAD_CPUTIME_ID
            .now()
            .map(Duration::from)
            .expect("Linux has thread clocks")
    };
    let (thread_start, start) = (thread_time(), Instant::now());
    let _result = black_box(work());
    start.elapsed().min(thread_time() - thread_start)
}

/// A ring with random chords up to the given mean degree, and costs from 1 to 20.
fn random_graph(routers: usize, degree: usize) -> Graph {
    let mut rng = ChaCha8Rng::seed_from_u64(degree as u64);
    let ordered = |a: usize, b: usize| (a.min(b), a.max(b));
    let mut pairs: BTreeSet<_> = (0..routers)
        .map(|a| ordered(a, (a + 1) % routers))
        .collect();
    while pairs.len() < routers * degree / 2 {
        let a = rng.random_range(0..routers);
        pairs.insert(ordered(a, (a + rng.random_range(1..routers)) % routers));
    }
    let mut graph = GraphBuilder::new();
    let nodes: Vec<_> = (0..routers).map(|_| graph.add_router(true)).collect();
    for (a, b) in pairs {
        let cost = Cost::new(rng.random_range(1..=20));
        graph.add_link(nodes[a], nodes[b], cost, cost);
    }
    graph.build()
}

fn main() -> ExitCode {
    println!(
        "| network | routers | key links | {} |",
        COLUMNS.map(|(title, _)| title).join(" | ")
    );
    println!("|---|{}", "--:|".repeat(COLUMNS.len() + 2));
    let mut maps = Vec::new();
    if std::env::var_os("SIDESTEP_DATA").is_some() {
        let subject =
            |system| Subject::new(format!("Rocketfuel {system}"), rocketfuel::map(system));
        maps.extend([1221, 1239, 1755, 3257, 3967, 6461].map(subject));
        measure(&mut maps);
    } else {
        eprintln!("SIDESTEP_DATA is not set: skipping the Rocketfuel maps, and so both targets");
    }
    let sizes = [
        (200, 2),
        (200, 4),
        (200, 10),
        (200, 20),
        (200, 40),
        (1_000, 4),
        (10_000, 4),
    ];
    measure(&mut sizes.map(|(routers, degree)| {
        Subject::new(
            format!("random, degree {degree}"),
            random_graph(routers, degree),
        )
    }));

    maps.retain(|map| !map.meets_targets());
    for map in &maps {
        eprintln!(
            "{} misses a target: sweep {ALTERNATES_TARGET}, not-via {NOT_VIA_TARGET}",
            map.name
        );
    }
    ExitCode::from(u8::from(!maps.is_empty()))
}
