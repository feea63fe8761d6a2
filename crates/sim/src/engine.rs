//! The clock and the wires: it jumps from each event to the next.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use ipnet::Ipv4Net;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_router::{
    Address, Bfd, Datagram, Endpoint, FinishedPlan, ForeignRoute, Router, Start, Transmit,
    WatchedNeighbor,
};

use crate::forwarding::Tracer;
use crate::kernel::Kernel;
use crate::{Damage, Layout};

const LATENCY: Duration = Duration::from_millis(1);
/// What a call to the router takes, so that one that is always due cannot stop the clock.
const TURN: Duration = Duration::from_micros(100);
const PLANNING_TIME: Duration = Duration::from_millis(300);
/// More calls in a row than any job needs.
const MAX_BUSY_TURNS: u32 = 2000;

/// What the wires do to packets.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weather {
    /// The share that is lost.
    pub loss: f64,
    /// The share that arrives twice.
    pub duplication: f64,
    /// The share in which a byte is changed.
    pub corruption: f64,
    /// The most that a packet is delayed, which reorders them.
    pub jitter: Duration,
}

/// A packet that a router has sent.
#[derive(Clone, Debug)]
pub struct Sent {
    /// When, from the start.
    pub at: Duration,
    /// The sender.
    pub router: usize,
    /// It is BFD and not OSPF.
    pub bfd: bool,
    /// The packet.
    pub transmit: Transmit,
}

enum Event {
    Wake,
    /// A packet, and the wire that it comes by.
    Packet(Rc<Sent>, usize),
    Plan(Box<FinishedPlan>),
}

/// A running daemon.
pub(crate) struct Process {
    pub(crate) router: Router,
    pub(crate) bfd: Bfd,
    watched: Vec<WatchedNeighbor>,
    wake: Option<(Instant, u64)>,
    busy_turns: u32,
}

#[derive(Default)]
pub(crate) struct Machine {
    pub(crate) process: Option<Process>,
    pub(crate) kernel: Kernel,
    pub(crate) foreign: BTreeMap<Ipv4Net, ForeignRoute>,
    /// The foreign routes whose metric is higher than that of the daemon's.
    pub(crate) floating: BTreeSet<Ipv4Net>,
    /// What the operator has drained: wires, and with none the whole router.
    pub(crate) drains: BTreeSet<Option<usize>>,
    /// Its addresses, each with the wire that it is on.
    pub(crate) addresses: Vec<(Option<usize>, Address)>,
    /// What the daemon's clock file holds, which outlasts a crash and not a reboot.
    pub(crate) highest_sequence: u32,
}

/// A running network.
pub struct Sim {
    /// The network, with each router's present configuration.
    pub layout: Layout,
    /// What the wires do to packets.
    pub weather: Weather,
    /// If set, every packet that is sent is added.
    pub capture: Option<Vec<Sent>>,
    pub(crate) damage: Vec<Damage>,
    pub(crate) machines: Vec<Machine>,
    /// If set, forwarding is checked after every single change, and these are the losses.
    pub(crate) mishaps: Option<Vec<String>>,
    pub(crate) random: ChaCha8Rng,
    pub(crate) now: Instant,
    began: Instant,
    events: BTreeMap<(Instant, u64), (usize, Event)>,
    events_made: u64,
}

impl Sim {
    /// Starts all routers.
    pub fn new(layout: Layout, seed: u64) -> Self {
        let now = Instant::now();
        let machine = |router| Machine {
            addresses: layout.all_addresses(router),
            ..Machine::default()
        };
        let mut sim = Self {
            machines: (0..layout.names.len()).map(machine).collect(),
            layout,
            weather: Weather::default(),
            capture: None,
            damage: Vec::new(),
            mishaps: None,
            random: ChaCha8Rng::seed_from_u64(seed),
            now,
            began: now,
            events: BTreeMap::new(),
            events_made: 0,
        };
        (0..sim.machines.len()).for_each(|router| sim.start(router));
        sim
    }

    /// The time since the start.
    pub fn elapsed(&self) -> Duration {
        self.now - self.began
    }

    /// Starts a router's daemon, on whatever its kernel holds.
    pub fn start(&mut self, index: usize) {
        let wall_clock = 1_800_000_000 + self.elapsed().as_secs() as u32;
        let start = Start {
            seconds: wall_clock.max(self.machines[index].highest_sequence),
            inherited_routes: self.machines[index].kernel.begin_run(),
        };
        let mut router = Router::new(self.now, self.layout.configs[index].clone(), start);
        router.handle_link(self.now, self.layout.loopback_link(index));
        for wire in self.layout.wires_of(index) {
            router.handle_link(
                self.now,
                self.layout.port(wire, index, self.has_carrier(wire, index)),
            );
        }
        for (&prefix, &route) in &self.machines[index].foreign {
            router.handle_foreign_route(prefix, Some(route));
        }
        self.machines[index].process = Some(Process {
            router,
            bfd: Bfd::new(self.random.random()),
            watched: Vec::new(),
            wake: None,
            busy_turns: 0,
        });
        self.schedule(self.now, index, Event::Wake);
    }

    /// Gives a running router an event, and carries out what follows at once.
    pub fn tell(&mut self, index: usize, event: impl FnOnce(&mut Router, Instant)) {
        if let Some(process) = &mut self.machines[index].process {
            event(&mut process.router, self.now);
            self.turn(index);
        }
    }

    /// Lets time pass.
    pub fn run_for(&mut self, time: Duration) {
        let end = self.now + time;
        while let Some(next) = self.events.first_entry().filter(|next| next.key().0 <= end) {
            let ((at, _), (index, event)) = next.remove_entry();
            self.now = at;
            self.handle(index, event);
        }
        self.now = end;
    }

    fn schedule(&mut self, at: Instant, index: usize, event: Event) -> (Instant, u64) {
        self.events_made += 1;
        self.events.insert((at, self.events_made), (index, event));
        (at, self.events_made)
    }

    fn handle(&mut self, index: usize, event: Event) {
        let Some(process) = &mut self.machines[index].process else {
            return;
        };
        match event {
            Event::Wake => {}
            Event::Plan(plan) => process.router.handle_plan(self.now, *plan),
            Event::Packet(sent, wire) => {
                let Transmit { from, to, bytes } = &sent.transmit;
                let datagram = Datagram {
                    interface: Layout::port_index(wire),
                    from: from.address,
                    to: *to,
                    bytes,
                };
                match sent.bfd {
                    true => process.bfd.handle_packet(self.now, datagram, 255),
                    false => process.router.handle_packet(self.now, datagram),
                }
            }
        }
        self.turn(index);
    }

    /// One turn of the daemon's loop.
    fn turn(&mut self, index: usize) {
        let Some(mut process) = self.machines[index].process.take() else {
            return;
        };
        let (
            now,
            Process {
                router,
                bfd,
                watched,
                ..
            },
        ) = (self.now, &mut process);
        bfd.advance(now);
        while let Some(lost) = bfd.poll_failure() {
            router.handle_bfd_down(now, lost.endpoint.interface, lost.address);
        }
        router.advance(now);
        if !router.watched_neighbors().eq(watched.iter().copied()) {
            *watched = router.watched_neighbors().collect();
            bfd.watch(now, watched);
            bfd.advance(now);
        }

        while let Some(transmit) = bfd.poll_transmit() {
            self.send(index, true, transmit);
        }
        while let Some(transmit) = router.poll_transmit() {
            self.send(index, false, transmit);
        }
        let recorded = &mut self.machines[index].highest_sequence;
        *recorded = router.highest_sequence().max(*recorded);
        while let Some(change) = router.poll_change() {
            self.machines[index].kernel.apply(change);
            self.drop_dead_hops(index);
            self.check_forwarding_from(index);
        }
        while let Some(job) = router.poll_plan_job() {
            self.schedule(now + PLANNING_TIME, index, Event::Plan(Box::new(job.run())));
        }
        self.schedule_wake(index, &mut process);
        self.machines[index].process = Some(process);
    }

    fn schedule_wake(&mut self, index: usize, process: &mut Process) {
        let deadline = process
            .router
            .next_deadline()
            .into_iter()
            .chain(process.bfd.next_deadline())
            .min();
        let busy = deadline.is_some_and(|at| at <= self.now);
        process.busy_turns = if busy { process.busy_turns + 1 } else { 0 };
        assert!(
            process.busy_turns < MAX_BUSY_TURNS,
            "{} never sleeps",
            self.layout.names[index]
        );
        if let Some(old) = process.wake.take() {
            self.events.remove(&old);
        }
        process.wake =
            deadline.map(|at| self.schedule(at.max(self.now + TURN), index, Event::Wake));
    }

    /// Puts a packet on a wire, as if this router had sent it.
    pub fn send(&mut self, router: usize, bfd: bool, mut transmit: Transmit) {
        let at = self.elapsed();
        if !bfd && self.random.random_bool(self.weather.corruption) {
            let place = self.random.random_range(0..transmit.bytes.len());
            transmit.bytes[place] ^= self.random.random_range(1..=u8::MAX);
        }
        let sent = Rc::new(Sent {
            at,
            router,
            bfd,
            transmit,
        });
        if let Some(capture) = &mut self.capture {
            capture.push(Sent::clone(&sent));
        }
        let Transmit { from, to, .. } = sent.transmit;
        let arrivals = match from.interface {
            Endpoint::ROUTED => Vec::from_iter(Tracer::new(self, to).arrival(router)),
            port => {
                let wire = Layout::wire_of(port);
                let receivers = self.receivers(wire, router, to).into_iter();
                receivers.map(|receiver| (receiver, wire)).collect()
            }
        };
        for (receiver, wire) in arrivals {
            for _ in 0..=u8::from(self.random.random_bool(self.weather.duplication)) {
                if !self.random.random_bool(self.weather.loss) {
                    let delay = LATENCY + self.weather.jitter.mul_f64(self.random.random());
                    self.schedule(
                        self.now + delay,
                        receiver,
                        Event::Packet(sent.clone(), wire),
                    );
                }
            }
        }
    }

    pub(crate) fn has_address(&self, router: usize, wire: Option<usize>, to: Ipv4Addr) -> bool {
        let mut addresses = self.machines[router].addresses.iter();
        addresses.any(|&(on, address)| address.local == to && wire.is_none_or(|w| on == Some(w)))
    }

    pub(crate) fn receivers(&self, wire: usize, sender: usize, to: Ipv4Addr) -> Vec<usize> {
        let others = self.layout.wires[wire]
            .routers
            .iter()
            .copied()
            .filter(|&r| r != sender);
        others
            .filter(|&other| to.is_multicast() || self.has_address(other, Some(wire), to))
            .filter(|&other| self.carries(wire, sender, other))
            .collect()
    }
}
