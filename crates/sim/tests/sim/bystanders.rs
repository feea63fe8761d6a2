//! A router may put its SPF run off only if that changes none of its next hops.

use sidestep_config::{Network, Redistribute, Source};
use sidestep_sim::{Layout, Sim};

use crate::{STATIC, millis, seconds};

/// Cuts each link in turn, and counts the routers that put their run off. Up to two routers, the
/// first and the last, announce one external prefix.
fn bystanders(layout: Layout, announcers: usize) -> usize {
    let layout = layout.with_ports(|port| port.network = Network::PointToPoint);
    let mut sim = Sim::settled(layout.with(|config| {
        config.convergence.ordered_updates = false;
        config.convergence.spf_long_delay = millis(300);
        config.redistribute.push(Redistribute::new(Source::Static));
    }));
    let names = sim.layout.names.clone();
    for router in [0, names.len() - 1].into_iter().take(announcers) {
        sim.set_foreign(router, &["192.0.2.0/24".parse().unwrap()], STATIC);
    }
    let spf_runs = |sim: &Sim| Vec::from_iter(names.iter().map(|name| sim.router(name).spf_runs()));
    let mut bystanders = 0;
    for wire in 0..sim.layout.wires.len() {
        sim.run_for(seconds(30));
        let before = spf_runs(&sim);
        sim.cut(wire);
        sim.run_for(millis(100));
        let runs = spf_runs(&sim).into_iter().zip(before);
        let idle = (names.iter().zip(runs)).filter(|(_, (now, before))| now == before);
        let routes = |sim: &Sim, name: &str| {
            let mut prefixes = sim.kernel_prefixes(name);
            let subnet = sim
                .layout
                .address(wire, sim.layout.wires[wire].routers[0])
                .trunc();
            prefixes.retain(|&prefix| prefix != subnet && prefix.addr().octets()[0] != 240);
            Vec::from_iter(prefixes.into_iter().map(|p| (p, sim.kernel_hops(name, p))))
        };
        let early = Vec::from_iter(idle.map(|(name, _)| (name, routes(&sim, name))));
        sim.settle();
        for (name, kept) in early {
            assert_eq!(kept, routes(&sim, name), "{name}, wire {wire}");
            bystanders += 1;
        }
        sim.mend();
    }
    bystanders
}

#[test]
fn no_bystander_had_a_next_hop_to_change() {
    for announcers in 0..=2 {
        let count = |seed| bystanders(Layout::random(seed, 9, false), announcers);
        assert!((0..6).map(count).sum::<usize>() > 50);
    }
}

#[test]
fn a_longer_path_matters_where_it_decides_between_two_announcers() {
    // When b-a fails, x still reaches a and b by b, but z has become the nearer announcer.
    let wires = "a-b b-c c-a:9 b-x x-z:3";
    assert!(bystanders(Layout::parse(wires), 2) < bystanders(Layout::parse(wires), 1));
}
