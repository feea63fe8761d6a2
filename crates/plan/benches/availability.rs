//! What `sidestep plan` computes, timed on two public maps:
//! `SIDESTEP_DATA=… cargo bench -p sidestep-plan --bench availability`.

use std::hint::black_box;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_plan::{Network, Planner, Workers};
use sidestep_spf::{Alternates, Policy, Risk};

/// Each map, with a target that makes the planner choose, and the seconds that it may take.
const MAPS: [(&str, f64, u32); 2] = [
    ("rocketfuel/1239/weights.intra", 0.996, 2),
    ("topology-zoo/graphml/Kdl.graphml", 0.93, 15),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let data = std::env::var_os("SIDESTEP_DATA").ok_or("SIDESTEP_DATA names the public data")?;
    for (file, target, allowed) in MAPS {
        let (start, cpu_before) = (Instant::now(), cpu_seconds()?);
        let path = Path::new(&data).join("topologies").join(file);
        let graph = Arc::new(sidestep_topology::read(path, &Default::default())?.graph());
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut network = Network::uniform(graph, Policy::default(), 0.0);
        (network.failure_probabilities).fill_with(|| 0.02 * random.random::<f64>());
        println!("{file}: {}", describe_hybrid(&network, target));
        let hybrid = cpu_seconds()? - cpu_before;
        compare_schemes(network);
        println!(
            "  all five schemes: {:.2?} of {allowed} s allowed; {:.2} s of CPU, {hybrid:.2} s of it \
             for hybrid; peak memory {}",
            start.elapsed(),
            cpu_seconds()? - cpu_before,
            peak_memory()?,
        );
    }
    Ok(())
}

fn describe_hybrid(network: &Network, target: f64) -> String {
    let planner = Planner::new(network, Workers::parallel());
    let plan = planner.plan(Some(target));
    let routers: Vec<_> = network.graph.routers().map(Risk::Node).collect();
    black_box(planner.coverage(&plan.repaired));
    black_box(planner.survival(&plan.repaired, &routers));
    let (repaired, keys) = (plan.repaired.len(), plan.key_links.len());
    format!("{repaired} of {keys} key links, {:.6?}", plan.availability)
}

fn compare_schemes(mut network: Network) {
    use Alternates::{Downstream, LoopFree, Mnp, Off};
    for alternates in [Off, Mnp, Downstream, LoopFree] {
        network.policies.fill(Policy {
            alternates,
            repairs: false,
            ..Policy::default()
        });
        let planner = Planner::new(&network, Workers::parallel());
        black_box((planner.plan(None), planner.coverage(&[])));
    }
}

/// User and system time: fields 14 and 15 of `/proc/self/stat`, in hundredths of a second.
fn cpu_seconds() -> std::io::Result<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat")?;
    let ticks = stat.split(' ').skip(13).take(2).flat_map(str::parse::<f64>);
    Ok(ticks.sum::<f64>() / 100.0)
}

fn peak_memory() -> std::io::Result<String> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    Ok(peak.unwrap_or("unknown").trim().into())
}
