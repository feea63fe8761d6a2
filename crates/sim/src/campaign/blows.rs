//! The things that go wrong in any network.

use std::net::Ipv4Addr;
use std::time::Duration;

use ipnet::Ipv4Net;
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use sidestep_config::Source;
use sidestep_router::ForeignRoute;
use sidestep_wire::{LsType, Lsa, LsaBody, LsaKey, Options, RouterLsa, Sequence};

use crate::{Damage, Layout, Sim};

/// Does one bad thing, and says what.
pub(super) fn strike(sim: &mut Sim, random: &mut ChaCha8Rng) -> String {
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
