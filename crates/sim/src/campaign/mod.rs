//! One seed's worth of trouble, after which the network must come right by itself.

mod blows;
mod network;
mod operator;

use std::net::Ipv4Addr;
use std::time::Duration;

use ipnet::Ipv4Net;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_config::{Bfd, Redistribute, Source};

use crate::{Damage, Layout, Sim, Weather};

const BLOWS: usize = 10;
const CHECK_INTERVAL: Duration = Duration::from_secs(5);
/// Longer than an LSA lives without a refresh.
const HOURS: Duration = Duration::from_secs(7500);

/// Runs the campaign of one seed on this many routers in one area, where every pair must also
/// survive every cut. The error tells what was done, and what is still wrong five minutes later.
pub fn campaign(seed: u64, routers: usize) -> Result<(), String> {
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    let mut sim = Sim::new(layout(seed, routers, &mut random), seed);
    let story = storm(&mut sim, &mut random, blows::strike);
    recover(&mut sim, seed, Sim::check)
        .map_err(|fault| format!("seed {seed}, {routers} routers: {fault}, after {story:#?}"))
}

/// Runs the campaign of one seed on a network of several areas, which its operators change too.
pub fn campaign_over_areas(seed: u64) -> Result<(), String> {
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    let mut sim = Sim::new(network::layout(&mut random), seed);
    for _ in 0..random.random_range(2..8) {
        operator::add_foreign_route(&mut sim, &mut random);
    }
    let story = storm(&mut sim, &mut random, |sim, random| match random.random() {
        true => blows::strike(sim, random),
        false => operator::act(sim, random),
    });
    operator::tidy_up(&mut sim);
    let check = |sim: &mut Sim| {
        sim.check_routes()?;
        sim.check_no_loops()?;
        sim.check_claimed_backups()
    };
    recover(&mut sim, seed, check).map_err(|fault| {
        let network = network::describe(&sim);
        format!("seed {seed}: {fault}, after {story:#?}, in\n{network}")
    })
}

/// Deals the blows in bad weather, and returns what they were.
fn storm(
    sim: &mut Sim,
    random: &mut ChaCha8Rng,
    strike: fn(&mut Sim, &mut ChaCha8Rng) -> String,
) -> Vec<String> {
    sim.weather = Weather {
        loss: random.random_range(0.0..0.2),
        duplication: random.random_range(0.0..0.1),
        corruption: random.random_range(0.0..0.02),
        jitter: Duration::from_millis(random.random_range(0..50)),
    };
    let mut story = Vec::new();
    for _ in 0..BLOWS {
        let pause = if random.random() { 0.2 } else { 8.0 };
        sim.run_for(Duration::from_secs_f64(random.random_range(0.0..pause)));
        story.push(format!("{:.3?} {}", sim.elapsed(), strike(sim, random)));
    }
    sim.weather = Weather::default();
    restore_router_ids(sim);
    story
}

fn recover(
    sim: &mut Sim,
    seed: u64,
    check: fn(&mut Sim) -> Result<(), String>,
) -> Result<(), String> {
    // Damage stays at first, and stopped routers too, and they may part the network. Only a LAN
    // that some hear and others do not has no one right outcome.
    let mut damage = sim.damage.clone();
    damage.retain(|damage| match *damage {
        Damage::OneWay { wire, .. } => sim.layout.wires[wire].routers.len() == 2,
        _ => true,
    });
    sim.set_damage(damage);
    sim.run_until(CHECK_INTERVAL, check)?;
    sim.mend();
    for router in 0..sim.machines.len() {
        if sim.running(router).is_none() {
            sim.start(router);
        }
    }
    sim.run_until(CHECK_INTERVAL, check)?;
    // It must also stay right.
    sim.run_for(if seed % 256 == 1 {
        HOURS
    } else {
        3 * CHECK_INTERVAL
    });
    sim.run_until(Duration::from_millis(100), |sim| sim.check_routes())?;
    check(sim)
}

fn layout(seed: u64, routers: usize, random: &mut ChaCha8Rng) -> Layout {
    let bfd = Bfd {
        interval: Duration::from_millis(500),
        multiplier: 3,
    };
    let (with_bfd, crowded) = (random.random_ratio(1, 8), random.random());
    // A pool with barely enough addresses makes clashes certain.
    let host_bits = (8 * routers).next_power_of_two().ilog2() as u8;
    let small_pool = Ipv4Net::new_assert(Ipv4Addr::new(240, 0, 0, 0), 32 - host_bits);
    let layout = Layout::random(seed, routers, true).with(|config| {
        config.redistribute.push(Redistribute::new(Source::Static));
        config.interfaces[1..]
            .iter_mut()
            .for_each(|port| port.priority = random.random_range(1..=3));
        // All routers share one processor, so large networks gather more changes into an SPF run.
        let timers = &mut config.convergence;
        timers.spf_long_delay *= (routers as u32 / 5).clamp(1, 40);
        timers.spf_holddown = 10 * timers.spf_long_delay;
        if crowded {
            config.protection.repair_pool = small_pool;
        }
    });
    layout.with_ports(|port| port.bfd = with_bfd.then_some(bfd))
}

fn restore_router_ids(sim: &mut Sim) {
    for router in 0..sim.machines.len() {
        let own = Layout::loopback(router).into();
        if std::mem::replace(&mut sim.layout.configs[router].router_id, own) != own {
            sim.power_off(router);
            sim.start(router);
        }
    }
}
