//! What the kernel's side costs as the table grows. Run it as root, or under `unshare -r`, with
//! two idle cores: a cut is a race between the sender and a kernel thread.
#![allow(clippy::unwrap_used, dead_code)]

#[path = "../tests/kernel/namespace.rs"]
mod namespace;
#[path = "../tests/kernel/triangle.rs"]
mod triangle;

use std::alloc::{GlobalAlloc, Layout, System};
use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use sidestep_fib::{Fib, GroupId, RouteMonitor, Settings};

use crate::namespace::{settle, via};
use crate::triangle::{B, PORT, TO_B, Triangle, only, protected, socket};

const ROUNDS: usize = 15;
/// As many groups as a router of a 50-router network has, half of them with no standby.
const GROUPS: u32 = 50;
const FOREIGN_ROUTES: u32 = 200_000;

static HEAP: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: both methods hand their arguments to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises are those that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `pointer` came from `System`, by way of `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn main() {
    println!("times in ms; all but the load are medians of {ROUNDS}");
    println!(" routes     load   heap kB   rewrite   fail hop   outage    audit   reread");
    [1, 10_000, 50_000].into_iter().for_each(measure);
    measure_containers();
}

/// What it costs to follow other programs' routes while a container's link comes and goes.
fn measure_containers() {
    let mut net = Triangle::new();
    add_foreign_routes(&net);
    println!("\n{FOREIGN_ROUTES} foreign routes   one read   one container");
    let openers = [RouteMonitor::open_for_default, RouteMonitor::open];
    for (name, open) in ["the default", "all"].into_iter().zip(openers) {
        let mut monitor = None;
        let read = time(|| monitor = open(&Settings::default()).ok());
        let mut monitor = monitor.unwrap();
        let life = [
            "link add pod up type veth peer name inside\nlink set inside up",
            "address add 172.17.0.1/24 dev pod\nroute add 172.18.0.1 dev pod",
            "link delete pod",
        ];
        let container = median(&mut net, |net| {
            let step = |commands| {
                net.a.namespace.ip(commands);
                time(|| drop(monitor.read().unwrap()))
            };
            life.map(step).iter().sum()
        });
        println!("{name:>21} {read:10.2} {container:15.2}");
    }
}

fn measure(routes: u32) {
    let mut net = Triangle::new();
    restore(&mut net);
    let heap = HEAP.load(Relaxed);
    let load = time(|| load(&mut net.a.fib, 0x6440_0000, routes));
    let heap = HEAP.load(Relaxed).saturating_sub(heap) / 1000;
    let rewrite = median(&mut net, |net| {
        net.a
            .fib
            .set_group(TO_B, protected(via(net.ac, "10.255.0.3"), via(net.ab, B)));
        time(|| settle(&mut net.a.fib))
    });
    let fail = median(&mut net, |net| {
        time(|| net.a.fib.fail_next_hop(net.ab, B.parse().unwrap()).unwrap())
    });
    let outage = median(&mut net, |net| {
        // A cut made while the sender is off the processor loses nothing and measures nothing.
        (0..50)
            .find_map(|_| cut(net))
            .expect("the sender should be running during some cut")
    });
    add_foreign_routes(&net);
    let audit = median(&mut net, audit);
    net.a.namespace.enter();
    let reread = median(&mut net, |_| {
        time(|| drop(Fib::open(Settings::default()).unwrap()))
    });
    println!(
        "{routes:7} {load:8.1} {heap:9} {rewrite:9.2} {fail:10.2} {outage:8.2} {audit:8.2} {reread:8.1}"
    );
}

fn load(fib: &mut Fib, first: u32, count: u32) {
    (first..first + count).for_each(|bits| fib.set_route(Ipv4Addr::from_bits(bits).into(), TO_B));
    settle(fib);
}

fn add_foreign_routes(net: &Triangle) {
    net.a.namespace.enter();
    let mut other = Fib::open(Settings {
        protocol: 186,
        tunnel: false,
        ..Settings::default()
    })
    .unwrap();
    other.set_group(TO_B, only(via(net.ac, "10.255.0.3")));
    load(&mut other, 0x6460_0000, FOREIGN_ROUTES);
}

fn restore(net: &mut Triangle) {
    net.program_a();
    for n in 0..GROUPS {
        let group = if n % 2 == 0 {
            net.group_to_b()
        } else {
            only(via(net.ab, B))
        };
        net.a.fib.set_group(GroupId(100 + n), group);
        net.a
            .fib
            .set_route(Ipv4Addr::new(192, 0, 2, n as u8).into(), GroupId(100 + n));
    }
    settle(&mut net.a.fib);
}

fn audit(net: &mut Triangle) -> f64 {
    time(|| {
        net.a.fib.audit().unwrap();
        settle(&mut net.a.fib);
    })
}

/// Cuts the link under a stream of packets. Gives the time from the first lost one to the last.
fn cut(net: &mut Triangle) -> Option<f64> {
    let (sender, receiver) = (socket(&net.host, 0), &net.sink);
    sender.send_to(b"resolve", (B, PORT)).unwrap();
    triangle::receive(receiver);
    receiver.set_nonblocking(true).unwrap();
    let (done, start) = (AtomicBool::new(false), Instant::now());
    let mut lost = Vec::new();
    thread::scope(|scope| {
        scope.spawn(|| {
            // Between veth devices a packet is delivered, or lost, before `send_to` returns.
            while !done.load(Relaxed) && start.elapsed() < Duration::from_secs(2) {
                let sent = Instant::now();
                sender.send_to(b"probe", (B, PORT)).unwrap();
                if receiver.recv(&mut [0; 8]).is_err() {
                    lost.push(sent);
                }
            }
        });
        net.set_carrier(false);
        done.store(true, Relaxed);
    });
    receiver.set_nonblocking(false).unwrap();
    net.a.fib.link_changed(net.ab);
    net.set_carrier(true);
    restore(net);
    Some((*lost.last()? - *lost.first()?).as_secs_f64() * 1e3)
}

fn median(net: &mut Triangle, mut round: impl FnMut(&mut Triangle) -> f64) -> f64 {
    let mut times = [0.0; ROUNDS].map(|_| {
        let time = round(net);
        restore(net);
        time
    });
    times.sort_by(f64::total_cmp);
    times[ROUNDS / 2]
}

fn time(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e3
}
