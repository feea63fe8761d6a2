//! One seed's worth of trouble, after which the network must come right by itself.

use std::net::Ipv4Addr;
use std::time::Duration;

use ipnet::Ipv4Net;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_config::{Bfd, Redistribute, Source};
use sidestep_router::ForeignRoute;
use sidestep_wire::{LsType, Lsa, LsaBody, LsaKey, Options, RouterLsa, Sequence};

use crate::{Damage, Layout, Sim, Weather};

const BLOWS: usize = 10;
const CHECK_INTERVAL: Duration = Duration::from_secs(5);
/// Longer than an LSA lives without a refresh.
const HOURS: Duration = Duration::from_secs(7500);

/// Runs the campaign of one seed on this many routers. The error tells what was done, and what is
/// still wrong ten minutes later.
pub fn campaign(seed: u64, routers: usize) -> Result<(), String> {
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    let mut sim = Sim::new(layout(seed, routers, &mut random), seed);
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
        story.push(format!(
            "{:.3?} {}",
            sim.elapsed(),
            strike(&mut sim, &mut random)
        ));
    }
    sim.weather = Weather::default();
    let fail = |fault| format!("seed {seed}, {routers} routers: {fault}, after {story:#?}");

    // Cuts stay at first, and may part the network. Other damage has no one right outcome.
    let cuts = sim
        .damage
        .iter()
        .copied()
        .filter(|d| matches!(d, Damage::Cut(_) | Damage::Silent(_)));
    sim.set_damage(cuts.collect());
    restore_routers(&mut sim);
    sim.run_until(CHECK_INTERVAL, Sim::check).map_err(fail)?;
    sim.mend();
    sim.run_until(CHECK_INTERVAL, Sim::check).map_err(fail)?;
    // It must also stay right.
    sim.run_for(if seed % 64 == 1 {
        HOURS
    } else {
        3 * CHECK_INTERVAL
    });
    sim.run_until(Duration::from_millis(100), |sim| sim.check_routes())
        .and(sim.check())
        .map_err(fail)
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

/// Does one bad thing, and says what.
fn strike(sim: &mut Sim, random: &mut ChaCha8Rng) -> String {
    let wire = random.random_range(0..sim.layout.wires.len());
    let router = *sim.layout.wires[wire]
        .routers
        .choose(random)
        .expect("a wire has routers");
    let other = random.random_range(0..sim.machines.len());
    let what = match random.random_range(0..13) {
        0 | 1 => {
            let kinds = [
                Damage::Cut(wire),
                Damage::Silent(wire),
                Damage::OneWay { wire, router },
                Damage::Unplugged { wire, router },
            ];
            let damage = *kinds.choose(random).expect("there are kinds");
            sim.harm(damage);
            return format!("{damage:?}");
        }
        2 => {
            sim.layout
                .wires_of(router)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|wire| sim.cut(wire));
            "partition"
        }
        3 => {
            sim.mend();
            "mend all"
        }
        4 => {
            flap(sim, wire, random);
            "flap"
        }
        5 => {
            sim.set_cost(wire, router, random.random_range(1..20));
            "new cost"
        }
        6 => {
            let route = ForeignRoute {
                source: Source::Static,
                gateway: None,
            };
            sim.set_foreign(
                router,
                &externals(router, random),
                random.random_ratio(2, 3).then_some(route),
            );
            "externals"
        }
        7 => {
            let mut routers = sim.layout.wires[wire].routers.iter().copied();
            let victim = routers
                .find(|&on| on != router)
                .expect("a wire has two ends");
            sim.forge(wire, router, vec![nearly_wrapped(victim, random)]);
            "sequence wrap"
        }
        8 => {
            sim.power_off(router);
            sim.layout.configs[router].router_id = Layout::loopback(other).into();
            sim.start(router);
            "duplicate router ID"
        }
        way => restart(sim, router, way, random),
    };
    format!("{what} at r{router}, wire {wire}")
}

fn flap(sim: &mut Sim, wire: usize, random: &mut ChaCha8Rng) {
    let before = sim.damage.clone();
    for _ in 0..random.random_range(1..5) {
        sim.cut(wire);
        sim.run_for(Duration::from_millis(random.random_range(0..300)));
        sim.set_damage(before.clone());
        sim.run_for(Duration::from_millis(random.random_range(0..300)));
    }
}

fn restart(sim: &mut Sim, router: usize, way: u32, random: &mut ChaCha8Rng) -> &'static str {
    let (end, what): (fn(&mut Sim, usize), _) = match way {
        9 => (Sim::kill, "crash"),
        10 => (Sim::power_off, "reboot"),
        11 => (Sim::stop, "stop and start"),
        _ => (Sim::hand_over, "planned restart"),
    };
    end(sim, router);
    sim.run_for(Duration::from_millis(random.random_range(0..6000)));
    sim.start(router);
    what
}

/// Some of a router's own prefixes, many of which share a network address.
fn externals(router: usize, random: &mut ChaCha8Rng) -> Vec<Ipv4Net> {
    let base = 0x6400_0000 + ((router as u32) << 12);
    let mut prefix = || {
        let address = Ipv4Addr::from_bits(base + (random.random_range(0..16) << 8));
        Ipv4Net::new_assert(
            address,
            *[20, 22, 24, 32].choose(random).expect("there are lengths"),
        )
    };
    (0..20).map(|_| prefix().trunc()).collect()
}

/// A router-LSA from an earlier life of a router, at or near the last sequence number.
fn nearly_wrapped(router: usize, random: &mut ChaCha8Rng) -> Lsa {
    let id = Layout::loopback(router);
    let key = LsaKey {
        ls_type: LsType::ROUTER,
        id,
        router: id.into(),
    };
    let sequence = Sequence(Sequence::MAX.0 - random.random_range(0..3));
    Lsa::new(
        key,
        Options::EXTERNAL,
        sequence,
        &LsaBody::Router(RouterLsa::default()).encode(),
    )
}

fn restore_routers(sim: &mut Sim) {
    for router in 0..sim.machines.len() {
        let own = Layout::loopback(router).into();
        if std::mem::replace(&mut sim.layout.configs[router].router_id, own) != own {
            sim.power_off(router);
            sim.start(router);
        }
    }
}
