//! The speed and memory of recovery paths, each figure beside its target.
//!
//!     SIDESTEP_DATA=folder cargo bench -p sidestep-plan --bench paths [-- --full] [NAME]
//!
//! Times are CPU times of one thread, taken in alternation. Large networks are timed on evenly
//! spaced destinations, unless `--full` is given. The exit status is 1 if a target is missed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::error::Error;
use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use nix::time::ClockId;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Gamma;
use rayon::prelude::*;
use sidestep_plan::Workers;
use sidestep_plan::paths::{Finder, Method, Scope, Summary};
use sidestep_spf::{Graph, NodeId};
use sidestep_topology::{CostChoice, Options};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const KDL: &str = "topology-zoo/gml/Kdl.gml";
const LARGE: &str = "snap/as-caida20071105.txt";
const NETWORKS: [&str; 8] = [
    "topology-zoo/gml/Colt.gml",
    "topology-zoo/gml/Cogentco.gml",
    KDL,
    "caida/19980101.as-rel.txt",
    "snap/as20000102.txt",
    "snap/as-caida20070917.txt",
    LARGE,
    "caida/20110101.as-rel.txt",
];
const SAMPLE: usize = 1000;
const QUERIES: usize = 100_000;
const CHECKED_DESTINATIONS: usize = 5;

fn main() -> Result<ExitCode> {
    let data = std::env::var("SIDESTEP_DATA").map_err(|_| "set SIDESTEP_DATA")?;
    let (flags, names): (Vec<_>, Vec<_>) =
        (std::env::args().skip(1)).partition(|argument| argument.starts_with("--"));
    let is_full = flags.iter().any(|flag| flag == "--full");
    let mut all_met = true;
    for file in NETWORKS {
        if names.iter().all(|name| file.contains(name)) {
            let graph = with_gamma_costs(&Path::new(&data).join("topologies").join(file))?;
            all_met &= measure(file, &graph, is_full)?;
        }
    }
    Ok(ExitCode::from(u8::from(!all_met)))
}

/// Qiu et al., section VI-A: shape 0.2463, scale 55.928, from 1 to 524.
fn with_gamma_costs(path: &Path) -> Result<Graph> {
    let mut options = Options::default();
    options.cost = "hops".parse::<CostChoice>()?;
    let mut topology = sidestep_topology::read(path, &options)?;
    let (gamma, mut random) = (Gamma::new(0.2463, 55.928)?, ChaCha8Rng::seed_from_u64(1));
    for link in &mut topology.links {
        link.cost = f64::ceil(random.sample(gamma)).clamp(1.0, 524.0) as u32;
        link.reverse_cost = link.cost;
    }
    Ok(topology.graph())
}

fn measure(file: &str, graph: &Graph, is_full: bool) -> Result<bool> {
    let nodes = graph.node_count();
    let stride = if is_full { 1 } else { nodes.div_ceil(SAMPLE) };
    let destinations: Vec<NodeId> = graph.nodes().step_by(stride).collect();
    let (links, timed) = (graph.link_count(), destinations.len());
    println!("\n{file}: {nodes} nodes, {links} links, {timed} destinations timed");

    let tree = Finder::new(graph, Method::Tree, Workers::default())?;
    let (mut plain, mut recovery) = (f64::MAX, f64::MAX);
    for _ in 0..if nodes < SAMPLE { 20 } else { 1 } {
        let (mut one, mut other) = (0.0, 0.0);
        for batch in destinations.chunks(50) {
            one += seconds(|| batch.iter().for_each(|&to| dijkstra(graph, to)))?;
            other += seconds(|| batch.iter().for_each(|&to| recover(graph, &tree, to)))?;
        }
        (plain, recovery) = (plain.min(one), recovery.min(other));
    }
    let one_dijkstra = plain / timed as f64;
    println!("  one Dijkstra takes {:.1} us", 1e6 * one_dijkstra);
    let mut met = at_most("recovery lengths / Dijkstra", recovery / plain, 3.0);
    if file == KDL {
        let naive = Finder::new(graph, Method::Naive, Workers::default())?;
        let slow = seconds(|| graph.nodes().for_each(|to| recover(graph, &naive, to)))?;
        met &= at_least("naive / recovery lengths", slow / recovery, 100.0);
    }
    if file == LARGE {
        let peak = peak_megabytes(|| summarise(graph, &tree, &destinations))?.1;
        met &= at_most("peak MB, guarantees on all cores", peak, 500.0);
    }
    let (peak, query) = measure_index(graph, &tree)?;
    if file == LARGE {
        met &= at_most("peak MB, index", peak, 2000.0);
        met &= at_least("Dijkstra / mean query", one_dijkstra / query, 100.0);
    }
    Ok(met)
}

/// The peak memory, and the mean time to get both paths of a random pair.
fn measure_index(graph: &Graph, tree: &Finder) -> Result<(f64, f64)> {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut any = || NodeId::new(random.random_range(0..graph.node_count()));
    let pairs: Vec<_> = (0..QUERIES).map(|_| (any(), any())).collect();

    let start = cpu_time()?;
    let (index, peak) = peak_megabytes(|| Finder::new(graph, Method::Index, Workers::default()))?;
    let (index, building) = (index?, cpu_time()? - start);
    let ask = |pair| {
        drop(black_box(index.answer(
            &[pair],
            Scope::Recovery,
            Workers::default(),
        )))
    };
    let query = seconds(|| pairs.iter().copied().for_each(ask))? / QUERIES as f64;
    let report = index.index_report().ok_or("there is no index")?;
    println!(
        "  index: {building:.2} s, {:.0} hubs and {:.0} walks a label, {:.1} MB; \
         {:.1} us a query, {:.2}% searched",
        report.hubs as f64 / graph.node_count() as f64,
        report.walks as f64 / graph.node_count() as f64,
        report.bytes as f64 / 1e6,
        1e6 * query,
        100.0 * report.searches as f64 / report.queries as f64,
    );
    for &(_, to) in &pairs[..CHECKED_DESTINATIONS] {
        let [ours, theirs] = [&index, tree].map(|finder| finder.towards(to));
        let agree = |from| ours.recovery_cost(from) == theirs.recovery_cost(from);
        assert!(graph.nodes().all(agree), "the index differs from the tree");
    }
    Ok((peak, query))
}

fn recover(graph: &Graph, finder: &Finder, to: NodeId) {
    let to = finder.towards(to);
    let lengths = graph.nodes().filter_map(|from| to.recovery_cost(from));
    black_box(lengths.sum::<u64>());
}

fn summarise(graph: &Graph, finder: &Finder, destinations: &[NodeId]) {
    destinations.par_iter().for_each(|&to| {
        let (to, mut summary) = (finder.towards(to), Summary::default());
        graph.nodes().for_each(|from| summary.add(from, &to));
        black_box(summary);
    });
}

/// The yardstick: 32-bit distances only, with no paths, and a binary heap of single words.
fn dijkstra(graph: &Graph, root: NodeId) {
    let mut distances = vec![u32::MAX; graph.node_count()];
    distances[root.index()] = 0;
    let mut heap = BinaryHeap::from([Reverse(root.index() as u64)]);
    while let Some(Reverse(entry)) = heap.pop() {
        let (distance, node) = ((entry >> 32) as u32, entry as u32 as usize);
        if distance > distances[node] {
            continue;
        }
        for edge in graph.edges_from(NodeId::new(node)) {
            let (further, next) = (distance + edge.cost().get() as u32, edge.neighbor.index());
            if further < distances[next] {
                distances[next] = further;
                heap.push(Reverse(u64::from(further) << 32 | next as u64));
            }
        }
    }
    black_box(distances);
}

fn cpu_time() -> Result<f64> {
    Ok(Duration::from(ClockId::CLOCK_THREAD_CPUTIME_ID.now()?).as_secs_f64())
}

fn seconds(work: impl FnOnce()) -> Result<f64> {
    let start = cpu_time()?;
    work();
    Ok(cpu_time()? - start)
}

/// The most that the process has had resident by the end of the work.
fn peak_megabytes<T>(work: impl FnOnce() -> T) -> Result<(T, f64)> {
    let result = work();
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.ok_or("no VmHWM")?.trim_end_matches("kB").trim();
    Ok((result, kibibytes.parse::<f64>()? * 1024.0 / 1e6))
}

fn at_most(what: &str, measured: f64, target: f64) -> bool {
    verdict(
        what,
        measured,
        &format!("at most {target}"),
        measured <= target,
    )
}

fn at_least(what: &str, measured: f64, target: f64) -> bool {
    verdict(
        what,
        measured,
        &format!("at least {target}"),
        measured >= target,
    )
}

fn verdict(what: &str, measured: f64, target: &str, is_met: bool) -> bool {
    let word = if is_met { "met" } else { "MISSED" };
    println!("  {what:<34}{measured:>8.2}   target {target}: {word}");
    is_met
}
