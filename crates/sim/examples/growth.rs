//! How one router's computation and memory grow with its area: `growth [ROUTERS]...`.
//!
//! One real router hears the LSAs of a whole area from a neighbour. The area is a ring with one
//! random chord for every second router, in which each router has a loopback, each link a subnet,
//! and each router one not-via address. Then links fail, one at a time.

use std::alloc::System;
use std::error::Error;
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use cap::Cap;
use ipnet::Ipv4Net;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_sim::{Layout, Sim};
use sidestep_wire::repair::{self, Announcement, LinkName, NotVia, Risk};
use sidestep_wire::{
    LinkKind, LsType, Lsa, LsaBody, LsaKey, Options, RouterId, RouterLink, RouterLsa, Sequence,
};

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

const FAILURES: usize = 9;

fn id(router: usize) -> RouterId {
    Layout::loopback(router).into()
}

/// Every router's links. Router 0 is the real one, and hangs off router 1.
fn area(routers: usize) -> Vec<Vec<RouterLink>> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let loopback = |router| vec![RouterLink::stub(Layout::loopback(router).into(), 0)];
    let mut links: Vec<_> = (0..routers).map(loopback).collect();
    let mut pairs = vec![(0, 1)];
    pairs.extend((1..routers).map(|router| (router, router % (routers - 1) + 1)));
    pairs.extend(
        (1..routers)
            .step_by(2)
            .map(|router| (router, random.random_range(1..routers))),
    );
    for (wire, (a, b)) in (0..).zip(pairs) {
        let (subnet, cost) = (0x0a00_0000 + (wire << 8), random.random_range(1..=20));
        for (near, far, host) in [(a, b, 1), (b, a, 2)] {
            links[near].push(RouterLink {
                kind: LinkKind::POINT_TO_POINT,
                id: id(far).into(),
                data: Ipv4Addr::from_bits(subnet + host),
                cost,
            });
            links[near].push(RouterLink::stub(
                Ipv4Net::new_assert(subnet.into(), 24),
                cost,
            ));
        }
    }
    links
}

fn router_lsa(router: usize, links: &[RouterLink], sequence: i32) -> Lsa {
    let key = LsaKey {
        ls_type: LsType::ROUTER,
        id: id(router).into(),
        router: id(router),
    };
    let body = LsaBody::Router(RouterLsa {
        links: links.to_vec(),
        ..RouterLsa::default()
    });
    Lsa::new(key, Options::EXTERNAL, Sequence(sequence), &body.encode())
}

fn repair_lsa(router: usize, link: &RouterLink) -> Lsa {
    let mut announcement = Announcement::default();
    announcement.abilities.repairs = true;
    announcement.addresses.push(NotVia {
        address: Ipv4Addr::from_bits(0xf000_0001 + router as u32),
        avoid: vec![Risk::Link(LinkName {
            router: id(router),
            link_data: link.data,
            neighbor: Some(link.id.into()),
        })],
    });
    let key = repair::key(id(router), 0);
    Lsa::new(
        key,
        Options::EXTERNAL,
        Sequence(1),
        &announcement.encode()[0],
    )
}

/// The median time that a failure costs, and the heap.
fn measure(routers: usize) -> (Duration, usize) {
    let (links, mut sim) = (area(routers), Sim::settled(Layout::parse("real-neighbour")));
    let before = HEAP.allocated();
    for (router, links) in links.iter().enumerate().skip(1) {
        sim.forge(
            0,
            1,
            vec![router_lsa(router, links, 1), repair_lsa(router, &links[1])],
        );
    }
    sim.settle();
    assert!(
        sim.kernel_prefixes("real").len() > 3 * routers,
        "the area has not been learnt"
    );
    let heap = HEAP.allocated() - before;

    let mut fail = |turn: usize| {
        let router = 2 + turn * (routers - 2) / FAILURES;
        sim.forge(0, 1, vec![router_lsa(router, &links[router][2..], 2)]);
        let began = Instant::now();
        sim.run_for(Duration::from_secs(1));
        began.elapsed()
    };
    let mut times: Vec<_> = (0..FAILURES).map(&mut fail).collect();
    times.sort();
    (times[FAILURES / 2], heap)
}

fn main() -> Result<(), Box<dyn Error>> {
    let sizes: Result<Vec<usize>, _> = std::env::args().skip(1).map(|word| word.parse()).collect();
    let sizes = Some(sizes?).filter(|sizes| !sizes.is_empty());
    println!("routers  one failure  per router      heap  per router");
    for routers in sizes.unwrap_or(vec![100, 300, 1000, 3000, 10_000]) {
        let (time, heap) = measure(routers);
        let (millis, megabytes, count) =
            (time.as_secs_f64() * 1e3, heap as f64 / 1e6, routers as f64);
        let (micros_each, kilobytes_each) = (millis * 1e3 / count, megabytes * 1e3 / count);
        println!(
            "{routers:7} {millis:9.2} ms {micros_each:8.1} us {megabytes:6.2} MB {kilobytes_each:8.1} kB"
        );
    }
    Ok(())
}
